"""Which of a scheduler's workers can be given work, and why the others cannot.

Dask's own check of versions only warns, and it waits five minutes for a worker that is cut off.
"""

import asyncio
import math
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import cloudpickle

from clusters.pool import admission
from clusters.pool.envelope import Identity, describe
from clusters.pool.link import Link
from clusters.pool.worker import Worker, hardware

POLL_SECONDS = 0.5
SILENT_POLLS = 30
"""The polls without a heartbeat after which a worker counts as silent. They are counted and not
timed, so that a pause of this process is not held against any worker."""
SILENT_HEARTBEATS = 5
"""Dask spaces heartbeats wider as a cluster grows. A worker may always miss this many."""
HEARTBEATS_PER_SECOND = 200  # the most that a scheduler asks of all its workers together
UNANSWERED_POLLS = 20
"""A newcomer that sends heartbeats but answers no question for this many polls is unreachable."""
QUIET_ANSWERS = 60
"""A trial that has neither ended nor reported for this many answers in a row is hung."""
RETRIAL_SECONDS = 60.0  # after a failed trial, so that a worker that is repaired gets work
_HANGS = "it hangs, before it has done any work."


def polls_until_silent(workers: int) -> int:
    """For how many polls a worker may go without a heartbeat, in a cluster of this many."""
    seconds = SILENT_HEARTBEATS * (1 + workers / HEARTBEATS_PER_SECOND)
    return max(SILENT_POLLS, math.ceil(seconds / POLL_SECONDS))


class Standing(Enum):
    """Whether a worker has earned work."""

    NEW = auto()
    ON_TRIAL = auto()
    ADMITTED = auto()
    UNREACHABLE = auto()
    OTHER_VERSION = auto()
    SICK = auto()


@dataclass
class KnownWorker:
    """A worker that the scheduler lists, and what we have found out about it."""

    worker: Worker
    info: dict[str, Any]  # the scheduler's latest account of it
    standing: Standing = Standing.NEW
    since: float = field(default_factory=time.monotonic)  # when it got that standing
    has_passed: bool = False  # its trial, even if it was left out later
    reason: str = ""  # why it is left out
    doing: str = ""  # the latest report of its trial
    missed: int = 0  # polls since its last heartbeat
    allowed: int = 0  # how many it may miss
    beats: int = 0  # polls that have found a new heartbeat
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
            self.beats += 1
            self.allowed = allowed
        self.info = info


class Roster:
    """Keeps the list of a scheduler's workers, and of those among them that are usable.

    A worker is usable if it has the same code as this machine, has passed the trial, has not been
    left out since, and is not silent. Other threads may read the attributes, which are replaced
    and never changed in place.
    """

    def __init__(
        self,
        link: Link,
        identity: Identity,
        trial: Callable[[], object],
        notify: Callable[[str], None],
    ) -> None:
        self._link = link
        self._identity = identity
        self._trial = cloudpickle.dumps(trial)
        self._notify = notify
        self.expected = describe(identity)
        self.workers: dict[str, KnownWorker] = {}  # by address
        self.admitted: dict[str, Worker] = {}  # all that ever were, by address
        self.left_out: dict[Worker, str] = {}  # also those that have gone since
        self.usable: dict[str, Worker] = {}
        self.threads = 0
        self.departures = 0  # of workers that were admitted

    async def update(self) -> None:
        """Poll the scheduler, and begin to vet the workers that are new."""
        listed = (await self._link.client.scheduler.identity(n_workers=-1))["workers"]
        for address in self.workers.keys() - listed.keys():
            _stop_vetting(self.workers[address])
            self.departures += address in self.admitted
        self.workers = {
            address: self.workers.get(address) or _newcomer(address, info)
            for address, info in listed.items()
        }
        allowed = polls_until_silent(len(listed))
        for address, known in self.workers.items():
            known.update(listed[address], allowed)
            self._check_contact(known)
            if known.vetting is None:
                known.vetting = asyncio.create_task(self._vet(known))
        self._find_usable()

    async def leave_out(self, worker: Worker, reason: str) -> None:
        """Give a worker no more work, and end what it is doing for us."""
        if known := self.workers.get(worker.address):
            self._judge(known, Standing.SICK, reason)
            self._link.send(worker.address, admission.dismiss, self._link.owner)
        else:
            self.left_out = self.left_out | {worker: reason}

    def doubt(self, address: str, submitted: float) -> None:
        """Vet a worker anew if it has handed back a call that was submitted after its admission.

        It has then been restarted at the same address, between two polls.
        """
        known = self.workers.get(address)
        if known and known.standing is Standing.ADMITTED and known.since < submitted:
            self.workers = self.workers | {address: _newcomer(address, known.info)}
            self._find_usable()

    async def dismiss_all(self) -> None:
        """End our subprocesses on the workers. Those out of reach end by themselves when idle."""
        dismissals = [
            self._link.send(address, admission.dismiss, self._link.owner)
            for address, known in self.workers.items()
            if known.standing not in (Standing.NEW, Standing.UNREACHABLE)
        ]
        await asyncio.gather(*dismissals)

    def name_the_unready(self, seconds: float) -> None:
        """At the end, name the workers that have been waiting for a verdict for `seconds`."""
        causes = {
            Standing.NEW: "the scheduler had not reached it",
            Standing.ON_TRIAL: "it had not finished its trial",
        }
        for known in self.workers.values():
            waited = time.monotonic() - known.since
            if (cause := causes.get(known.standing)) and waited >= seconds:
                self._notify(f"Worker {known.worker} got no work: {cause} after {waited:.0f} s.")

    def lose_contact(self) -> None:
        """Count no worker as usable until the next poll, which also resumes any vetting."""
        self.usable, self.threads = {}, 0
        for known in self.workers.values():
            known.missed = known.beats = 0
            _stop_vetting(known)

    def _find_usable(self) -> None:
        self.usable = {
            address: known.worker
            for address, known in self.workers.items()
            if known.standing is Standing.ADMITTED and not known.silent
        }
        self.threads = sum(worker.threads for worker in self.usable.values())

    def _check_contact(self, known: KnownWorker) -> None:
        fell_silent = known.missed == known.allowed
        if known.standing is Standing.ADMITTED and fell_silent:
            self._notify(f"Worker {known.worker} has fallen silent. Its work goes to others.")
        elif known.standing in (Standing.NEW, Standing.ON_TRIAL) and fell_silent:
            self._judge(known, Standing.UNREACHABLE, "it has stopped answering.")
        elif known.standing is Standing.NEW and known.beats >= UNANSWERED_POLLS:
            reason = (
                f"the scheduler cannot reach it at {known.worker.address}. Open that port, or "
                "start the worker with a --contact-address that the scheduler can reach."
            )
            self._judge(known, Standing.UNREACHABLE, reason)

    def _judge(self, known: KnownWorker, standing: Standing, reason: str = "") -> None:
        """Change a worker's standing, and tell the user what is new. A `reason` leaves it out."""
        worker = known.worker
        if reason and reason != known.reason:
            self._notify(f"Worker {worker} gets no work: {reason}")
        elif known.reason and not reason:
            self._notify(f"Worker {worker} has recovered.")
        if standing is not known.standing:
            known.since = time.monotonic()
        known.standing, known.reason = standing, reason
        others = {out: why for out, why in self.left_out.items() if out.address != worker.address}
        self.left_out = others | {worker: reason} if reason else others
        if standing is Standing.ADMITTED:
            self.admitted = self.admitted | {worker.address: worker}
            self.usable = self.usable | {worker.address: worker}
            self.threads += worker.threads
        elif worker.address in self.usable:
            self._find_usable()

    async def _vet(self, known: KnownWorker) -> None:
        """Admit or refuse a worker. One that was admitted once keeps the standing that it has."""
        if known.has_passed:
            return
        try:
            known.worker = known.worker._replace(host=await self._ask(known, socket.gethostname))
            if known.standing in (Standing.NEW, Standing.UNREACHABLE):
                self._judge(known, Standing.ON_TRIAL)
            if (found := await self._code_of(known)) == self.expected:
                await self._try_out(known)
            else:
                remedy = f"Install what this machine has, {self.expected}, and restart it."
                self._judge(known, Standing.OTHER_VERSION, f"it has {found}. {remedy}")
        except OSError:
            known.vetting = None  # It is out of reach, and is asked again at the next poll.
            if known.standing is Standing.ON_TRIAL:
                known.standing, known.beats = Standing.NEW, 0
        except Exception as error:
            self._judge(known, Standing.SICK, f"it cannot be vetted ({error!r}).")

    async def _code_of(self, known: KnownWorker) -> str:
        # In a thread, since the worker must go on sending heartbeats while it reads its code.
        asking = asyncio.create_task(self._ask(known, asyncio.to_thread, describe, self._identity))
        try:
            await asyncio.wait([asking], timeout=QUIET_ANSWERS * admission.ANSWER_SECONDS)
            if not asking.done():
                self._judge(known, Standing.SICK, _HANGS)
            return str(await asking)
        except OSError:
            raise
        except Exception as error:
            return f"no such ftfl-sweep ({error})"
        finally:
            asking.cancel()

    async def _try_out(self, known: KnownWorker) -> None:
        """Run the trial on a worker, again and again until it passes."""
        processor, memory = await self._ask(known, hardware)
        known.worker = known.worker._replace(processor=processor, memory=memory)
        quiet = 0
        while True:
            news = await self._ask(known, admission.try_out, self._link.owner, self._trial)
            known.doing = news.doing or known.doing
            quiet = 0 if news.doing or news.failure else quiet + 1
            if news.passed:
                known.has_passed = True
                self._judge(known, Standing.ADMITTED)
                return
            if news.failure:
                self._judge(known, Standing.SICK, news.failure)
                await asyncio.sleep(RETRIAL_SECONDS)
            elif quiet == QUIET_ANSWERS:
                self._judge(known, Standing.SICK, _HANGS)

    async def _ask(self, known: KnownWorker, function: Callable[..., Any], *args: Any) -> Any:
        address = known.worker.address
        return (await self._link.client.run(function, *args, workers=[address]))[address]


def _newcomer(address: str, info: dict[str, Any]) -> KnownWorker:
    """A worker as the scheduler describes it, before it has answered for itself."""
    worker = Worker(address, str(info["name"]), info["host"], "", info["nthreads"], 0)
    return KnownWorker(worker, info)


def _stop_vetting(known: KnownWorker) -> None:
    if known.vetting:
        known.vetting.cancel()
    known.vetting = None
