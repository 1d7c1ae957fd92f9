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

    def __init__(
        self, owner: str, number: int, task: str, send: Callable[[Kind, Any], object]
    ) -> None:
        self.owner = owner
        self.number = number
        self.task = task
        """The key of the Dask task, which tells this attempt at the call from others."""
        self.send = send
        self.inbox: deque[bytes] = deque()

    def raise_if_cancelled(self) -> None:
        if self.owner in _dismissed or self.task in _cancelled.get(self.owner, ()):
            raise Stopped


current: ContextVar[RunningCall | None] = ContextVar("current", default=None)
_running: set[RunningCall] = set()
_cancelled: dict[str, set[str]] = {}  # by pool, the keys of tasks that may have begun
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
    previous_owner, previous_call = reserve.owner.set(call.owner), current.set(call)
    _running.add(call)
    try:
        yield
    finally:
        _running.remove(call)
        reserve.owner.reset(previous_owner)
        current.reset(previous_call)


def calls_running(owner: str) -> list[RunningCall]:
    """A pool's calls in this process, apart from those that are being stopped."""
    stopped = _cancelled.get(owner, ())
    return [call for call in list(_running) if call.owner == owner and call.task not in stopped]


def deliver(owner: str, number: int, pickled: bytes) -> None:
    for call in calls_running(owner):
        if call.number == number:
            call.inbox.append(pickled)


def cancel(owner: str, tasks: list[str]) -> None:
    _cancelled.setdefault(owner, set()).update(tasks)


def cancel_all(owner: str) -> None:
    _dismissed.add(owner)
    _cancelled.pop(owner, None)
