"""The best mixture of two solutions, which is partition crossover (Whitley, Hains and Howe, 2009).

The facilities in which two solutions differ fall into groups that no client connects. Each group
can follow either solution, whatever the others do. Under a limit, the choice is a knapsack problem.
"""

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import kernel
from tasks.exact.problem import Problem
from tasks.exact.search.union_find import find
from tasks.model.ranked import Ranked

_MOST_IN_KNAPSACK = 400
"""The knapsack problem takes this many groups, whose choice is least clear. Each other group
follows the solution that is cheaper when each open facility is charged the limit's multiplier λ.
"""


def crossed(problem: Problem, multiplier: float, base: Mask, other: Mask) -> Mask | None:
    """The cheapest mixture of two solutions within the limit, or None if there is none.

    Both must serve every client, but may open too many facilities. Under a limit the answer is
    exact only if at most `_MOST_IN_KNAPSACK` groups change the number of open facilities.
    """
    base, other = base | problem.fixed, other | problem.fixed
    # For each group, the cost and the number of open facilities that following `other` adds.
    group, cost = _groups(problem.ranked, base, other)
    count = np.bincount(group, other.astype(int) - base, len(group)).astype(np.int64)
    priced = cost + multiplier * count
    follows_other = priced < 0
    if problem.is_limited:
        changing_count = np.flatnonzero(count)
        least_clear_first = np.abs(priced[changing_count]).argsort(kind="stable")
        doubtful = changing_count[least_clear_first[:_MOST_IN_KNAPSACK]]
        follows_other[doubtful] = False
        room = problem.budget - problem.count(base) - int(count[follows_other].sum())
        if (chosen := _knapsack(cost[doubtful], count[doubtful], room)) is None:
            return None
        follows_other[doubtful] = chosen
    return np.where(follows_other[group], other, base)


def _knapsack(cost: Floats, count: Ints, room: int) -> Mask | None:
    """The cheapest choice of items whose counts, some negative, add up to at most `room`."""
    lowest = int(count.clip(max=0).sum())
    if room < lowest:
        return None
    least = np.full(np.abs(count).sum() + 1, np.inf)  # for each total count, from `lowest` up
    least[-lowest] = 0
    taken = np.zeros((len(cost), len(least)), dtype=bool)
    for item in range(len(cost)):
        with_item = np.roll(least, count[item]) + cost[item]  # what wraps round is inf
        taken[item] = with_item < least
        least = np.minimum(least, with_item)
    total = int(least[: room - lowest + 1].argmin())
    chosen = np.zeros(len(cost), dtype=bool)
    for item in reversed(range(len(cost))):
        if taken[item, total]:
            chosen[item] = True
            total -= count[item]
    return chosen


@kernel
def _groups(ranked: Ranked, base: Mask, other: Mask) -> tuple[Ints, Floats]:
    """Each facility's group, and for each group what it costs to follow `other`."""
    opening_cost, requirement, start, facility, cost = ranked
    leader, change = np.empty(len(base), np.int64), np.zeros(len(base))
    for i in range(len(base)):
        leader[i] = i
        if base[i] != other[i]:
            change[i] = opening_cost[i] if other[i] else -opening_cost[i]
    for j in range(len(requirement)):
        in_base = in_other = requirement[j]
        first, difference = -1, 0.0
        for p in range(start[j], start[j + 1]):
            if in_base == 0 and in_other == 0:
                break
            i = facility[p]
            if base[i] and in_base > 0:
                in_base, difference = in_base - 1, difference - cost[p]
            if other[i] and in_other > 0:
                in_other, difference = in_other - 1, difference + cost[p]
            if base[i] != other[i]:
                if first < 0:
                    first = i
                leader[find(leader, int(i))] = find(leader, first)
        if first >= 0:
            change[first] += difference
    total = np.zeros(len(base))
    for i in range(len(base)):
        leader[i] = find(leader, i)
        total[leader[i]] += change[i]
    return leader, total
