"""The bound L(α), and a compiled ascent that brings α and y near the optimum of the LP.

The ascent is the method of multipliers. It smooths L(α) by letting each facility open gradually,
y_i = clip(ȳ_i − ρ_i / μ, 0, 1). A sweep moves each α_j in turn toward the value at which the
client's y add up to its requirement; then ȳ becomes y. It promises nothing: it only chooses where
python-mip starts, and whatever α it ends at gives a valid bound.
"""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.compiled import helper, kernel
from tasks.ranked import Ranked
from tasks.relaxation import Relaxation

_SMOOTHING = 0.25
"""μ as a share of the opening cost of the facilities in use. From 0.1 to 1 works alike."""


class Estimate(NamedTuple):
    """A dual solution with its bound, and a guess at y that need not be feasible."""

    alpha: Floats
    y: Floats
    reduced_cost: Floats
    bound: float

    @classmethod
    def at(cls, ranked: Ranked, alpha: Floats, y: Floats) -> "Estimate":
        return cls(alpha, y, *_price(ranked, alpha))

    @classmethod
    def of(cls, relaxation: Relaxation) -> "Estimate":
        return cls(relaxation.alpha, relaxation.y, relaxation.reduced_cost, relaxation.bound)

    @classmethod
    def initial(cls, ranked: Ranked) -> "Estimate":
        """Each client pays just its service, as if every facility were free."""
        alpha = ranked.cost[ranked.start[:-1] + ranked.requirement - 1]
        return cls.at(ranked, alpha, np.zeros(ranked.facilities))


def ascend(
    ranked: Ranked, start: Estimate, sweeps: int, cutoff: float = np.inf
) -> tuple[Estimate, float]:
    """A better estimate, and the farthest that an α_j moved in the last sweep.

    It ends early, with a movement of 0, when it has settled or the bound has passed `cutoff`.
    """
    alpha, y = start.alpha.copy(), start.y.copy()
    movement = _ascend(ranked, alpha, y, sweeps, cutoff)
    return Estimate.at(ranked, alpha, y), movement


@kernel
def _price(ranked: Ranked, alpha: Floats) -> tuple[Floats, float]:
    """ρ and L(α)."""
    reduced_cost = ranked.opening_cost.copy()
    bound = 0.0
    for j in range(len(alpha)):
        bound += ranked.requirement[j] * alpha[j]
        for p in range(ranked.start[j], ranked.start[j + 1]):
            if ranked.cost[p] >= alpha[j]:
                break
            reduced_cost[ranked.facility[p]] -= alpha[j] - ranked.cost[p]
    for value in reduced_cost:
        bound += min(value, 0.0)
    return reduced_cost, bound


@kernel
def _ascend(ranked: Ranked, alpha: Floats, y: Floats, sweeps: int, cutoff: float) -> float:
    reduced_cost, _ = _price(ranked, alpha)
    level = np.empty(len(y))  # y before clipping
    order = np.flatnonzero(ranked.requirement)
    movement, state = 0.0, 1
    for _ in range(sweeps):
        state = _shuffle(order, state)
        smoothing = _smoothing(ranked.opening_cost, y)
        for i in range(len(y)):
            if ranked.opening_cost[i] == 0:
                y[i] = 1.0
            level[i] = y[i] - reduced_cost[i] / smoothing
        movement = _sweep(ranked, order, alpha, level, smoothing)
        bound = change = 0.0
        for i in range(len(y)):
            reduced_cost[i] = (y[i] - level[i]) * smoothing
            bound += min(reduced_cost[i], 0.0)
            change = max(change, abs(_clip(level[i]) - y[i]))
            y[i] = _clip(level[i])
        for j in range(len(alpha)):
            bound += ranked.requirement[j] * alpha[j]
        if bound > cutoff or max(change, movement / smoothing) < 1e-6:
            return 0.0
    return movement


@kernel
def _smoothing(opening_cost: Floats, y: Floats) -> float:
    total = weight = 0.0
    least = np.inf
    for i in range(len(y)):
        if opening_cost[i] > 0:
            total += opening_cost[i] * y[i]
            weight += y[i]
            least = min(least, opening_cost[i])
    if least == np.inf:
        return 1.0
    return _SMOOTHING * (total / weight if weight > 0 else least)


@helper
def _sweep(ranked: Ranked, order: Ints, alpha: Floats, level: Floats, smoothing: float) -> float:
    """Give each α_j one damped Newton step, walking over the costs that lie in its way."""
    _, requirement, start, facility, cost = ranked
    movement = 0.0
    for j in order:
        first, end = start[j], start[j + 1]
        old = new = alpha[j]
        lack, slope, p = float(requirement[j]), 1.0, first
        while p < end and cost[p] < old:
            lack -= _clip(level[facility[p]])
            slope += (level[facility[p]] > 0) & (level[facility[p]] < 1)
            p += 1
        reached = p
        while lack > 0:
            wish = new + lack * smoothing / slope
            if reached == end or wish <= cost[reached]:
                new = wish
                break
            lack -= (cost[reached] - new) * slope / smoothing + _clip(level[facility[reached]])
            slope += (level[facility[reached]] > 0) & (level[facility[reached]] < 1)
            new = cost[reached]
            reached += 1
        while lack < 0 and reached == p and p > first:
            wish = new + lack * smoothing / slope
            if wish >= cost[p - 1]:
                new = wish
                break
            reached = p = p - 1
            lack += (new - cost[p]) * slope / smoothing
            lack += _clip(level[facility[p]] - (old - cost[p]) / smoothing)
            new = cost[p]
        if new != old:
            top, rate = max(new, old), 1 / smoothing
            for p in range(first, end):
                if cost[p] >= top:
                    break
                level[facility[p]] += (max(new, cost[p]) - max(old, cost[p])) * rate
            alpha[j] = new
            movement = max(movement, abs(new - old))
    return movement


@helper
def _shuffle(order: Ints, state: int) -> int:
    """In a fixed order of clients the ascent can swing for ever; in a shuffled one it settles."""
    for k in range(1, len(order)):
        state = (state * 1664525 + 1013904223) & 0xFFFFFFFF
        other = (state * (k + 1)) >> 32
        order[k], order[other] = order[other], order[k]
    return state


@kernel
def _clip(value: float) -> float:
    return min(max(value, 0.0), 1.0)
