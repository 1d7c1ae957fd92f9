"""A solution from a sample of an instance, for when the exact solver has found no good one.

Where few of very many facilities open, the solver's lists must be long, and its time or memory can
run out while they are still far too short. But so few facilities can be placed well from a sample.
"""

import numpy as np

from tasks.algorithms import load
from tasks.arrays import Mask
from tasks.instance import Instance

SAMPLED_CLIENTS = 2000
"""The size of the sample, if few facilities open."""
_CLIENTS_FOR_EACH_OPEN = 20
"""A sample with fewer clients than this for each open facility says too little."""
_MOST_CLIENTS = 20_000
"""A larger sample would take more than about a second."""


def solution_from_sample(instance: Instance, likely_open: int) -> Mask | None:
    """The facilities that `swap` opens on a sample; None if the instance has no useful sample."""
    size = max(SAMPLED_CLIENTS, _CLIENTS_FOR_EACH_OPEN * likely_open)
    if size > _MOST_CLIENTS or size >= instance.clients:
        return None
    if (sampled := instance._sample(size)) is None:
        return None
    sample, facilities = sampled
    is_open = np.zeros(instance.facilities, dtype=bool)
    is_open[facilities[load("swap")(sample).open]] = True
    return is_open
