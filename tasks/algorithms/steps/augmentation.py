"""Opening further facilities: those that clients need, and those that pay for themselves.

Each client uses its nearest open facilities throughout.
"""

import numpy as np

from tasks.algorithms.steps.columns import Columns
from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import helper, kernel
from tasks.ranked import Ranked

_WORTHWHILE = 1 + 1e-12
"""The least saving, as a multiple of the opening cost, that rounding cannot explain."""


@kernel
def cover(ranked: Ranked, is_open: Mask) -> float:
    """Give each client that is short, in turn, the facilities that are cheapest to open and use.

    Only forbidden pairs, or parameters outside a theorem, leave one short. Returns the total cost.
    """
    opened = True
    while opened:
        opened, cost = False, 0.0
        for j in range(len(ranked.requirement)):
            need = ranked.requirement[j]
            for p in range(ranked.start[j], ranked.start[j + 1]):
                if is_open[ranked.facility[p]]:
                    cost += ranked.cost[p]
                    need -= 1
                    if need == 0:
                        break
            for _ in range(need):
                best, least = -1, np.inf
                for p in range(ranked.start[j], ranked.start[j + 1]):
                    i = ranked.facility[p]
                    if not is_open[i] and ranked.opening_cost[i] + ranked.cost[p] < least:
                        best, least = i, ranked.opening_cost[i] + ranked.cost[p]
                is_open[best] = opened = True
    for i in range(len(is_open)):
        cost += ranked.opening_cost[i] * is_open[i]
    return cost


@kernel
def augment(ranked: Ranked, columns: Columns, is_open: Mask) -> Ints:
    """Open the facility that saves most for its opening cost, until none saves more than that.

    This is the greedy augmentation of Guha and Khuller (1999). No client may be short. Returns the
    facilities in the order of opening, where free ones come first.
    """
    last = np.empty(len(ranked.requirement), np.int64)  # each client's dearest pair in use
    saving = np.zeros(len(is_open))
    for j in range(len(last)):
        need, last[j] = ranked.requirement[j], ranked.start[j] - 1
        while need > 0:
            last[j] += 1
            need -= is_open[ranked.facility[last[j]]]
        _add_savings(ranked, saving, j, last[j], 1.0)
    added, count = np.empty(len(is_open), np.int64), 0
    while True:
        best, greatest = -1, _WORTHWHILE
        for i in range(len(is_open)):
            if not is_open[i] and saving[i] / ranked.opening_cost[i] > greatest:
                best = i
                greatest = saving[i] / ranked.opening_cost[i] * _WORTHWHILE  # a tie stays with i
        if best < 0:
            return added[:count]
        pairs = range(columns.start[best], columns.start[best + 1])
        saving[best] = 0  # summed afresh, since the updates leave rounding errors
        for q in pairs:
            p, dearest = columns.position[q], last[columns.client[q]]
            if p < dearest:
                saving[best] += ranked.cost[dearest] - ranked.cost[p]
        if not saving[best] / ranked.opening_cost[best] > _WORTHWHILE:
            continue
        is_open[best], added[count] = True, best
        count += 1
        for q in pairs:
            j = columns.client[q]
            if columns.position[q] < last[j]:
                _add_savings(ranked, saving, j, last[j], -1.0)
                last[j] -= 1
                while not is_open[ranked.facility[last[j]]]:
                    last[j] -= 1
                _add_savings(ranked, saving, j, last[j], 1.0)


@helper
def _add_savings(ranked: Ranked, saving: Floats, j: int, last: int, sign: float) -> None:
    for p in range(ranked.start[j], last):
        if ranked.cost[p] == ranked.cost[last]:
            break
        saving[ranked.facility[p]] += sign * (ranked.cost[last] - ranked.cost[p])
