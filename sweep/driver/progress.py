"""Progress: a bar on a terminal or in a notebook, and occasional lines in a log."""

import html
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from sweep.driver.time_left import LONG_STAGE_SECONDS, Pace, TimeLeft
from sweep.wording import counted, duration, gap, notify, outliving
from tasks.arrays import Floats

_LOOK_SECONDS = 1.0  # between looks at what is under way
_LOG_SECONDS = 10.0
_PATIENCE_SECONDS = 1.0


class UnderWay(NamedTuple):
    """A stage that a worker is in: "draw", "relaxation", "exact", or the label of a run."""

    coordinates: dict[str, Any]
    stage: str
    worker: str
    seconds: float
    best_cost: float = math.nan
    lower_bound: float = math.nan
    limit: float = math.inf
    compiling: bool = False

    def as_json(self) -> dict[str, Any]:
        numbers = {name: getattr(self, name) for name in ("best_cost", "lower_bound", "limit")}
        known = {name: float(x) if math.isfinite(x) else None for name, x in numbers.items()}
        return self._asdict() | known | {"seconds": round(self.seconds, 1)}


class SweepProgress:
    """Knows how far a sweep is, and what it is doing. Its subclasses also show that."""

    def __init__(self, instances: int, weight: float) -> None:
        self.total = instances
        self.done = 0
        self._failures = 0
        self._weight = weight
        self._weight_left = weight
        self._pace = Pace(weight)
        self._waiting_for: str | None = None
        self._under_way: list[UnderWay] = []  # the longest first
        self._time_left: TimeLeft | None = None
        self._shown = self._looked = -math.inf

    def advance(self, weights: Floats, failures: int) -> None:
        """Count instances of these weights as finished."""
        self._count(len(weights), float(weights.sum()), failures)

    def take_back(self, weights: Floats, failures: int) -> None:
        """Count instances as unfinished again, since their failures are to be run again."""
        self._count(-len(weights), -float(weights.sum()), -failures)

    def show(self, waiting_for: str | None, under_way: Callable[[], list[UnderWay]] = list) -> None:
        """Take note of what the sweep is doing. This is called several times a second."""
        now = time.monotonic()
        if self._waiting_for or self._starts_by_compiling():
            self._pace.disregard(now - self._shown)
        self._waiting_for, self._shown = waiting_for, now
        if now - self._looked >= _LOOK_SECONDS:
            self._looked = now
            self._under_way = sorted(under_way(), key=lambda stage: -stage.seconds)
        stages = [(stage.seconds, stage.limit) for stage in self._under_way]
        self._time_left = self._pace.time_left(stages, self.total - self.done)
        self._draw()

    def notify(self, message: str) -> None:
        notify(message)

    def account(self) -> dict[str, Any]:
        """How the sweep stands, for `sweep status`. Any thread may ask."""
        left = self._time_left
        return {
            "instances": self.total,
            "instances_done": self.done,
            "waiting_for": self._waiting_for,
            "seconds_left": left and round(left.likely, 1),
            "seconds_left_at_limits": left and round(left.at_limits, 1),
            "under_way": [stage.as_json() for stage in self._under_way],
        }

    def _count(self, instances: int, weight: float, failures: int) -> None:
        self.done += instances
        self._weight_left -= weight
        self._failures += failures
        self._pace.record(self.done, self._weight_left)

    def _starts_by_compiling(self) -> bool:
        """Whether the first results are held up by compiling."""
        return not self.done and any(stage.compiling for stage in self._under_way)

    def _draw(self) -> None:
        """Show the line, if it is time to."""

    def _line(self) -> str:
        parts = [f"{self.done:,}/{self.total:,} instances"]
        if self._waiting_for:
            parts.append(f"waiting for {self._waiting_for}")
        elif self.done < self.total:
            parts += self._outlook()
        if self._failures:
            parts.append(counted(self._failures, "failure"))
        return ", ".join(parts)

    def _outlook(self) -> Iterator[str]:
        """The rate and the time left, and what holds the sweep up if anything does."""
        stages = self._under_way
        long_stage = stages[0] if stages and stages[0].seconds >= LONG_STAGE_SECONDS else None
        if (rate := self._pace.rate) and not long_stage:
            yield f"{rate:,.0f}/s" if rate >= 10 else f"{rate:.2g}/s"
        if self._time_left:
            yield str(self._time_left)
        if any(stage.compiling for stage in stages):
            yield "compiling the solver"
        elif long_stage:
            words = f"{long_stage.stage} for {duration(long_stage.seconds)}"
            its_gap = gap(long_stage.best_cost, long_stage.lower_bound)
            yield f"{words} ({its_gap})" if its_gap else words


class _LogLines(SweepProgress):
    """Shows progress as occasional lines, where the output is a file."""

    def __init__(self, instances: int, weight: float) -> None:
        super().__init__(instances, weight)
        self._start = self._printed = self._changed = time.monotonic()
        self._awaited: str | None = None  # since `_changed`
        self._announced: str | None = None

    def _draw(self) -> None:
        now = time.monotonic()
        if self._waiting_for != self._awaited:
            self._awaited, self._changed = self._waiting_for, now
        news = self._awaited != self._announced and now - self._changed >= _PATIENCE_SECONDS
        # Lines come more seldom as the sweep goes on, or a night would fill a log.
        if news or now - self._printed >= max(_LOG_SECONDS, (now - self._start) / 10):
            self._printed, self._announced = now, self._awaited
            notify(self._line())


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
            console=console.Console(file=outliving(sys.stderr)),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )
        self._task = self.bar.add_task(self._line(), total=weight)

    def notify(self, message: str) -> None:
        self.bar.console.print(message, markup=False, highlight=False, soft_wrap=True)

    def _draw(self) -> None:
        if time.monotonic() - self._drawn >= 0.2:
            self._drawn = time.monotonic()
            done = self._weight - self._weight_left
            self.bar.update(self._task, completed=done, description=self._line(), refresh=True)


class _NotebookCell(SweepProgress):
    """Shows progress in one output of a notebook's cell, updated in place without widgets."""

    def __init__(self, instances: int, weight: float) -> None:
        super().__init__(instances, weight)
        self._drawn = 0.0
        display = sys.modules["IPython.display"].display
        self._output = display(self._forms(), raw=True, display_id=True)

    def redraw(self) -> None:
        self._drawn = time.monotonic()
        self._output.update(self._forms(), raw=True)

    def _draw(self) -> None:
        if time.monotonic() - self._drawn >= 0.5:
            self.redraw()

    def _forms(self) -> dict[str, str]:
        line = self._line()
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
            cell.redraw()
    elif sys.stderr.isatty():
        progress = _Bar(instances, weight)
        with progress.bar:
            yield progress
    else:
        yield _LogLines(instances, weight)
