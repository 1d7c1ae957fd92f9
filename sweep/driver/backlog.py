"""The work that remains, cut into batches only as workers come free."""

from collections import deque

import numpy as np

from sweep.cube.writing.buffer import Buffer
from sweep.cube.writing.records import Records
from sweep.cube.writing.writer import Writer
from sweep.driver.duplicates import DuplicateInstances
from sweep.planning.plan import Plan, Share
from sweep.worker.batch import BATCH_SECONDS, LONGEST_BATCH_SECONDS

_MOST_INSTANCES = 2000
_CALLS_A_SECOND = 100
_MOST_CALLS_A_SECOND = 300  # near the end
_LEAST_SECONDS = 0.05
_FIRST_PACE = 1e-6  # seconds for each unit of weight, until a batch has shown better


class Backlog:
    def __init__(self, plan: Plan, blocks: Buffer, writer: Writer) -> None:
        self._duplicates = DuplicateInstances(plan, blocks, writer)
        self._plan, self._blocks = plan, blocks
        self._keys = deque(plan.weights)
        self._shares: deque[Share] = deque()
        self._unsent = sum(plan.weights.values())
        self._pace: float | None = None

    def __bool__(self) -> bool:
        return bool(self._shares or self._keys)

    def take(self, threads: int) -> Share:
        """About half a second's worth, and less near the end, so that all threads end together."""
        if not self._shares:
            share = self._plan.share(self._blocks[self._keys.popleft()])
            self._shares.append(self._duplicates.hold_back(share))
        share = self._shares.popleft()
        seconds = min(max(BATCH_SECONDS, threads / _CALLS_A_SECOND), LONGEST_BATCH_SECONDS)
        worth = min(seconds / (self._pace or _FIRST_PACE), self._unsent / (2 * threads))
        if self._pace:
            # On many threads, smaller batches would only wait for the driver.
            least = min(max(_LEAST_SECONDS, threads / _MOST_CALLS_A_SECOND), seconds)
            worth = max(worth, least / self._pace)
        count = max(1, int(np.searchsorted(share.weights[:_MOST_INSTANCES].cumsum(), worth)))
        if count < len(share.rows):
            self._shares.appendleft(share.part(slice(count, None)))
        taken = share.part(slice(count))
        self._unsent -= taken.weights.sum()
        return taken

    def put_back(self, share: Share) -> None:
        if len(share.rows):
            self._shares.appendleft(share)
            self._unsent += share.weights.sum()

    def learn(self, share: Share, records: Records) -> None:
        self._shares.extendleft(self._duplicates.released_by(share))
        if (reached := records.seconds > 0).any():
            pace = float(records.seconds.sum() / share.weights[reached].sum())
            self._pace = (pace + (self._pace or pace)) / 2
