"""The costs that make a given answer worst, by a factor-revealing LP.

While an algorithm gives the same answer A, and the optimum is O, the ratio is A·z / O·z for costs
z. So the worst costs solve an LP:

    max t    t ≤ A·z,   O·z ≤ 1,   z is metric,   the relaxation's solution stays optimal

The algorithm's other reasons for its answer are unknown, and it may answer differently there. So
we go as far toward those costs as it allows, add its next answer to the LP, and try again.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from sweep.adversary.candidate import SearchSpace
from sweep.adversary.judge import Judge, Rating
from tasks import clock
from tasks.arrays import Floats, Ints
from tasks.exact.backend import Model, OutOfTime, Rows
from tasks.tolerances import LP_ZERO

_ROUNDS = 8
_HALVINGS = 3
_ROUNDS_FOR_THE_GAP = 40
"""For the integrality gap the answer is the optimum, so enough answers make the LP exact."""
_NEARLY = 0.98
"""The LP's own solution is full of ties. Just short of it, they break as they did at the start."""
_KEPT_PROMISE = 0.9
"""A point on the way is reached if its ratio gains this share of what the LP promises there."""
_LEAST_GAIN = 0.003
_MOST_ROWS = 30_000
_LP_SECONDS = 2.0


def worsen_costs(space: SearchSpace, judge: Judge, start: Rating, to_beat: float = 0.0) -> Rating:
    """The highest rating on the way to the LP's costs, which may be `start`.

    It gives up if `to_beat` is out of reach.
    """
    best = start
    triangle_rows = 1.5 * space.facilities * space.clients * min(space.facilities, space.clients)
    if start.ratio <= 1 + _LEAST_GAIN or (space.metric and triangle_rows > _MOST_ROWS):
        return best
    judge.monitor.own_work_begins()
    program = FactorRevealingLp(start, space)
    answer = start.answer
    with suppress(OutOfTime, RuntimeError):  # an LP that fails costs just this one shortcut
        for _ in range(_ROUNDS_FOR_THE_GAP if judge.target.is_gap else _ROUNDS):
            judge.monitor.own_work_begins()
            costs, promised = program.worst_with(answer)
            if promised < max(best.ratio, to_beat) + _LEAST_GAIN:
                break
            seen, blocked = _approach(space, judge, start, costs, promised)
            best = max(best, *seen, key=lambda rating: rating.ratio)
            if blocked is None or judge.monitor.is_over():
                break
            answer = blocked.answer
    return best


def _approach(
    space: SearchSpace, judge: Judge, start: Rating, goal: Floats, promised: float
) -> tuple[list[Rating], Rating | None]:
    """Ratings on the line to the goal, and the nearest of them that falls short of the promise."""
    origin = start.candidate.costs / np.vdot(start.reference, start.candidate.costs)
    seen = []
    blocked = None
    reached = 0.0  # this and the next two are shares of the way, which is bisected
    share = failed = _NEARLY
    for _ in range(1 + _HALVINGS):
        candidate = space.scaled(origin + share * (goal - origin), start.candidate.requirement)
        rating = judge.rate(candidate)
        seen.append(rating)
        if rating.ratio >= start.ratio + _KEPT_PROMISE * share * (promised - start.ratio):
            reached = share
        else:
            blocked, failed = rating, share
        if blocked is None or judge.target.is_gap:
            break
        share = (reached + failed) / 2
    return seen, blocked


class FactorRevealingLp:
    """The LP that finds the worst costs, as the top of this file gives it.

    Its variables are t, the costs, and then those that its two conditions need.
    """

    def __init__(self, start: Rating, space: SearchSpace) -> None:
        self._count = 1  # of the variables so far; variable 0 is t
        self._rows: list[Rows] = []
        self._costs = self._variables(*start.candidate.costs.shape)
        self._require(self._costs.ravel(), -start.reference.ravel(), -1)
        if space.metric:
            self._keep_metric()
        if start.relaxed is not None:
            self._keep_optimal(start.relaxed.solution, start.candidate.requirement, space.max_open)
        objective, upper = np.zeros(self._count), np.full(self._count, np.inf)
        objective[0] = -1
        objective[self._costs] = -1e-4  # an unpaid cost is high, so that it stays unused
        upper[self._costs] = max(1.0, start.ratio - 1)
        if space.max_open is not None:
            upper[self._costs[:, 0]] = 0
        self._model = Model("highs", objective, upper)

    def worst_with(self, answer: Floats) -> tuple[Floats, float]:
        """The costs at which the cheapest answer so far does worst, and its ratio there."""
        self._require(np.append(self._costs, 0), np.append(answer, -1))
        while self._rows:
            self._model.add(self._rows.pop())
        values, _ = self._model.solve_linear(clock.now() + _LP_SECONDS)
        return values[self._costs], float(values[0])

    def _keep_metric(self) -> None:
        """c_ij ≤ d_ih + c_hj and d_ih ≤ c_ij + c_hj, for distances d within the smaller side."""
        service = self._costs[:, 1:]
        service = min(service, service.T, key=len)
        i, h = np.triu_indices(len(service), 1)
        triangles = _side_by_side(service[i], service[h], self._variables(len(i), 1))
        for signs in 1 - 2 * np.eye(3):  # each side in turn is at most the sum of the other two
            self._require(triangles, signs)

    def _keep_optimal(self, relaxed: Floats, requirement: Ints, max_open: int | None) -> None:
        """Keep the `relaxed` solution optimal, by requiring a dual solution of at least its cost.

        λ is the price of the limit k on open facilities, and is absent if there is no limit.

        α_j − β_ij ≤ c_ij,   Σ_j β_ij − u_i − λ ≤ f_i,
        Σ r_j α_j − Σ u_i − k λ ≥ Σ f_i y_i + Σ c_ij x_ij
        """
        opening, service = self._costs[:, 0], self._costs[:, 1:]
        alpha = self._variables(len(requirement))
        beta = self._variables(*service.shape)
        u = self._variables(len(opening))
        limits = np.array([] if max_open is None else [max_open])
        price = self._variables(len(limits))
        self._require(_side_by_side(service, beta, alpha), [1, 1, -1])
        covering = np.column_stack([opening, u, np.tile(price, (len(u), 1))])
        signs = np.append(np.ones(covering.shape[1]), -np.ones(len(alpha)))
        self._require(np.hstack([covering, beta]), signs)
        self._require(
            np.concatenate([alpha, u, price, self._costs.ravel()]),
            np.concatenate([requirement, -np.ones(len(u)), -limits, -relaxed.ravel()]),
            -LP_ZERO,
        )

    def _variables(self, *shape: int) -> Ints:
        """Add an array of variables to the LP, and return their indices."""
        first = self._count
        self._count += int(np.prod(shape))
        return np.arange(first, self._count).reshape(shape)

    def _require(self, variables: Ints, values: ArrayLike, least: float = 0.0) -> None:
        """Σ value × variable ≥ least, for each row of `variables`."""
        count, width = np.atleast_2d(variables).shape
        each = np.tile(np.asarray(values, np.float64), count)
        start = width * np.arange(count + 1)
        self._rows.append(Rows(start, variables.ravel(), each, np.full(count, float(least))))


def _side_by_side(*arrays: Ints) -> Ints:
    """A row for each position of the broadcast arrays."""
    return np.column_stack([array.ravel() for array in np.broadcast_arrays(*arrays)])
