"""Polling the scheduler, on the client's event loop."""

import asyncio
from contextlib import suppress
from typing import Any, Protocol, runtime_checkable

from clusters.errors import ClusterError, SchedulerLost
from clusters.isolation.reserve import dismiss
from clusters.pool.dispatcher import Dispatcher
from clusters.pool.roster import POLL_SECONDS, Roster

SCHEDULER_PATIENCE = 60
"""How many times `POLL_SECONDS` the scheduler may take to answer one poll."""
CLEAN_UP_SECONDS = 1.0


@runtime_checkable
class OwnCluster(Protocol):
    """A cluster that this package started. It sizes itself, and knows why it has no workers."""

    def waiting_for(self, refused: int) -> str:
        """Words to follow "waiting for", while no worker is usable.

        `refused` workers have the wrong version. Raises ClusterError if no other can come.
        """


class ClusterMonitor:
    """Polls the scheduler twice a second, to keep a pool's roster and dispatcher up to date.

    `waiting_for` says why no worker is usable, and `failure` why none ever will be.
    """

    def __init__(self, client: Any, roster: Roster, dispatcher: Dispatcher) -> None:
        self._client = client
        self._roster = roster
        self._dispatcher = dispatcher
        self._address = client.scheduler.address
        self.is_own_cluster = isinstance(client.cluster, OwnCluster)
        self.waiting_for: str | None = None  # known once a poll has found no usable worker
        self.failure: Exception | None = None

    def start(self) -> None:
        self._task = asyncio.create_task(self._keep_polling())

    async def close(self, owner: str) -> None:
        """Cancel every call, and end the subprocesses that are reserved under the id `owner`."""
        self._task.cancel()
        self._dispatcher.cancel()
        if not isinstance(self.failure, SchedulerLost):
            with suppress(Exception):  # subprocesses out of reach end by themselves when idle
                dismissal = self._client.run(dismiss, owner, on_error="ignore")
                await asyncio.wait_for(dismissal, CLEAN_UP_SECONDS)

    async def _keep_polling(self) -> None:
        while not self.failure:
            poll = asyncio.create_task(self._poll())
            try:
                for _ in range(SCHEDULER_PATIENCE):
                    await asyncio.sleep(POLL_SECONDS)
                    if poll.done() or self._client.status != "running":
                        break
                poll.result()  # this also raises if the poll is still unanswered
            except ClusterError as error:
                self.failure = error
            except Exception as error:
                lost = SchedulerLost(f"Lost the connection to the scheduler at {self._address}.")
                lost.__cause__ = error
                self.failure = lost
            finally:
                poll.cancel()
        self._dispatcher.cancel()

    async def _poll(self) -> None:
        await self._roster.update()
        await self._dispatcher.resubmit_stuck()
        if self._roster.threads:
            return
        # A worker that has not been vetted yet has None here.
        refused = sum(worker.accepted is False for worker in self._roster.workers.values())
        if self.is_own_cluster:
            self.waiting_for = self._client.cluster.waiting_for(refused)
        elif refused:
            self.waiting_for = f"a worker with this version of ftfl-sweep ({refused} refused)"
        else:
            self.waiting_for = f"a worker to join {self._address}"
