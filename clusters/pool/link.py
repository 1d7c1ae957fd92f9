"""A pool's connection to the scheduler, which can be replaced once it is lost."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from distributed import Client

from clusters.pool.messages import TOPIC

CONNECT_SECONDS = 10
CLOSE_SECONDS = 0.5

EventHandler = Callable[[str, int, str, Any], object]
"""Given an event's kind, the number of its call, the address of its worker, and its content."""

_handlers: dict[str, EventHandler] = {}  # by pool, since a client has one handler for a topic


class Link:
    """Holds the Dask client through which a pool works. Its methods run on the client's loop.

    At first that is the caller's client. Its replacements are our own, on the same event loop.
    """

    def __init__(self, client: Any, owner: str) -> None:
        self.client = self._callers = client
        self.address: str = client.scheduler.address
        self.owner = owner
        """The pool's id, which marks its calls, reports and subprocesses on the workers."""
        self._errands: set[asyncio.Task[None]] = set()

    def listen(self, handler: EventHandler) -> None:
        _handlers[self.owner] = handler
        self.client.subscribe_topic(TOPIC, _pass_on)

    def start(self, errand: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Run a coroutine that nobody waits for."""
        task = asyncio.create_task(errand)
        self._errands.add(task)
        task.add_done_callback(self._errands.discard)
        return task

    def send(self, address: str, function: Callable[..., None], *args: Any) -> asyncio.Task[None]:
        """Have a function called on a worker, if that can be reached."""

        async def run() -> None:
            with suppress(Exception):
                await self.client.run(function, *args, workers=[address])

        return self.start(run())

    async def reconnect(self) -> None:
        """Make one attempt at a new connection, and raise if it fails."""
        await self._close_own_client()
        self.client = Client(
            self.address,
            security=self._callers.security,
            timeout=CONNECT_SECONDS,
            asynchronous=True,
            set_as_default=False,
        )
        await asyncio.wait_for(self.client, 2 * CONNECT_SECONDS)
        self.client.subscribe_topic(TOPIC, _pass_on)

    async def close(self) -> None:
        _handlers.pop(self.owner, None)
        if not _handlers and self._callers.status == "running":
            self._callers.unsubscribe_topic(TOPIC)
        await self._close_own_client()

    async def _close_own_client(self) -> None:
        if self.client is not self._callers:
            with suppress(Exception):  # Closing waits for a scheduler that may be out of reach.
                await asyncio.wait_for(self.client.close(), CLOSE_SECONDS)
            self.client.status = "closed"


def _pass_on(event: tuple[float, tuple[Any, ...]]) -> None:
    _, (owner, *details) = event
    if handler := _handlers.get(owner):
        handler(*details)
