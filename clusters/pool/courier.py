"""The pool's side of what passes between it and its running calls. It runs on the client's loop."""

import asyncio
import math
import queue
import time
from typing import Any

import cloudpickle

from clusters.pool import messages, shared
from clusters.pool.dispatcher import Dispatcher
from clusters.pool.link import Link
from clusters.pool.messages import Kind

_CROSSING_SECONDS = 1.0  # A request that comes this soon after the value was sent has crossed it.


class Courier:
    """Receives the calls' reports, and brings the calls messages, cancellations and shared values.

    All that it sends may be lost, along with a worker or the connection.
    """

    def __init__(self, link: Link, dispatcher: Dispatcher) -> None:
        self._link = link
        self._dispatcher = dispatcher
        self._latest: dict[int, asyncio.Task[None]] = {}  # by call, the last message under way
        self._supplied_at: dict[tuple[str, int], float] = {}  # by worker and shared value
        self.reports: queue.SimpleQueue[tuple[int, str, bytes]] = queue.SimpleQueue()
        """Each has the number of its call, the address of its worker, and the pickled value."""

    def receive(self, kind: str, number: int, address: str, content: Any) -> None:
        """Take in an event from the call of this number."""
        if kind == Kind.REPORT:
            self.reports.put((number, address, content))
            return
        supplied_at = self._supplied_at.get((address, content), -math.inf)
        if time.monotonic() - supplied_at > _CROSSING_SECONDS:
            self._supplied_at[address, content] = math.inf  # for as long as it travels
            self._link.start(self._supply(address, shared.Shared(self._link.owner, content)))

    def tell(self, number: int, address: str, pickled: bytes) -> None:
        """Send a message to a call, after those that were sent to it before."""
        errand = self._link.start(self._tell(self._latest.get(number), number, address, pickled))
        self._latest = {call: each for call, each in self._latest.items() if not each.done()}
        self._latest[number] = errand

    def cancel(self, number: int) -> None:
        """Withdraw a call, and stop it if it has begun."""
        self._link.start(self._dispatcher.withdraw(number))

    async def _supply(self, address: str, handle: shared.Shared) -> None:
        if handle in shared.originals:
            pickled = cloudpickle.dumps(shared.originals[handle])
            await self._link.send(address, shared.keep_copy, handle, pickled)
        self._supplied_at[address, handle.number] = time.monotonic()

    async def _tell(
        self, previous: asyncio.Task[None] | None, number: int, address: str, pickled: bytes
    ) -> None:
        if previous:
            await previous
        await self._link.send(address, messages.deliver, self._link.owner, number, pickled)
