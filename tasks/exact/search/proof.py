"""The search as a solve sees it: run to the end, with threads, progress and statistics."""

from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple

from tasks import clock
from tasks.exact.lp.ascent import SMOOTHING
from tasks.exact.search.counting import rounded_up_by_count
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.projected import prove_by_mip
from tasks.exact.search.schedule import Search
from tasks.exact.search.solved_parts import SolvedParts
from tasks.exact.search.step import Context
from tasks.exact.search.strengthening.mip_turns import MipTurns
from tasks.exact.settings import SearchSettings
from tasks.machine.threads import Threads
from tasks.result import StepStatistics


class Standing(NamedTuple):
    """Where a solve stands before or after a turn."""

    time: float
    wall_time: float
    bound: float
    cost: float

    @classmethod
    def of(cls, best: Incumbent) -> "Standing":
        return cls(clock.now(), perf_counter(), best.lower_bound, best.original_cost)


class Statistics:
    """What each step has spent and gained, in the order of their first turns."""

    def __init__(self) -> None:
        self._steps: dict[str, StepStatistics] = {}

    @property
    def steps(self) -> tuple[StepStatistics, ...]:
        return tuple(self._steps.values())

    def record(self, step: str, effort: int, before: Standing, after: Standing) -> None:
        """Count one turn."""
        so_far = self._steps.get(step) or StepStatistics(step, 0, 0, 0.0, 0.0, 0.0)
        # The solver's clock leaves out compiling, but jumps ahead at Ctrl-C.
        seconds = min(after.time - before.time, after.wall_time - before.wall_time)
        self._steps[step] = StepStatistics(
            step,
            turns=so_far.turns + 1,
            effort=so_far.effort + effort,
            seconds=so_far.seconds + seconds,
            bound_gain=so_far.bound_gain + max(float(after.bound - before.bound), 0.0),
            cost_gain=so_far.cost_gain + float(before.cost - after.cost),
        )


class ExactSearch:
    """Searches for the optima of one solve's problems, and for their proofs."""

    def __init__(
        self,
        solver: str,
        deadline: float,
        settings: SearchSettings | None = None,
        smoothing: float = SMOOTHING,
    ) -> None:
        """`smoothing` is the ascent's μ that suited the LP, as a share of an opening cost."""
        settings = settings or SearchSettings()
        threads = Threads(settings.threads)
        self._context = Context(
            solver, deadline, settings, smoothing, threads, SolvedParts(), Search
        )
        self.solver, self.deadline = solver, deadline
        self.statistics = Statistics()

    def prove(self, best: Incumbent, progress: Callable[[], None] = lambda: None) -> None:
        """Improve the solution and the bound until they meet or the time is up.

        `progress` is called between turns.
        """
        if best.proven:
            return
        search = Search(best, self._context)
        local_search = search.local_search
        with self._context.threads:
            while not search.is_over:
                self._take_turn(search, best)
                if not best.proven:
                    progress()
            # The answer should be a good one, even if the LP took all the time.
            while local_search.has_had_too_little and not best.proven:
                before, effort = Standing.of(best), local_search.advance(0)
                self.statistics.record(local_search.name, effort, before, Standing.of(best))
        if not best.proven:
            bound = rounded_up_by_count(best.root.problem, best.bound)
            best.raise_bound(bound, by_mip=best.rests_on_mip)

    def prove_by_mip(self, best: Incumbent, progress: Callable[[], None]) -> None:
        """Let the MIP solver do the search, as far as its tolerance allows."""
        before = Standing.of(best)
        prove_by_mip(best, self.solver, self.deadline, progress)
        self.statistics.record(MipTurns.name, 0, before, Standing.of(best))

    def improve_until(self, best: Incumbent, is_enough: Callable[[], bool]) -> None:
        """As `prove`, but only until `is_enough` says so, and with no statistics."""
        search = Search(best, self._context)
        with self._context.threads:
            while not is_enough() and not search.is_over:
                search.take_turn()

    def _take_turn(self, search: Search, best: Incumbent) -> None:
        before, effort = Standing.of(best), search.effort
        step = search.take_turn()
        self.statistics.record(step.name, search.effort - effort, before, Standing.of(best))
