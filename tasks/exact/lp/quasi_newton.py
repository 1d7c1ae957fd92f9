"""An ascent of L(α) that moves all α together, for problems in which a facility has many clients.

It is the method of multipliers, as in `ascent`: a term μ (y − ȳ)² / 2 smooths L(α), and ȳ becomes y
after each round. But with thousands of clients to a facility, a step for one client at a time gains
little. So a round takes steps of L-BFGS (Nocedal, 1980), which needs only two sums over the pairs.
It promises nothing: whatever α it ends at gives a valid bound.

α is measured in each row's own unit: a row's *reach* is its α over its weight.
"""

from collections import deque
from typing import NamedTuple, Protocol

import numpy as np

from tasks import clock
from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import kernel

_HISTORY = 8
"""The steps from which L-BFGS estimates the curvature."""
_FIRST_STEP = 0.001
"""The first step, as a share of each row's scale."""
_SHORT_STEP = 0.02
"""A step that fails is shortened, until it is this share of the one that L-BFGS proposed."""
_SUFFICIENT_RISE = 1e-4
"""A step must gain this share of what its slope promised, which is Armijo's rule."""


class Pairs(Protocol):
    """The sums over a problem's pairs."""

    def payments(self, reach: Floats) -> Floats:
        """For each facility, Σ max(0, α_j − c_ij)."""

    def service(self, reach: Floats, y: Floats) -> Floats:
        """For each row, the y of the facilities that it pays."""


class Dual(NamedTuple):
    """The problem whose L(α) is to be raised."""

    pairs: Pairs
    weight: Floats
    requirement: Ints
    cap: Floats
    """The greatest reach of each row."""
    opening_cost: Floats
    fixed: Mask
    least: int
    most: int
    """With `least`, the range of Σ y, in which the fixed facilities count."""


class _Point(NamedTuple):
    """The smoothed bound at some reach."""

    reach: Floats
    value: float
    gradient: Floats
    y: Floats


class QuasiNewton:
    """An ascent under way, which keeps what it has learnt of the curvature between rounds."""

    def __init__(self, dual: Dual, reach: Floats, y: Floats, scale: Floats) -> None:
        """A row's first steps are in proportion to its `scale`, a length such as its reach."""
        self._dual, self.reach, self.y = dual, np.clip(reach, 0, dual.cap), y
        self._demand = dual.requirement * dual.weight
        self._step_size = scale / dual.weight
        self._factor = _FIRST_STEP
        self._history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_HISTORY)

    def advance(self, evaluations: int, smoothing: float, deadline: float) -> None:
        """One round at the smoothing μ, which sums the pairs about this many times."""
        at = self._evaluate(self.reach, smoothing)
        length, direction = 1.0, self._direction(at)
        for _ in range(evaluations):
            if clock.now() >= deadline:
                break
            reach = np.clip(at.reach + length * direction, 0, self._dual.cap)
            step = reach - at.reach
            promised = _dot(step, at.gradient)
            if promised > 0:
                tried = self._evaluate(reach, smoothing)
                rise = tried.value - at.value
                if rise >= _SUFFICIENT_RISE * promised:
                    self._learn(step, at.gradient - tried.gradient)
                    at = tried
                elif length > _SHORT_STEP:
                    length *= max(0.5 * promised / (promised - rise), 0.1)  # a parabola's top
                    continue
                else:  # A corner of L(α) is in the way. What lies beyond it turns the direction.
                    self._learn(step, at.gradient - tried.gradient)
            elif self._history:  # The caps have turned the step round.
                self._history.clear()
            else:
                break
            length, direction = 1.0, self._direction(at)
        self.reach, self.y = at.reach, at.y

    def _evaluate(self, reach: Floats, smoothing: float) -> _Point:
        dual = self._dual
        reduced_cost = dual.opening_cost - dual.pairs.payments(reach)
        y = _projected(self.y - reduced_cost / smoothing, dual.fixed, dual.least, dual.most)
        value = _dot(self._demand, reach) + _dot(y, reduced_cost)
        value += smoothing / 2 * _dot(y - self.y, y - self.y)
        gradient = self._demand - dual.weight * dual.pairs.service(reach, y)
        is_held = np.where(gradient > 0, reach >= dual.cap, reach <= 0)
        gradient[is_held] = 0
        return _Point(reach, value, gradient, y)

    def _direction(self, at: _Point) -> Floats:
        """The two loops of L-BFGS. A row that is held at an end of its range stays there."""
        direction, shares = at.gradient.copy(), []
        for step, change, curvature in reversed(self._history):
            shares.append(_dot(step, direction) / curvature)
            direction -= shares[-1] * change
        direction *= self._factor * self._step_size
        for step, change, curvature in self._history:
            direction += (shares.pop() - _dot(change, direction) / curvature) * step
        direction[(at.gradient == 0) & (at.reach >= self._dual.cap)] = 0
        return direction

    def _learn(self, step: Floats, change: Floats) -> None:
        """Take in by how much a step lowered the gradient. If by nothing, take longer steps."""
        curvature = _dot(step, change)
        size = _dot(change * self._step_size, change)
        if curvature > 0 and size > 0:
            self._history.append((step, change, curvature))
            self._factor = min(curvature / size, 10 * self._factor)
        else:
            self._factor *= 4


def _dot(a: Floats, b: Floats) -> float:
    """BLAS would start threads of its own, and its sum depends on their number."""
    return float(np.einsum("i,i", a, b))


@kernel
def _projected(level: Floats, fixed: Mask, least: int, most: int) -> Floats:
    """The y nearest to these levels with 0 ≤ y ≤ 1 and least ≤ Σ y ≤ most, found by bisection."""
    y = np.empty(len(level))
    low, high, shift = level.min() - 1, level.max(), 0.0
    target = -1.0
    for _ in range(100):
        total = 0.0
        for i in range(len(y)):
            y[i] = 1.0 if fixed[i] else min(max(level[i] - shift, 0.0), 1.0)
            total += y[i]
        if target < 0:
            target = min(max(total, least), most)
        if abs(total - target) <= 1e-12 * target:
            break
        low, high = (shift, high) if total > target else (low, shift)
        shift = (low + high) / 2
    return y
