"""What a piece of work is given and reports, and how its subprocess keeps time."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from clusters import isolation
from sweep.adversary.candidate import Candidate, SearchSpace
from sweep.adversary.result import WorstCase
from sweep.adversary.target import SearchTarget
from sweep.worker.kill_timer import KillTimer
from tasks import clock

_RENEWAL_SECONDS = 0.25


class Finding(NamedTuple):
    """A candidate with its confirmed ratio."""

    ratio: float
    candidate: Candidate


class FailedRun(NamedTuple):
    """Why a run of the algorithm failed and, if that is known, on which candidate."""

    message: str
    candidate: Candidate | None


class SearchSettings(NamedTuple):
    """What every piece of work is given, besides its own arguments."""

    target: SearchTarget
    space: SearchSpace
    seed: tuple[int, ...]
    seconds: float
    randomised: bool = False
    """Whether earlier work has seen two answers to one instance."""
    announce: bool = False
    """Whether to report before each run. That is slow, but shows which instance was fatal."""


@dataclass
class WorkReport:
    """What a piece of work has found and counted so far."""

    randomised: bool = False
    findings: list[Finding] = field(default_factory=list)
    """Each is better than the one before."""
    evaluations: int = 0
    seconds: float = 0.0
    failures: int = 0
    failure: FailedRun | None = None
    trying: Candidate | None = None
    """The candidate of the run under way, if runs are announced."""
    cut_short: bool = False
    """Whether the subprocess crashed or was killed."""
    case: WorstCase | None = None


class WorkMonitor:
    """Keeps a piece of work's time, sends its report out of the subprocess, and limits each run."""

    def __init__(self, channel: isolation.Channel, settings: SearchSettings) -> None:
        self.report = WorkReport(settings.randomised)
        self._channel, self._settings = channel, settings
        self.timer = KillTimer(channel, channel.awake)
        self._began = self._last_try = clock.now()
        self._last_renewal = -math.inf

    @property
    def elapsed(self) -> float:
        """The share of this work's time that has passed."""
        return (clock.now() - self._began) / self._settings.seconds

    def is_over(self) -> bool:
        return self.elapsed >= 1

    def affordable(self, samples: int) -> int:
        """That many evaluations or, for a slow algorithm, as many as fit in half of the time."""
        each = max(clock.now() - self._last_try, 1e-9)
        return max(1, min(samples, int(self._settings.seconds / 2 / each)))

    def trying(self, candidate: Candidate) -> None:
        """Note that the rating of a candidate begins, and report it if runs are announced."""
        self._last_try = clock.now()
        if self._settings.announce:
            self.report.trying = candidate
            self.send()
        self.run_begins()

    def found(self, ratio: float, candidate: Candidate) -> None:
        self.report.findings.append(Finding(ratio, candidate))
        self.send()

    def conclude(self, case: WorstCase) -> None:
        self.report.case = case
        self.send()

    def failed(self, message: str, candidate: Candidate) -> None:
        self.report.failures += 1
        self.report.failure = self.report.failure or FailedRun(message, candidate)

    def run_begins(self) -> None:
        """Limit the run. The limit is renewed only now and then, since runs are many and short."""
        if clock.now() - self._last_renewal > _RENEWAL_SECONDS:
            self._last_renewal = clock.now()
            self.send()
            self.timer.arm(self._settings.target.time_limit)

    def own_work_begins(self) -> None:
        """Lift the limit until the next run, since what follows is not the algorithm's time."""
        self._last_renewal = -math.inf
        self.timer.arm(None)

    def send(self) -> None:
        self.report.seconds = clock.now() - self._began
        self._channel.send(self.report)
