"""A clock that stands still during one-off costs: compiling, and loading compiled code or modules.

Time limits and measured times go by this clock. So nothing has to be compiled before it is needed,
and the first run in a process is timed like every other.
"""

import builtins
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

_BEYOND_ANY_LIMIT = 1e10
"""The seconds by which `expire` sets the clock ahead."""


class _State(threading.local):
    """The pauses of one thread's clock."""

    depth = 0
    """The number of pauses that have begun and not ended."""
    paused_at = 0.0
    excluded = 0.0
    """The length of all pauses that have ended."""
    skipped = 0.0
    """How far `expire` has set the clock ahead."""
    watcher: Callable[[bool], object] | None = None


_state = _State()


def now() -> float:
    """Like `time.monotonic`, less this thread's pauses."""
    return (_state.paused_at if _state.depth else monotonic()) - _state.excluded + _state.skipped


def pause() -> None:
    """Stop the clock until the matching `resume`. Pauses may nest."""
    if not _state.depth:
        _state.paused_at = monotonic()
        if _state.watcher:
            _state.watcher(True)
    _state.depth += 1


def resume() -> None:
    _state.depth -= 1
    if not _state.depth:
        _state.excluded += monotonic() - _state.paused_at
        if _state.watcher:
            _state.watcher(False)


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
    _state.skipped = _BEYOND_ANY_LIMIT


@contextmanager
def expirable() -> Iterator[None]:
    """A block in which `expire` may be called. At its end the clock is set back."""
    try:
        yield
    finally:
        _state.skipped = 0.0


@contextmanager
def watched(watcher: Callable[[bool], object]) -> Iterator[None]:
    """Call `watcher(True)` when the clock stops, and `watcher(False)` when it goes on."""
    before, _state.watcher = _state.watcher, watcher
    try:
        yield
    finally:
        _state.watcher = before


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
