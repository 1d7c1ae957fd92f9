"""The driver's loop: batches go out to the workers, and `intake.py` takes what comes back."""

import time
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from clusters import Pool, Worker
from sweep.cube.writing.buffer import BlockBuffer
from sweep.driver.intake import Intake
from sweep.driver.progress import SweepProgress, UnderWay
from sweep.driver.work import Call, Work
from sweep.interrupts import raise_if_interrupted
from sweep.planning.plan import PendingRows, Plan
from sweep.wording import counted, spelled
from sweep.worker.batch import SharedFile
from sweep.worker.supervisor import run_batch
from tasks.evaluation.protocol import Run
from tasks.parameter import Point

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store

_TICK_SECONDS = 0.25


class Dispatch:
    """The main loop of a sweep. It keeps the workers supplied with batches."""

    def __init__(self, plan: Plan, store: "Store", pool: Pool, progress: SweepProgress) -> None:
        self._plan = plan
        self._pool = pool
        self._progress = progress
        self._settings = plan.experiment.settings
        self._blocks = BlockBuffer(store)
        self._intake = Intake(plan, self._blocks, pool, progress)
        self._backlog = self._intake.backlog
        self._placer = self._intake.placer
        self._study = (plan.experiment.study.origin.file or plan.path).stem
        self._calls: dict[Call, None] = {}
        """The calls that are out, oldest first."""
        self._demanding: set[Call] = set()
        """While there are any, the driver places every call itself."""
        self._files: dict[str, SharedFile] = {}
        self._has_warned_of_cores = False
        self.most_threads = 0

    def run(self) -> None:
        """Do all of the plan's work. However this ends, the results that came are stored."""
        try:
            while self._backlog or self._calls:
                self._fill()
                self._receive(_TICK_SECONDS)
                self._fill()  # before a flush keeps the driver busy
                self._intake.writer.flush_if_due()
                self._progress.show(self._pool.waiting_for, self._under_way)
                raise_if_interrupted()
        finally:
            self._intake.writer.flush()
            self._report_corrections()

    def _report_corrections(self) -> None:
        if corrected := self._intake.writer.corrected:
            lines = [f"  {' '.join(spelled(where))}" for where in corrected]
            heading = (
                f"A false optimum or bound was corrected in {counted(len(corrected), 'instance')}. "
                "All runs on these were erased, to be made again:"
            )
            self._progress.notify("\n".join([heading, *lines]))
        if unconfirmed := self._intake.writer.unconfirmed:
            self._progress.notify(
                f"The stored optimum of {counted(unconfirmed, 'instance')} was not proven again, "
                "and remains only as best_cost. Allow more time, and add --retry."
            )

    def _receive(self, timeout: float) -> None:
        outcomes = self._pool.collect(timeout)
        self._placer.survey(self._pool.workers, self._calls)
        for call, worker, report in self._pool.reports():
            self._intake.report(call, worker, report)
            self._review(call)
        for outcome in outcomes:
            self._end(outcome.tag)
            self._intake.outcome(outcome.tag, outcome)
            self._review(outcome.tag)
        self._intake.reconsider_failures()
        self._share_proofs()

    def _share_proofs(self) -> None:
        """Stop the calls that repeat a proof, and let them go on once its result is there."""
        shared = self._intake.shared
        for call in shared.needless(self._calls):
            shared.hold_back(call)
            self._take_back(call)
        for work in shared.released():
            self._backlog.put_back(work)

    def _review(self, heard: Call) -> None:
        """What a call has shown of its needs may make it demanding, and its like too."""
        if self._placer.is_demanding(heard.work):
            doubtful = self._calls.keys() & {heard} if self._demanding else self._calls
            self._demanding.update(
                each for each in doubtful if self._placer.is_demanding(each.work)
            )

    def _fill(self) -> None:
        """Submit batches until there is no room for more. If none is left, divide slow ones."""
        pool = self._pool
        self.most_threads = max(self.most_threads, pool.threads, 1)
        if self._demanding:
            self._recall_unplaced()
        self._placer.survey(pool.workers, self._calls)
        waiting = None
        while self._backlog and pool.vacancies and waiting is None:
            waiting = self._start(self._backlog.take(self.most_threads))
        if waiting is not None:
            self._fill_around(waiting)
        elif not self._backlog and len(self._calls) < pool.threads:
            self._ask_for_runs()

    def _fill_around(self, waiting: Work) -> None:
        """While the next batch waits for room, give the idle threads smaller instances."""
        while self._backlog and self._pool.vacancies:
            work = self._backlog.take_smallest(self.most_threads)
            if (no_room := self._start(work, must_place=True)) is not None:
                self._backlog.put_back(no_room, last=True)
                break
        self._backlog.put_back(waiting)

    def _start(self, work: Work, must_place: bool = False) -> Work | None:
        """Submit some work, or else return it because there is no room for it now."""
        key, rows, weights = work.pending
        stages = self._plan.requested.pending_stages(self._blocks[key], rows)
        if work.stages is not None:
            stages &= work.stages
        wanted = np.asarray(stages.any(axis=1))
        if not wanted.all():
            if work.stages is None:  # These are copies, which have got all that they need.
                self._progress.advance(weights[~wanted], 0)
            work, stages = work.part(wanted), stages[wanted]
        if not len(work):
            return None
        call = Call(work, stages)
        avoid = self._intake.faults.to_avoid(work)
        is_demanding = self._placer.is_demanding(work)
        # With no worker yet, a call goes out unplaced, so that an adaptive cluster starts one.
        if (is_demanding or must_place or self._demanding) and self._pool.threads:
            if not self._demanding:
                self._recall_unplaced()
            call.worker = self._placer.place(call, avoid)
            if call.worker is None:
                return work
        if is_demanding:
            self._demanding.add(call)
        self._submit(call, avoid)
        return None

    def _submit(self, call: Call, avoid: list[Worker]) -> None:
        work, settings = call.work, self._settings
        if call.worker and call.worker.threads < settings.threads:
            self._warn_of_cores(call.worker)
            settings = replace(settings, threads=call.worker.threads)
        batch = self._plan.batch(self._blocks[work.pending.key], work.pending.rows, call.owed)
        if (solved := self._intake.shared.ended) and batch.solve.any():
            batch = replace(batch, solved=dict(solved))
        point = self._coordinates(work.pending, 0)
        del point["replicate"]
        self._calls[call] = None
        self._pool.submit(
            call,
            run_batch,
            settings,
            batch.without_files(self._share),
            name=f"{self._study}-{','.join(f'{axis}={value}' for axis, value in point.items())}",
            on=[call.worker] if call.worker else (),
            avoid=avoid,
            urgent=bool(work.failed_on or work.kills),
        )

    def _end(self, call: Call) -> None:
        del self._calls[call]
        self._demanding.discard(call)

    def _recall_unplaced(self) -> None:
        """Take back the calls that Dask may start anywhere. None has been running for long."""
        unplaced = [call for call in self._calls if call.worker is None]
        for call in reversed(unplaced) if self._pool.threads else ():
            self._take_back(call)

    def _take_back(self, call: Call) -> None:
        self._pool.cancel(call)
        self._end(call)
        self._backlog.put_back(call.release())

    def _ask_for_runs(self) -> None:
        """Share the idle threads among the slow instances that have runs waiting."""
        idle = self._pool.threads - len(self._calls) - sum(call.helpers for call in self._calls)
        offers = {
            call: call.report.helpers
            for call in self._calls
            if call.report and call.report.helpers and not call.helpers
        }
        for served, call in enumerate(sorted(offers, key=offers.__getitem__)):
            if self._demanding:
                idle = min(idle, self._placer.idle_threads(call.work))
            if idle <= 0:
                return
            call.helpers = min(offers[call], max(idle // (len(offers) - served), 1))
            idle -= call.helpers
            self._pool.tell(call, call.helpers)

    def _share(self, name: str, data: bytes) -> SharedFile:
        if name not in self._files:
            self._files[name] = self._pool.share(data)
        return self._files[name]

    def _warn_of_cores(self, worker: Worker) -> None:
        if not self._has_warned_of_cores:
            self._has_warned_of_cores = True
            self._progress.notify(
                f"Warning: the study has threads = {self._settings.threads}, but worker "
                f"{worker.name} has {counted(worker.threads, 'core')}. A solve there uses no more."
            )

    def _under_way(self) -> list[UnderWay]:
        found = []
        for call in self._calls:
            if call.report and call.worker:
                stage, seconds, limit, best_cost, lower_bound, compiling = call.report.under_way
                found.append(
                    UnderWay(
                        dict(self._coordinates(call.work.pending, int(call.report.positions[-1]))),
                        stage.algorithm if isinstance(stage, Run) else stage,
                        call.worker.name,
                        seconds + time.monotonic() - call.heard,
                        best_cost,
                        lower_bound,
                        limit,
                        compiling,
                    )
                )
        return found

    def _coordinates(self, pending: PendingRows, position: int) -> Point:
        layout = self._plan.layout
        index = layout.indices(pending.key, pending.rows[[position]])[0].tolist()
        return layout.point(index) | {"replicate": index[-1]}
