"""A clock that stands still during one-off costs: compiling, and loading compiled code or modules.

Time limits and measured times go by this clock. So nothing has to be compiled before it is needed,
and the first run in a process is timed like every other. It counts wall time, unless it is told to
follow another source, such as `processor_time`.
"""

import builtins
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic, perf_counter, process_time
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")

_BEYOND_ANY_LIMIT = 1e10
"""The seconds by which `expire` sets the clock ahead."""
_SHARE_FOR_SEARCHES = 0.05
"""The most of the time that a clock spends on finding the programs that this process started."""


class _Clock:
    """The pauses of one thread's clock, which the threads that work for it share."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.depth = 0
        """The number of pauses that have begun and not ended."""
        self.paused_at = 0.0
        self.excluded = 0.0
        """The length of all pauses that have ended."""
        self.processor_paused_at = 0.0
        self.processor_excluded = 0.0
        """The processor time that this process used in them."""
        self.skipped = 0.0
        """How far `expire` has set the clock ahead."""
        self.watcher: Callable[[bool], object] | None = None


class _Thread(threading.local):
    """Which clock each thread goes by."""

    def __init__(self) -> None:
        self.clock = _Clock()


class _Programs:
    """Finds the descendants of this process.

    With none, that takes a microsecond. Otherwise it looks at every process of the machine, which
    is too slow for each reading of a clock.
    """

    def __init__(self) -> None:
        self._found: list[Any] = []
        self._fresh_until = 0.0

    def recent(self) -> list[Any]:
        return self._found if self._found and perf_counter() < self._fresh_until else self.search()

    def search(self) -> list[Any]:
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except (ChildProcessError, AttributeError):  # macOS has waitid only from Python 3.13
            self._found = []
            return []
        import psutil

        began = perf_counter()
        self._found = psutil.Process().children(recursive=True)
        self._fresh_until = began + min((perf_counter() - began) / _SHARE_FOR_SEARCHES, 1.0)
        return self._found


_thread = _Thread()
_programs = _Programs()
_source: Callable[[], float] | None = None

if hasattr(os, "register_at_fork"):  # The thread that holds the lock does not come along.
    os.register_at_fork(after_in_child=lambda: setattr(_thread.clock, "lock", threading.RLock()))


def now() -> float:
    """Like `time.monotonic`, less this thread's pauses."""
    clock = _thread.clock
    with clock.lock:
        return (clock.paused_at if clock.depth else _read()) - clock.excluded + clock.skipped


def processor_now(programs: bool = True) -> float:
    """Like `processor_time`, less this thread's pauses. It is not to be read during one.

    Without the `programs` that this process has started, it is always quick to read.
    """
    if programs:
        _programs.search()
    return (processor_time() if programs else process_time()) - _thread.clock.processor_excluded


def processor_time() -> float:
    """The processor seconds of this process, with those of the programs that it has started.

    A program that has only just started may be missed until the next search for programs.
    """
    ended = os.times()
    running = sum(map(_processor_time_of, _programs.recent()))
    return process_time() + ended.children_user + ended.children_system + running


def running_programs() -> list[Any]:
    """The descendants of this process, as `psutil.Process`."""
    return _programs.search()


@contextmanager
def following(source: Callable[[], float]) -> Iterator[None]:
    """Take the time from `source` in the whole process. No deadline may outlast the block."""
    global _source
    before, _source = _source, source
    try:
        yield
    finally:
        _source = before


def carried(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """The function, made to go by the caller's clock in whichever thread it runs.

    So the caller's deadlines hold there, `expire` reaches it, and its pauses stop both.
    """
    shared = _thread.clock

    def on_shared_clock(*args: _Arguments.args, **keywords: _Arguments.kwargs) -> _Returned:
        own, _thread.clock = _thread.clock, shared
        try:
            return function(*args, **keywords)
        finally:
            _thread.clock = own

    return on_shared_clock


def is_paused() -> bool:
    return _thread.clock.depth > 0


def pause() -> None:
    """Stop the clock until the matching `resume`. Pauses may nest."""
    clock = _thread.clock
    with clock.lock:
        clock.depth += 1  # first, since reading the time can import a module, which pauses too
        if clock.depth == 1:
            clock.paused_at, clock.processor_paused_at = _read(), process_time()
            if clock.watcher:
                clock.watcher(True)


def resume() -> None:
    clock = _thread.clock
    with clock.lock:
        if clock.depth == 1:
            clock.processor_excluded += process_time() - clock.processor_paused_at
            clock.excluded += _read() - clock.paused_at
        clock.depth -= 1
        if not clock.depth and clock.watcher:
            clock.watcher(False)


@contextmanager
def paused() -> Iterator[None]:
    pause()
    try:
        yield
    finally:
        resume()


def expire() -> None:
    """Make every deadline of this thread pass, up to the end of the `expirable` block.

    A handler of Ctrl-C calls this, so that a solve ends as it would at its time limit.
    """
    _thread.clock.skipped = _BEYOND_ANY_LIMIT


@contextmanager
def expirable() -> Iterator[None]:
    """A block in which `expire` may be called. At its end the clock is set back."""
    try:
        yield
    finally:
        _thread.clock.skipped = 0.0


@contextmanager
def watched(watcher: Callable[[bool], object]) -> Iterator[None]:
    """Call `watcher(True)` when the clock stops, and `watcher(False)` when it goes on."""
    clock = _thread.clock
    before, clock.watcher = clock.watcher, watcher
    try:
        yield
    finally:
        clock.watcher = before


@contextmanager
def paused_for_imports() -> Iterator[None]:
    """Stop the clock while an `import` statement inside the block loads a module."""
    plain = builtins.__import__

    def importing(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        module = None if level else sys.modules.get(name)
        if module and all(member in vars(module) for member in fromlist or ()):
            return plain(name, globals, locals, fromlist, level)
        with paused():
            return plain(name, globals, locals, fromlist, level)

    builtins.__import__ = importing
    try:
        yield
    finally:
        builtins.__import__ = plain


def _read() -> float:
    return _source() if _source else monotonic()


def _processor_time_of(process: Any) -> float:
    """The time of a running program, with that of the programs that it has waited for."""
    import psutil

    with suppress(psutil.Error):
        return float(sum(process.cpu_times()[:4]))
    return 0.0
