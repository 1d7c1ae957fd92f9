"""The work that remains, cut into batches only as workers come free."""

from collections import deque

import numpy as np

from sweep.cube.writing.buffer import BlockBuffer
from sweep.cube.writing.records import Records
from sweep.cube.writing.writer import Writer
from sweep.driver.duplicates import DuplicateInstances
from sweep.planning.plan import PendingRows, Plan
from sweep.worker.batch import BATCH_SECONDS, LONGEST_BATCH_SECONDS

_MOST_INSTANCES = 2000
_CALLS_A_SECOND = 100
"""The rate of batches that the driver aims to stay below, so that it keeps up with Dask."""
_MOST_CALLS_A_SECOND = 300
"""The rate that it accepts near the end of a sweep, when batches get smaller."""
_LEAST_SECONDS = 0.05
_FIRST_PACE = 1e-6
"""The seconds for each unit of weight that are assumed until a batch has been timed."""


class Backlog:
    """The instances that are not yet sent to a worker, from which it cuts one batch at a time.

    A weight is the plan's guess at an instance's cost. The backlog learns the pace, in seconds for
    each unit of weight, from the batches that return.
    """

    def __init__(self, plan: Plan, blocks: BlockBuffer, writer: Writer) -> None:
        self._duplicates = DuplicateInstances(plan, blocks, writer)
        self._plan = plan
        self._blocks = blocks
        self._keys = deque(plan.weights)
        self._queue: deque[PendingRows] = deque()
        self._unsent = sum(plan.weights.values())
        self._pace: float | None = None

    def __bool__(self) -> bool:
        return bool(self._queue or self._keys)

    def take(self, threads: int) -> PendingRows:
        """The instances of the next batch."""
        if not self._queue:
            pending = self._plan.pending_rows(self._blocks[self._keys.popleft()])
            self._queue.append(self._duplicates.hold_back(pending))
        pending = self._queue.popleft()
        totals = pending.weights[:_MOST_INSTANCES].cumsum()
        count = max(1, int(np.searchsorted(totals, self._batch_weight(threads))))
        if count < len(pending.rows):
            self._queue.appendleft(pending.part(slice(count, None)))
        taken = pending.part(slice(count))
        self._unsent -= taken.weights.sum()
        return taken

    def put_back(self, pending: PendingRows) -> None:
        if len(pending.rows):
            self._queue.appendleft(pending)
            self._unsent += pending.weights.sum()

    def learn(self, pending: PendingRows, records: Records) -> None:
        """Note that a batch has returned: release the copies that waited, and update the pace."""
        self._queue.extendleft(self._duplicates.released_by(pending))
        if (reached := records.seconds > 0).any():
            pace = float(records.seconds.sum() / pending.weights[reached].sum())
            self._pace = (pace + (self._pace or pace)) / 2

    def _batch_weight(self, threads: int) -> float:
        """About half a second's work, and less near the end, so that all threads end together."""
        seconds = min(max(BATCH_SECONDS, threads / _CALLS_A_SECOND), LONGEST_BATCH_SECONDS)
        weight = min(seconds / (self._pace or _FIRST_PACE), self._unsent / (2 * threads))
        if not self._pace:
            return weight
        # On many threads, smaller batches would only wait for the driver.
        least_seconds = min(max(_LEAST_SECONDS, threads / _MOST_CALLS_A_SECOND), seconds)
        return max(weight, least_seconds / self._pace)
