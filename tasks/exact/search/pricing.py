"""Bounds for a problem with a limit, from exact solutions of problems without one.

Add λ to every opening cost and drop the limit. The optimum of that problem, less λ k, is a lower
bound, and it is far above the LP's. That problem also falls into regions and parts, which one with
a limit never does. Where k is large, some λ mostly closes the gap.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from math import ceil, floor, inf
from typing import NamedTuple

from tasks import clock
from tasks.arrays import Mask
from tasks.exact.lp.approach import Approach
from tasks.exact.lp.ascent import Estimate
from tasks.exact.lp.linear import Uncertified, Unfinished, optimise_from
from tasks.exact.search.crossover import crossed
from tasks.exact.search.heuristics.polish import Polisher
from tasks.exact.search.incumbent import Incumbent

_PATIENCE = 10
"""Turns without a better solution, after which a λ that cannot close the gap is given up."""
_MOST_MULTIPLIERS = 30
"""Only a guard against a loop."""


class _Line(NamedTuple):
    """A solution that may open too many or too few. At any λ, no bound is above its `at`."""

    cost: float
    excess: int
    is_open: Mask

    def at(self, multiplier: float) -> float:
        return self.cost + multiplier * self.excess


class Pricing:
    """The search for a multiplier that proves the incumbent of a limited problem optimal."""

    def __init__(
        self,
        best: Incumbent,
        polisher: Polisher,
        search: Callable[[Incumbent], Iterator[None]],
        solver: str,
        deadline: float,
        smoothing: float,
    ) -> None:
        """`search` solves a problem that has no limit."""
        self._best, self._polisher, self._search = best, polisher, search
        self._solver, self._deadline, self._smoothing = solver, deadline, smoothing
        self._problem, self._estimate = best.root.problem, best.root.estimate
        self._lines: dict[int, _Line] = {}
        self._solved: set[float] = set()

    def turns(self) -> Iterator[None]:
        """Improve the incumbent and its bound, until no multiplier can do more."""
        for _ in range(_MOST_MULTIPLIERS):
            multiplier = self._most_promising()
            if multiplier in self._solved or self._best.proven or clock.now() >= self._deadline:
                return
            yield from self._solve_at(multiplier)

    def _solve_at(self, multiplier: float) -> Iterator[None]:
        best, priced = self._best, self._priced(multiplier)
        known, idle = inf, 0
        for _ in chain(self._search(priced), [None]):
            best.raise_bound(priced.lower_bound - multiplier * self._problem.budget)
            idle += 1
            if priced.cost < known:
                known, idle = priced.cost, 0
                self._learn(priced.is_open, multiplier)
            priced.offer(best.is_open)
            yield
            if best.proven:
                return
            if idle >= _PATIENCE and not priced.proven and self._should_leave(multiplier):
                return
        self._solved.add(multiplier)
        if not best.proven:
            self._polisher.search(priced.is_open)

    def _priced(self, multiplier: float) -> Incumbent:
        """The problem without a limit, with its LP solved and all known solutions offered."""
        problem = self._problem.priced(multiplier)
        estimate = Estimate.at(problem, self._estimate.alpha, self._estimate.y)
        if multiplier != self._estimate.multiplier:
            with suppress(Unfinished, Uncertified):
                approach = Approach(problem, estimate, self._smoothing)
                estimate = optimise_from(approach, self._solver, self._deadline)
        self._estimate = estimate._replace(multiplier=multiplier)
        priced = Incumbent(problem, estimate, self._best.is_open)
        for line in self._lines.values():
            priced.offer_with_crossover(line.is_open)
        return priced

    def _learn(self, is_open: Mask, multiplier: float) -> None:
        """Keep a solution's line, and mix it with the others for a solution within the limit."""
        problem, best = self._problem, self._best
        excess = problem.count(is_open) - problem.budget
        line = _Line(problem.ranked.opening(is_open | problem.fixed).cost, excess, is_open)
        if excess in self._lines and self._lines[excess].cost <= line.cost:
            return
        self._lines[excess] = line
        opposite = [each for each in self._lines.values() if each.excess * excess < 0]
        partners = [min(opposite, key=lambda each: each.at(multiplier)).is_open] if opposite else []
        for partner in best.is_open, *partners:
            if (mixture := crossed(problem, multiplier, partner, is_open)) is not None:
                best.offer(mixture)

    def _ceiling(self, multiplier: float) -> float:
        """The greatest bound that this λ can still give."""
        return min([self._best.cost, *(line.at(multiplier) for line in self._lines.values())])

    def _should_leave(self, multiplier: float) -> bool:
        cutoff = self._best.cutoff
        return self._ceiling(multiplier) < cutoff <= self._ceiling(self._most_promising())

    def _most_promising(self) -> float:
        """A λ with the highest ceiling. It is a multiple of the costs' grain, if that does as well.

        All costs of the priced problem then have that grain, and each part can round its bound up.
        """
        best, grain = self._best, self._best.grain
        over = [line for line in self._lines.values() if line.excess > 0]
        under = [line for line in self._lines.values() if line.excess < 0]
        least = max(((best.cost - line.cost) / line.excess for line in over), default=0.0)
        most = min(((best.cost - line.cost) / line.excess for line in under), default=inf)
        if least > most:
            crossings = [(b.cost - a.cost) / (a.excess - b.excess) for a in over for b in under]
            exact = max(crossings, key=self._ceiling)
        elif over and under:
            exact = (least + most) / 2
        else:
            exact = min(max(self._estimate.multiplier, least), most)
        # Far from the LP's own λ, bounds are poor. So it moves by about the worth of one facility.
        last, usual = self._estimate.multiplier, best.root.estimate.multiplier
        step = max(usual * (1 + len(self._solved)) / self._problem.budget, grain)
        exact = min(max(exact, last - step, 0.0), last + step)
        if not grain:
            return exact
        nearest = sorted(
            [floor(exact / grain), ceil(exact / grain)], key=lambda n: abs(n * grain - exact)
        )
        rounded = max((n * grain for n in nearest), key=self._ceiling)
        return exact if self._ceiling(rounded) < best.cutoff <= self._ceiling(exact) else rounded
