"""Local search beside the tree, which gets more of the work while it finds better solutions.

Up to an *allowance* of work it is eager, and after that it runs seldom. Each better solution
extends the allowance.
"""

import numpy as np

from tasks.arrays import Mask
from tasks.exact.problem import Problem
from tasks.exact.search.heuristics.exchanges import exchange_search
from tasks.exact.search.heuristics.tabu import tabu_search
from tasks.exact.search.incumbent import Incumbent

_FIRST_ALLOWANCE = 10
"""The first allowance, in passes over the problem's pairs for each fractional y of the LP."""
_FEWEST_FRACTIONAL = 100
"""An LP with fewer fractional y counts as having so many."""
_PATIENCE = 3
"""A better solution extends the allowance to this multiple of the work that found it."""
_EAGER = 3
"""Within the allowance, local search gets this multiple of the tree's work."""
_IDLE = 0.05
"""After the allowance, it gets this multiple."""
_IDLE_UNDER_LIMIT = 0.2
"""Under a limit, it gets the allowance and this multiple."""
_LEAST_WORK = 100_000_000
"""The work that local search does even after the time is up: a tenth of a second or two."""
_CORE = 1.2, 2.5
"""The range of a core's size, as a multiple of the number of facilities that the LP uses."""
_FEWEST_SPARE, _MOST_SPARE = 8, 250
"""A core has so many facilities more. Under a limit it may have up to the second number: an LP that
opens few facilities leaves out the near neighbours that the optimum takes in their place."""
_HOTTEST = 0.15
"""Under a limit, the greatest temperature of a round, as a share of λ. No one value suits all."""
_FIRST_MOVES, _MOST_MOVES = 20, 5000
"""The moves of a round double each time, from the first number up to the second."""
_MOST_WORK = 20_000_000
"""The work of a round, which takes a few hundredths of a second. A large core gets more."""
_OVERHEAD = 50_000
"""The work that is charged for the time that a round spends in Python."""


class Polisher:
    """Improves the incumbent's solution by rounds of local search.

    Each round keeps to a *core*: the facilities with the least reduced costs.
    """

    def __init__(self, best: Incumbent) -> None:
        self._best, self._rng = best, np.random.default_rng(0)
        self._moves, self._work, self._afresh = _FIRST_MOVES, 0, True
        fractional = max(int(np.count_nonzero(best.root.estimate.y % 1)), _FEWEST_FRACTIONAL)
        self._allowance = _FIRST_ALLOWANCE * len(best.root.ranked.cost) * fractional
        self._last = best.is_open

    @property
    def work(self) -> int:
        """The pairs visited so far."""
        return self._work

    def is_due(self, tree_work: int) -> bool:
        """Whether local search has had less than its share, beside so much work of the tree."""
        if self._work < self._allowance:
            return self._work < _EAGER * tree_work
        if self._best.root.problem.is_limited:
            return self._work < self._allowance + _IDLE_UNDER_LIMIT * tree_work
        return self._work < _IDLE * tree_work

    def finish(self) -> None:
        """See that the answer is a good one, even if the LP took all the time."""
        while self._work < min(self._allowance, _LEAST_WORK) and not self._best.proven:
            self.search()

    def search(self, start: Mask | None = None) -> None:
        """One round, from `start` or else from a place of its own choice."""
        ranked, fixed, budget = self._best.root.problem
        start = self._next_start() if start is None else start
        core = self._core() | start
        kept = ranked.restricted(core, ranked.requirement)
        number = core.cumsum(dtype=np.int32) - np.int32(1)
        kept = kept._replace(opening_cost=kept.opening_cost[core], facility=number[kept.facility])
        most_work = _MOST_WORK + 10 * len(kept.cost)
        seed = int(self._rng.integers(2**32))
        if self._best.root.problem.is_limited:
            problem = Problem(kept, fixed[core], budget)
            temperature = _HOTTEST * self._rng.random() ** 2 * self._best.root.estimate.multiplier
            found, work = exchange_search(
                problem, self._best.cost, temperature, start[core], seed, self._moves, most_work
            )
        else:
            found, work = tabu_search(kept, start[core], seed, self._moves, most_work)
        self._last = np.zeros_like(core)
        self._last[core] = found
        self._moves = min(2 * self._moves, _MOST_MOVES)
        self._work += work + 4 * len(ranked.cost) + _OVERHEAD
        improved = self._best.offer(self._last)
        if self._best.root.problem.is_limited:
            improved |= self._best.offer_with_crossover(self._last)
        if improved:
            self._allowance = max(self._allowance, _PATIENCE * self._work)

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
