"""Local search from the relaxation."""

import numpy as np

from tasks.algorithms.steps.descent import descend
from tasks.algorithms.steps.reduction import Reduction
from tasks.algorithms.steps.swap_search import SwapSearch, check_found
from tasks.exact.lp.ascent import Estimate
from tasks.exact.node import Node
from tasks.exact.problem import Problem
from tasks.exact.sites.placing import Guide
from tasks.instance import Instance, costs_of, question_of
from tasks.relaxation import Relaxation
from tasks.solution import Solution

_PERTURBATIONS = 12
"""Of the local optimum that each random rounding leads to."""
_MOST_PAIRS_OF_POINTS = 1_000_000
"""Beyond this, listing every pair of an instance of points takes longer than searching it."""


def local(
    instance: Instance, relaxation: Relaxation | Guide, rng: np.random.Generator, effort: int = 8
) -> Solution:
    """Open, close or swap until none helps, from the rounded LP and from random roundings of it.

    Clients use their nearest open facilities. The work is fixed by `effort`, the number of random
    roundings, so a seed always gives the same answer. `rounds` counts the roundings.

    The LP of few sites among many points seldom ends in time. It then rounds the solver's estimate,
    moves the sites of each rounding to the best places nearby, and searches from the cheapest.
    """
    if isinstance(relaxation, Guide):
        start = relaxation.best_rounding(rng, 1 + effort)
        found, _ = SwapSearch(instance, likely_open=int(start.sum())).improve(start)
        return Solution(found.nonzero()[0], rounds=1 + effort)
    if not relaxation.fractional:
        return Solution(relaxation.y.nonzero()[0], rounds=0)
    if question_of(instance).limit is None:
        is_small = instance.facilities * instance.clients <= _MOST_PAIRS_OF_POINTS
        lists = costs_of(instance).short_lists(
            question_of(instance), np.full(instance.clients, instance.facilities if is_small else 1)
        )
        if lists.horizon.min() == np.inf:
            return _by_best_moves(Reduction(instance, lists), relaxation, rng, effort)
    return _by_first_moves(instance, relaxation, rng, effort)


def _by_best_moves(
    reduction: Reduction, relaxation: Relaxation, rng: np.random.Generator, effort: int
) -> Solution:
    """Always make the best of all moves, and perturb each local optimum. It needs whole lists."""
    relaxation = reduction.relaxed(relaxation)
    ranked, y = reduction.ranked, relaxation.y
    best = ranked.opening(descend(ranked, y >= 0.5, rng))
    # A better solution must keep the facilities whose reduced cost exceeds the gap as they are.
    problem = Problem.of(ranked)
    root = Node(problem, 0.0, Estimate.at(problem, relaxation.alpha, y))
    undecided = root.by_reduced_costs(best.cost)
    if undecided is None:
        return reduction.solution(best.y > 0, rounds=1)
    for _ in range(effort):
        rounded = rng.random(len(y)) < y
        found = ranked.opening(descend(undecided.ranked, rounded, rng, _PERTURBATIONS))
        if found.cost < best.cost:
            best = found
    return reduction.solution(best.y > 0, rounds=1 + effort)


def _by_first_moves(
    instance: Instance, relaxation: Relaxation, rng: np.random.Generator, effort: int
) -> Solution:
    """Search as `swap` does, which keeps to a limit and needs only the near pairs."""
    y = relaxation.y
    search = SwapSearch(instance, likely_open=round(y.sum()))
    best, least = search.improve(y >= 0.5)
    for _ in range(effort):
        found, cost = search.improve(rng.random(len(y)) < y)
        if cost < least:
            best, least = found, cost
    check_found(instance, least)
    return Solution(best.nonzero()[0], rounds=1 + effort)
