"""Telling a stage that fails everywhere from one that failed because of where it ran."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from clusters import Pool, Worker
from sweep.cube.writing.records import Records
from sweep.driver.work import Work
from tasks.arrays import Floats, Mask
from tasks.evaluation.protocol import Run, Status

KILLS_BEFORE_ALONE = 2
"""After this many kills, a stage gets a host to itself. If it is killed there too, it fails.

The first kill does not empty a host, since it may have had another cause, and since the driver
starts less work together afterwards.
"""
_STRIKES = 3
_CREDIT_FOR_A_SUCCESS = 0.25
"""Taken off a worker's strikes, so that they add up only if over a fifth of its tries fail."""


class FaultFinder:
    """Gives failed stages a second try, and leaves out the workers that prove to be the cause.

    A worker gets a strike when another finishes a stage that it had failed.
    """

    def __init__(self, pool: Pool, runs: tuple[Run, ...]) -> None:
        self._pool = pool
        self._runs = runs
        self._strikes: dict[Worker, Floats] = defaultdict(lambda: np.zeros(1 + len(runs)))
        """For the solve and each run, since a worker may lack what only one algorithm needs."""
        self._all_strikes: Counter[Worker] = Counter()
        self._finished: dict[Worker, Mask] = defaultdict(lambda: np.zeros(1 + len(runs), bool))
        self._failed: dict[Worker, Mask] = defaultdict(lambda: np.zeros(1 + len(runs), bool))
        self._messages: dict[tuple[Worker, int], str] = {}
        self._stored: list[tuple[Work, Worker]] = []
        """The failures that went into the cube after a second try, with the worker of that try."""
        self._untried: list[Work] = []
        """Those that went in while there was no other worker."""
        self._left_out: set[Worker] = set()

    def second_tries(self, work: Work, records: Records, worker: Worker) -> list[Work]:
        """Take out of the records of some work the failures that get another try."""
        statuses = records.statuses
        failed = statuses == Status.FAILED
        if self._failed or failed.any():
            self._judge(work, records, worker)
        if not failed.any():
            return []
        tries = []
        most_kills = 1 if records.past_memory_limit else KILLS_BEFORE_ALONE
        if records.killed.any() and work.kills < most_kills:
            tries.append(replace(work, kills=work.kills + 1).only(records.killed))
            records.withhold_failures(records.killed, self._runs)
            failed &= ~records.killed
        if not failed.any():
            return tries
        if work.failed_on:
            self._stored.append((work.only(failed), worker))
        elif any(other != worker for other in self._pool.workers):
            tries.append(replace(work, failed_on=worker).only(failed))
            records.withhold_failures(failed, self._runs)
        else:
            self._untried.append(replace(work, failed_on=worker).only(failed))
        return tries

    def to_avoid(self, work: Work) -> list[Worker]:
        """The workers that should not get this work, if it is a second try."""
        if not (first := work.failed_on) or work.stages is None:
            return []
        workers, stages = self._pool.workers, work.stages.any(axis=0)
        doubtful = [
            worker
            for worker in workers
            if worker in self._failed
            and (stages & self._failed[worker] & ~self._finished[worker]).any()
        ]
        same_host = [worker for worker in workers if worker.host == first.host]
        for avoided in same_host + doubtful, [first, *doubtful], same_host:
            if not set(workers) <= set(avoided):
                return avoided
        return [first]

    def to_run_again(self) -> list[Work]:
        """The stored failures that a change among the workers has put in doubt."""
        again = []
        if left_out := self._pool.left_out.keys() - self._left_out:
            self._left_out |= left_out
            stored, self._stored = self._stored, []
            for work, worker in stored:
                if worker in left_out or work.failed_on in left_out:
                    again.append(Work(work.pending, work.stages))
                else:
                    self._stored.append((work, worker))
        if self._untried and set(self._pool.workers) - {self._untried[-1].failed_on}:
            again += self._untried
            self._untried = []
        return again

    def _judge(self, work: Work, records: Records, worker: Worker) -> None:
        statuses = records.statuses
        finished = (statuses == Status.DONE).sum(axis=0)
        self._finished[worker] |= finished > 0
        self._strikes[worker] = np.fmax(self._strikes[worker] - _CREDIT_FOR_A_SUCCESS * finished, 0)
        self._failed[worker] |= ((statuses == Status.FAILED) & ~records.killed).any(axis=0)
        for (_, run), message in records.messages.items():
            self._messages[worker, 1 + self._runs.index(run) if run else 0] = message
        suspect = work.failed_on
        if not suspect or suspect == worker or not finished.any():
            return
        self._strikes[suspect] += finished
        self._all_strikes[suspect] += int(finished.sum())
        # An algorithm that fails by chance gives strikes to all, the witness included.
        stands_out = self._all_strikes[suspect] >= _STRIKES * (1 + self._all_strikes[worker])
        if stands_out and self._strikes[suspect].max() >= _STRIKES:
            self._leave_out(suspect, int(self._strikes[suspect].argmax()))

    def _leave_out(self, worker: Worker, stage: int) -> None:
        if worker in self._pool.left_out or not set(self._pool.workers) - {worker}:
            return
        what = f"runs of {self._runs[stage - 1].algorithm}" if stage else "solves"
        cause = self._messages.get((worker, stage), "").partition("\n")[0]
        self._pool.leave_out(worker, f"it fails {what} that other workers finish. {cause}".strip())
