"""How much processor time a subprocess has used, for limits that count it."""

from collections.abc import Callable
from contextlib import suppress

_SECONDS_BETWEEN_READINGS = 0.25
"""A reading looks at every process, to find the subprocess's children."""
_IDLE_SHARE = 0.01
_PATIENCE_SECONDS = 60.0


class ProcessorClock:
    """The processor time of a process, with that of the programs that it has started.

    A process that hangs in a wait uses none, and would never reach a limit. So once it has been
    idle for a minute, wall time counts, until it works again.
    """

    def __init__(self, pid: int, wall: Callable[[], float]) -> None:
        self._pid, self._wall = pid, wall
        self._read_at = self._busy_at = wall()
        self._used = self._used_when_busy = self._measure()
        self._idle = 0.0

    def read(self) -> float:
        if (elapsed := (now := self._wall()) - self._read_at) >= _SECONDS_BETWEEN_READINGS:
            used = self._measure()
            if used - self._used_when_busy > _IDLE_SHARE * (now - self._busy_at):
                self._busy_at, self._used_when_busy = now, used
            elif now - self._busy_at > _PATIENCE_SECONDS:
                self._idle += elapsed
            self._read_at, self._used = now, used
        return self._used + self._idle

    def _measure(self) -> float:
        import psutil

        total = 0.0
        with suppress(psutil.Error):
            root = psutil.Process(self._pid)
            for process in [root, *root.children(recursive=True)]:
                with suppress(psutil.Error):
                    total += sum(process.cpu_times()[:4])
        return total
