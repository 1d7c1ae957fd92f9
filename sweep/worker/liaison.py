"""On the Dask worker: keep the driver informed of a slow batch, and hand work back to it."""

import math
import time
from typing import TYPE_CHECKING

import numpy as np

import clusters
from sweep.worker.batch import (
    BATCH_SECONDS,
    REPORT_SECONDS,
    Batch,
    BatchReport,
    HandBack,
    StageUnderWay,
    SweepSettings,
)
from sweep.worker.recorder import EventRecorder
from tasks.evaluation.protocol import Run

if TYPE_CHECKING:
    from clusters.isolation.process import Subprocess

_QUIET_SECONDS = 15.0
"""The longest time between two reports. One with no news only makes up for any that was lost."""
_TICKS_TO_START = 18_000
"""Half an hour, in which a process must import and compile. A pause of the job adds no ticks."""
_NOTABLE_GROWTH = 1.1


class Liaison:
    """Stands between the driver and the subprocess, once a batch has proved slow.

    That is when it outlasts `REPORT_SECONDS`, or one stage takes the time meant for all of it.

    It reports new results and the stage under way. The instances that have not begun go back to
    the driver at once, and the runs of the present one when the driver has idle threads for them.
    The subprocess is told a tick before the driver is, so that no stage begins in both places.
    """

    def __init__(self, settings: SweepSettings, batch: Batch, log: EventRecorder) -> None:
        self._settings = settings
        self._batch = batch
        self._log = log
        self._ticks = 0
        self._due = math.inf
        self._is_last = False
        """Whether the subprocess has been told to begin no further instance."""
        self._has_told = False
        """Whether it was told something at the last tick."""
        self._handed_back: set[Run] = set()
        self._shares = 1
        self._reported = np.zeros((len(batch), 1 + len(settings.runs)), bool)
        self._first_open = 0
        """The first instance of which the driver may lack something."""
        self._solution: str | None = None
        """The solver's best solution, as last reported."""
        self._latest: tuple[object, ...] = ()
        self._latest_time = 0.0

    def tick(self, process: "Subprocess") -> None:
        requests: list[int] = clusters.received()
        now = time.monotonic()
        self._ticks += 1
        if self._log.position is None:
            if self._ticks > _TICKS_TO_START:
                raise TimeoutError("Its solver process did not start within half an hour.")
            return
        self._due = min(self._due, now + REPORT_SECONDS)
        if not self._is_last and self._holds_up_others(now):
            self._due = now
        self._log.note_memory(process.memory(with_programs=now >= self._due))
        if self._has_told:
            self._has_told = False
            self._report(now, must=True)
        elif requests or (now >= self._due and not self._is_last):
            runs = self._runs_to_hand_back(sum(requests), now)
            self._shares = max(sum(requests), 1)
            process.tell(HandBack(tuple(runs)))
            self._handed_back.update(runs)
            self._is_last = self._has_told = True
        elif now >= self._due:
            self._report(now, must=now - self._latest_time >= _QUIET_SECONDS)

    def _holds_up_others(self, now: float) -> bool:
        log = self._log
        if now - log.stage_began < BATCH_SECONDS:
            return False
        return log.position != len(self._batch) - 1 or bool(self._spare_runs())

    def _report(self, now: float, must: bool) -> None:
        """Send what the driver lacks, if there is any news or if a report `must` go."""
        log, runs = self._log, self._settings.runs
        assert log.position is not None
        self._due = now + REPORT_SECONDS
        rows = np.arange(self._first_open, log.position + 1)
        new = (log.records.statuses[rows] != 0) & ~self._reported[rows]
        stage = StageUnderWay(
            log.stage or "draw", now - log.stage_began, log.limit, *log.bounds, log.compiling
        )
        helpers = self._useful_helpers(now)
        peak = log.records.values_of("peak_memory", "")[log.position]
        gist = (stage.stage, log.compiling, repr(log.bounds), helpers > 0, _rough(peak))
        if not (must or new.any() or gist != self._latest):
            return
        self._latest, self._latest_time = gist, now
        self._reported[rows] |= new
        new[-1, 0] |= log.unsettled()[0]  # A solve under way has its bounds to show.
        records = log.records.part(rows, new, runs)
        if (solution := records.solutions.get((len(rows) - 1, None))) is not None:
            # The report that ends a solve has it again, since the driver takes none after that.
            if solution == self._solution and not records.status[-1]:
                del records.solutions[len(rows) - 1, None]
            self._solution = solution
        self._first_open = log.position
        gone = self._handed_back.intersection(log.unsettled()[1]) - {log.stage}
        handed_back = np.array([run in gone for run in runs], bool)
        clusters.report(BatchReport(rows, records, stage, handed_back, self._shares, helpers))

    def _spare_runs(self) -> list[Run]:
        """The runs that wait behind the stage under way, and that could be made elsewhere."""
        log = self._log
        if log.stage in (None, "draw"):  # Another worker would be no sooner done with that.
            return []
        unfit = self._handed_back | {log.stage}
        if log.awaits_relaxation:
            unfit |= self._settings.relaxed
        return [run for run in log.unsettled()[1] if run not in unfit]

    def _useful_helpers(self, now: float) -> int:
        """How many other threads could each save more time than they need to get ready."""
        if not (spare := self._spare_runs()):
            return 0
        log = self._log
        spent = log.spent | {log.stage: now - log.stage_began}
        setup = BATCH_SECONDS + spent.get(None, 0.0) + spent.get("draw", 0.0)
        if self._settings.relaxed.intersection(spare):
            setup += spent.get("relaxation", 0.0)
        timed = [seconds for stage, seconds in spent.items() if isinstance(stage, Run)]
        waiting = len(spare) * sum(timed) / max(len(timed), 1)
        # A stage that has lasted this long is expected to last as long again.
        if spent[log.stage] + waiting < setup:
            return 0
        return min(len(spare), max(1, int(waiting / setup)))

    def _runs_to_hand_back(self, helpers: int, now: float) -> list[Run]:
        """The helpers' share of the spare runs. Behind a solve, which may take hours, it is all."""
        if not helpers or not self._useful_helpers(now):
            return []
        spare = self._spare_runs()
        kept = len(spare) // (helpers + 1) if isinstance(self._log.stage, Run) else 0
        return spare[kept:]


def _rough(size: float) -> int:
    """A number that changes when a size grows notably."""
    return int(math.log(size, _NOTABLE_GROWTH)) if size > 0 else 0
