"""Inside a killable subprocess: telling the parent when to kill work that is past its limit."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from tasks import clock

if TYPE_CHECKING:
    from clusters.isolation import Channel

_ONE_OFF_SECONDS = 300.0
"""What a stage may spend in all on compiling and importing, beyond its limit."""


class KillTimer:
    """Has the process killed if a stage far outlasts its limit, as `tasks.clock` counts it.

    `source` is the time that the clock follows, and by which the parent kills.
    """

    def __init__(self, channel: "Channel", source: Callable[[], float]) -> None:
        self._channel, self._source = channel, source
        self._deadlines: tuple[float, float] | None = None  # by tasks.clock, and by its source

    def arm(self, limit: float | None) -> None:
        """A stage begins now. With None, it has no limit."""
        if limit is None:
            self._deadlines = None
            self._channel.limit(None)
            return
        # Late enough for a solver to stop by itself, and within the promised 10% + 2 s.
        seconds = 1.1 * limit + 1.3
        self._deadlines = clock.now() + seconds, self._source() + seconds
        self._channel.limit(seconds)

    def clock_stopped(self, stopped: bool) -> None:
        """While code is compiled or imported, the limit waits."""
        if self._deadlines:
            own, unpaused = self._deadlines
            latest = unpaused + _ONE_OFF_SECONDS - self._source()
            self._channel.limit(latest if stopped else min(own - clock.now(), latest))
