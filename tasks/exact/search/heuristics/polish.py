"""Local search beside the tree, which gets more of the work while it finds better solutions.

Up to an *allowance* of work it is eager, and after that it runs seldom. Each better solution
extends the allowance.
"""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Mask
from tasks.exact.problem import Problem
from tasks.exact.search.heuristics.exchanges import exchange_search
from tasks.exact.search.heuristics.tabu import tabu_search
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.step import ASLEEP, AT_ONCE, OVERHEAD, Context, Step

_FIRST_ALLOWANCE = 10
"""The first allowance, in passes over the problem's pairs for each fractional y of the LP."""
_FEWEST_FRACTIONAL = 100
"""An LP with fewer fractional y counts as having this many."""
_PATIENCE = 3
"""A better solution extends the allowance to this multiple of the work that found it."""
_EAGER = 2
"""Within the allowance, local search gets this multiple of the tree's work."""
_IDLE = 0.03
"""After the allowance, it gets this multiple."""
_IDLE_UNDER_LIMIT = 0.2
"""The same under a limit, where the tree finds fewer solutions."""
_LEAST_WORK = 100_000_000
"""The work that local search does even after the time is up: a tenth of a second or two."""
_CORE = 1.2, 2.5
"""The range of a core's size, as a multiple of the number of facilities that the LP uses."""
_FEWEST_SPARE, _MOST_SPARE = 8, 250
"""A core has this many facilities more. Under a limit it may have up to the second number: an LP
that opens few facilities leaves out the near neighbours that the optimum takes in their place."""
_HOTTEST = 0.15
"""Under a limit, the greatest temperature of a round, as a share of λ. No one value suits all."""
_FIRST_MOVES, _MOST_MOVES = 20, 5000
"""The moves of a round double each time, from the first number up to the second."""
_MOST_WORK = 20_000_000
"""The work of a round, which takes a few hundredths of a second. A large core gets more."""


class _Round(NamedTuple):
    """The random choices of one round."""

    start: Mask
    core: Mask
    seed: int
    temperature: float
    moves: int


class LocalSearch(Step):
    """Improves the incumbent's solution by rounds of tabu search, or of exchanges under a limit.

    Each round keeps to a *core*: the facilities with the least reduced costs.
    """

    name = "local search"

    def __init__(self, best: Incumbent, context: Context) -> None:
        self._best, self._context = best, context
        self._rng = np.random.default_rng(0)
        self._moves, self._afresh = _FIRST_MOVES, True
        self._work = 0
        """The pairs visited so far, by all threads."""
        self._last_effort = 0
        fractional = max(int(np.count_nonzero(best.root.estimate.y % 1)), _FEWEST_FRACTIONAL)
        self._allowance = _FIRST_ALLOWANCE * len(best.root.ranked.cost) * fractional
        self._last = best.is_open
        self.extra_share = 0.0
        """What another step asks it to take beyond its own share."""

    @property
    def share(self) -> float:
        if not self._context.settings.local_search:
            return ASLEEP
        return self.own_share + self.extra_share if self._work else AT_ONCE

    @property
    def own_share(self) -> float:
        if self._work < self._allowance:
            return _EAGER
        return _IDLE_UNDER_LIMIT if self._best.root.problem.is_limited else _IDLE

    @property
    def has_had_too_little(self) -> bool:
        """Whether it should go on even though the time is up."""
        return self.share != ASLEEP and self._work < max(min(self._allowance, _LEAST_WORK), 1)

    def advance(self, work: int) -> int:
        """One round, or one for each thread once they are long. The first starts at the best."""
        if not self._work:
            return self.improve(self._best.is_open)
        is_long = self._last_effort >= self._context.settings.shortest_threaded_turn
        count = self._context.threads.available if is_long else 1
        return self._take([self._choose(self._next_start()) for _ in range(count)])

    def improve(self, start: Mask) -> int:
        """One round from this solution. Returns the effort."""
        return 0 if self.share == ASLEEP else self._take([self._choose(start)])

    def _choose(self, start: Mask) -> _Round:
        core, seed, temperature = self._core() | start, int(self._rng.integers(2**32)), 0.0
        if self._best.root.problem.is_limited:
            temperature = _HOTTEST * self._rng.random() ** 2 * self._best.root.estimate.multiplier
        return _Round(start, core, seed, temperature, self._moves)

    def _take(self, rounds: list[_Round]) -> int:
        """Run these rounds side by side, and offer their solutions in order."""
        best, outcomes = self._best, self._context.threads.map(self._search, rounds)
        self._moves = min(2 * self._moves, _MOST_MOVES)
        for found, work in outcomes:
            self._last = found
            self._work += work
            improved = best.offer(found)
            if best.root.problem.is_limited:
                improved |= best.offer_with_crossover(found)
            if improved:
                self._allowance = max(self._allowance, _PATIENCE * self._work)
        self._last_effort = max(work for _, work in outcomes)
        return self._last_effort

    def _search(self, chosen: _Round) -> tuple[Mask, int]:
        """The best solution of a round, and its work. It changes nothing, so threads may run it."""
        start, core, seed, temperature, moves = chosen
        ranked, fixed, budget = self._best.root.problem
        kept = ranked.restricted(core, ranked.requirement)
        number = core.cumsum(dtype=np.int32) - np.int32(1)
        kept = kept._replace(opening_cost=kept.opening_cost[core], facility=number[kept.facility])
        most_work = _MOST_WORK + 10 * len(kept.cost)
        found = np.zeros_like(core)
        if self._best.root.problem.is_limited:
            problem = Problem(kept, fixed[core], budget)
            found[core], work = exchange_search(
                problem, self._best.cost, temperature, start[core], seed, moves, most_work
            )
        else:
            found[core], work = tabu_search(kept, start[core], seed, moves, most_work)
        return found, work + 4 * len(ranked.cost) + OVERHEAD

    def _next_start(self) -> Mask:
        """Alternately a random rounding of the LP, and a mix of the best solution and the last."""
        y = self._best.root.estimate.y
        draws = self._rng.random(len(y))
        self._afresh = not self._afresh
        if self._afresh:
            return draws < y
        return np.where(draws < 0.5, self._best.is_open, self._last)

    def _core(self) -> Mask:
        """Some more facilities than the LP uses, less those that reduced costs rule out."""
        best, estimate = self._best, self._best.root.estimate
        size = int(np.count_nonzero(estimate.y) * self._rng.uniform(*_CORE))
        if best.root.problem.is_limited:
            size += int(_FEWEST_SPARE * (_MOST_SPARE / _FEWEST_SPARE) ** self._rng.random())
        else:
            size += _FEWEST_SPARE
        size = min(size, len(estimate.y) - 1)
        most = min(np.partition(estimate.reduced_cost, size)[size], best.cost - best.root.bound)
        core: Mask = (estimate.reduced_cost <= most) | (estimate.y > 0) | best.is_open
        if best.root.problem.is_limited:
            core |= best.root.problem.fixed
        return core
