"""Which of a scheduler's workers can be given work.

Dask's own check of versions only warns, and it waits five minutes for a worker that is cut off.
"""

import asyncio
import math
import socket
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from clusters.pool.envelope import Identity, describe

POLL_SECONDS = 0.5
SILENT_POLLS = 30
"""The polls without a heartbeat after which a worker counts as silent. They are counted and not
timed, so that a pause of this process is not held against any worker."""
SILENT_HEARTBEATS = 5
"""Dask spaces heartbeats wider as a cluster grows. A worker may always miss this many."""
HEARTBEATS_PER_SECOND = 200  # the most that a scheduler asks of all its workers together


def polls_until_silent(workers: int) -> int:
    """For how many polls a worker may go without a heartbeat, in a cluster of so many."""
    seconds = SILENT_HEARTBEATS * (1 + workers / HEARTBEATS_PER_SECOND)
    return max(SILENT_POLLS, math.ceil(seconds / POLL_SECONDS))


@dataclass
class KnownWorker:
    """A worker that the scheduler lists, and what we have found out about it."""

    info: dict[str, Any]  # the scheduler's latest account of it
    missed: int = 0  # polls since its last heartbeat
    allowed: int = 0  # how many it may miss
    accepted: bool | None = None  # whether it has our version; None until it has answered
    vetting: asyncio.Task[None] | None = None

    @property
    def silent(self) -> bool:
        return self.missed >= self.allowed or self.info["status"] != "running"

    def update(self, info: dict[str, Any], allowed: int) -> None:
        """Take in the scheduler's account from a new poll, and the polls that it may miss now."""
        if info["last_seen"] == self.info["last_seen"]:
            self.missed += 1
            # If the cluster has shrunk, the worker learns its new pace only with its next beat.
            self.allowed = max(self.allowed, allowed)
        else:
            self.missed = 0
            self.allowed = allowed
        self.info = info


class Roster:
    """Keeps the list of a scheduler's workers, and of those among them that are usable.

    A worker is usable if it has the same code as this machine and is not silent.
    """

    def __init__(self, client: Any, identity: Identity, notify: Callable[[str], None]) -> None:
        self._client = client
        self._notify = notify
        self.identity = identity
        self.expected = describe(identity)
        self.workers: dict[str, KnownWorker] = {}  # by address
        self.usable: set[str] = set()
        self.hosts: frozenset[str] = frozenset()
        self.threads = 0

    async def update(self) -> None:
        """Poll the scheduler, and wait for newcomers to be vetted until the next poll is due."""
        listed = (await self._client.scheduler.identity(n_workers=-1))["workers"]
        self.workers = {
            address: self.workers.get(address) or KnownWorker(info)
            for address, info in listed.items()
        }
        allowed = polls_until_silent(len(listed))
        asked = []
        for address, worker in self.workers.items():
            worker.update(listed[address], allowed)
            if worker.accepted is None and (not worker.vetting or worker.vetting.done()):
                worker.vetting = asyncio.create_task(self._vet(address, worker))
                asked.append(worker.vetting)
        if asked:
            await asyncio.wait(asked, timeout=POLL_SECONDS)
        self.usable = {
            address
            for address, worker in self.workers.items()
            if worker.accepted and not worker.silent
        }
        self.threads = sum(listed[address]["nthreads"] for address in self.usable)

    async def _vet(self, address: str, worker: KnownWorker) -> None:
        """Ask a worker which code it has, and accept or refuse it."""
        try:
            answers = await self._client.run(_introduce, self.identity, workers=[address])
            host, found = answers[address]
        except OSError:
            return  # out of reach; asked again at the next poll
        except Exception as error:
            host, found = worker.info["host"], f"no such ftfl-sweep ({error})"
        worker.accepted = found == self.expected
        if worker.accepted:
            self.hosts |= {host}
        else:
            mend = f"Install what this machine has, {self.expected}, and restart it."
            self._notify(f"Worker {address} on {host} gets no work: it has {found}. {mend}")


def _introduce(identity: Identity) -> tuple[str, str]:
    return socket.gethostname(), describe(identity)
