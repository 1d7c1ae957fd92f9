"""Local search from the relaxation."""

import numpy as np

from tasks.algorithms.steps.descent import descend
from tasks.exact.lp.ascent import Estimate
from tasks.exact.problem import Problem
from tasks.exact.search.node import Node
from tasks.instance import Instance
from tasks.relaxation import Relaxation
from tasks.solution import Solution

_PERTURBATIONS = 12
"""Of the local optimum that each random rounding leads to."""


def local(
    instance: Instance, relaxation: Relaxation, rng: np.random.Generator, effort: int = 8
) -> Solution:
    """The best open, close or swap until none helps, from rounded LP solutions and perturbations.

    Clients use their nearest open facilities. The work is fixed by `effort`, the number of random
    roundings, so a seed always gives the same answer. `rounds` counts the roundings.
    """
    y = relaxation.y
    if not relaxation.fractional:
        return Solution(y.nonzero()[0], rounds=0)
    ranked = instance.ranked
    best = ranked.opening(descend(ranked, y >= 0.5, rng))
    # A better solution must keep the facilities whose reduced cost exceeds the gap as they are.
    estimate = Estimate(relaxation.alpha, y, relaxation.reduced_cost, relaxation.bound)
    undecided = Node(Problem.of(ranked), 0.0, estimate).fixed(best.cost)
    if undecided is None:
        return Solution(best.y.nonzero()[0], rounds=1)
    for _ in range(effort):
        found = ranked.opening(
            descend(undecided.ranked, rng.random(len(y)) < y, rng, _PERTURBATIONS)
        )
        if found.cost < best.cost:
            best = found
    return Solution(best.y.nonzero()[0], rounds=1 + effort)
