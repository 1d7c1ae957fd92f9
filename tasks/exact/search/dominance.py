"""Opening the facilities that some optimal solution opens, by an exchange argument.

Closing a facility forces others open: all those of each client that has just one to spare. If one
of these could then close in exchange for it, at no extra cost, the facility may as well be open.
On a vertex cover, these are the rules for leaves and for dominated neighbourhoods (Akiba and Iwata,
2016). An exchange keeps the number of open facilities, so the argument holds under a limit too.
"""

import numpy as np

from tasks.arrays import Indices, Ints, Mask
from tasks.compiled import helper, kernel
from tasks.exact.incidence import by_facility, client_of_pair
from tasks.exact.node import Node
from tasks.model.ranked import Ranked

_LEAST_FORCING = 0.03
"""The share of the clients that must have just one facility to spare, for a search to pay."""
_MOST_PASSES = 20
"""Each pass can make room for the next, but those after the first few find little."""
_MOST_WORK = 200
"""The pairs that one call may visit, for each pair of the problem."""


def with_dominant_open(node: Node) -> Node | None:
    """A node that keeps one of this node's best solutions; None if it turns out to have none."""
    ranked, fixed = node.ranked, node.problem.fixed
    one_to_spare = (np.diff(ranked.start) == ranked.requirement + 1) & (ranked.requirement > 0)
    # A list that ends in a fixed facility mostly has a single undecided one, and forces nothing.
    forcing = ~fixed[ranked.facility[ranked.start[1:][one_to_spare] - 1]]
    if forcing.sum() <= _LEAST_FORCING * np.count_nonzero(ranked.requirement):
        return node
    client = client_of_pair(ranked)
    column_start, _, column_pair = by_facility(ranked)
    is_open = _dominant(ranked, fixed.copy(), one_to_spare, client, column_start, column_pair)
    if np.array_equal(is_open, fixed):
        return node
    return node.decided(is_open, np.zeros_like(is_open))


@kernel
def _dominant(
    ranked: Ranked,
    is_open: Mask,
    one_to_spare: Mask,
    client: Ints,
    column_start: Ints,
    column_pair: Indices,
) -> Mask:
    """Add the dominant facilities to `is_open`. The columns list each facility's pairs."""
    forced = np.empty(len(is_open), np.int64)  # those that must open if the one at hand closes
    forced_by = np.empty(len(is_open), np.int64)  # the last facility to have forced each one
    work_left = _MOST_WORK * len(ranked.cost)
    for _ in range(_MOST_PASSES):
        changed = False
        forced_by.fill(-1)
        for i in range(len(is_open)):
            if is_open[i] or work_left < 0:
                continue
            count = 0
            for q in range(column_start[i], column_start[i + 1]):
                j = client[column_pair[q]]
                if one_to_spare[j]:
                    work_left -= ranked.requirement[j]
                    for p in range(ranked.start[j], ranked.start[j + 1]):
                        other = ranked.facility[p]
                        if other != i and not is_open[other] and forced_by[other] != i:
                            forced_by[other], forced[count] = i, other
                            count += 1
            # If one of those can be exchanged for i at no extra cost, then i is dominant.
            for other in forced[:count]:
                extra = ranked.opening_cost[i] - ranked.opening_cost[other]
                q = column_start[other]
                while extra <= 0 and q < column_start[other + 1]:
                    j = client[column_pair[q]]
                    extra += _loss_by_exchange(ranked, j, column_pair[q], i, is_open, forced_by)
                    work_left -= ranked.requirement[j] + 1
                    q += 1
                if extra <= 0:
                    is_open[i] = changed = True
                    break
        if not changed:
            break
    return is_open


@helper
def _loss_by_exchange(
    ranked: Ranked, j: int, given_up: int, i: int, is_open: Mask, forced_by: Ints
) -> float:
    """The most that client j loses if the facility of its pair `given_up` closes and i opens."""
    need = ranked.requirement[j]
    for p in range(ranked.start[j], ranked.start[j + 1]):
        other = ranked.facility[p]
        if p != given_up and (is_open[other] or forced_by[other] == i):
            need -= 1
        if other == i or need == 0:
            return max(ranked.cost[p] - ranked.cost[given_up], 0.0)
    return np.inf
