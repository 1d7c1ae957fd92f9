"""On the driver: send rounds of annealing to the workers, and keep their best findings."""

import itertools
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from clusters import ClusterError, Outcome, Pool, WorkersDied
from sweep.adversary.monitor import FailedRun, Finding, SearchSettings, WorkReport
from sweep.adversary.work import WorkKind, supervise
from sweep.interrupts import raise_if_interrupted
from sweep.status_line import StatusLine
from sweep.wording import counted, duration

_TICK_SECONDS = 0.1
_GRACE_SECONDS = 1.0
"""How long to wait after the deadline for the rounds that are still running."""
_ROUND_SECONDS = 1.0
_LONGEST_ROUND_SECONDS = 20.0
_ROUND_EVALUATIONS = 200
_FRESH_SHARE = 0.3
"""The share of rounds that start from random instances."""
_ENDING_SHARE = 0.2
"""The share of the time, at the end, in which rounds only continue from the best findings."""
_FIRST_PROMISE = 1.5
"""A new chain is expected to reach this many times its ratio's excess over 1."""
_PROMISE_DECAY = 0.03
_PROMISE_PER_GAIN = 5
"""Each round lowers a chain's promise by the decay, and raises it by this many times its gain."""
_MOST_CHAINS = 500
_FINALISTS = 4
_HOPELESS_FAILURES = 20
"""After this many failed runs with nothing found, the search gives up."""


class WorkLedger:
    """Submits each piece of a search's work with a seed of its own, and adds up the reports."""

    def __init__(self, settings: SearchSettings) -> None:
        self.evaluations = self.failures = 0
        self.busy_seconds = 0.0
        self.failure: FailedRun | None = None
        self.settings = settings
        self._numbers = itertools.count()

    def submit(self, pool: Pool, tag: Any, seconds: float, kind: WorkKind, *arguments: Any) -> None:
        settings = self.settings._replace(
            seed=(*self.settings.seed, next(self._numbers)),
            seconds=seconds,
            announce=self.failure is not None and self.failure.candidate is None,
        )
        pool.submit(tag, supervise, settings, kind, *arguments)

    def receive(self, outcome: Outcome) -> WorkReport:
        if isinstance(error := outcome.error, WorkersDied):
            report = WorkReport(failures=1, failure=FailedRun(str(error), None), cut_short=True)
        elif error is not None:
            notes = "".join(f"\n{note}" for note in getattr(error, "__notes__", [])[:1])
            raise ClusterError(f"A worker cannot search: {type(error).__name__}: {error}{notes}")
        else:
            report = outcome.value
        self.evaluations += report.evaluations
        self.busy_seconds += report.seconds
        self.failures += report.failures
        if report.failure and (self.failure is None or self.failure.candidate is None):
            self.failure = report.failure
        self.settings = self.settings._replace(
            randomised=self.settings.randomised or report.randomised
        )
        return report


class _Chain(NamedTuple):
    """A series of rounds, each of which starts from the best finding of those before it."""

    promise: float
    """The ratio that its next round may reach. It falls with each round that gains little."""
    finding: Finding

    def after(self, finding: Finding) -> "_Chain":
        """The chain after a round that ended with this finding."""
        best = max(self.finding, finding, key=lambda each: each.ratio)
        gain = best.ratio - self.finding.ratio
        promise = self.promise * (1 - _PROMISE_DECAY) + _PROMISE_PER_GAIN * gain
        return _Chain(min(promise, best.ratio + gain), best)


class WorstCaseSearch:
    """Keeps every worker annealing until the time is over, mostly on the most promising chains.

    `finalists` holds the best findings so far, the best first, however the search ends.
    """

    def __init__(
        self, ledger: WorkLedger, seconds: float, on_best: Callable[[Finding], object]
    ) -> None:
        self.finalists: list[Finding] = []
        self._ledger, self._seconds, self._on_best = ledger, seconds, on_best
        self._chains: list[_Chain] = []
        self._rng = np.random.default_rng(ledger.settings.seed)
        self._deadline = math.inf  # until a round is back: queues and compiling do not count

    def run(self, pool: Pool, progress: StatusLine) -> None:
        while not self._is_over(pool):
            # No round waits in a queue, except one that makes an adaptive cluster start a worker.
            wanted = pool.threads or min(pool.pending + pool.vacancies, 1)
            least_time = _TICK_SECONDS if self._chains else 0.0
            while pool.pending < wanted and self._left > least_time:
                chain = self._next_chain()
                start = chain.finding.candidate if chain else None
                self._ledger.submit(pool, chain, self._round_seconds(), WorkKind.ANNEAL, start)
            for outcome in pool.collect(_TICK_SECONDS):
                self._receive(outcome)
            progress.show(self._line(pool.waiting_for))
            raise_if_interrupted()

    @property
    def _left(self) -> float:
        """The seconds that are left, which are negative after the deadline."""
        return min(self._deadline - time.monotonic(), self._seconds)

    def _is_over(self, pool: Pool) -> bool:
        if not self.finalists:
            hopeless = self._ledger.failures >= _HOPELESS_FAILURES
            return hopeless or (self._left <= 0 and not pool.pending)
        return self._left <= (-_GRACE_SECONDS if pool.pending else _TICK_SECONDS)

    def _next_chain(self) -> _Chain | None:
        """The chain that the next round continues, or None for a random start."""
        is_ending = self._left <= _ENDING_SHARE * self._seconds
        fresh = not is_ending and self._rng.random() < _FRESH_SHARE
        if fresh or not self._chains:
            return None
        if is_ending:
            self._chains.sort(key=lambda chain: chain.finding.ratio)
        else:
            self._chains.sort(key=lambda chain: chain.promise)
        del self._chains[:-_MOST_CHAINS]
        return self._chains.pop()

    def _round_seconds(self) -> float:
        """The length of the next round. A slow algorithm gets longer ones."""
        per_evaluation = self._ledger.busy_seconds / max(self._ledger.evaluations, 1)
        wanted = min(
            max(_ROUND_SECONDS, _ROUND_EVALUATIONS * per_evaluation), _LONGEST_ROUND_SECONDS
        )
        return max(min(wanted, self._seconds / 4, self._left), 0.001)

    def _receive(self, outcome: Outcome) -> None:
        report, chain = self._ledger.receive(outcome), outcome.tag
        self._deadline = min(self._deadline, time.monotonic() - report.seconds + self._seconds)
        finding = report.findings[-1] if report.findings else None
        if chain:
            self._chains.append(chain.after(finding or chain.finding))
        elif finding:
            self._chains.append(_Chain(1 + _FIRST_PROMISE * (finding.ratio - 1), finding))
        if finding:
            ranked = sorted([*self.finalists, finding], key=lambda each: -each.ratio)
            self.finalists = ranked[:_FINALISTS]
            if ranked[0] is finding:
                self._on_best(finding)

    def _line(self, waiting_for: str | None) -> str:
        parts = [f"ratio {self.finalists[0].ratio:.4f}"] if self.finalists else []
        parts.append(counted(self._ledger.evaluations, "evaluation"))
        if self._ledger.failures:
            parts.append(counted(self._ledger.failures, "failure"))
        if waiting_for:
            parts.append(f"waiting for {waiting_for}")
        elif self._deadline == math.inf:
            parts.append("starting (the first search on a machine compiles the solver)")
        else:
            parts.append(f"{duration(max(self._left, 0))} left")
        return "Searching: " + ", ".join(parts)
