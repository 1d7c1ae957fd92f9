"""Solving the relaxation: an ascent to get near, python-mip to finish, a certificate to be sure."""

import numpy as np

from tasks import clock
from tasks.exact.backend import OutOfTime
from tasks.exact.lp.ascent import Estimate, ascend
from tasks.exact.lp.box import best_in_box
from tasks.exact.lp.discount import Discounted
from tasks.ranked import Ranked
from tasks.relaxation import Relaxation
from tasks.tolerances import SAME_COST

_ASCENTS, _SWEEPS = 3, 100
"""Found by trial: beyond some 300 sweeps, python-mip finishes sooner than the ascent."""
_MOST_BOXES = 200
"""Only a guard against a loop. A box grows fourfold each time, so a few are enough."""
_SNAPS = (1e-6, 1e-11)
"""A y_i this near 0 or 1 is taken as such. The second is for the rare LP that means it."""


class Unfinished(OutOfTime):
    """The time ran out on a relaxation. The estimate's bound still holds."""

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate


class Uncertified(RuntimeError):
    """No box brought the bound up to the cost of y."""


def relax(ranked: Ranked, solver: str, deadline: float = np.inf) -> Relaxation:
    """The relaxation of a feasible problem."""
    problem = Discounted.of(ranked)

    def undiscounted(found: Estimate) -> Estimate:
        return Estimate.at(ranked, problem.shifted(found.alpha, +1), found.y)

    try:
        found = optimise(problem.ranked, Estimate.initial(problem.ranked), solver, deadline)
    except Unfinished as stop:
        raise Unfinished(undiscounted(stop.estimate)) from None
    if problem.discount:
        found = undiscounted(found)
    service = ranked.fill(found.y)
    bound = min(max(found.bound, 0.0), service.cost)
    return Relaxation(bound, found.alpha, found.reduced_cost, ranked, service, solver)


def optimise(ranked: Ranked, best: Estimate, solver: str, deadline: float) -> Estimate:
    """An optimal α and y, certified by L(α) meeting the cost of y."""
    for _ in range(_ASCENTS):
        best, movement = ascend(ranked, best, _SWEEPS, deadline)
        if movement == 0 or clock.now() >= deadline:
            break
    scale = _typical_payment(ranked, best)
    # The optimum is mostly within a few of the last steps. A box that misses it only costs time.
    radius = max(4 * movement, 1e-4 * scale)
    for _ in range(_MOST_BOXES):
        try:
            centre, best = best, best_in_box(ranked, best, radius, solver, deadline)
        except OutOfTime:
            raise Unfinished(best) from None
        noise = SAME_COST * (abs(best.bound) + scale)
        for snap in _SNAPS:
            y = np.where(best.y < snap, 0.0, np.where(best.y > 1 - snap, 1.0, best.y))
            gap = ranked.fill(y).cost - best.bound
            if gap <= noise:
                return best._replace(y=y)
        # A small gap that a box cannot narrow is the solver's tolerance, which shrinks with it.
        stuck = gap < 1e-4 * radius and best.bound <= centre.bound + noise / 100
        radius *= 0.01 if stuck else 4
    raise Uncertified(f"The relaxation could not be certified: a gap of {gap:g} remains.")


def _typical_payment(ranked: Ranked, estimate: Estimate) -> float:
    """What a client pays toward opening; but never so little that α could not tell it from 0."""
    total = max(float(estimate.y @ ranked.opening_cost), 1e-6 * estimate.bound)
    return total / max(int(np.count_nonzero(ranked.requirement)), 1) or 1.0
