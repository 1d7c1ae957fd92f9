"""Progress: a bar on a terminal or in a notebook, and occasional lines in a log."""

import html
import math
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from sweep.wording import counted, duration, notify
from tasks.arrays import Floats

_WINDOW_SECONDS = 30.0
_LOG_SECONDS = 10.0
_PATIENCE_SECONDS = 1.0
_SLOW_START_SECONDS = 5.0


class UnderWay(NamedTuple):
    """A stage that a worker is in."""

    coordinates: dict[str, object]
    stage: str
    worker: str
    seconds: float
    best_cost: float = math.nan
    lower_bound: float = math.nan
    limit: float = math.inf
    compiling: bool = False


class SweepProgress:
    """Counts the finished instances of a sweep. Its subclasses also show the count.

    The time left is estimated from weights and not from counts, since large instances go first.
    """

    def __init__(self, instances: int, weight: float) -> None:
        self.total = instances
        self.done = 0
        self._failures = 0
        self._weight = weight
        self._weight_left = weight
        self._heard = False
        self._history = deque([(time.monotonic(), 0, weight)])

    def take_back(self, weights: Floats, failures: int) -> None:
        """Count instances as unfinished again, since their failures are to be run again."""
        self.done -= len(weights)
        self._weight_left += weights.sum()
        self._failures -= failures

    def advance(self, weights: Floats, failures: int) -> None:
        self.done += len(weights)
        self._heard = True
        self._weight_left -= weights.sum()
        self._failures += failures
        now = time.monotonic()
        if now - self._history[-1][0] >= 1:
            self._history.append((now, self.done, self._weight_left))
        while len(self._history) > 5 and now - self._history[1][0] > _WINDOW_SECONDS:
            self._history.popleft()

    def show(self, waiting_for: str | None, under_way: Callable[[], list[UnderWay]] = list) -> None:
        """Called several times a second."""

    def notify(self, message: str) -> None:
        notify(message)

    def _line(self, waiting_for: str | None) -> str:
        parts = [f"{self.done:,}/{self.total:,} instances"]
        then, done, weight_left = self._history[0]
        if waiting_for:
            parts.append(f"waiting for {waiting_for}")
        elif done < self.done < self.total:
            seconds = time.monotonic() - then
            rate = (self.done - done) / seconds
            left = seconds * max(self._weight_left, 0) / (weight_left - self._weight_left)
            parts += [f"{rate:,.0f}/s" if rate >= 10 else f"{rate:.2g}/s", f"{duration(left)} left"]
        elif not self._heard and time.monotonic() - then > _SLOW_START_SECONDS:
            parts.append("none back yet (the first sweep on a machine compiles the solver)")
        if self._failures:
            parts.append(counted(self._failures, "failure"))
        return ", ".join(parts)


class _LogLines(SweepProgress):
    """Shows progress as occasional lines, where the output is a file."""

    def __init__(self, instances: int, weight: float) -> None:
        super().__init__(instances, weight)
        self._start = self._printed = self._changed = time.monotonic()
        self._waiting_for: str | None = None
        self._announced: str | None = None

    def show(self, waiting_for: str | None, under_way: Callable[[], list[UnderWay]] = list) -> None:
        now = time.monotonic()
        if waiting_for != self._waiting_for:
            self._waiting_for, self._changed = waiting_for, now
        news = waiting_for != self._announced and now - self._changed >= _PATIENCE_SECONDS
        # Lines come more seldom as the sweep goes on, or a night would fill a log.
        if news or now - self._printed >= max(_LOG_SECONDS, (now - self._start) / 10):
            self._printed, self._announced = now, waiting_for
            notify(self._line(waiting_for))


class _Bar(SweepProgress):
    """Shows progress as a bar on a terminal."""

    def __init__(self, instances: int, weight: float) -> None:
        from rich import console, progress, table

        super().__init__(instances, weight)
        self._drawn = 0.0
        self.bar = progress.Progress(
            progress.BarColumn(bar_width=24),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.description}", markup=False, table_column=table.Column()),
            console=console.Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )
        self._task = self.bar.add_task(self._line(None), total=weight)

    def show(self, waiting_for: str | None, under_way: Callable[[], list[UnderWay]] = list) -> None:
        if time.monotonic() - self._drawn >= 0.2:
            self._drawn = time.monotonic()
            done = self._weight - self._weight_left
            line = self._line(waiting_for)
            self.bar.update(self._task, completed=done, description=line, refresh=True)

    def notify(self, message: str) -> None:
        self.bar.console.print(message, markup=False, highlight=False)


class _NotebookCell(SweepProgress):
    """Shows progress in one output of a notebook's cell, updated in place without widgets."""

    def __init__(self, instances: int, weight: float) -> None:
        super().__init__(instances, weight)
        self._drawn = 0.0
        display = sys.modules["IPython.display"].display
        self._output = display(self._forms(None), raw=True, display_id=True)

    def show(self, waiting_for: str | None, under_way: Callable[[], list[UnderWay]] = list) -> None:
        if time.monotonic() - self._drawn >= 0.5:
            self.draw(waiting_for)

    def draw(self, waiting_for: str | None = None) -> None:
        self._drawn = time.monotonic()
        self._output.update(self._forms(waiting_for), raw=True)

    def _forms(self, waiting_for: str | None) -> dict[str, str]:
        line = self._line(waiting_for)
        share = 1 - self._weight_left / (self._weight or 1)
        bar = f'<progress value="{max(share, 0):.3f}"></progress>'
        return {"text/plain": line, "text/html": f"{bar} {html.escape(line)}"}


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    return hasattr(shell, "kernel")


@contextmanager
def showing(instances: int, weight: float, *, visible: bool) -> Iterator[SweepProgress]:
    if not visible:
        yield SweepProgress(instances, weight)
    elif _in_notebook():
        cell = _NotebookCell(instances, weight)
        try:
            yield cell
        finally:
            cell.draw()
    elif sys.stderr.isatty():
        progress = _Bar(instances, weight)
        with progress.bar:
            yield progress
    else:
        yield _LogLines(instances, weight)
