"""Solving the relaxation: an ascent to get near, python-mip to finish, a certificate to be sure."""

import numpy as np

from tasks import clock
from tasks.arrays import Floats
from tasks.exact.backend import OutOfTime
from tasks.exact.lp.approach import Approach
from tasks.exact.lp.ascent import Ascent, Estimate, rounding
from tasks.exact.lp.box import BoxTooLarge, best_in_box, held_back
from tasks.exact.lp.discount import Discounted
from tasks.exact.problem import Problem
from tasks.ranked import Ranked
from tasks.relaxation import Relaxation
from tasks.tolerances import LP_ZERO, SAME_COST

_ASCENTS, _SWEEPS = 3, 100
"""Found by trial: beyond some 300 sweeps, python-mip finishes sooner than the ascent."""
_MOST_BOXES = 200
"""Only a guard against a loop. A box grows fourfold each time, so a few are enough."""
_WIDER_FOR_ALL, _WIDER_IF_HELD = 2, 8
_SNAPS = (1e-6, 1e-11)
"""A y_i this near 0 or 1 is taken as such. The second is for the rare LP that means it."""


class Unfinished(OutOfTime):
    """The time ran out on a relaxation. The estimate's bound still holds."""

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate


class Uncertified(RuntimeError):
    """No box brought the bound up to the cost of y."""


def relax(ranked: Ranked, solver: str, deadline: float = np.inf) -> Relaxation:
    """The relaxation of a feasible problem that has no limit, weights or penalties."""
    found = solve_lp(Problem.of(ranked), solver, deadline)
    service = ranked.fill(found.y)
    bound = min(max(found.bound, 0.0), service.cost)
    return Relaxation(bound, found.alpha, found.reduced_cost, ranked, service, solver)


def solve_lp(problem: Problem, solver: str, deadline: float) -> Estimate:
    """An optimal α and y of a feasible problem, found from scratch."""
    easier = Discounted.of(problem)

    def undiscounted(found: Estimate) -> Estimate:
        if not easier.discount:
            return found
        return Estimate.at(problem, easier.shifted(found.alpha, +1), found.y)

    try:
        found = optimise(easier.problem, Estimate.initial(easier.problem), solver, deadline)
    except Unfinished as stop:
        raise Unfinished(undiscounted(stop.estimate)) from None
    return undiscounted(found)


def optimise(
    problem: Problem, start: Estimate, solver: str, deadline: float, cutoff: float = np.inf
) -> Estimate:
    """An optimal α and y, certified by L(α) meeting the cost of y.

    It also ends when the bound reaches `cutoff`, as it must if the LP has no solution.
    """
    for _ in range(_ASCENTS):
        ascent = Ascent(problem, start)
        ascent.run(_SWEEPS, deadline)
        start = ascent.place_in(problem)
        if ascent.movement == 0 or clock.now() >= deadline:
            break
    return finish(problem, ascent, solver, deadline, cutoff)


def optimise_from(approach: Approach, solver: str, deadline: float) -> Estimate:
    """As `optimise`, by an ascent that adapts to the problem."""
    approach.run(deadline)
    return finish(approach.problem, approach, solver, deadline)


def finish(
    problem: Problem,
    ascent: Ascent | Approach,
    solver: str,
    deadline: float,
    cutoff: float = np.inf,
) -> Estimate:
    """Go from where an ascent has ended to the optimum, box by box."""
    start = ascent.estimate
    best = Estimate.at(problem, start.alpha, start.y, start.multiplier)
    scale = _typical_payment(problem, best)
    # The optimum is mostly within a few of the last steps. A box that misses it only costs time.
    radius = max(4 * ascent.movement, 1e-4 * scale)
    # After an approach few α_j are still far off, so the box starts small and widens for those.
    if is_local := isinstance(ascent, Approach):
        radius /= 2
    gap, reach = np.inf, np.ones(problem.ranked.clients)
    for _ in range(_MOST_BOXES):
        try:
            centre, best = best, best_in_box(problem, best, radius, solver, deadline, reach)
        except OutOfTime:
            raise Unfinished(best) from None
        except BoxTooLarge:
            radius /= 4
            continue
        if best.bound >= cutoff:
            return best
        noise = SAME_COST * (abs(best.bound) + scale) + 2 * rounding(
            problem, best.alpha, best.bound
        )
        for snap in _SNAPS:
            y = np.where(best.y < snap, 0.0, np.where(best.y > 1 - snap, 1.0, best.y))
            gap = _cost_of(problem, y) - best.bound
            if gap <= noise:
                return best._replace(y=y)
        # A small gap that a box cannot narrow is the solver's tolerance, which shrinks with it.
        stuck = gap < 1e-4 * radius and best.bound <= centre.bound + noise / 100
        if stuck:
            radius *= 0.01
        elif is_local and (held := held_back(problem.ranked, best.alpha, best.y)).any():
            radius *= _WIDER_FOR_ALL
            reach[held] *= _WIDER_IF_HELD
        else:
            radius *= 4
    raise Uncertified(f"The relaxation could not be certified: a gap of {gap:g} remains.")


def _cost_of(problem: Problem, y: Floats) -> float:
    """The cost of a fractional solution; inf if it is not feasible."""
    service = problem.ranked.fill(y)
    return service.cost if service.y[~problem.fixed].sum() <= problem.budget + LP_ZERO else np.inf


def _typical_payment(problem: Problem, estimate: Estimate) -> float:
    """What a client pays toward opening; but never so little that α could not tell it from 0."""
    paid = float(estimate.y @ problem.ranked.opening_cost)
    if problem.is_limited:
        paid += estimate.multiplier * problem.budget
    clients = max(int(np.count_nonzero(problem.ranked.requirement)), 1)
    return max(paid, 1e-6 * estimate.bound) / clients or 1.0
