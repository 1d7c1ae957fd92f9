"""The triangle inequality on a matrix of facilities by clients."""

import numpy as np

from tasks.arrays import Floats
from tasks.compiled import kernel

_BLOCK = 64  # columns compared at a time, so that they stay in the processor's cache


def greatest_violation(costs: Floats) -> float:
    """The greatest c_ij − (c_ij' + c_i'j' + c_i'j), or 0; inf if a forbidden pair has a detour."""
    tall = costs if len(costs) >= costs.shape[1] else costs.T  # the inequality is symmetric
    worst = 0.0
    for first in range(0, tall.shape[1], _BLOCK):
        block = tall[:, first : first + _BLOCK].copy()
        for later in range(first, tall.shape[1], _BLOCK):
            worst = max(worst, _between(tall[:, later : later + _BLOCK].T.copy(), block))
    return worst


@kernel
def _between(others: Floats, block: Floats) -> float:
    """The greatest violation between a point of `others` and a point of `block`.

    Two points can differ in a cost by no more than the shortest path from one to the other.
    Each row of `others` is a point, and so is each column of `block`. Where both costs are
    infinite the difference is NaN, which no comparison selects.
    """
    worst, width = 0.0, block.shape[1]
    path, difference = np.empty(width), np.empty(width)
    for other in others:
        for a in range(width):
            path[a] = np.inf
            difference[a] = 0.0
        for k in range(len(other)):
            cost, row = other[k], block[k]
            for a in range(width):
                through = row[a] + cost
                apart = abs(row[a] - cost)
                # Written so, and not with min and max, the loop compiles to vector instructions.
                shortest, widest = path[a], difference[a]
                path[a] = through if through < shortest else shortest
                difference[a] = apart if apart > widest else widest
        for a in range(width):
            if difference[a] - path[a] > worst:
                worst = difference[a] - path[a]
    return worst
