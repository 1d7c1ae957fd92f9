"""The driver's side of the search: legs go out to the workers, and their finds come back."""

import itertools
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from clusters import ClusterError, Outcome, Pool, WorkersDied
from sweep.adversary.progress import Progress
from sweep.adversary.watch import Failure, Find, Job, Report, supervise
from sweep.interrupts import raise_if_interrupted
from sweep.wording import counted, duration

_TICK_SECONDS, _GRACE_SECONDS = 0.1, 1.0
_LEG_SECONDS, _LONGEST_LEG_SECONDS, _LEG_EVALUATIONS = 1.0, 20.0, 200
_FRESH, _LAST_STRETCH = 0.3, 0.2
"""The share of legs that start from random instances, and of the time at the end when none does."""
_FATIGUE = 0.03
_MOST_TRAILS, _FINALISTS, _HOPELESS_FAILURES = 500, 4, 20


class Tally:
    """Makes the jobs of one search, and adds up their reports."""

    def __init__(self, job: Job) -> None:
        self.evaluations = self.failures = 0
        self.busy_seconds = 0.0
        self.failure: Failure | None = None
        self.job, self._numbers = job, itertools.count()

    def submit(self, pool: Pool, tag: Any, seconds: float, work: str, *arguments: Any) -> None:
        job = self.job._replace(
            seed=(*self.job.seed, next(self._numbers)),
            seconds=seconds,
            announce=self.failure is not None and self.failure.draft is None,
        )
        pool.submit(tag, supervise, job, work, *arguments)

    def receive(self, outcome: Outcome) -> Report:
        if isinstance(error := outcome.error, WorkersDied):
            report = Report(failures=1, failure=Failure(str(error), None), cut_short=True)
        elif error is not None:
            notes = "".join(f"\n{note}" for note in getattr(error, "__notes__", [])[:1])
            raise ClusterError(f"A worker cannot search: {type(error).__name__}: {error}{notes}")
        else:
            report = outcome.value
        self.evaluations += report.evaluations
        self.busy_seconds += report.seconds
        self.failures += report.failures
        if report.failure and (self.failure is None or self.failure.draft is None):
            self.failure = report.failure
        self.job = self.job._replace(randomised=self.job.randomised or report.randomised)
        return report


class _Trail(NamedTuple):
    """A line of legs, each of which starts from the best so far."""

    promise: float
    """The ratio that its next leg may reach. It falls with each leg that gains little."""
    find: Find

    def after(self, find: Find) -> "_Trail":
        best = max(self.find, find, key=lambda each: each.ratio)
        gain = best.ratio - self.find.ratio
        return _Trail(min(self.promise * (1 - _FATIGUE) + 5 * gain, best.ratio + gain), best)


class Search:
    """`finalists` holds the best finds so far, the best first, however the search ends."""

    def __init__(self, tally: Tally, seconds: float, on_best: Callable[[Find], object]) -> None:
        self.finalists: list[Find] = []
        self._tally, self._seconds, self._on_best = tally, seconds, on_best
        self._trails: list[_Trail] = []
        self._rng = np.random.default_rng(tally.job.seed)
        self._deadline = math.inf  # until a leg is back, so that queues and compiling do not count

    def run(self, pool: Pool, progress: Progress) -> None:
        while not self._is_over(pool):
            # No leg waits in a queue, but for one that makes an adaptive cluster start a worker.
            wanted = pool.threads or min(pool.pending + pool.vacancies, 1)
            while pool.pending < wanted and self._left > _TICK_SECONDS * bool(self._trails):
                trail = self._next_trail()
                start = trail.find.draft if trail else None
                self._tally.submit(pool, trail, self._leg_seconds(), "climb:climb", start)
            for outcome in pool.collect(_TICK_SECONDS):
                self._receive(outcome)
            progress.show(self._line(pool.waiting_for))
            raise_if_interrupted()

    @property
    def _left(self) -> float:
        return min(self._deadline - time.monotonic(), self._seconds)

    def _is_over(self, pool: Pool) -> bool:
        if not self.finalists:
            hopeless = self._tally.failures >= _HOPELESS_FAILURES
            return hopeless or (self._left <= 0 and not pool.pending)
        return self._left <= (-_GRACE_SECONDS if pool.pending else _TICK_SECONDS)

    def _next_trail(self) -> _Trail | None:
        fresh = self._left > _LAST_STRETCH * self._seconds and self._rng.random() < _FRESH
        if fresh or not self._trails:
            return None
        if self._left > _LAST_STRETCH * self._seconds:
            self._trails.sort(key=lambda trail: trail.promise)
        else:
            self._trails.sort(key=lambda trail: trail.find.ratio)
        del self._trails[:-_MOST_TRAILS]
        return self._trails.pop()

    def _leg_seconds(self) -> float:
        """A slow algorithm gets longer legs."""
        each = self._tally.busy_seconds / max(self._tally.evaluations, 1)
        wanted = min(max(_LEG_SECONDS, _LEG_EVALUATIONS * each), _LONGEST_LEG_SECONDS)
        return max(min(wanted, self._seconds / 4, self._left), 0.001)

    def _receive(self, outcome: Outcome) -> None:
        report, trail = self._tally.receive(outcome), outcome.tag
        self._deadline = min(self._deadline, time.monotonic() - report.seconds + self._seconds)
        find = report.finds[-1] if report.finds else None
        if trail:
            self._trails.append(trail.after(find or trail.find))
        elif find:
            self._trails.append(_Trail(1 + 1.5 * (find.ratio - 1), find))
        if find:
            ranked = sorted([*self.finalists, find], key=lambda each: -each.ratio)
            self.finalists = ranked[:_FINALISTS]
            if ranked[0] is find:
                self._on_best(find)

    def _line(self, waiting_for: str | None) -> str:
        parts = [f"ratio {self.finalists[0].ratio:.4f}"] if self.finalists else []
        parts.append(counted(self._tally.evaluations, "evaluation"))
        if self._tally.failures:
            parts.append(counted(self._tally.failures, "failure"))
        if waiting_for:
            parts.append(f"waiting for {waiting_for}")
        elif self._deadline == math.inf:
            parts.append("starting (the first search on a machine compiles the solver)")
        else:
            parts.append(f"{duration(max(self._left, 0))} left")
        return "Searching: " + ", ".join(parts)
