"""How much memory a subprocess holds. Pages count once they are used, as for a batch system."""

import re
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import psutil

_SEARCH_SECONDS = 0.5
"""The time between searches for a process's children, each of which looks at every process."""
_RESET_PEAK = "5"
"""Writing this to /proc/self/clear_refs resets VmHWM, the peak of the memory held."""


class MemoryGauge:
    """Measures the memory of a process, with that of the programs that it has started."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._children: list[psutil.Process] = []
        self._searched = 0.0

    def read(self) -> int:
        """The bytes held now. A process that has ended holds none."""
        import psutil  # here, since the subprocess imports this module and needs no psutil

        total = 0
        with suppress(psutil.Error):
            process = psutil.Process(self._pid)
            total += process.memory_info().rss
            if monotonic() - self._searched > _SEARCH_SECONDS:
                self._children = process.children(recursive=True)
                self._searched = monotonic()
        for child in self._children:
            with suppress(psutil.Error):  # a fork shares most of its pages with its parent
                total += child.memory_full_info().uss
        return total


def own_peak() -> int:
    """The most that this process has held since the last call; 0 where Linux does not say."""
    with suppress(OSError, TypeError):
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
        Path("/proc/self/clear_refs").write_text(_RESET_PEAK)
        return 1024 * int(peak[1]) if peak else 0
    return 0
