"""Solving the relaxation: an ascent to get near, python-mip to finish, a certificate to be sure."""

import numpy as np

from tasks import clock
from tasks.arrays import Floats
from tasks.compiled import kernel
from tasks.exact.backend import OutOfTime, SolverFailure
from tasks.exact.bounds import within_cost
from tasks.exact.lp.approach import Approach
from tasks.exact.lp.ascent import Ascent, Estimate, rounding
from tasks.exact.lp.box import BoxTooLarge, best_in_box, held_back
from tasks.exact.lp.discount import Discounted
from tasks.exact.problem import Problem
from tasks.model.ranked import Ranked
from tasks.model.sums import dot_in_order
from tasks.relaxation import Relaxation
from tasks.tolerances import LP_ZERO, SAME_COST, SAME_LP_BOUND

_ASCENTS, _SWEEPS = 3, 100
"""Found by trial: beyond some 300 sweeps, python-mip finishes sooner than the ascent."""
_MOST_BOXES = 200
"""This only guards against a loop. A box grows fourfold each time, so a few are enough."""
_WIDER_FOR_ALL, _WIDER_IF_HELD = 2, 8
_MOST_REACH = _WIDER_IF_HELD**5
"""One α_j's side of a box is at most this multiple of another's. Solvers fail on wider ranges."""
_MOST_FAILURES = 5
"""A solver that fails on a box gets a smaller one, this many times."""
_PRECISION = SAME_LP_BOUND / 100
"""The share by which a certified bound may lie below the cost of y, however large α is."""
_FIRST_CAP, _CAP_GROWTH = 10, 1000
"""Huge costs are first capped at this multiple of the LP's value, and then at higher ones."""
_SNAPS = (1e-6, 1e-11)
"""A y_i this near 0 or 1 is taken as such. The second is for the rare LP that means it."""


class Unfinished(OutOfTime):
    """The time ran out on a relaxation. The estimate's bound still holds."""

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate


class Uncertified(RuntimeError):
    """No box brought the bound up to the cost of y. The estimate's bound still holds."""

    def __init__(self, estimate: Estimate, cost: float) -> None:
        """`cost` is that of the cheapest fractional solution that was found."""
        super().__init__(
            "The LP could not be solved precisely enough to give its value. This happens when "
            "costs differ by many orders of magnitude. Use inf for a forbidden pair, and the "
            "smallest penalty that serves its purpose."
        )
        self.estimate, self.cost = estimate, cost


def relax(ranked: Ranked, solver: str, deadline: float = np.inf) -> Relaxation:
    """The relaxation of a feasible problem that has no limit, weights or penalties."""
    found = solve_lp(Problem.of(ranked), solver, deadline)
    service = ranked.fill(found.y)
    bound = within_cost(max(found.bound, 0.0), service.cost)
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
    except Uncertified as stop:
        raise Uncertified(undiscounted(stop.estimate), stop.cost + easier.saved) from None
    return undiscounted(found)


def optimise(
    problem: Problem, start: Estimate, solver: str, deadline: float, cutoff: float = np.inf
) -> Estimate:
    """An optimal α and y, certified by L(α) meeting the cost of y.

    It also ends when the bound reaches `cutoff`, as it must if the LP has no solution.
    """
    ascent = Ascent(problem, start)
    for _ in range(_ASCENTS):
        ascent.run(_SWEEPS, deadline)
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
    """Go from where an ascent has ended to the optimum."""
    try:
        return _by_boxes(problem, ascent, solver, deadline, cutoff)
    except Uncertified as failure:
        return _with_capped_costs(problem, failure, solver, deadline)


def _by_boxes(
    problem: Problem, ascent: Ascent | Approach, solver: str, deadline: float, cutoff: float
) -> Estimate:
    """Solve the LP in one box after another, until the greatest bound meets the cheapest y."""
    best = ascent.estimate
    if is_local := isinstance(ascent, Approach):  # It keeps its own λ, which need not be the best.
        best = Estimate.at(problem, best.alpha, best.y, best.multiplier)
    scale = _typical_payment(problem, best)
    # The optimum is mostly within a few of the last steps. A box that misses it only costs time.
    radius = max(4 * ascent.movement, 1e-4 * scale)
    # After an approach few α_j are still far off, so the box starts small and widens for those.
    if is_local:
        radius /= 2
    reach, failures = np.ones(problem.ranked.clients), 0
    least_cost, cheapest = np.inf, best.y
    for _ in range(_MOST_BOXES):
        try:
            found = best_in_box(problem, best, radius, solver, deadline, reach)
        except OutOfTime:
            raise Unfinished(best) from None
        except BoxTooLarge:
            radius /= 4
            continue
        except SolverFailure:
            radius, reach, failures = radius / 4, np.ones_like(reach), failures + 1
            if failures == _MOST_FAILURES:
                break
            continue
        if found.bound >= cutoff:
            return found
        noise = _noise(problem, found, scale)
        has_risen = found.bound > best.bound + noise / 100
        if found.bound >= best.bound - noise:  # the solver's tolerance can make a box lose ground
            best = found
        for snap in _SNAPS:
            y = _snapped(found.y, snap)
            cost = _cost_of(problem, y)
            if cost - best.bound <= noise and _is_precise(best.bound, cost):
                return best._replace(y=y)
            if cost < least_cost:
                least_cost, cheapest = cost, y
        gap = least_cost - best.bound
        if gap <= noise and _is_precise(best.bound, least_cost):
            return best._replace(y=cheapest)
        if gap <= noise or radius < np.spacing(best.alpha.max()):
            break
        # A small gap that a box cannot narrow is the solver's tolerance, which shrinks with it.
        if gap < 1e-4 * radius and not has_risen:
            radius *= 0.01
        elif is_local and (held := held_back(problem.ranked, found.alpha, found.y)).any():
            radius *= _WIDER_FOR_ALL
            reach[held] = np.minimum(reach[held] * _WIDER_IF_HELD, _MOST_REACH)
        else:
            radius *= 4
    raise Uncertified(best, least_cost)


def _with_capped_costs(
    problem: Problem, failure: Uncertified, solver: str, deadline: float
) -> Estimate:
    """Solve an LP whose α grew so large, toward some huge cost, that rounding hid its value.

    With every cost capped, α stays small. That is a relaxation, and it is exact once its y uses no
    capped cost. Raises the `failure` if no cap gives such a y.
    """
    ranked = problem.ranked
    greatest = max(ranked.cost.max(initial=0), ranked.opening_cost.max())
    cap = _FIRST_CAP * failure.cost
    while 0 < cap < greatest:
        lists = ranked._replace(
            opening_cost=ranked.opening_cost.clip(max=cap), cost=ranked.cost.clip(max=cap)
        )
        capped = problem._replace(ranked=lists)
        try:
            found = optimise_from(Approach(capped, Estimate.initial(capped)), solver, deadline)
        except Unfinished:
            raise Unfinished(failure.estimate) from None
        except Uncertified:
            break
        found = Estimate.at(problem, found.alpha, found.y, found.multiplier)
        if _is_precise(found.bound, _cost_of(problem, found.y)):
            return found
        cap *= _CAP_GROWTH
    raise failure


def _noise(problem: Problem, estimate: Estimate, scale: float) -> float:
    """The gap that rounding alone can leave between this bound and the cost of an optimal y."""
    of_sums = SAME_COST * (abs(estimate.bound) + scale)
    return of_sums + 2 * rounding(problem.ranked.requirement, estimate.alpha, estimate.bound)


def _is_precise(bound: float, cost: float) -> bool:
    """Whether a bound and a cost agree well enough to give the LP's value. No cost is negative."""
    return max(bound, 0.0) >= cost * (1 - _PRECISION)


@kernel
def _snapped(y: Floats, snap: float) -> Floats:
    """The y, with those that are within `snap` of 0 or 1 made whole."""
    snapped = y.copy()
    for i in range(len(y)):
        if y[i] < snap or y[i] > 1 - snap:
            snapped[i] = y[i] > 0.5
    return snapped


def _cost_of(problem: Problem, y: Floats) -> float:
    """The cost of a fractional solution; inf if it is not feasible."""
    service = problem.ranked.fill(y)
    if problem.is_limited and service.y[~problem.fixed].sum() > problem.budget + LP_ZERO:
        return np.inf
    return service.cost


def _typical_payment(problem: Problem, estimate: Estimate) -> float:
    """What a client pays toward opening; but never so little that α could not tell it from 0."""
    paid = dot_in_order(estimate.y, problem.ranked.opening_cost)
    if problem.is_limited:
        paid += estimate.multiplier * problem.budget
    clients = max(int(np.count_nonzero(problem.ranked.requirement)), 1)
    return max(paid, 1e-6 * estimate.bound) / clients or 1.0
