"""What a call says and hears while it runs. Apart from `Report`, this is the worker's side."""

import pickle
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum
from typing import Any, NamedTuple

from clusters.isolation import Stopped, reserve
from clusters.pool.worker import Worker

TOPIC = "ftfl-sweep"
"""All pools share one topic of events, since a scheduler never forgets a topic's last thousand."""


class Kind(StrEnum):
    """The kinds of event that a call sends to its pool."""

    REPORT = "report"
    REQUEST = "request"  # for a shared value


class RunningCall:
    """A call's end of the line to its pool."""

    def __init__(self, owner: str, number: int, send: Callable[[Kind, Any], object]) -> None:
        self.key = owner, number
        self.send = send
        self.inbox: deque[bytes] = deque()

    def raise_if_cancelled(self) -> None:
        owner, _ = self.key
        if self.key in _cancelled or owner in _dismissed:
            raise Stopped


current: ContextVar[RunningCall | None] = ContextVar("current", default=None)
_running: dict[tuple[str, int], RunningCall] = {}
_cancelled: set[tuple[str, int]] = set()  # also calls that were just about to begin
_dismissed: set[str] = set()


class Report(NamedTuple):
    """What a call that is still running has given to `report`.

    Parameters
    ----------
    tag : object
        As given to `Pool.submit`.
    worker : Worker
        Where the call runs.
    value : object
        What it reported.

    Examples
    --------
    >>> clusters.Report._fields
    ('tag', 'worker', 'value')
    """

    tag: Any
    worker: Worker
    value: Any


def report(value: object) -> None:
    """From a call that a `Pool` runs, send a value to `Pool.reports`. Elsewhere, do nothing.

    It does not wait, and a report is lost if the connection is. So the call's return value should
    repeat whatever matters.

    Parameters
    ----------
    value : object
        Pickled. Keep it small, since it stays in the scheduler's log of events.

    Examples
    --------
    >>> clusters.report("half done")
    """
    if call := current.get():
        call.send(Kind.REPORT, pickle.dumps(value))


def received() -> list[Any]:
    """In a call that a `Pool` runs, what `Pool.tell` has sent it since it last looked.

    Raises
    ------
    clusters.isolation.Stopped
        If the pool has cancelled the call, has left this worker out, or has closed.

    Examples
    --------
    >>> clusters.received()
    []
    """
    if (call := current.get()) is None:
        return []
    call.raise_if_cancelled()
    return [pickle.loads(call.inbox.popleft()) for _ in range(len(call.inbox))]


@contextmanager
def running(call: RunningCall) -> Iterator[None]:
    """Within the block, this thread works on `call`, and its subprocesses belong to that pool."""
    previous_owner, previous_call = reserve.owner.set(call.key[0]), current.set(call)
    _running[call.key] = call
    try:
        yield
    finally:
        if _running.get(call.key) is call:
            del _running[call.key]
        reserve.owner.reset(previous_owner)
        current.reset(previous_call)


def numbers_running(owner: str) -> list[int]:
    return [number for whose, number in list(_running) if whose == owner]


def deliver(owner: str, number: int, pickled: bytes) -> None:
    if call := _running.get((owner, number)):
        call.inbox.append(pickled)


def cancel(owner: str, number: int) -> None:
    _cancelled.add((owner, number))


def cancel_all(owner: str) -> None:
    _dismissed.add(owner)
    _cancelled.difference_update([key for key in _cancelled if key[0] == owner])
