"""Rounds of the ascent that adapt to the problem, for those that a plain ascent nears only slowly.

Among points in the plane, neighbouring facilities differ little, and y creeps from one to the next.
A smaller smoothing μ lets it move faster. So after each round μ is set to balance the movements of
α and y, as PDLP sets its primal weight (Applegate and others, 2021). And each round sweeps only a
core: the facilities that are in use, or nearly worth opening.
"""

import math

import numpy as np

from tasks import clock
from tasks.arrays import Mask
from tasks.exact.lp.ascent import SMOOTHING, Ascent, Estimate
from tasks.exact.problem import Problem
from tasks.model.sums import dot_in_order

_SWEEPS = 50
_FEWEST_ROUNDS, _MOST_ROUNDS, _PAYERS_FOR_EACH_ROUND = 12, 60, 10
"""Where a facility has many clients, python-mip's LP is dense and slow, so more rounds pay."""
_LEAST_SMOOTHING, _USUAL_SMOOTHING, _DECAY = 0.002, 0.015, 0.6
"""μ falls by at least this factor in each round, to the usual share; further only if it must."""
_LEAST_DRIFT, _ROUNDS_ADRIFT, _MOST_SMOOTHING = 0.03, 3, 1.0
"""In maximal covering, Σ y hardly answers to λ, whose steps follow μ. So μ rises again, up to the
third number, once λ has moved by this share of μ in each of this many rounds."""
_NEAR_ENOUGH = 1e-4
"""Once no α_j moves by this share of a typical payment, python-mip finishes sooner."""
_SHUFFLED_TOGETHER = 256
"""Clients change places only within blocks, for the sake of the processor's cache. A block holds
the clients of about this many open facilities: with far fewer, the ascent swings."""
_MANY_CLIENTS, _FULL_SWEEPS, _PARTIAL_SWEEPS = 20_000, 3, 14
"""With this many clients, a few sweeps of all alternate with more sweeps of those that move."""
_CORE_FOR_EACH_OPEN, _LEAST_CORE = 4, 200
"""The core has up to this many facilities for each that is open, and this many more."""
_CORE_MARGIN = 30
"""Within that size, it takes the reduced costs up to this multiple of their present error."""
_WIDENING = 1.3
"""The core grows by this factor when the facility that most deserves to open lies outside it."""
_CORE_SHARE = 0.15
"""A facility whose reduced cost exceeds this share of a typical price is left out of the core."""


class Approach:
    """An estimate on its way to the optimum of an LP."""

    def __init__(self, problem: Problem, start: Estimate, smoothing: float = SMOOTHING) -> None:
        self.problem, self.estimate, self.smoothing = problem, start, smoothing
        self._widening = 1.0
        self._drift, self._rounds_adrift = 0.0, 0
        self.movement = np.inf
        """The farthest that an α_j moved in the last sweep: 0 once it has settled."""

    def run(self, deadline: float) -> None:
        """Go on until python-mip can take over."""
        rounds = _FEWEST_ROUNDS + int(self._payers) // _PAYERS_FOR_EACH_ROUND
        for _ in range(min(rounds, _MOST_ROUNDS)):
            before, width = self.estimate, self._widening
            self.advance(_SWEEPS, deadline)
            if max(self.movement, self._violation) <= _NEAR_ENOUGH * self._payment:
                return
            has_settled = self.movement == 0 and self._widening == width
            if has_settled or clock.now() >= deadline:
                return
            self._adapt(before)

    def move_to(self, problem: Problem, estimate: Estimate) -> None:
        """Go on in a problem whose lists have grown."""
        self.problem, self.estimate = problem, estimate

    def advance(self, sweeps: int, deadline: float) -> None:
        """One round of this many sweeps, at the present smoothing."""
        core, kept = self._core()
        block = 2 ** int(_SHUFFLED_TOGETHER * self._payers).bit_length()  # a power of two
        ascent = Ascent(core, self.estimate, self.smoothing, block)
        if self.problem.is_limited or self.problem.ranked.clients < _MANY_CLIENTS:
            ascent.run(sweeps, deadline)
        else:
            self._sweep_where_needed(ascent, sweeps, deadline)
        self.estimate, self.movement = ascent.place_in(self.problem), ascent.movement
        reduced_cost = self.estimate.reduced_cost
        may_rise = kept & (self.estimate.y < 1)
        if reduced_cost[~kept].min(initial=0) < reduced_cost[may_rise].min(initial=0):
            self._widening *= _WIDENING

    def _sweep_where_needed(self, ascent: Ascent, sweeps: int, deadline: float) -> None:
        """Most of a large problem settles early, so most sweeps take only the clients that move."""
        for _ in range(0, sweeps, _FULL_SWEEPS + _PARTIAL_SWEEPS):
            before = ascent.alpha.copy()
            ascent.run(_FULL_SWEEPS, deadline)
            moving = np.abs(ascent.alpha - before) > _NEAR_ENOUGH / 100 * self._payment
            if ascent.movement == 0 or not moving.any() or clock.now() >= deadline:
                return
            ascent.run(_PARTIAL_SWEEPS, deadline, moving)

    @property
    def _opened(self) -> float:
        return max(float(self.estimate.y[~self.problem.fixed].sum()), 1.0)

    @property
    def _payers(self) -> float:
        """The clients of a typical open facility."""
        problem = self.problem
        opened = (
            self._opened
            if self.estimate.y.any()
            else min(problem.budget, problem.ranked.facilities)
        )
        return float(problem.ranked.requirement.sum()) / max(opened, 1)

    @property
    def _price(self) -> float:
        """What a facility in use costs, λ included."""
        paid = dot_in_order(self.estimate.y, self.problem.ranked.opening_cost)
        return paid / self._opened + self.estimate.multiplier

    @property
    def _payment(self) -> float:
        """What a typical client pays toward one facility."""
        return self._price / self._payers

    @property
    def _violation(self) -> float:
        """The most by which a facility's y and its reduced cost disagree."""
        y, reduced_cost = self.estimate.y, self.estimate.reduced_cost
        return float(np.maximum(y * reduced_cost, (y - 1) * reduced_cost).max())

    def _core(self) -> tuple[Problem, Mask]:
        """The problem of the facilities that are in use or nearly worth opening, and their mask."""
        problem, y, reduced_cost = self.problem, self.estimate.y, self.estimate.reduced_cost
        size = _CORE_FOR_EACH_OPEN * self._opened + _LEAST_CORE
        sizes = np.minimum([int(size / 2), int(size * self._widening)], len(y) - 1)
        narrowest, widest = np.partition(reduced_cost, sizes)[sizes]
        # Reduced costs will hardly change by much more than they are now in error.
        threshold = min(max(_CORE_MARGIN * self._violation, narrowest), widest)
        threshold = min(threshold, _CORE_SHARE * self._widening * self._price)
        kept = (y > 0) | problem.fixed | (reduced_cost <= max(threshold, 0))
        if y[~problem.fixed].any():
            core = problem.ranked.restricted(kept, problem.ranked.requirement)
            if (np.diff(core.start) >= core.requirement).all():
                return problem._replace(ranked=core), kept
        return problem, np.ones_like(kept)

    def _is_adrift(self, before: Estimate) -> bool:
        """Whether λ has crept the same way for some rounds, without slowing down."""
        multiplier = self.estimate.multiplier
        last, self._drift = self._drift, (multiplier - before.multiplier) / self.smoothing
        goes_on = (
            self._drift * last > 0.5 * last**2 and abs(self._drift) > _LEAST_DRIFT * multiplier
        )
        self._rounds_adrift = self._rounds_adrift + 1 if goes_on else 0
        return self._rounds_adrift >= _ROUNDS_ADRIFT

    def _adapt(self, before: Estimate) -> None:
        if self._is_adrift(before):
            self.smoothing = min(4 * self.smoothing, _MOST_SMOOTHING)
            return
        alpha_step, y_step = self.estimate.alpha - before.alpha, self.estimate.y - before.y
        alpha_moved = math.sqrt(dot_in_order(alpha_step, alpha_step)) * self._payers**0.5
        y_moved = math.sqrt(dot_in_order(y_step, y_step)) * self._price
        if y_moved > 0:
            balanced = (self.smoothing * alpha_moved / y_moved) ** 0.5
            # α also drifts where that changes nothing, so the balance alone would keep μ too large.
            most = max(_DECAY * self.smoothing, _USUAL_SMOOTHING)
            self.smoothing = min(max(balanced, self.smoothing / 4, _LEAST_SMOOTHING), most)
