"""Opening further facilities: those that clients need, and those that pay for themselves.

Each client uses its nearest open facilities throughout.
"""

import numpy as np

from tasks.algorithms.steps.columns import PairsByFacility
from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import helper, kernel
from tasks.model.ranked import Ranked
from tasks.tolerances import SAME_COST

_WORTHWHILE = 1 + SAME_COST
"""The least saving, as a multiple of the opening cost, that rounding cannot explain."""


@kernel
def cover(ranked: Ranked, is_open: Mask) -> float:
    """Give each client that is short, in turn, the facilities that are cheapest to open and use.

    Only forbidden pairs, or parameters outside a theorem, leave one short. Returns the total cost.
    """
    for j in range(len(ranked.requirement)):
        lacking, _ = _served(ranked, is_open, j, 0.0)
        for _ in range(lacking):
            is_open[_cheapest_closed(ranked, is_open, j)] = True
    cost = 0.0
    for j in range(len(ranked.requirement)):
        _, cost = _served(ranked, is_open, j, cost)
    for i in range(len(is_open)):
        if is_open[i]:
            cost += ranked.opening_cost[i]
    return cost


@helper
def _served(ranked: Ranked, is_open: Mask, j: int, total: float) -> tuple[int, float]:
    """How many facilities client j lacks, and `total` plus the cost of those that it has."""
    lacking = ranked.requirement[j]
    for p in range(ranked.start[j], ranked.start[j + 1]):
        if lacking == 0:
            break
        if is_open[ranked.facility[p]]:
            total += ranked.cost[p]
            lacking -= 1
    return lacking, total


@helper
def _cheapest_closed(ranked: Ranked, is_open: Mask, j: int) -> int:
    """The closed facility that costs client j least, opening included."""
    best, least = -1, np.inf
    for p in range(ranked.start[j], ranked.start[j + 1]):
        i = ranked.facility[p]
        if not is_open[i] and ranked.opening_cost[i] + ranked.cost[p] < least:
            best = i
            least = ranked.opening_cost[i] + ranked.cost[p]
    return best


@kernel
def augment(ranked: Ranked, columns: PairsByFacility, is_open: Mask) -> Ints:
    """Open the facility that saves most for its opening cost, until none saves more than that.

    This is the greedy augmentation of Guha and Khuller (1999). No client may be short. Returns the
    facilities in the order of opening, where free ones come first.
    """
    last = np.empty(len(ranked.requirement), np.int64)  # each client's dearest pair in use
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
            dearest = last[columns.client[q]]
            if columns.position[q] < dearest:
                saving[best] += ranked.cost[dearest] - ranked.cost[columns.position[q]]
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
    """Credit each facility with what it would save client j, whose dearest pair is at `last`."""
    for p in range(ranked.start[j], last):
        if ranked.cost[p] == ranked.cost[last]:
            break
        saving[ranked.facility[p]] += sign * (ranked.cost[last] - ranked.cost[p])
