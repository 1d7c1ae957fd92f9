"""Repeated relaxation (Sigalas 2013, §3.4), and its form under a limit."""

import numpy as np

from tasks.algorithms.steps.partial import PartialSolution, Users, already_whole
from tasks.algorithms.steps.reduction import Reduction
from tasks.algorithms.steps.swap_search import SwapSearch, check_found
from tasks.arrays import Floats, Mask
from tasks.exact.lp.ascent import Estimate
from tasks.exact.lp.linear import optimise, relax
from tasks.exact.node import Node
from tasks.exact.problem import Problem
from tasks.instance import Instance
from tasks.model.ranked import Ranked
from tasks.relaxation import Relaxation
from tasks.solution import Solution

_SAME_Y = 1e-9
"""Values of y that are this close count as tied."""
_SHARE_AT_A_TIME = 0.1
"""Under a limit, a round opens one fractional facility, or up to this share of their total y."""


def rr(instance: Instance, relaxation: Relaxation) -> Solution:
    """Open the facilities that the LP opens most, and solve the LP of what remains.

    `rounds` counts the LPs, the shared one included.
    """
    if solution := already_whole(instance, relaxation, rounds=1):
        return solution
    reduction = Reduction.of_near_pairs(instance)
    if reduction.form.budget is not None:
        return _under_a_limit(reduction, reduction.relaxed(relaxation))
    return reduction.until_long_enough(lambda: _connect(reduction, reduction.relaxed(relaxation)))


def _connect(reduction: Reduction, relaxation: Relaxation) -> tuple[Solution, Floats]:
    """Each facility that opens takes the clients that use it, and leaves the LP.

    Also gives the greatest cost that each row had in any LP.
    """
    remaining = reduction.ranked
    partial = PartialSolution(remaining)
    is_stand_in = np.arange(remaining.facilities) >= reduction.instance.facilities
    reach = np.zeros(remaining.clients)
    rounds = 1
    while True:
        _, row, _ = relaxation.support
        np.maximum.at(reach, row, relaxation._ranked.cost[relaxation._service.positions])
        _open_greatest(partial, relaxation)
        if not partial.need.any():
            return reduction.solution(partial.is_open, rounds, partial.pairs), reach
        remaining = remaining.restricted(~partial.is_open | is_stand_in, partial.need.copy())
        relaxation = relax(remaining, relaxation._solver)
        rounds += 1


def _open_greatest(partial: PartialSolution, relaxation: Relaxation) -> None:
    greatest = relaxation.y.max()
    if greatest == 1:
        partial.open_whole(relaxation)
        return
    users = Users(relaxation)
    tied = np.flatnonzero(relaxation.y >= greatest - _SAME_Y).tolist()
    for i in sorted(tied, key=lambda i: -len(users.of(i))):
        if partial.need[users.of(i)].any():
            partial.serve(i, users.of(i))


def _under_a_limit(reduction: Reduction, relaxation: Relaxation) -> Solution:
    """Iterated rounding: each round settles every y of 0 or 1, and rounds the greatest others up.

    Open facilities stay in the LP, since the limit may leave clients no others. If forbidden pairs
    make the LP infeasible, local search takes over.
    """
    form = reduction.form
    problem = Problem.of(form.ranked, form.fixed, form.budget)
    node = Node(problem, 0.0, Estimate.at(problem, relaxation.alpha, relaxation.y))
    is_open = np.zeros(form.ranked.facilities, dtype=bool)
    rounds = 1
    while True:
        y = node.ranked.fill(np.maximum(node.estimate.y, node.problem.fixed)).y
        whole = (y == 1) | (node.problem.fixed & (y > 0))
        is_open |= whole | _greatest_apart(node.ranked, np.where(whole, 0, y))
        if is_open[y > 0].all():
            return reduction.solution(is_open, rounds)
        remaining = node.decided(is_open, (y == 0) & ~node.problem.fixed)
        if remaining is None:
            break
        if not remaining.ranked.requirement.any():
            return reduction.solution(is_open, rounds)
        cutoff = _above_any_cost(remaining.ranked)
        solved = optimise(remaining.problem, remaining.estimate, relaxation._solver, np.inf, cutoff)
        rounds += 1
        if solved.bound >= cutoff:
            break
        node = remaining._replace(estimate=solved)
    instance = reduction.instance
    is_open, cost = SwapSearch(instance, int(is_open.sum())).improve(is_open[: instance.facilities])
    check_found(instance, cost)
    return Solution(is_open.nonzero()[0], rounds=rounds)


def _greatest_apart(ranked: Ranked, y: Floats) -> Mask:
    """Some of the facilities with the greatest fractional y, of which no two share a client."""
    chosen = np.zeros(len(y), dtype=bool)
    fractional = ranked.restricted(y > 0, ranked.requirement)
    facility, client = fractional.pairs_at(fractional.fill(y).positions)
    is_served = np.zeros(ranked.clients, dtype=bool)
    room = max(1, int(_SHARE_AT_A_TIME * y.sum()))
    for i in (-y.round(9)).argsort(stable=True)[: np.count_nonzero(y)]:
        clients = client[facility == i]
        if not is_served[clients].any():
            chosen[i] = is_served[clients] = True
            room -= 1
            if room == 0:
                break
    return chosen


def _above_any_cost(ranked: Ranked) -> float:
    """A bound this high shows that there is no solution."""
    return float(2 * (ranked.opening_cost.sum() + ranked.requirement.sum() * ranked.cost.max()) + 1)
