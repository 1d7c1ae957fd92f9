"""How long a sweep will yet take."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from sweep.wording import duration

LONG_STAGE_SECONDS = 5.0
_WINDOW_SECONDS = 30.0
_WINDOW_STAGES = 10  # The window spans this many of the longest stage seen, if that is more.
_WORTH_A_RANGE = 1.5


class TimeLeft(NamedTuple):
    """An estimate in seconds, and the time if the long stages under way reach their limits."""

    likely: float
    at_limits: float

    def __str__(self) -> str:
        if self.at_limits > _WORTH_A_RANGE * self.likely:
            return f"{duration(self.likely)} to {duration(self.at_limits)} left"
        return f"{duration(self.likely)} left"


class _Mark(NamedTuple):
    time: float
    done: int
    weight_left: float


class Pace:
    """The recent rate of a sweep. It goes by weights, since large instances go first."""

    def __init__(self, weight: float) -> None:
        self._idle = 0.0
        self._marks = deque([_Mark(self._now(), 0, weight)])
        self._latest = self._marks[0]
        self._window = _WINDOW_SECONDS

    def disregard(self, seconds: float) -> None:
        """Leave out time in which the sweep waited for workers, or for the solver to compile."""
        self._idle += seconds

    def record(self, done: int, weight_left: float) -> None:
        marks = self._marks
        self._latest = _Mark(now := self._now(), done, weight_left)
        if now - marks[-1].time >= 1 and done != marks[-1].done:
            marks.append(self._latest)
        while len(marks) > 5 and now - marks[1].time > self._window:
            marks.popleft()

    @property
    def rate(self) -> float:
        """Instances a second."""
        first = self._marks[0]
        return max(self._latest.done - first.done, 0) / max(self._now() - first.time, 1e-9)

    def time_left(self, stages: Sequence[tuple[float, float]], unfinished: int) -> TimeLeft | None:
        """The estimate, given the seconds so far and the limit of each stage under way.

        A sweep cannot end before its longest stage does, however quick the others have been. Solve
        times have heavy tails, so a stage is expected to take as long again, within its limit.
        """
        long = [(seconds, limit) for seconds, limit in stages if seconds >= LONG_STAGE_SECONDS]
        self._window = max([self._window, *(_WINDOW_STAGES * seconds for seconds, _ in long)])
        expected = [max(min(seconds, limit - seconds), 0) for seconds, limit in long]
        to_limits = [limit - seconds for seconds, limit in long if math.isfinite(limit)]
        first, latest = self._marks[0], self._latest
        if len(long) >= unfinished > 0:  # Nothing else is waiting, so the rate says nothing.
            by_rate = 0.0
        elif (weight_done := first.weight_left - latest.weight_left) > 0:
            by_rate = (self._now() - first.time) * max(latest.weight_left, 0) / weight_done
        else:
            return None
        likely = max([by_rate, *expected])
        return TimeLeft(likely, max([likely, *to_limits]))

    def _now(self) -> float:
        return time.monotonic() - self._idle
