"""Whether a stored cube can gain checkpoints.

A run that answered once has a known cost at any time, so new checkpoints are derived for it. Of an
anytime run the cube holds only the costs at its old checkpoints, so it would have to run again.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sweep.cube.format.variables import AT_CHECKPOINTS
from tasks.errors import InputError
from tasks.evaluation.protocol import Status

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store


def labels_lacking_checkpoints(store: "Store", checkpoints: Sequence[float]) -> list[str]:
    """The anytime algorithms whose stored runs have no cost at some of these checkpoints.

    It refuses a cube that uses the names of the new arrays for something else.
    """
    layout = store.layout
    if set(checkpoints) <= set(layout.checkpoints):
        return []
    taken = sorted(store.arrays.keys() & {"checkpoint", *AT_CHECKPOINTS})
    if taken and not layout.checkpoints:
        raise InputError(
            f"{store.path} cannot have checkpoints, since it uses the name {taken[0]!r} for "
            "something else. Give the study with checkpoints a cube of its own."
        )
    if "best_answer" not in layout.variables:
        return []
    lacking = np.zeros(len(layout.algorithms), bool)
    for key in store.occupied():
        done = store.read("run_status", key) == Status.DONE
        anytime = ~np.isnan(store.read("best_answer", key))
        lacking |= (done & anytime).any(axis=(0, 2))
    return [label for label, lacks in zip(layout.algorithms, lacking, strict=True) if lacks]
