"""Polling the scheduler, on the client's event loop."""

import asyncio
import textwrap
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol, runtime_checkable

from clusters.errors import ClusterError, SchedulerLost
from clusters.pool.dispatcher import Dispatcher
from clusters.pool.fairness import FairShare
from clusters.pool.link import Link
from clusters.pool.roster import POLL_SECONDS, KnownWorker, Roster, Standing
from clusters.pool.worker import Worker

SCHEDULER_PATIENCE = 60
"""How many times `POLL_SECONDS` the scheduler may take to answer one poll."""
SLOW_POLLS = 10  # After this many, the user hears that we are waiting for the scheduler.
CLEAN_UP_SECONDS = 1.0
GRACE_SECONDS = {Standing.SICK: 10.0, Standing.UNREACHABLE: 120.0}
"""How long a worker must have been left out before the pool may give up for lack of others.
Others may be about to join, and a network may recover."""
_WORKERS_NAMED = 10


@runtime_checkable
class OwnCluster(Protocol):
    """A cluster that this package started. It sizes itself, and knows why it has no workers."""

    def waiting_for(self, left_out: list[Worker]) -> str | None:
        """Words to follow "waiting for" while no worker is usable, or None if no other can come.

        Raises ClusterError if the cluster has failed for a reason of its own.
        """

    def replace(self, worker: Worker) -> None:
        """Start another worker in the place of one that is left out, if that can help."""


class ClusterMonitor:
    """Polls the scheduler twice a second, to keep a pool's roster and dispatcher up to date.

    If the scheduler is lost, it tries for `patience` seconds to connect again.
    """

    def __init__(
        self,
        link: Link,
        roster: Roster,
        dispatcher: Dispatcher,
        patience: float,
        notify: Callable[[str], None],
    ) -> None:
        self._link = link
        self._roster = roster
        self._dispatcher = dispatcher
        self._notify = notify
        cluster = link.client.cluster
        self.own_cluster = cluster if isinstance(cluster, OwnCluster) else None
        self._patience = 0.0 if self.own_cluster else patience  # ours is in this very process
        self.fair_share = FairShare(link, roster.expected)
        self.no_answer = False  # whether the scheduler is lost, or slow to answer
        self.waiting_for: str | None = None  # known once a poll has found no usable worker
        self.failure: Exception | None = None  # why no worker will ever be usable

    def start(self) -> None:
        self._task = asyncio.create_task(self._keep_polling())

    async def close(self) -> None:
        """Cancel every call, and end the subprocesses that the calls started."""
        self._task.cancel()
        self._dispatcher.suspend()
        self._roster.lose_contact()
        if not self.no_answer:
            with suppress(Exception):
                await asyncio.wait_for(self._take_leave(), CLEAN_UP_SECONDS)
        await self._link.close()

    async def _take_leave(self) -> None:
        if self.own_cluster:
            await self._roster.dismiss_all()
        else:
            await asyncio.gather(self._roster.dismiss_all(), self.fair_share.leave())

    async def _keep_polling(self) -> None:
        try:
            while True:
                try:
                    await self._poll_patiently()
                except ClusterError:
                    raise
                except Exception as error:
                    await self._wait_for_scheduler(error)
        except ClusterError as error:
            self.failure = error
            self._dispatcher.suspend()

    async def _poll_patiently(self) -> None:
        """Poll once, and pause. Raises if the scheduler does not answer."""
        poll = asyncio.create_task(self._poll())
        try:
            for waited in range(SCHEDULER_PATIENCE):
                await asyncio.sleep(POLL_SECONDS)
                if poll.done() or self._link.client.status != "running":
                    break
                self.no_answer |= waited >= SLOW_POLLS
            poll.result()  # this also raises if the poll is still unanswered
        finally:
            poll.cancel()

    async def _wait_for_scheduler(self, cause: Exception) -> None:
        """Return once a poll has been answered on a new connection, or raise SchedulerLost."""
        lost = f"Lost the connection to the scheduler at {self._link.address}."
        if self._patience:
            self._notify(f"{lost} Waiting for it, for up to {self._patience:,.0f} s.")
        deadline = time.monotonic() + self._patience
        while True:
            self.no_answer = True
            self._dispatcher.suspend()
            self._roster.lose_contact()
            if (left := deadline - time.monotonic()) <= 0:
                raise SchedulerLost(lost) from cause
            try:
                await asyncio.wait_for(self._link.reconnect(), left)
                await self._poll_patiently()
            except ClusterError:
                raise
            except Exception:
                await asyncio.sleep(POLL_SECONDS)
            else:
                self._notify("The scheduler is back.")
                return

    async def _poll(self) -> None:
        if self._link.client.status != "running":
            raise ConnectionError("The client has lost its scheduler.")
        if not self.own_cluster:
            with suppress(ValueError):  # A scheduler may block these requests.
                await self.fair_share.update()
        await self._roster.update()
        if self._dispatcher.suspended:
            await self._dispatcher.resume()
        else:
            await self._dispatcher.move_misplaced()
        self.no_answer = False
        workers = list(self._roster.workers.values())
        if self.own_cluster:
            for known in filter(_is_beyond_hope, workers):
                if known.standing is not Standing.OTHER_VERSION:  # Another would have the same.
                    self.own_cluster.replace(known.worker)
        if not self._roster.threads:
            self.waiting_for = self._what_to_wait_for(workers)

    def _what_to_wait_for(self, workers: list[KnownWorker]) -> str:
        """Words to follow "waiting for" while no worker is usable. Raises if none ever will be."""
        if on_trial := [known for known in workers if known.standing is Standing.ON_TRIAL]:
            return on_trial[0].doing or "a worker to get ready"
        if self.own_cluster:
            left_out = [known.worker for known in workers if _is_beyond_hope(known)]
            if words := self.own_cluster.waiting_for(left_out):
                return words
            raise self._all_left_out()
        refused = sum(known.standing is Standing.OTHER_VERSION for known in workers)
        if workers and refused == len(workers):  # Its owner may be upgrading the cluster.
            return f"a worker with this version of ftfl-sweep ({refused} refused)"
        # Where healthy workers have come and gone, as under a batch system, others will come.
        had_healthy = set(self._roster.admitted.values()) - self._roster.left_out.keys()
        if workers and all(map(_is_beyond_hope, workers)) and not had_healthy:
            raise self._all_left_out()
        if left_out_now := sum(bool(known.reason) for known in workers):
            return f"a healthy worker to join {self._link.address} ({left_out_now} left out)"
        return f"a worker to join {self._link.address}"

    def _all_left_out(self) -> ClusterError:
        left_out = list(self._roster.left_out.items())
        lines = [f"{worker}: {reason}" for worker, reason in left_out[:_WORKERS_NAMED]]
        if more := len(left_out[_WORKERS_NAMED:]):
            lines.append(f"And {more:,} more.")
        return ClusterError("No worker can be used.\n" + textwrap.indent("\n".join(lines), "  "))


def _is_beyond_hope(known: KnownWorker) -> bool:
    """Whether a worker is left out, and has been for long enough to give up on it."""
    grace = GRACE_SECONDS.get(known.standing, 0.0)
    return bool(known.reason) and time.monotonic() - known.since >= grace
