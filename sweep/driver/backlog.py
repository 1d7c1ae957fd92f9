"""The work that remains, cut into batches only as workers come free."""

from collections import deque

import numpy as np

from sweep.cube.format.layout import Key
from sweep.cube.writing.buffer import BlockBuffer
from sweep.cube.writing.writer import Writer
from sweep.driver.duplicates import DuplicateInstances
from sweep.driver.work import Work
from sweep.planning.plan import PendingRows, Plan
from sweep.worker.batch import BATCH_SECONDS, LONGEST_BATCH_SECONDS
from tasks.arrays import Floats

_MOST_INSTANCES = 2000
_CALLS_A_SECOND = 100
"""The rate of batches that the driver aims to stay below, so that it keeps up with Dask."""
_MOST_CALLS_A_SECOND = 300
"""The rate that it accepts near the end of a sweep, when batches get smaller."""
_LEAST_SECONDS = 0.05
_FIRST_PACE = 1e-6
"""The seconds for each unit of weight that are assumed until a batch has been timed."""


class Backlog:
    """The work that is not yet sent to a worker, from which it cuts one batch at a time.

    A weight is the plan's guess at an instance's cost. The backlog learns the pace, in seconds for
    each unit of weight, from the results that return.
    """

    def __init__(self, plan: Plan, blocks: BlockBuffer, writer: Writer) -> None:
        self._duplicates = DuplicateInstances(plan, blocks, writer)
        self._plan = plan
        self._blocks = blocks
        self._keys = deque(plan.weights)
        self._queue: deque[Work] = deque()
        self._last: deque[Work] = deque()
        """What remains of the last block, if that was opened out of turn."""
        self._unsent = sum(plan.weights.values())
        self._pace: float | None = None

    def __bool__(self) -> bool:
        return bool(self._queue or self._keys or self._last)

    def take(self, threads: int) -> Work:
        """The next batch. The largest instances go first."""
        if not self._queue:
            self._queue.append(self._open(self._keys.popleft()) if self._keys else self._last.pop())
        work = self._queue.popleft()
        count = self._count(work.pending.weights, threads)
        if count < len(work):
            self._queue.appendleft(work.part(slice(count, None)))
        return self._taken(work.part(slice(count)))

    def take_smallest(self, threads: int) -> Work:
        """A batch from the far end, for a thread that would idle while the next awaits room."""
        if self._keys and not self._last:
            self._last.append(self._open(self._keys.pop()))
        source = self._last or self._queue
        work = source.pop()
        rest = max(len(work) - self._count(work.pending.weights[::-1], threads), 0)
        if rest:
            source.append(work.part(slice(rest)))
        return self._taken(work.part(slice(rest, None)))

    def put_back(self, work: Work, *, last: bool = False) -> None:
        """Have some work taken next, or else `last`."""
        if not len(work):
            return
        self._unsent += work.pending.weights.sum()
        if last:
            self._last.append(work)
        else:
            self._queue.appendleft(work)

    def release_copies(self, pending: PendingRows) -> None:
        """Results of these instances are in, so the copies that waited for them can go."""
        self._queue.extendleft(map(Work, self._duplicates.released_by(pending)))

    def learn(self, weights: Floats, seconds: Floats) -> None:
        """Update the pace from the time that some instances took, which is 0 if it is unknown."""
        if (reached := seconds > 0).any():
            pace = float(seconds.sum() / weights[reached].sum())
            self._pace = (pace + (self._pace or pace)) / 2

    def _open(self, key: Key) -> Work:
        return Work(self._duplicates.hold_back(self._plan.pending_rows(self._blocks[key])))

    def _taken(self, work: Work) -> Work:
        self._unsent -= work.pending.weights.sum()
        return work

    def _count(self, weights: Floats, threads: int) -> int:
        """How many of these instances make a batch."""
        totals = weights[:_MOST_INSTANCES].cumsum()
        return max(1, int(np.searchsorted(totals, self._batch_weight(threads))))

    def _batch_weight(self, threads: int) -> float:
        """About half a second's work, and less near the end, so that all threads end together."""
        seconds = min(max(BATCH_SECONDS, threads / _CALLS_A_SECOND), LONGEST_BATCH_SECONDS)
        weight = min(seconds / (self._pace or _FIRST_PACE), self._unsent / (2 * threads))
        if not self._pace:
            return weight
        # On many threads, smaller batches would only wait for the driver.
        least_seconds = min(max(_LEAST_SECONDS, threads / _MOST_CALLS_A_SECOND), seconds)
        return max(weight, least_seconds / self._pace)
