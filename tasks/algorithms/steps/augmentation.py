"""Opening further facilities that pay for themselves.

Each client uses its nearest open facilities throughout.
"""

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import helper, kernel
from tasks.exact.incidence import PairsByFacility
from tasks.model.ranked import Ranked
from tasks.tolerances import SAME_COST

_WORTHWHILE = 1 + SAME_COST
"""The least saving, as a multiple of the opening cost, that rounding cannot explain."""


@kernel
def total_cost(ranked: Ranked, is_open: Mask) -> float:
    """The cost of these facilities, those that serve nobody included. No client may be short."""
    cost = 0.0
    for j in range(len(ranked.requirement)):
        position = ranked.start[j] - 1
        for _ in range(ranked.requirement[j]):
            position = _next_open(ranked, is_open, position, +1)
            cost += ranked.cost[position]
    for i in range(len(is_open)):
        if is_open[i]:
            cost += ranked.opening_cost[i]
    return cost


@kernel
def augment(ranked: Ranked, columns: PairsByFacility, is_open: Mask) -> Ints:
    """Open the facility that saves most for its opening cost, until none saves more than that.

    This is the greedy augmentation of Guha and Khuller (1999). No client may be short. Returns the
    facilities in the order of opening, where free ones come first.
    """
    last = np.empty(len(ranked.requirement), np.int64)  # each client's costliest pair in use
    saving = np.zeros(len(is_open))
    for j in range(len(last)):
        last[j] = ranked.start[j] - 1
        for _ in range(ranked.requirement[j]):
            last[j] = _next_open(ranked, is_open, last[j], +1)
        _add_savings(ranked, saving, j, last[j], 1.0)
    added = np.empty(len(is_open), np.int64)
    count = 0
    while True:
        best = _best_for_its_cost(ranked, is_open, saving)
        if best < 0:
            return added[:count]
        pairs = range(columns.start[best], columns.start[best + 1])
        saving[best] = 0  # summed afresh, since the updates leave rounding errors
        for q in pairs:
            costliest = last[columns.client[q]]
            if columns.position[q] < costliest:
                saving[best] += ranked.cost[costliest] - ranked.cost[columns.position[q]]
        if not saving[best] / ranked.opening_cost[best] > _WORTHWHILE:
            continue
        is_open[best] = True
        added[count] = best
        count += 1
        for q in pairs:
            j = columns.client[q]
            if columns.position[q] < last[j]:
                _add_savings(ranked, saving, j, last[j], -1.0)
                last[j] = _next_open(ranked, is_open, last[j], -1)
                _add_savings(ranked, saving, j, last[j], 1.0)


@helper
def _best_for_its_cost(ranked: Ranked, is_open: Mask, saving: Floats) -> int:
    """The closed facility that saves most for its opening cost, or −1 if none is worthwhile."""
    best, to_beat = -1, _WORTHWHILE
    for i in range(len(is_open)):
        ratio = saving[i] / ranked.opening_cost[i]
        if not is_open[i] and ratio > to_beat:
            best = i
            to_beat = ratio * _WORTHWHILE  # so that a tie stays with the lowest index
    return best


@helper
def _next_open(ranked: Ranked, is_open: Mask, position: int, direction: int) -> int:
    """The position of the next open facility in a client's list, outward (+1) or inward (−1)."""
    position += direction
    while not is_open[ranked.facility[position]]:
        position += direction
    return position


@helper
def _add_savings(ranked: Ranked, saving: Floats, j: int, last: int, sign: float) -> None:
    """Credit each facility with what it would save client j, whose costliest pair is at `last`."""
    for p in range(ranked.start[j], last):
        if ranked.cost[p] == ranked.cost[last]:
            break
        saving[ranked.facility[p]] += sign * (ranked.cost[last] - ranked.cost[p])
