"""The bound L(α), and a compiled ascent that brings α and y near the optimum of the LP.

L(α) = Σ r_j α_j + Σ min(0, ρ_i) is the Lagrangian relaxation of the rows Σ_i x_ij = r_j, with the
reduced costs ρ_i = f_i − Σ_j max(0, α_j − c_ij). The ascent is the method of multipliers: a term
μ (y_i − ȳ_i)² / 2 smooths L(α), so that each facility opens gradually, y_i = clip(ȳ_i − ρ_i / μ).
A sweep of coordinate ascent moves each α_j toward the value at which the client's y add up to its
requirement; then ȳ becomes y. It promises nothing: it only chooses where python-mip starts, and
whatever α it ends at gives a valid bound.

A limit of k facilities has a multiplier λ ≥ 0, which is added to every opening cost and takes λ k
off the bound. After each sweep, λ moves up if the y add up to more than k, and down if to less.
"""

from typing import NamedTuple

import numpy as np

from tasks import clock
from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import helper, inlined, kernel
from tasks.exact.problem import NO_LIMIT, Problem
from tasks.model.ranked import Ranked
from tasks.model.sums import add, corrected
from tasks.tolerances import SAME_COST

SMOOTHING = 0.25
"""μ as a share of a typical opening cost. On random matrices, from 0.1 to 1 works alike."""
_PULL, _DAMPING = 0.3, 0.3
"""The steps of λ, in units of μ, for the share by which Σ y exceeds the limit and has grown."""
_LEAST_SCALE = 1e-3
"""Where λ falls toward 0 and facilities cost nothing, μ keeps this share of its first size."""
_PAIRS_AT_ONCE = 50_000_000
"""The pairs swept between two looks at the clock: at most a tenth of a second or so."""
_ONE = np.uint64(1)
"""Inner loops count without a sign, which saves numba a test for a negative index at each use."""


class Estimate(NamedTuple):
    """A dual solution with its bound, and a guess at y that need not be feasible."""

    alpha: Floats
    y: Floats
    reduced_cost: Floats
    """ρ, which includes the multiplier for each facility that counts toward a limit."""
    bound: float
    multiplier: float = 0.0
    """λ, the dual value of the limit."""

    @classmethod
    def at(cls, problem: Problem, alpha: Floats, y: Floats, multiplier: float = 0.0) -> "Estimate":
        """The estimate for this α, with the best λ: of several, the one nearest to `multiplier`."""
        reduced_cost, bound, precise = _summed(problem.ranked, alpha)
        requirement = problem.ranked.requirement
        if not problem.is_limited:
            return cls(alpha, y, reduced_cost, bound - rounding(requirement, alpha, bound))
        # The best λ leaves just the `budget` least reduced costs below 0.
        counted, budget = ~problem.fixed, problem.budget
        around = np.partition(reduced_cost[counted], [max(budget - 1, 0), budget])
        greatest = -around[budget - 1] if budget else np.inf
        multiplier = max(min(max(multiplier, -around[budget]), greatest), 0.0)
        least = np.partition(precise[counted], budget)[:budget]
        taken = least.clip(max=0).sum() + precise[problem.fixed].clip(max=0).sum()
        bound = float((requirement * alpha).sum() + taken)
        bound -= rounding(requirement, alpha, bound)
        return cls(alpha, y, reduced_cost + multiplier * counted, bound, float(multiplier))

    @classmethod
    def initial(cls, problem: Problem) -> "Estimate":
        """Each client pays just its service, as if every facility were free."""
        ranked = problem.ranked
        start = cls.at(problem, _least_alpha(ranked), np.zeros(ranked.facilities))
        return start._replace(multiplier=first_multiplier(problem)) if problem.is_limited else start


@kernel
def rounding(requirement: Ints, alpha: Floats, bound: float) -> float:
    """What rounding may have added to L(α), where α is so far above the bound that this matters."""
    most = 0.0
    for j in range(len(alpha)):
        most += 1e-15 * requirement[j] * abs(alpha[j])
    return most if most > 0.1 * SAME_COST * abs(bound) else 0.0


@kernel
def _least_alpha(ranked: Ranked) -> Floats:
    """The cost of each client's r_j-th nearest facility, or 0 if it requires none."""
    alpha = np.zeros(len(ranked.requirement))
    for j in range(len(alpha)):
        if ranked.requirement[j] > 0:
            alpha[j] = ranked.cost[ranked.start[j] + ranked.requirement[j] - 1]
    return alpha


def first_multiplier(problem: Problem) -> float:
    """A guess at λ. With k of m facilities open, a client goes about m / k places down its list.

    In the plane, service costs fall as 1 / √k, so one more facility saves their sum over 2 k.
    """
    ranked, budget = problem.ranked, max(problem.budget, 1)
    needy = np.flatnonzero(ranked.requirement)  # the others have no list
    requirement = ranked.requirement[needy]
    nearest = ranked.start[needy] + requirement - 1
    places = requirement * ranked.facilities // (2 * budget) + 1
    typical = np.minimum(nearest + places, ranked.start[needy + 1] - 1)
    excess = (ranked.cost[typical] - ranked.cost[nearest]) * requirement
    return float(excess.sum()) / (2 * budget)


class Ascent:
    """An ascent under way, which can be continued for any number of sweeps."""

    def __init__(
        self, problem: Problem, start: Estimate, share: float = SMOOTHING, block: int = 2**31
    ) -> None:
        """`share` is μ over a typical opening cost. Clients are shuffled within each `block`."""
        self._block = block
        self._problem, self.alpha, self._y = problem, start.alpha.copy(), start.y.copy()
        self._multiplier, self._share = start.multiplier, share
        self._alone = _price_alone(problem.ranked, problem.ranked.requirement.nonzero()[0])
        if problem.is_limited:
            self._alone = max(self._alone, _LEAST_SCALE * first_multiplier(problem))
        self.movement = np.inf
        """The farthest that an α_j moved in the last sweep: 0 once the ascent has settled."""

    @property
    def estimate(self) -> Estimate:
        return Estimate.at(self._problem, self.alpha.copy(), self._y.copy(), self._multiplier)

    def place_in(self, problem: Problem) -> Estimate:
        """Where it stands, priced in this problem, with its own λ so that it can go on smoothly."""
        estimate = Estimate.at(problem, self.alpha.copy(), self._y.copy(), self._multiplier)
        return estimate._replace(multiplier=self._multiplier)

    def run(self, sweeps: int, deadline: float, clients: Mask | None = None) -> None:
        """Make this many sweeps over these clients, or all, unless it settles or time is up."""
        problem, ranked = self._problem, self._problem.ranked
        reduced_cost, _ = reduced_costs(ranked, self.alpha)
        if self._multiplier:
            reduced_cost += self._multiplier * ~problem.fixed
        order, level, seed = ranked.requirement.nonzero()[0], np.empty(ranked.facilities), 1
        if clients is not None:
            order = order[clients[order]]
        at_once = max(_PAIRS_AT_ONCE // (len(ranked.cost) + 1), 1)
        for done in range(0, sweeps, at_once):
            arrays = order, self.alpha, self._y, reduced_cost, level
            self.movement, self._multiplier, seed = _ascend(
                problem,
                *arrays,
                self._multiplier,
                self._alone,
                self._share,
                self._block,
                seed,
                min(at_once, sweeps - done),
            )
            if self.movement == 0 or clock.now() >= deadline:
                break


@kernel
def reduced_costs(ranked: Ranked, alpha: Floats) -> tuple[Floats, float]:
    """ρ and L(α), without any limit."""
    return _summed(ranked, alpha)[:2]


@kernel
def _summed(ranked: Ranked, alpha: Floats) -> tuple[Floats, float, Floats]:
    """ρ, L(α), and ρ precise to its last digit, as a bound needs it where α is far above it."""
    opening_cost, requirement, start, facility, cost = ranked
    reduced_cost, errors = opening_cost.copy(), np.zeros(len(opening_cost))
    bound = error = 0.0
    for j in range(len(alpha)):
        bound, error = add(bound, error, requirement[j] * alpha[j])
        for p in range(start[j], start[j + 1]):
            if cost[p] >= alpha[j]:
                break
            i = facility[p]
            reduced_cost[i], errors[i] = add(reduced_cost[i], errors[i], cost[p] - alpha[j])
    precise = np.empty(len(opening_cost))
    for i in range(len(opening_cost)):
        precise[i] = reduced_cost[i] + errors[i]
        reduced_cost[i] = corrected(reduced_cost[i], errors[i], opening_cost[i])
        bound, error = add(bound, error, min(reduced_cost[i], 0.0))
        error += min(precise[i], 0.0) - min(reduced_cost[i], 0.0)
    return reduced_cost, corrected(bound, error), precise


@kernel
def _ascend(
    problem: Problem,
    order: Ints,
    alpha: Floats,
    y: Floats,
    reduced_cost: Floats,
    level: Floats,
    multiplier: float,
    alone: float,
    share: float,
    block: int,
    seed: int,
    sweeps: int,
) -> tuple[float, float, int]:
    """The last movement, which is 0 if it has settled; λ; and the state of the shuffle.

    `level` is y before clipping.
    """
    ranked, fixed, budget = problem
    movement = 0.0
    for _ in range(sweeps):
        seed = _shuffle(order, block, seed)
        smoothing = share * max(_price_in_use(problem, y) + multiplier, alone) or 1.0
        for i in range(len(y)):
            if fixed[i]:
                y[i] = 1.0
            level[i] = y[i] - reduced_cost[i] / smoothing
        movement = _sweep(ranked, order, alpha, level, smoothing)
        change = opened = before = 0.0
        for i in range(len(y)):
            reduced_cost[i] = (y[i] - level[i]) * smoothing
            change = max(change, abs(_clip(level[i]) - y[i]))
            if not fixed[i]:
                opened, before = opened + _clip(level[i]), before + y[i]
            y[i] = _clip(level[i])
        if budget != NO_LIMIT:
            step = multiplier_step(multiplier, opened, before, budget, smoothing)
            for i in range(len(y)):
                if not fixed[i]:
                    reduced_cost[i] += step
            multiplier += step
            change = max(change, abs(step) / smoothing)
        if max(change, movement / smoothing) < 1e-6:
            return 0.0, multiplier, seed
    return movement, multiplier, seed


@helper
def multiplier_step(
    multiplier: float, opened: float, before: float, budget: int, smoothing: float
) -> float:
    """How far λ moves, when a sweep has taken Σ y from `before` to `opened`.

    The second term damps the swing that the first alone would cause.
    """
    size = max(budget, 1)
    excess = min((opened - budget) / size, 1.0)
    growth = min(max((opened - before) / size, -1.0), 1.0)
    return max(smoothing * (_PULL * excess + _DAMPING * growth), -multiplier)


@helper
def _price_in_use(problem: Problem, y: Floats) -> float:
    """The mean opening cost of the facilities in use, those that are fixed aside."""
    total = weight = 0.0
    for i in range(len(y)):
        if not problem.fixed[i]:
            total += problem.ranked.opening_cost[i] * y[i]
            weight += y[i]
    return total / weight if weight > 0 else 0.0


@kernel
def _price_alone(ranked: Ranked, clients: Ints) -> float:
    """What a client on its own would pay for its last facility, beyond the least service cost."""
    total = 0.0
    for j in clients:
        first, least = ranked.start[j] + ranked.requirement[j] - 1, np.inf
        for p in range(first, ranked.start[j + 1]):
            if ranked.cost[p] >= least:
                break
            least = min(least, ranked.cost[p] + ranked.opening_cost[ranked.facility[p]])
        total += (least - ranked.cost[first]) / len(clients)
    return total


@helper
def _sweep(ranked: Ranked, order: Ints, alpha: Floats, level: Floats, smoothing: float) -> float:
    """Give each α_j one Newton step, and take back by a secant step what overshoots."""
    movement = 0.0
    for j in order:
        old = alpha[j]
        new, lack = _newton(ranked, j, old, level, smoothing)
        if new != old:
            left = ranked.requirement[j] - _move(ranked, j, old, new, level, smoothing)
            if left * lack < 0:
                far, new = new, old + (new - old) * lack / (lack - left)
                _move(ranked, j, far, new, level, smoothing)
            alpha[j] = new
            movement = max(movement, abs(new - old))
    return movement


@inlined
def _newton(
    ranked: Ranked, j: int, old: float, level: Floats, smoothing: float
) -> tuple[float, float]:
    """Where the client's y would add up to its requirement, and what it lacks at `old`.

    The sum jumps at each cost that α_j passes, so the step walks over those in its way.
    """
    _, requirement, start, facility, cost = ranked
    first, end = np.uint64(start[j]), np.uint64(start[j + 1])
    lack, slope, p = float(requirement[j]), 1.0, first
    while p < end and cost[p] < old:
        value = level[np.uint32(facility[p])]
        lack -= _clip(value)
        slope += _moving(value)
        p += _ONE
    at, left, reach = old, lack, smoothing / slope
    if lack > 0:
        while left > 0 and p < end and at + left * reach > cost[p]:
            left -= (cost[p] - at) / reach + _clip(level[facility[p]])
            slope += _moving(level[facility[p]])
            at, p, reach = cost[p], p + _ONE, smoothing / slope
        return at + max(left, 0.0) * reach, lack
    while left < 0 and p > first and at + left * reach < cost[p - _ONE]:
        p -= _ONE
        left += (at - cost[p]) / reach + _clip(level[facility[p]] - (old - cost[p]) / smoothing)
        at = cost[p]
    return at + min(left, 0.0) * reach, lack


@inlined
def _move(ranked: Ranked, j: int, old: float, new: float, level: Floats, smoothing: float) -> float:
    """Change the client's payments, and give the y that it has passed or, going down, has left."""
    top, rate, served = max(new, old), 1 / smoothing, 0.0
    for p in range(np.uint64(ranked.start[j]), np.uint64(ranked.start[j + 1])):
        i, cost = np.uint32(ranked.facility[p]), ranked.cost[p]
        if cost >= top:
            break
        level[i] += (max(new, cost) - max(old, cost)) * rate
        served += _clip(level[i]) * (cost <= new)
    return served


@helper
def _shuffle(order: Ints, block: int, seed: int) -> int:
    """In a fixed order of clients the ascent can swing forever; in a shuffled one it settles."""
    for k in range(1, len(order)):
        seed = (seed * 1664525 + 1013904223) & 0xFFFFFFFF  # Numerical Recipes' generator
        place = k & (block - 1)  # a block's size is a power of two
        other = k - place + ((seed * (place + 1)) >> 32)
        order[k], order[other] = order[other], order[k]
    return seed


@helper
def _clip(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@helper
def _moving(level: float) -> bool:
    return (level > 0) & (level < 1)
