"""The hybrid of `ss` and `jv` (Sigalas 2013, §3.3)."""

import numpy as np

from tasks.algorithms.jv import complete
from tasks.algorithms.steps.partial import PartialSolution
from tasks.instance import Instance
from tasks.relaxation import Relaxation
from tasks.solution import Solution


def ssjv(instance: Instance, relaxation: Relaxation, step: float = 1.0) -> Solution:
    """The first phase of `ss`, then `jv` on what remains, with the opened facilities free.

    `rounds` counts the rounds of `jv`.
    """
    partial = PartialSolution.first_phase(instance, relaxation)
    facility, _, _ = relaxation.support
    used = relaxation._service.positions[np.flatnonzero(partial.is_open[facility])]
    return complete(partial, used, step, as_in_2013=False)
