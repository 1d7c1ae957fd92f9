"""Branching on the number of open facilities, overall or in a group of twins.

Where facilities can stand in for each other, closing one only moves its y to the next, and the
bound stays where it was. Branching on how many of them open does move the bound.

*Twins* are facilities that can serve just the same clients, though perhaps at different costs. The
nodes that such a branching makes are its *cases*.
"""

from collections.abc import Iterator
from itertools import combinations
from math import floor

import numpy as np

from tasks.arrays import Ints, Mask
from tasks.exact.cuts.rows import twin_groups
from tasks.exact.cuts.separation import AtLeast, with_clients
from tasks.exact.incidence import client_of_pair
from tasks.exact.problem import Problem
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.node import Node
from tasks.exact.search.strengthening.cutting import after_ascent, is_covering
from tasks.tolerances import SAME_RATIO

_LEAST_FRACTION = 0.05
"""A count that is nearer to a whole number is not branched on."""
_STUCK = 0.15
"""A tree that has closed more than this share of its gap is kept, except in a covering problem."""
_LEAST_GAIN = 0.02
"""The share of the gap that each case must gain, since they replace a tree that is under way."""
_MOST_TWINS = 12
"""A larger group is not branched on."""
_MOST_CASES = 10
"""Nor is a group with more ways to choose the facilities that may open."""


def cases_by_count(best: Incumbent, node: Node, deadline: float) -> list[Node] | None:
    """Nodes that hold all solutions of this one, if they promise more than the tree so far.

    They do if their least bound beats the tree's. In a covering problem it is enough that every
    case gains something, and that all but one close half of the gap.
    """
    gap, covering = best.cutoff - best.root.bound, is_covering(node)
    if not covering and best.bound - best.root.bound > _STUCK * gap:
        return None
    above_tree = best.bound + _LEAST_GAIN * gap
    least = node.bound + _LEAST_GAIN * gap if covering else above_tree
    for problems in _by_total(node), _by_twins(node):
        cases = _if_all_above(least, (after_ascent(node, each, deadline) for each in problems))
        bounds = sorted(case.bound for case in cases)
        is_lopsided = all(bound > best.cutoff - gap / 2 for bound in bounds[1:])
        if cases and (bounds[0] > above_tree or is_lopsided):
            return cases
    return None


def _if_all_above(least: float, cases: Iterator[Node]) -> list[Node]:
    """The cases, or none as soon as one has too low a bound."""
    kept = []
    for case in cases:
        if case.bound <= least:
            return []
        kept.append(case)
    return kept


def rounded_up_by_count(problem: Problem, bound: float) -> float:
    """A bound on the optimum, raised past the costs that no number of facilities can have.

    That matters where one facility costs more than all service could.
    """
    ranked, needy = problem.ranked, problem.ranked.requirement > 0
    requirement = ranked.requirement[needy]
    least_service = requirement @ ranked.cost[ranked.start[:-1][needy]]
    most_service = requirement @ ranked.cost[ranked.start[1:][needy] - 1]
    # The least and the most that a solution can cost, for each number of facilities from 0 up.
    prices = np.sort(ranked.opening_cost[problem.undecided])
    least = np.append(0, prices.cumsum()) + least_service
    most = np.append(0, prices[::-1].cumsum()) + most_service
    possible = least[most >= bound * (1 - SAME_RATIO)]
    return max(bound, float(possible[0]) * (1 - SAME_RATIO)) if len(possible) else bound


def _by_total(node: Node) -> Iterator[Problem]:
    """Two cases: more facilities open than the LP's sum of y, or fewer.

    The first is stated as a further client, and the second as a limit.
    """
    problem, undecided = node.problem, node.problem.undecided
    count = float(node.estimate.y[undecided].sum())
    fewer = floor(count)
    if _is_fractional(count) and 0 < fewer < problem.budget:
        yield with_clients(problem, [AtLeast(fewer + 1, np.flatnonzero(undecided))])
        yield Problem.of(problem.ranked, problem.fixed, fewer)


def _by_twins(node: Node) -> Iterator[Problem]:
    """The cases in which more of a group of twins open than the LP's sum of their y, or fewer.

    "More" is stated as a further client. "Fewer" is a case for each choice of those that may open.
    """
    problem, ranked = node.problem, node.ranked
    if (twins := _most_fractional_twins(node)) is None:
        return
    fewer = floor(node.estimate.y[twins].sum())
    choices = list(_choices(problem, twins, fewer))
    if len(choices) > _MOST_CASES:
        return
    yield with_clients(problem, [AtLeast(fewer + 1, twins)])
    for kept in choices:
        lists = ranked.restricted(kept, ranked.requirement)
        if (np.diff(lists.start) >= lists.requirement).all():
            yield problem._replace(ranked=lists)


def _is_fractional(count: float) -> bool:
    return abs(count - round(count)) > _LEAST_FRACTION


def _most_fractional_twins(node: Node) -> Ints | None:
    """The group of twins to branch on: one with a very fractional sum of y, and many clients."""
    ranked, undecided = node.ranked, ~node.problem.fixed[node.ranked.facility]
    client = client_of_pair(ranked)
    facility = ranked.facility[undecided].astype(np.int64)
    group = twin_groups(client[undecided], facility, ranked.facilities)
    listed = group >= 0
    if not listed.any():
        return None
    count = np.bincount(group[listed], node.estimate.y[listed])
    size = np.bincount(group[listed])
    pairs = np.bincount(group[facility])
    fraction = np.abs(count - count.round())
    eligible = (size > 1) & (size <= _MOST_TWINS) & (fraction > _LEAST_FRACTION)
    score = np.where(eligible, fraction * pairs / size, 0)
    return np.flatnonzero(group == score.argmax()) if score.any() else None


def _choices(problem: Problem, twins: Ints, count: int) -> Iterator[Mask]:
    """For each way to keep so many twins, the facilities that may open.

    A twin is no worse than another if its lower opening cost makes up for all that clients could
    lose by the exchange. A choice that keeps the other and not it is left out.
    """
    ranked = problem.ranked
    # Twins have the same clients, so each row of this holds their costs in the same order.
    service = np.array([ranked.cost[ranked.facility == twin] for twin in twins])
    opening = ranked.opening_cost[twins]
    order = np.argsort(opening + service.sum(axis=1), kind="stable").tolist()
    no_worse = [
        (a, b)
        for a, b in combinations(order, 2)
        if opening[a] + (service[a] - service[b]).clip(0).sum() <= opening[b]
    ]
    for chosen in combinations(order, count):
        if not any(b in chosen and a not in chosen for a, b in no_worse):
            kept = np.ones(ranked.facilities, dtype=bool)
            kept[np.delete(twins, list(chosen))] = False
            yield kept
