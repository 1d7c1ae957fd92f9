"""The bound of one node of the tree, computed in a workspace that every node uses in turn.

The method is that of `tasks.exact.lp.ascent`, cut down for warm starts: the lists hold only the
pairs near each α_j, and the ascent stops once it is plain whether the node can be pruned.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import Floats, Ints, UnsignedIndices
from tasks.compiled import helper
from tasks.exact.lp.ascent import multiplier_step
from tasks.exact.problem import NO_LIMIT, Problem
from tasks.model.ranked import Ranked
from tasks.model.sums import add, corrected

UNDECIDED, OPEN, CLOSED = 0, 1, 2
States = NDArray[np.int8]
"""One of those three for each facility."""

# These were tuned on Körkel-Ghosh, Gap, uniform and leasing instances. None affects what is proven.
_SPARE_PAIRS = 5
"""The pairs beyond α_j that a client's list in the workspace holds."""
_FEWEST_SWEEPS, _MOST_SWEEPS = 4, 80
_DAMPING = 1.5
"""Added to the slope of a Newton step, for facilities that start to open on the way. Below 1 the
ascent can swing forever."""
_MOST_WORK = 50_000_000
"""Pairs that one ascent may visit, so that a huge node keeps to the time limit."""


class Workspace(NamedTuple):
    """The arrays in which a node's bound is computed.

    They hold the node's clients whose connections are not yet settled, numbered anew, with the
    heads of their lists. A single number is an array of one entry, so that kernels can change it.
    """

    client: UnsignedIndices
    """The number that each client has in the problem."""
    need: Floats
    """The connections that each client still needs."""
    alpha: Floats
    cap: Floats
    """The cost of the first pair that was left out. Up to it, α_j pays nothing to those pairs."""
    start: UnsignedIndices
    reach: UnsignedIndices
    """The end of the pairs that α_j has passed."""
    facility: UnsignedIndices
    cost: Floats
    price: Floats
    """The opening cost of each undecided facility, and 0 for the others."""
    undecided: Floats
    """1 for each undecided facility, and 0 for the others."""
    y: Floats
    level: Floats
    """y before it is clipped to [0, 1]."""
    reduced_cost: Floats
    budget: Ints
    """One number: how many of the undecided facilities may open, or `NO_LIMIT`."""
    multiplier: Floats
    """One number: the λ of the ascent."""
    bound_multiplier: Floats
    """One number: the λ of the last bound and of `reduced_cost`, which `tighten` can change."""
    work: Ints
    """One number: the pairs visited so far."""

    @classmethod
    def of(cls, ranked: Ranked) -> "Workspace":
        m, n, pairs = ranked.facilities, ranked.clients, len(ranked.cost) + 1
        return cls(
            client=np.empty(n + 1, np.uint32),
            need=np.empty(n),
            alpha=np.empty(n),
            cap=np.empty(n),
            start=np.empty(n + 1, np.uint32),
            reach=np.empty(n + 1, np.uint32),
            facility=np.empty(pairs, np.uint32),
            cost=np.empty(pairs),
            price=np.empty(m),
            undecided=np.empty(m),
            y=np.empty(m),
            level=np.empty(m),
            reduced_cost=np.empty(m),
            budget=np.zeros(1, np.int64),
            multiplier=np.zeros(1),
            bound_multiplier=np.zeros(1),
            work=np.zeros(1, np.int64),
        )


@helper
def load(problem: Problem, state: States, alpha: Floats, space: Workspace) -> tuple[int, float]:
    """Fill the workspace, opening any facility that a client cannot do without.

    Gives the number of clients in the workspace, and the cost of all that is settled: inf if the
    node is infeasible. This runs for every node, so it multiplies by conditions to avoid branches.
    """
    opening_cost, requirement, start, facility, cost = problem.ranked
    clients, end, spent, error, visited = 0, np.uint32(0), 0.0, 0.0, 0
    for j in range(len(requirement)):
        need = requirement[j]
        unsure = need  # the connections for which no open facility has been seen yet
        first = end
        cap = np.inf
        spare = _SPARE_PAIRS
        old_alpha = alpha[j]
        p, last = np.uint64(start[j]), np.uint64(start[j + 1])
        while p < last and need > 0:
            own = np.uint32(facility[p])
            if state[own] == OPEN:
                unsure -= 1
                if end == first:  # nothing nearer can open, so the client takes it
                    spent, error = add(spent, error, cost[p])
                    need -= 1
                    p += np.uint64(1)
                    continue
            if unsure == 0 or spare == 0:
                cap = cost[p]
                break
            # The pair is written in any case, and kept by moving `end` past it.
            space.facility[end], space.cost[end] = own, cost[p]
            kept = state[own] != CLOSED
            end, p = np.uint32(end + kept), p + np.uint64(1)
            spare -= kept & (cost[p - np.uint64(1)] > old_alpha)
        visited += int(p) - start[j] + 4  # the client itself counts as four pairs
        if cap < np.inf or end - first > need:  # the client has a choice
            space.client[clients], space.start[clients] = j, first
            space.need[clients], space.cap[clients] = need, cap
            space.alpha[clients] = min(old_alpha, cap)
            clients += 1
        elif end - first == need:  # it needs all that are left
            for q in range(first, end):
                state[space.facility[q]] = OPEN
                spent, error = add(spent, error, space.cost[q])
            end = first
        else:
            space.work[0] += visited
            return 0, np.inf
    space.start[clients] = end
    space.work[0] += visited + len(state)
    opened = undecided = 0
    for i in range(len(state)):
        space.undecided[i] = state[i] == UNDECIDED
        space.price[i] = opening_cost[i] * (state[i] == UNDECIDED)
        spent, error = add(spent, error, opening_cost[i] * (state[i] == OPEN))
        opened += (state[i] == OPEN) & (not problem.fixed[i])
        undecided += state[i] == UNDECIDED
    budget = problem.budget - opened
    space.budget[0] = budget if budget < undecided else NO_LIMIT
    return clients, corrected(spent, error) if budget >= 0 else np.inf


@helper
def sum_bound(space: Workspace, clients: int) -> float:
    """L(α), summed afresh, less what rounding could have added. It also sets ρ and `reach`.

    Under a limit it uses the workspace's λ, which `tighten` can then replace by the best one.
    """
    reduced_cost, facility, cost = space.reduced_cost, space.facility, space.cost
    multiplier = space.bound_multiplier[0] = space.multiplier[0]
    for i in range(len(reduced_cost)):
        reduced_cost[i] = space.price[i] + multiplier * space.undecided[i]
    bound, error = -multiplier * space.budget[0], 0.0
    for j in range(clients):
        alpha, p, last = space.alpha[j], space.start[j], space.start[j + 1]
        bound, error = add(bound, error, space.need[j] * (alpha - 1e-15 * abs(alpha)))
        while p < last and cost[p] < alpha:
            reduced_cost[facility[p]] -= alpha - cost[p]
            p = np.uint32(p + 1)
        space.reach[j] = p
    for i in range(len(reduced_cost)):
        bound, error = add(bound, error, min(reduced_cost[i], 0.0))
    return corrected(bound, error)


@helper
def tighten(space: Workspace) -> float:
    """After `sum_bound`, put the best λ into ρ, and give what that adds to the bound.

    The best λ leaves just `budget` reduced costs below 0. The workspace keeps the ascent's own λ.
    """
    budget, reduced_cost, count = space.budget[0], space.reduced_cost, 0
    if budget == NO_LIMIT:
        return 0.0
    values = space.level  # which the next ascent sets afresh
    for i in range(len(reduced_cost)):
        if space.undecided[i]:
            values[count] = reduced_cost[i]
            count += 1
    _partition(values, count, budget)
    last_taken = -np.inf
    for k in range(budget):
        last_taken = max(last_taken, values[k])
    # The least change of λ that puts 0 between the last value taken and the next, with λ ≥ 0.
    step = min(max(0.0, -values[budget]), -last_taken)
    step = max(step, -space.multiplier[0])
    space.bound_multiplier[0] += step
    gain, error = -step * budget, 0.0
    for i in range(len(reduced_cost)):
        if space.undecided[i]:
            change = min(reduced_cost[i] + step, 0.0) - min(reduced_cost[i], 0.0)
            gain, error = add(gain, error, change)
            reduced_cost[i] += step
    return corrected(gain, error)


@helper
def _partition(values: Floats, count: int, place: int) -> None:
    """Partition the first `count` values around the one that belongs at `place` (Hoare, 1961)."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = values[place], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if right < place:
            low = left
        if place < left:
            high = right


@helper
def ascend(space: Workspace, clients: int, cutoff: float, smoothing: float) -> float:
    """Improve α and y after `sum_bound`.

    Returns the Lagrangian at `common_end`, which is a guess at the node's LP.
    """
    y, level, reduced_cost = space.y, space.level, space.reduced_cost
    rate, guess, began = 1 / smoothing, 0.0, space.work[0]
    budget, opened = space.budget[0], _sum_of_y(space)
    for sweep in range(1, _MOST_SWEEPS + 1):
        for i in range(len(y)):
            level[i] = y[i] - reduced_cost[i] * rate
        guess = bound = _sweep(space, clients, smoothing) - space.multiplier[0] * budget
        for i in range(len(y)):
            reduced_cost[i] = (y[i] - level[i]) * smoothing
            y[i] = _clip(level[i])
            bound += min(reduced_cost[i], 0.0)
            guess += reduced_cost[i] * y[i]
        if budget != NO_LIMIT:
            opened = _move_multiplier(space, opened, smoothing)
        space.work[0] += space.start[clients] + 8 * clients + len(y)
        # The guess may be off by about its lead on the bound.
        hopeless = sweep >= _FEWEST_SWEEPS and guess + (guess - bound) < cutoff
        if bound >= cutoff or hopeless or space.work[0] - began > _MOST_WORK:
            break
    return guess


@helper
def _move_multiplier(space: Workspace, before: float, smoothing: float) -> float:
    """Take one step for λ, and give Σ y. `before` is what Σ y was a sweep ago."""
    opened = _sum_of_y(space)
    step = multiplier_step(space.multiplier[0], opened, before, space.budget[0], smoothing)
    space.multiplier[0] += step
    for i in range(len(space.y)):
        space.reduced_cost[i] += step * space.undecided[i]
    return opened


@helper
def _sum_of_y(space: Workspace) -> float:
    """Σ y over the undecided facilities."""
    total = 0.0
    for i in range(len(space.y)):
        total += space.y[i] * space.undecided[i]
    return total


@helper
def _sweep(space: Workspace, clients: int, smoothing: float) -> float:
    """One Newton step for each α_j, toward Σ y = r_j over the pairs it has passed. Gives Σ r α."""
    facility, cost, level = space.facility, space.cost, space.level
    rate, total = 1 / smoothing, 0.0
    for k in range(clients):
        j = np.uint32(k)
        first, last, p = space.start[j], space.start[j + np.uint32(1)], space.reach[j]
        lack = space.need[j]  # becomes r_j − Σ y
        slope = _DAMPING  # gains 1 for each y that moves with α_j
        for q in range(first, p):
            value = level[facility[q]]
            lack -= _clip(value)
            slope += (value > 0) & (value < 1)
        old_alpha = new_alpha = space.alpha[j]
        stride = smoothing / slope  # the change of α_j that changes Σ y by 1
        if lack > 0:  # α_j rises, and each pair that it passes supplies some of the lack
            while p < last and new_alpha + lack * stride > cost[p]:
                value = level[facility[p]]
                lack = max(lack - (cost[p] - new_alpha) / stride - _clip(value), 0.0)
                new_alpha, p = cost[p], np.uint32(p + 1)
            new_alpha = min(new_alpha + lack * stride, space.cap[j])
            common_end = space.reach[j]
            for q in range(common_end, p):
                level[facility[q]] += (new_alpha - cost[q]) * rate
        else:  # α_j falls, and each pair that it passes takes its y away
            while p > first and new_alpha + lack * stride < cost[np.uint32(p - 1)]:
                p = np.uint32(p - 1)
                level[facility[p]] -= (old_alpha - cost[p]) * rate
                lack = min(lack + (new_alpha - cost[p]) / stride + _clip(level[facility[p]]), 0.0)
                new_alpha = cost[p]
            new_alpha, common_end = new_alpha + lack * stride, p
        if new_alpha != old_alpha:  # the pairs up to `common_end` are below both values
            change = (new_alpha - old_alpha) * rate
            for q in range(first, common_end):
                level[facility[q]] += change
        space.alpha[j], space.reach[j] = new_alpha, p
        total += space.need[j] * new_alpha
    return total


@helper
def _clip(value: float) -> float:
    return min(max(value, 0.0), 1.0)
