"""A piece of a sweep's work, from when it waits in the backlog until its call has ended."""

import time
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from clusters import Worker
from sweep.cube.format.variables import Array
from sweep.cube.writing.records import Records
from sweep.planning.plan import PendingRows
from sweep.worker.batch import BatchReport
from tasks.arrays import Ints, Mask
from tasks.evaluation.protocol import Run


@dataclass(frozen=True)
class Work:
    """Some stages of some instances of one block, and what has happened to them so far."""

    pending: PendingRows
    stages: Mask | None = None
    """For each instance, its solve and then each run. None stands for all that is pending."""
    failed_on: Worker | None = None
    """Where the stages have failed, if this is their second try."""
    kills: int = 0
    """How often their process has been killed."""

    def __len__(self) -> int:
        return len(self.pending.rows)

    def part(self, which: slice | Array) -> Self:
        stages = None if self.stages is None else self.stages[which]
        return replace(self, pending=self.pending.part(which), stages=stages)

    def only(self, stages: Mask) -> Self:
        """These stages, without the instances that have none of them."""
        return replace(self, stages=stages).part(np.flatnonzero(stages.any(axis=1)))


class Call:
    """Work that has gone to the pool, and the account of what it still owes.

    Each pending stage is owed by one call, or waits in the backlog. A result that a call does not
    owe is dropped, so it is harmless that results come twice: in a report and then in the return
    value, or again after Dask has moved the call to another worker.
    """

    def __init__(self, work: Work, stages: Mask) -> None:
        self.work = work
        self.owed = stages.copy()
        self._asked = stages.copy()
        self.worker: Worker | None = None
        """Where it runs, once it has been placed or has reported."""
        self.report: BatchReport | None = None
        """Its latest report, which came at the time `heard`."""
        self.heard = 0.0
        self.helpers = 0
        """For how many idle threads it has been asked to hand back runs, with no answer yet."""
        self._timed = np.zeros(len(work), bool)

    def hear(self, worker: Worker, report: BatchReport) -> None:
        self.worker, self.report, self.heard = worker, report, time.monotonic()

    def new_in(self, positions: Ints, records: Records, runs: tuple[Run, ...]) -> Records:
        """What is new among the records of some instances. It is then no longer owed."""
        owed, reached = self.owed[positions], records.statuses != 0
        if self.report or (reached & ~owed).any():
            records = records.part(np.arange(len(positions)), owed, runs)
            records.forget_measures_of_solutions(self._asked[positions] & ~owed)
            records.seconds[self._timed[positions]] = 0
        self._timed[positions] |= records.seconds > 0
        self.owed[positions] = owed & ~reached
        return records

    def release(self, stages: Mask | None = None) -> Work:
        """Those of some stages that are still owed, or else all. Another call is to do them."""
        released = self.owed.copy() if stages is None else self.owed & stages
        self.owed &= ~released
        return self.work.only(released)
