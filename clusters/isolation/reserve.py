"""The subprocesses that this process keeps in reserve between calls, since starting one is slow.

Each belongs to an owner, which is the `Pool` that it works for, and ends when that pool closes.
"""

import atexit
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from clusters.isolation.child import IDLE_SECONDS
from clusters.isolation.process import Crashed, Stopped, Subprocess

# The pool on whose behalf this thread is working. Two sweeps may share a worker, and neither may
# inherit the other's loaded code or end its subprocesses.
owner: ContextVar[str] = ContextVar("owner", default="")
SPARE = "spare"  # the owner of warmed subprocesses, until a call takes them over
_OTHERS_IDLE_SECONDS = 10.0
"""After this, an owner's idle subprocesses make way for another's. Not every owner is dismissed."""

_lock = threading.Lock()
_idle: dict[str, list[Subprocess]] = {}
_in_use: dict[Subprocess, str] = {}  # with their owners
_closed_owners: set[str] = set()


def call(
    function: Callable[..., Any],
    *args: Any,
    on_message: Callable[[Any], object],
    on_tick: Callable[[Subprocess], object] | None = None,
) -> Any:
    """Run `function(channel, *args)` in a subprocess, and return or raise what it does.

    The subprocess serves one call at a time and is kept for the next. All that the function sends
    on its `Channel` reaches `on_message`, in order, also before `TimedOut` or `Crashed` is raised.

    Parameters
    ----------
    function : callable
        Pickled with cloudpickle. Its first argument is a `Channel`.
    *args : object
        Its other arguments.
    on_message : callable
        Given each message, in this thread.
    on_tick : callable, optional
        Given the subprocess about ten times a second, in this thread. It may `tell` the function
        something, or read its `memory`. If it raises, the subprocess is ended.

    Examples
    --------
    >>> clusters.isolation.call(lambda channel, x: channel.send("hi") or -x, 3, on_message=print)
    hi
    -3
    """
    job = _pack(function, args)
    with _borrowed() as process:
        if process.busy:
            _finish_warming(process)
        process.begin(job)
        return process.finish(on_message, on_tick)


@contextmanager
def warmed(count: int, function: Callable[..., Any], *args: Any) -> Iterator[None]:
    """Start `count` subprocesses on `function(channel, *args)` now, without waiting for them.

    Calls made in this process during the block take them over. The rest end with the block.

    Parameters
    ----------
    count : int
        How many to start.
    function : callable
        What each does first, such as importing. Its first argument is a `Channel`.
    *args : object
        Its other arguments.

    Examples
    --------
    >>> with clusters.isolation.warmed(1, lambda channel: __import__("json")):
    ...     clusters.isolation.call(lambda channel: 3, on_message=print)
    3
    """
    job = _pack(function, args)
    try:
        for _ in range(count):
            process = Subprocess()
            process.begin(job)
            with _lock:
                _idle.setdefault(SPARE, []).append(process)
        yield
    finally:
        _end(SPARE)


def dismiss(name: str) -> None:
    """End the subprocesses of the owner `name`, and refuse it any more."""
    with _lock:
        _closed_owners.add(name)
    _end(name)


def _pack(function: Callable[..., Any], args: tuple[Any, ...]) -> bytes:
    import cloudpickle

    job: bytes = cloudpickle.dumps((function, args))
    return job


def _finish_warming(process: Subprocess) -> None:
    with suppress(Exception):  # what failed here will fail again in a call, which can report it
        process.finish(lambda message: None)


@contextmanager
def _borrowed() -> Iterator[Subprocess]:
    """A subprocess for one call. It is kept for the next, unless the call was cut short."""
    name = owner.get()
    with _lock:
        if name in _closed_owners:
            raise Stopped
        process = _take(name)
        _in_use[process] = name
    try:
        yield process
    except Crashed:
        if name in _closed_owners:
            raise Stopped from None
        raise
    finally:
        with _lock:
            del _in_use[process]
            keep = not process.busy and name not in _closed_owners
            if keep:
                _idle.setdefault(name, []).append(process)
        if not keep:
            process.close()


def _take(name: str) -> Subprocess:
    """An idle subprocess of the owner `name`, or else a warmed one, or else a new one."""
    for other, processes in _idle.items():
        # Just before IDLE_SECONDS, since a subprocess would then end by itself.
        patience = 0.9 * IDLE_SECONDS if other in (name, SPARE) else _OTHERS_IDLE_SECONDS
        long_ago = time.monotonic() - patience
        for process in [p for p in processes if not p.alive or p.idle_since < long_ago]:
            processes.remove(process)
            process.close()
    ready = _idle.get(name) or _idle.get(SPARE)
    return ready.pop() if ready else Subprocess()


def _end(name: str) -> None:
    with _lock:
        idle = _idle.pop(name, [])
        lent = [process for process, borrower in _in_use.items() if borrower == name]
    for process in lent:
        process.kill()
    for process in idle:
        process.close()


@atexit.register
def _end_all() -> None:
    for name in {*_idle, *_in_use.values()}:
        dismiss(name)
