"""Running calls as Dask tasks. Everything here runs on the client's event loop.

Dask places, steals and retries the tasks. We step in only to keep calls from workers that are not
usable or not wanted, and to try a call alone once Dask has given up on it: Dask blames a worker's
death on every task that the worker held.
"""

import asyncio
import pickle
import random
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from distributed import KilledWorker

from clusters.errors import WorkerLost, WorkersDied
from clusters.pool import messages
from clusters.pool.envelope import HandedBack, Reply, calls_held
from clusters.pool.link import Link
from clusters.pool.roster import Roster

TRIALS = 3  # attempts alone; more than one, since workers also die for reasons of their own
DEATHS = 3
"""A call is suspected after this many attempts during which a worker died. Dask counts deaths too,
but begins again with each attempt."""
RETRY_SECONDS = 1.0  # for the roster to learn what went wrong
ASKING_SECONDS = 10.0  # for the workers to say which calls they hold
_NAMED_WORKERS = 32  # in one restriction. That is choice enough, and keeps a task small.
_OFFERS = 100  # tasks that idle workers are offered at each poll
NO_WORKER = "a-vetted-worker"
"""No worker has this name. So a task restricted to it waits, and adaptive scaling sees it."""

Addresses = frozenset[str]
NOBODY: Addresses = frozenset()
_choosing = random.Random()  # our own, so as not to disturb a stream that the user has seeded


@dataclass
class RemoteCall:
    """A call to be made on some worker, over as many attempts as that takes."""

    number: int
    name: str
    priority: int
    envelope: bytes
    deliver: Callable[[Reply | Exception], None]
    on: Addresses = NOBODY  # if there are any, the only workers that may take it
    avoid: Addresses = NOBODY
    deaths: int = 0  # attempts during which a worker went away
    failures: int = 0  # attempts that the cluster failed; after the first, it is tried alone


@dataclass
class Attempt:
    """One submission of a call to Dask."""

    call: RemoteCall
    workers: Addresses | None  # those that Dask may give it to, or None for any
    departures: int  # how many workers had gone when it was made
    alone: bool = False  # whether its one worker is reserved for it
    waiting: asyncio.Task[None] | None = None  # for its reply


class Dispatcher:
    """Submits calls to Dask, and submits them again until each has a reply or has failed alone."""

    def __init__(self, link: Link, roster: Roster) -> None:
        self._link = link
        self._roster = roster
        self._attempts: dict[str, Attempt] = {}  # by the key of the Dask task
        self._reserved: set[str] = set()  # workers that are trying a call alone
        self._abandoned: dict[str, list[str]] = {}  # by worker, the keys of tasks to stop there
        self.suspended = False

    def submit(self, call: RemoteCall) -> None:
        """Make a new attempt at a call, on the workers that may take it."""
        if call.on and call.on.isdisjoint(self._roster.usable) and not self.suspended:
            call.deliver(WorkerLost(died=call.on.isdisjoint(self._roster.workers)))
            return
        attempt = Attempt(call, self._restriction(call), self._roster.departures)
        if call.failures and attempt.workers:
            attempt.workers, attempt.alone = frozenset([min(attempt.workers)]), True
            self._reserved |= attempt.workers
        key = f"{call.name}-{uuid4().hex}"  # new for each attempt, or Dask would merge them
        self._attempts[key] = attempt
        if not self.suspended:
            attempt.waiting = asyncio.create_task(self._attempt(key, attempt))

    async def withdraw(self, number: int) -> None:
        """Give up the call of this number, and stop it if it has begun."""
        for key, attempt in list(self._attempts.items()):
            if attempt.call.number == number:
                self._end(key)
                try:
                    # Asked while the task still exists, which is until its waiting is cancelled.
                    with suppress(Exception):
                        if address := _by_key(await self._link.client.processing()).get(key):
                            self._abandon(key, [address])
                finally:
                    if attempt.waiting:
                        attempt.waiting.cancel()

    def suspend(self) -> None:
        """Give up the tasks, and hold all calls until `resume`."""
        self.suspended = True
        for attempt in self._attempts.values():
            if attempt.waiting:
                attempt.waiting.cancel()

    async def resume(self) -> None:
        """Submit the calls on a new connection, each to the worker that has begun it, if any has.

        They keep their keys, by which a worker knows a task that it is still running.
        """
        held: dict[str, list[int]] = {}
        if usable := list(self._roster.usable):
            asking = self._link.client.run(
                calls_held, self._link.owner, workers=usable, on_error="ignore"
            )
            with suppress(TimeoutError):
                held = await asyncio.wait_for(asking, ASKING_SECONDS)
        holders = {number: address for address, numbers in held.items() for number in numbers}
        self.suspended = False
        for key, attempt in list(self._attempts.items()):
            if holder := holders.get(attempt.call.number):
                if not attempt.alone:
                    attempt.workers = frozenset([holder])
                attempt.waiting = asyncio.create_task(self._attempt(key, attempt))
            else:
                self._retry(key, failed=False)

    async def move_misplaced(self) -> None:
        """Bring the tasks into line with the workers that are usable now."""
        usable, listed = self._roster.usable, self._roster.workers
        # Calls that have failed go first, so that they are the first to get a worker to themselves.
        for key, attempt in sorted(self._attempts.items(), key=lambda item: -item[1].call.failures):
            own_workers = attempt.workers if attempt.alone else attempt.call.on
            if own_workers and not any(address in usable for address in own_workers):
                self._abandon(key, own_workers)
                self._retry(key, failed=attempt.alone and own_workers.isdisjoint(listed))
            elif attempt.workers == NOBODY and self._allowed(attempt.call):
                self._retry(key, failed=False)
        self._stop_abandoned()
        if usable:  # With nowhere else to go, a task is best left on a worker that may come back.
            await self._check_places()

    async def _check_places(self) -> None:
        """Take tasks from workers that may not have them, and let idle workers steal the others."""
        attempts = {
            key: attempt
            for key, attempt in self._attempts.items()
            if not attempt.alone and attempt.workers != NOBODY
        }
        all_available = len(self._available()) == len(self._roster.workers)
        if not attempts or (all_available and not any(each.workers for each in attempts.values())):
            return
        processing = await self._link.client.processing()
        queued = _by_key(processing)
        places = queued | _by_key(await self._link.client.has_what())
        available, listed = self._available(), self._roster.workers.keys()
        for key, attempt in attempts.items():
            if key not in self._attempts:
                continue
            if key in places and places[key] not in available:
                self._abandon(key, [places[key]])
                self._retry(key, failed=False)
            elif key not in places and not listed >= (attempt.workers or NOBODY):
                self._retry(key, failed=False)  # Dask would wait for the lost worker to come back.
        usable = self._roster.usable
        idle = {at for at in available if len(processing.get(at, ())) < usable[at].threads}
        await self._offer(queued, frozenset(idle))

    async def _offer(self, queued: dict[str, str], idle: Addresses) -> None:
        """Add `idle` workers to the restrictions of the latest tasks, so that they can steal them.

        The request is not published. Without it, such a task waits where it is.
        """
        widened: dict[str, Addresses] = {}
        for key, attempt in reversed(self._attempts.items()):
            if not idle or len(widened) == _OFFERS:
                break
            if attempt.alone or key not in queued or not attempt.workers or idle & attempt.workers:
                continue
            if thieves := idle & self._allowed(attempt.call):
                widened[key] = _some(thieves) | {queued[key]}
        if not widened:
            return
        lists = {key: list(workers) for key, workers in widened.items()}
        with suppress(KeyError, ValueError):  # A task has just ended, or the request is blocked.
            await self._link.client.scheduler.set_restrictions(worker=lists)
            for key in widened.keys() & self._attempts.keys():
                self._attempts[key].workers = widened[key]

    def _abandon(self, key: str, addresses: Iterable[str]) -> None:
        """Have a task stopped on the workers that may be running it. Dask would let it run on."""
        for address in addresses:
            self._abandoned.setdefault(address, []).append(key)
        self._stop_abandoned()

    def _stop_abandoned(self) -> None:
        """A silent worker is told once it is back."""
        for address in list(self._abandoned):
            if address in self._roster.usable:
                keys = self._abandoned.pop(address)
                self._link.send(address, messages.cancel, self._link.owner, keys)
            elif address not in self._roster.workers:
                del self._abandoned[address]

    def _available(self) -> Addresses:
        return frozenset(self._roster.usable.keys() - self._reserved)

    def _allowed(self, call: RemoteCall) -> Addresses:
        """The workers that may take a call now."""
        available = self._available() & call.on if call.on else self._available()
        return available - call.avoid or available

    def _restriction(self, call: RemoteCall) -> Addresses | None:
        """The workers to name to Dask. None means any, even one that is yet to join."""
        roster = self._roster
        all_available = not self._reserved and len(roster.usable) == len(roster.workers)
        if all_available and not (call.on or call.avoid or call.failures):
            return None
        return _some(self._allowed(call))

    async def _attempt(self, key: str, attempt: Attempt) -> None:
        call = attempt.call
        workers = None if attempt.workers is None else list(attempt.workers) or [NO_WORKER]
        future = error = None
        submitted = time.monotonic()
        try:
            future = self._link.client.submit(
                pickle.loads,
                call.envelope,
                key=key,
                workers=workers,
                priority=call.priority,
                fifo_timeout=0,
            )
            # Such an error is the cluster's. What the call itself raises is part of its reply.
            if error := await future.exception():
                raise error
            address, reply = await self._fetch(future)
        except Exception:
            if isinstance(error, HandedBack):
                self._roster.doubt(str(error), submitted)
            await asyncio.sleep(RETRY_SECONDS)
            if key in self._attempts:
                self._retry(key, failed=self._is_to_blame(error))
        else:
            if key not in self._attempts:  # It has just been withdrawn.
                return
            # It may have been left out meanwhile, or have passed its trial without our knowing yet.
            worker = self._roster.admitted.get(address)
            if worker is None or worker in self._roster.left_out:
                self._retry(key, failed=False)
            else:
                self._end(key).deliver((address, bytes(reply)))
        finally:
            if future is not None:
                future.release()

    async def _fetch(self, future: Any) -> Any:
        """The result of a task that has finished."""
        # Client.gather fetches in groups, where one silent worker would hold up the others. So it
        # is used only with a scheduler that does not answer this unpublished request.
        answer = await self._link.client.scheduler.gather(keys=[future.key])
        if isinstance(answer, dict) and "status" in answer:
            return answer["data"][future.key]
        return await self._link.client.gather(future)

    def _is_to_blame(self, error: BaseException | None) -> bool:
        """Whether the error of a task counts against its call."""
        if error is None or isinstance(error, HandedBack):
            return False
        # A worker that lacks this package cannot even hand a task back, and raises something else.
        all_usable = len(self._roster.usable) == len(self._roster.workers) > 0
        return isinstance(error, KilledWorker) or all_usable

    def _retry(self, key: str, failed: bool) -> None:
        """End an attempt and make another, unless the call has now `failed` too often."""
        attempt = self._attempts[key]
        if attempt.waiting:
            attempt.waiting.cancel()
        call = self._end(key)
        if not call.failures and self._roster.departures > attempt.departures:
            call.deaths += 1
            failed |= call.deaths >= DEATHS
        if failed:
            call.failures += 1
        if call.failures > TRIALS:
            call.deliver(WorkersDied(f"{TRIALS} workers died on this, with nothing else to do."))
        else:
            self.submit(call)

    def _end(self, key: str) -> RemoteCall:
        attempt = self._attempts.pop(key)
        if attempt.alone and attempt.workers:
            self._reserved -= attempt.workers
        return attempt.call


def _some(workers: Addresses) -> Addresses:
    if len(workers) <= _NAMED_WORKERS:
        return workers
    return frozenset(_choosing.sample(list(workers), _NAMED_WORKERS))


def _by_key(keys_by_worker: dict[str, list[str]]) -> dict[str, str]:
    return {key: address for address, keys in keys_by_worker.items() for key in keys}
