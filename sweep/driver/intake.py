"""What comes back from the workers: results go into the cube, and other work to the backlog."""

from dataclasses import replace

import numpy as np

from clusters import Outcome, Pool, Worker, WorkerLost, WorkersDied
from sweep.cube.format.header import WORKER_FIELDS
from sweep.cube.writing.buffer import BlockBuffer
from sweep.cube.writing.records import Records
from sweep.cube.writing.writer import Writer
from sweep.driver.backlog import Backlog
from sweep.driver.faults import KILLS_BEFORE_ALONE, FaultFinder
from sweep.driver.memory import MemoryNeeds
from sweep.driver.placing import Placer
from sweep.driver.progress import SweepProgress
from sweep.driver.sharing import SharedSolves
from sweep.driver.work import Call, Work
from sweep.planning.plan import Plan
from sweep.worker.batch import BatchReport, InstanceBegun
from sweep.worker.recorder import EventRecorder
from tasks.arrays import Ints
from tasks.evaluation.protocol import Status


class Intake:
    """Takes in the reports and outcomes of calls, and learns from them for the calls to come."""

    def __init__(
        self, plan: Plan, blocks: BlockBuffer, pool: Pool, progress: SweepProgress
    ) -> None:
        self._plan = plan
        self._blocks = blocks
        self._pool = pool
        self._progress = progress
        self._settings = settings = plan.experiment.settings
        self._needs = MemoryNeeds(plan.layout.chunks[-1])
        self._warned: set[str] = set()
        self.writer = Writer(blocks, settings.runs, plan.redo.optimum)
        self.backlog = Backlog(plan, blocks, self.writer)
        self.faults = FaultFinder(pool, settings.runs)
        self.shared = SharedSolves()
        self.placer = Placer(self._needs, settings.threads)

    def report(self, call: Call, worker: Worker, report: BatchReport) -> None:
        is_first = call.report is None
        call.hear(worker, report)
        self.shared.hear(call)
        position = int(report.positions[-1])
        if is_first:  # The instance under way has shown that batches should be smaller.
            seconds = report.records.seconds.copy()
            seconds[-1] = max(seconds[-1], report.under_way.seconds)
            self.backlog.learn(call.work.pending.weights[report.positions], seconds)
        self._store(call, report.positions, report.records, worker)

        stages = np.zeros_like(call.owed)
        stages[position + 1 :] = True
        self.backlog.put_back(call.release(stages))
        stages[:] = False
        stages[position, 1:] = report.handed_back
        self._deal_out(call.release(stages), report.shares)
        call.helpers = 0

    def outcome(self, call: Call, outcome: Outcome) -> None:
        error, worker = outcome.error, outcome.worker
        if error is None:
            records: Records = outcome.value
            self.backlog.learn(call.work.pending.weights, records.seconds)
            self._store(call, np.arange(len(call.work)), records, worker)
            if worker and records.killed.any() and not records.past_memory_limit:
                self.placer.note_kill(call, worker)
        elif isinstance(error, WorkersDied) or (isinstance(error, WorkerLost) and error.died):
            self._blame_for_death(call, error)
        elif worker:
            reason = f"it cannot solve anything. {type(error).__name__}: {error}"
            self._pool.leave_out(worker, "\n".join([reason, *getattr(error, "__notes__", [])[:1]]))
        if call.owed.any():
            self.backlog.put_back(call.release())

    def reconsider_failures(self) -> None:
        """Make pending again the stored failures that may have been a worker's fault."""
        for work in self.faults.to_run_again():
            assert work.stages is not None
            key, rows, weights = work.pending
            finished = ~self._plan.requested.unfinished(self._blocks[key], rows)
            self.writer.mark_pending(key, rows, work.stages)
            self._progress.take_back(weights[finished], int(work.stages.sum()))
            self.backlog.put_back(work)

    def _store(self, call: Call, positions: Ints, records: Records, worker: Worker | None) -> None:
        """Enter what is new in the records of some of a call's instances."""
        work = call.work.part(positions)
        key, rows, weights = work.pending
        self._needs.learn(work.pending, records)
        records = call.new_in(positions, records, self._settings.runs)
        if call.work.kills and (records.statuses == Status.DONE).any():
            call.work = replace(call.work, kills=0)  # Earlier kills were not of what remains.
            work = replace(work, kills=0)
        for again in self.faults.second_tries(work, records, worker) if worker else ():
            self.backlog.put_back(again)

        self.shared.learn(records)

        requested = self._plan.requested
        before = requested.pending_stages(self._blocks[key], rows)
        entry = {name: str(getattr(worker, name)) for name in WORKER_FIELDS} if worker else None
        self.writer.add(key, rows, records, entry)
        after = requested.pending_stages(self._blocks[key], rows)
        # The writer asks again for results that the new ones contradict.
        if (reopened := after & (~before | (records.statuses != 0))).any():
            self.backlog.put_back(Work(work.pending).only(reopened))
        self.backlog.release_copies(work.pending)
        self._progress.advance(weights[before.any(axis=1) & ~after.any(axis=1)], records.failures)
        for message in sorted(records.warnings - self._warned):
            self._progress.notify(f"Warning: {message}")
            self._warned.add(message)

    def _deal_out(self, work: Work, helpers: int) -> None:
        """Put back the runs of one instance in equal shares, one for each helper."""
        if work.stages is None or not len(work):
            return
        columns = np.flatnonzero(work.stages[0])
        for first in range(min(helpers, len(columns))):
            share = np.zeros_like(work.stages)
            share[0, columns[first::helpers]] = True
            self.backlog.put_back(work.only(share))

    def _blame_for_death(self, call: Call, error: Exception) -> None:
        """Halve a call whose worker has died, until the instance that kills them stands alone."""
        work = call.work.only(call.owed)
        if len(work) > 1:
            call.release()
            self.backlog.put_back(work.part(slice(0, None, 2)))
            self.backlog.put_back(work.part(slice(1, None, 2)))
        elif isinstance(error, WorkerLost) and work.kills < KILLS_BEFORE_ALONE:
            self.backlog.put_back(replace(call.release(), kills=work.kills + 1))
        elif len(work):
            key, rows, _ = work.pending
            batch = self._plan.batch(self._blocks[key], rows, work.stages)
            log = EventRecorder(self._settings, batch)
            log.enter([InstanceBegun(0, 0.0)])
            log.fail_rest(Status.FAILED, str(error))
            self._store(call, np.flatnonzero(call.owed.any(axis=1)), log.records, call.worker)
