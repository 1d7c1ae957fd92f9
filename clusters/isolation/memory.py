"""How much memory a subprocess holds. Pages count once they are used, as for a batch system."""

import os
import re
from contextlib import suppress
from functools import cache
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import psutil

_SEARCH_SECONDS = 0.5
"""The time between searches for a process's children, each of which looks at every process."""
_PEAK_AND_HELD = re.compile(rb"VmHWM:\s*(\d+) kB\s*VmRSS:\s*(\d+) kB")
_RESET_PEAK = b"5"
"""Writing this to /proc/self/clear_refs resets VmHWM, the peak of the memory held."""


class MemoryGauge:
    """Measures the memory of a process, with that of the programs that it has started."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._children: list[psutil.Process] = []
        self._searched = 0.0

    def read(self, with_programs: bool = True) -> int:
        """The bytes held now. A process that has ended holds none."""
        import psutil  # here, since the subprocess imports this module and needs no psutil

        total = 0
        with suppress(psutil.Error):
            process = psutil.Process(self._pid)
            total += process.memory_info().rss
            if not with_programs:
                return total
            if monotonic() - self._searched > _SEARCH_SECONDS:
                self._children = process.children(recursive=True)
                self._searched = monotonic()
        for child in self._children:
            with suppress(psutil.Error):  # a fork shares most of its pages with its parent
                total += child.memory_full_info().uss
        return total


class MemoryUse(NamedTuple):
    """The bytes that a process holds now, and the most that it has held. Both are 0 if unknown."""

    held: int
    peak: int


def own_memory() -> MemoryUse:
    """This process's memory, with its peak since the last call. Only Linux tells these."""
    with suppress(OSError):
        status, reset = _own_files(os.getpid())
        if found := _PEAK_AND_HELD.search(os.pread(status, 1 << 14, 0)):
            os.write(reset, _RESET_PEAK)
            return MemoryUse(1024 * int(found[2]), 1024 * int(found[1]))
    return MemoryUse(0, 0)


@cache
def _own_files(pid: int) -> tuple[int, int]:
    """The files stay open, since they are read after each instance. A fork opens its own."""
    reset = os.open("/proc/self/clear_refs", os.O_WRONLY)
    return os.open("/proc/self/status", os.O_RDONLY), reset
