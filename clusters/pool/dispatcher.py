"""Running calls as Dask tasks. Everything here runs on the client's event loop.

Dask places, steals and retries the tasks. We step in only to keep calls from workers that are
refused or silent, and to try a call alone once Dask has given up on it: Dask blames a worker's
death on every task that the worker held.
"""

import asyncio
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple
from uuid import uuid4

from distributed import KilledWorker

from clusters.errors import WorkersDied
from clusters.pool.roster import Roster

TRIALS = 3  # attempts alone; more than one, since workers also die for reasons of their own
RETRY_SECONDS = 1.0  # for the roster to learn what went wrong
NO_WORKER = "a-vetted-worker"
"""No worker has this name. So a task restricted to it waits, and adaptive scaling sees it."""


@dataclass
class RemoteCall:
    """A call to be made on some worker, over as many attempts as that takes."""

    name: str
    priority: int
    envelope: bytes
    deliver: Callable[[bytes | Exception], None]
    failures: int = 0  # attempts that the cluster failed; after the first, it is tried alone
    pinned_to: str = ""  # the worker that tries it alone, or NO_WORKER while it waits for one


class Attempt(NamedTuple):
    """One submission of a call to Dask, and the asyncio task that waits for its reply."""

    call: RemoteCall
    waiting: asyncio.Task[None]


class Dispatcher:
    """Submits calls to Dask, and submits them again until each has a reply or has failed alone."""

    def __init__(self, client: Any, roster: Roster) -> None:
        self._client = client
        self._roster = roster
        self._attempts: dict[str, Attempt] = {}  # by the key of the Dask task
        self._reserved: set[str] = set()  # workers that are trying a call alone

    def submit(self, call: RemoteCall) -> None:
        """Make a new attempt at a call, on the workers that may take it."""
        key = f"{call.name}-{uuid4().hex}"  # new for each attempt, or Dask would merge them
        available = list(self._roster.usable - self._reserved)
        options: dict[str, Any] = {"key": key, "priority": call.priority}
        if call.failures and available:
            options["workers"] = call.pinned_to = available[0]
            self._reserved.add(available[0])
        elif call.failures or (self._roster.workers and not available):
            options["workers"] = call.pinned_to = NO_WORKER
        elif len(available) < len(self._roster.workers):
            # The restriction is loose, so that workers that join later can steal the task.
            options |= {"workers": available, "allow_other_workers": True}
        self._attempts[key] = Attempt(call, asyncio.create_task(self._attempt(call, key, options)))

    async def resubmit_stuck(self) -> None:
        """Submit again the calls that wait in vain, or share a worker with one that is on trial."""
        workers, usable = self._roster.workers, self._roster.usable
        misplaced = await self._keys_on_unavailable_workers()
        # Calls that have failed go first, so that they are the first to get a worker to themselves.
        attempts = sorted(self._attempts.items(), key=lambda item: -item[1].call.failures)
        for key, (call, _) in attempts:
            if call.pinned_to == NO_WORKER:
                if usable - self._reserved:
                    self._retry(key, failed=False)
            elif call.pinned_to:
                if call.pinned_to not in usable:  # Its worker has died or fallen silent.
                    self._retry(key, failed=call.pinned_to not in workers)
            elif key in misplaced:
                self._retry(key, failed=False)

    async def _keys_on_unavailable_workers(self) -> set[str]:
        """The tasks, and the results not yet fetched, on workers that are silent or reserved."""
        silent = {address for address, worker in self._roster.workers.items() if worker.silent}
        unavailable = silent | self._reserved
        keys: set[str] = set()
        if unavailable:
            for by_worker in (await self._client.processing(), await self._client.has_what()):
                for address in unavailable:
                    keys.update(by_worker.get(address, ()))
        return keys

    def cancel(self) -> None:
        for attempt in self._attempts.values():
            attempt.waiting.cancel()

    async def _attempt(self, call: RemoteCall, key: str, options: dict[str, Any]) -> None:
        future = self._client.submit(pickle.loads, call.envelope, **options)
        error = None
        try:
            # Such an error is the cluster's. What the call itself raises is part of its reply.
            if error := await future.exception():
                raise error
            # Client.gather fetches in groups, where one silent worker would hold up the others.
            reply = (await self._client.scheduler.gather(keys=[key]))["data"][key]
            if not self._roster.threads:  # The roster has yet to hear of the worker that replied.
                await asyncio.sleep(RETRY_SECONDS)
        except Exception:
            await asyncio.sleep(RETRY_SECONDS)
            # A worker that is not vetted yet hands tasks back, which is no fault of the call.
            all_vetted = len(self._roster.usable) == len(self._roster.workers) > 0
            self._retry(key, failed=isinstance(error, KilledWorker) or (bool(error) and all_vetted))
        else:
            self._end(key).deliver(bytes(reply))
        finally:
            future.release()

    def _retry(self, key: str, failed: bool) -> None:
        """End an attempt and make another, unless the call has now `failed` too often."""
        self._attempts[key].waiting.cancel()
        call = self._end(key)
        call.pinned_to = ""
        if failed:
            call.failures += 1
        if call.failures > TRIALS:
            call.deliver(WorkersDied(f"{TRIALS} workers died on this, with nothing else to do."))
        else:
            self.submit(call)

    def _end(self, key: str) -> RemoteCall:
        call = self._attempts.pop(key).call
        self._reserved.discard(call.pinned_to)
        return call
