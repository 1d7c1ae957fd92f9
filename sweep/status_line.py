"""One line on stderr that says how a long command is getting on."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sweep.wording import notify, outliving

_LOG_SECONDS = 2.0


class StatusLine:
    """Shows the state of a command, and messages beside it. This base class shows no state."""

    def show(self, line: str) -> None:
        """Replace the line. This may be called several times a second."""

    def notify(self, message: str) -> None:
        """Print a message that stays."""
        notify(message)


class _LoggedLine(StatusLine):
    """The line for a log file, where it is printed ever less often."""

    def __init__(self) -> None:
        self._start = self._printed = time.monotonic()

    def show(self, line: str) -> None:
        now = time.monotonic()
        if now - self._printed >= max(_LOG_SECONDS, (now - self._start) / 3):
            self._printed = now
            notify(line)


class _LiveLine(StatusLine):
    """The line for a terminal, where it is rewritten in place and erased at the end."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.live import Live

        console = Console(file=outliving(sys.stderr), markup=False, highlight=False)
        self.live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)

    def show(self, line: str) -> None:
        self.live.update(line, refresh=True)

    def notify(self, message: str) -> None:
        self.live.console.print(message)


@contextmanager
def status_line(*, visible: bool = True) -> Iterator[StatusLine]:
    """The kind of line that suits stderr."""
    if not visible:
        yield StatusLine()
    elif sys.stderr.isatty():
        line = _LiveLine()
        with line.live:
            yield line
    else:
        yield _LoggedLine()
