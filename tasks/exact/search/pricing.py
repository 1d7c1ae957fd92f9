"""Bounds for a problem with a limit, from exact solutions of problems without one.

This is the Lagrangian relaxation of the limit of k facilities. Add a price λ to every opening cost
and drop the limit. The optimum of that *priced* problem, less λ k, is a lower bound, and it is far
above the LP's. The priced problem also falls into regions and parts, which one with a limit never
does. Where k is large, some λ mostly closes the gap.
"""

from contextlib import suppress
from dataclasses import dataclass
from math import ceil, floor, inf
from typing import NamedTuple

from tasks.arrays import Mask
from tasks.exact.lp.approach import Approach
from tasks.exact.lp.ascent import Estimate
from tasks.exact.lp.linear import Uncertified, Unfinished, optimise_from
from tasks.exact.search.crossover import crossed
from tasks.exact.search.heuristics.polish import LocalSearch
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.step import ASLEEP, OVERHEAD, Context, InnerSearch, Step

_LEAST_SHARE = 0.1
"""At the least budget that is priced, pricing gets this multiple of the effort of the tree and
local search together. The multiple grows with the square of the budget."""
_PATIENCE = 10
"""Turns without a better solution, after which a λ that cannot close the gap is given up."""
_MOST_MULTIPLIERS = 30
"""Only a guard against a loop."""


class _PricedSolution(NamedTuple):
    """A solution of a priced problem. Its value is a line in λ, and no bound is above that line."""

    cost: float
    """Its cost without the price."""
    excess: int
    """The facilities that it opens beyond the budget; negative if it opens fewer."""
    is_open: Mask

    def at(self, multiplier: float) -> float:
        """Its cost in the priced problem, less λ k."""
        return self.cost + multiplier * self.excess


@dataclass
class _Attempt:
    """The search of the priced problem at one λ."""

    multiplier: float
    priced: Incumbent
    search: InnerSearch
    last_cost: float = inf
    idle_turns: int = 0
    """The turns since its last better solution."""


class Pricing(Step):
    """The search for a multiplier that proves the incumbent of a limited problem optimal."""

    name = "pricing"

    def __init__(self, best: Incumbent, context: Context, local_search: LocalSearch) -> None:
        self._best, self._local_search = best, local_search
        self._context = context.within().without("cover_search", "mip")
        self._problem, self._estimate = best.root.problem, best.root.estimate
        self._solutions: dict[int, _PricedSolution] = {}
        """The cheapest known solution for each excess."""
        self._finished: set[float] = set()
        """The multipliers whose search ran to its end."""
        self._attempt: _Attempt | None = None
        self._attempts, self._is_done = 0, False

    @property
    def share(self) -> float:
        """With a larger budget the priced problem splits better, and the tree does worse."""
        if self._is_done:
            return ASLEEP
        growth = max(self._problem.budget / max(self._context.settings.least_priced_budget, 1), 1)
        return _LEAST_SHARE * growth**2 * (1 + self._local_search.own_share)

    def advance(self, work: int) -> int:
        best, effort = self._best, 0
        if self._attempt is None:
            self._begin_attempt()
        if self._attempt is not None:
            effort = self._search(self._attempt, work)
        # Pricing seldom closes a gap that is worth a whole facility, so a better solution is then
        # the likelier gain.
        is_far = best.cost - best.bound > best.root.estimate.multiplier
        self._local_search.extra_share = self.share if is_far else 0.0
        return effort

    def _begin_attempt(self) -> None:
        multiplier = self._most_promising()
        self._attempts += 1
        self._is_done = multiplier in self._finished or self._attempts > _MOST_MULTIPLIERS
        if not self._is_done:
            priced = self._priced(multiplier)
            search = self._context.new_search(priced, self._context)
            self._attempt = _Attempt(multiplier, priced, search)

    def _search(self, attempt: _Attempt, work: int) -> int:
        """Search the priced problem, and leave it if that ends or another λ promises more."""
        best, multiplier, priced = self._best, attempt.multiplier, attempt.priced
        effort = attempt.search.advance(min(attempt.search.effort + 2 * OVERHEAD, work))
        # Adding λ to the opening costs has rounded them, which matters where λ is huge.
        refund = multiplier * self._problem.budget * (1 + 1e-15)
        best.raise_bound(priced.lower_bound - refund)
        attempt.idle_turns += 1
        if priced.cost < attempt.last_cost:
            attempt.last_cost, attempt.idle_turns = priced.cost, 0
            self._learn(priced.is_open, multiplier)
        if priced.proven:
            self._finished.add(multiplier)
            self._attempt = None
            if not best.proven:
                effort += self._local_search.improve(priced.is_open)
        elif attempt.idle_turns >= _PATIENCE and self._should_leave(multiplier):
            self._attempt = None
        else:
            priced.offer(best.is_open)
        return effort

    def _priced(self, multiplier: float) -> Incumbent:
        """The problem without a limit, with its LP solved and all known solutions offered."""
        problem = self._problem.priced(multiplier)
        estimate = Estimate.at(problem, self._estimate.alpha, self._estimate.y)
        if multiplier != self._estimate.multiplier:
            with suppress(Unfinished, Uncertified):
                approach = Approach(problem, estimate, self._context.smoothing)
                estimate = optimise_from(approach, self._context.solver, self._context.deadline)
        self._estimate = estimate._replace(multiplier=multiplier)
        priced = Incumbent(problem, estimate, self._best.is_open)
        for solution in self._solutions.values():
            priced.offer_with_crossover(solution.is_open)
        return priced

    def _learn(self, is_open: Mask, multiplier: float) -> None:
        """Keep a solution, and mix it with others for a solution within the limit."""
        problem, best = self._problem, self._best
        excess = problem.count(is_open) - problem.budget
        cost = problem.ranked.opening(is_open | problem.fixed).cost
        if excess in self._solutions and self._solutions[excess].cost <= cost:
            return
        self._solutions[excess] = _PricedSolution(cost, excess, is_open)
        partners = [best.is_open]
        across_the_limit = [each for each in self._solutions.values() if each.excess * excess < 0]
        if across_the_limit:
            partners.append(min(across_the_limit, key=lambda each: each.at(multiplier)).is_open)
        for partner in partners:
            if (mixture := crossed(problem, multiplier, partner, is_open)) is not None:
                best.offer(mixture)

    def _greatest_bound(self, multiplier: float) -> float:
        """The greatest bound that this λ can still give, for all the known solutions show."""
        return min([self._best.cost, *(each.at(multiplier) for each in self._solutions.values())])

    def _should_leave(self, multiplier: float) -> bool:
        """Whether this λ cannot close the gap, while another still may."""
        here = self._greatest_bound(multiplier)
        return here < self._best.cutoff <= self._greatest_bound(self._most_promising())

    def _most_promising(self) -> float:
        """The λ to try next."""
        # Far from the LP's own λ, bounds are poor. So it moves by about the worth of one facility.
        last = self._estimate.multiplier
        of_lp = self._best.root.estimate.multiplier
        step = max(of_lp * (1 + len(self._finished)) / self._problem.budget, self._best.cost_unit)
        within_step = min(max(self._with_greatest_bound(), last - step, 0.0), last + step)
        return self._rounded_to_unit(within_step)

    def _with_greatest_bound(self) -> float:
        """A λ at which `_greatest_bound` is highest."""
        cost = self._best.cost
        over = [each for each in self._solutions.values() if each.excess > 0]
        under = [each for each in self._solutions.values() if each.excess < 0]
        # From `least` to `most`, no solution's line is below the best cost.
        least = max(((cost - each.cost) / each.excess for each in over), default=0.0)
        most = min(((cost - each.cost) / each.excess for each in under), default=inf)
        if least > most:  # the highest point is then where a rising line crosses a falling one
            crossings = [(b.cost - a.cost) / (a.excess - b.excess) for a in over for b in under]
            return max(crossings, key=self._greatest_bound)
        if over and under:
            return (least + most) / 2
        return min(max(self._estimate.multiplier, least), most)

    def _rounded_to_unit(self, multiplier: float) -> float:
        """A multiple of the costs' unit next to λ, unless only λ itself could close the gap.

        All costs of the priced problem then have that unit, and each part can round its bound up.
        """
        unit = self._best.cost_unit
        if not unit:
            return multiplier
        multiples = [floor(multiplier / unit) * unit, ceil(multiplier / unit) * unit]
        nearest_first = sorted(multiples, key=lambda each: abs(each - multiplier))
        rounded = max(nearest_first, key=self._greatest_bound)
        if self._greatest_bound(rounded) < self._best.cutoff <= self._greatest_bound(multiplier):
            return multiplier
        return rounded
