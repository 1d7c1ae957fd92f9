"""The driver's loop: batches out, records in."""

from typing import TYPE_CHECKING

from clusters import ClusterError, Outcome, Pool, WorkersDied
from sweep.cube.writing.buffer import BlockBuffer
from sweep.cube.writing.records import Records
from sweep.cube.writing.writer import Writer
from sweep.driver.backlog import Backlog
from sweep.driver.progress import SweepProgress
from sweep.interrupts import raise_if_interrupted
from sweep.planning.plan import PendingRows, Plan
from sweep.wording import counted, spelled
from sweep.worker.batch import InstanceBegun
from sweep.worker.recorder import EventRecorder
from sweep.worker.supervisor import run_batch
from tasks.evaluation.protocol import Status

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store

_TICK_SECONDS = 0.25


class Dispatch:
    """The main loop of a sweep. It keeps the workers supplied with batches, and stores results."""

    def __init__(self, plan: Plan, store: "Store", pool: Pool, progress: SweepProgress) -> None:
        self._plan = plan
        self._pool = pool
        self._progress = progress
        self._settings = plan.experiment.settings
        self._blocks = BlockBuffer(store)
        self._writer = Writer(self._blocks, self._settings.runs, plan.redo.optimum)
        self._backlog = Backlog(plan, self._blocks, self._writer)
        self._study = (plan.experiment.study.origin.file or plan.path).stem
        self._warned: set[str] = set()
        self.most_threads = 0

    def run(self) -> None:
        """Do all of the plan's work. However this ends, the results that returned are stored."""
        pool = self._pool
        try:
            while self._backlog or pool.pending:
                self._fill()
                for outcome in pool.collect(_TICK_SECONDS):
                    self._receive(outcome)
                self._fill()  # before a flush keeps the driver busy
                self._writer.flush_if_due()
                self._progress.show(pool.waiting_for)
                raise_if_interrupted()
        finally:
            self._writer.flush()
            self._report_corrections()

    def _report_corrections(self) -> None:
        if corrected := self._writer.corrected:
            lines = [f"  {' '.join(spelled(where))}" for where in corrected]
            heading = (
                f"A false optimum or bound was corrected in {counted(len(corrected), 'instance')}. "
                "All runs on these were erased, to be made again:"
            )
            self._progress.notify("\n".join([heading, *lines]))
        if unconfirmed := self._writer.unconfirmed:
            self._progress.notify(
                f"The stored optimum of {counted(unconfirmed, 'instance')} was not proven again, "
                "and remains only as best_cost. Allow more time, and add --retry."
            )

    def _fill(self) -> None:
        """Submit batches until the pool has no room for more."""
        self.most_threads = max(self.most_threads, self._pool.threads, 1)
        while self._backlog and self._pool.vacancies:
            pending = self._backlog.take(self.most_threads)
            batch = self._plan.batch(self._blocks[pending.key], pending.rows)
            self._pool.submit(pending, run_batch, self._settings, batch, name=self._name(pending))

    def _name(self, pending: PendingRows) -> str:
        """For Dask's dashboard: the study, and the grid point at which the batch begins."""
        layout = self._plan.layout
        point = layout.point(layout.indices(pending.key, pending.rows[:1])[0].tolist())
        return f"{self._study}-{','.join(f'{axis}={value}' for axis, value in point.items())}"

    def _receive(self, outcome: Outcome) -> None:
        pending = outcome.tag
        error = outcome.error
        if error is None:
            self._store(pending, outcome.value)
        elif not isinstance(error, WorkersDied):
            notes = "".join(f"\n{note}" for note in getattr(error, "__notes__", [])[:1])
            raise ClusterError(
                f"A worker cannot solve anything: {type(error).__name__}: {error}{notes}"
            )
        elif len(pending.rows) > 1:  # halve it, until the instance that kills them stands alone
            self._backlog.put_back(pending.part(slice(0, None, 2)))
            self._backlog.put_back(pending.part(slice(1, None, 2)))
        else:
            self._store(pending, self._failed(pending, str(error)))

    def _store(self, pending: PendingRows, records: Records) -> None:
        self._writer.add(pending.key, pending.rows, records)
        for message in sorted(records.warnings - self._warned):
            self._progress.notify(f"Warning: {message}")
            self._warned.add(message)
        self._backlog.learn(pending, records)
        unfinished = self._plan.requested.unfinished(self._blocks[pending.key], pending.rows)
        self._backlog.put_back(pending.part(unfinished))
        self._progress.advance(pending.weights[~unfinished], records.failures)

    def _failed(self, pending: PendingRows, message: str) -> Records:
        """The records of an instance whose work has killed its workers."""
        log = EventRecorder(
            self._settings, self._plan.batch(self._blocks[pending.key], pending.rows)
        )
        log.enter([InstanceBegun(0, 0.0)])
        log.fail_rest(Status.FAILED, message)
        return log.records
