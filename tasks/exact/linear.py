"""Solving the relaxation: an ascent to get near, python-mip to finish, a certificate to be sure."""

import numpy as np

from tasks.exact.ascent import Estimate, ascend
from tasks.exact.backend import OutOfTime
from tasks.exact.box import best_in_box
from tasks.exact.discount import Discounted
from tasks.ranked import Ranked
from tasks.relaxation import Relaxation

PRECISION = 1e-12
"""Two costs that differ by less than this share are equal, as far as sums of float64 can tell."""

_SWEEPS = 300
_MOST_BOXES = 100
STAT = [0, 0]
R0 = 1e-3
RM = 4
GROW = 4


class Unfinished(OutOfTime):
    """The time ran out on a relaxation. The estimate's bound still holds."""

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate


def relax(ranked: Ranked, solver: str, deadline: float = np.inf) -> Relaxation:
    """The relaxation of a feasible problem."""
    problem = Discounted.of(ranked)
    try:
        found = optimise(problem.ranked, Estimate.initial(problem.ranked), solver, deadline)
    except Unfinished as stop:
        raise Unfinished(
            stop.estimate._replace(bound=stop.estimate.bound + problem.saved)
        ) from None
    if problem.discount:
        found = Estimate.at(ranked, problem.shifted(found.alpha, +1), found.y)
    service = ranked.fill(found.y)
    bound = min(max(found.bound, 0.0), service.cost)
    return Relaxation(bound, found.alpha, found.reduced_cost, ranked, service, solver)


def optimise(ranked: Ranked, start: Estimate, solver: str, deadline: float) -> Estimate:
    """An optimal α and y, certified by L(α) meeting the cost of y."""
    best, movement = ascend(ranked, start, _SWEEPS)
    scale = (
        max(
            float(best.y @ ranked.opening_cost) / ranked.clients, 1e-6 * best.bound / ranked.clients
        )
        or 1.0
    )
    radius = max(RM * movement, R0 * scale)
    STAT[0] += 1
    for _ in range(_MOST_BOXES):
        STAT[1] += 1
        try:
            best = best_in_box(ranked, best, radius, solver, deadline)
        except OutOfTime:
            raise Unfinished(best) from None
        gap = ranked.fill(best.y).cost - best.bound
        if gap <= PRECISION * (best.bound + scale):
            return best
        radius *= GROW if gap > 1e-4 * radius else 0.01
    raise RuntimeError(f"The relaxation could not be certified: a gap of {gap:g} remains.")
