"""Clocks for tests, so that no test depends on how fast the machine is.

A test that is about a time limit sets `AMPLE` as the limit, which no machine reaches by itself. It
then makes the time pass: by a `CountingClock`, or by `skip_time`.
"""

import math
import time

from tasks import clock

AMPLE = 1000
"""Seconds. It is longer than pytest's own guard against a test that hangs."""


class CountingClock:
    """Stands in for `time.monotonic`. It moves on by one tick each time that it is read."""

    def __init__(self, tick):
        self.tick = tick
        self.readings = 0
        self._start = math.ceil(time.monotonic())

    def __call__(self):
        self.readings += 1
        return self.peek()

    def peek(self):
        """The time, without counting a reading."""
        return self._start + self.tick * self.readings


def count_readings(monkeypatch, tick):
    """Put the solver and the algorithms on a new `CountingClock`, and return it."""
    counting = CountingClock(tick)
    monkeypatch.setattr(clock, "monotonic", counting)
    return counting


def skip_time(seconds):
    """Put this thread's `tasks.clock` forward, as if it had worked for so long."""
    clock._thread.clock.excluded -= seconds


def hang_past_the_limit():
    """In a sweep's subprocess: use up a limit of `AMPLE` at once, and wait to be killed."""
    skip_time(2 * AMPLE)
    with clock.paused():  # The end of a pause tells the worker how much time is left.
        pass
    while True:
        pass


def leave_no_time_after_the_lp(monkeypatch):
    """The time runs out as the exact solve begins, so an integrality gap stays open."""
    from tasks.evaluation.stages import Stages

    optimise = Stages.optimise

    def optimise_late(stages, deadline, *rest):
        skip_time(max(deadline - clock.now(), 0) + 1)
        return optimise(stages, deadline, *rest)

    monkeypatch.setattr(Stages, "optimise", optimise_late)
