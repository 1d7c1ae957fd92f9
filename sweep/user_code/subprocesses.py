"""Letting the processes that a user's function starts with `multiprocessing` find its code.

A pool sends a function to its processes by the name of its module. The user's modules exist on a
worker only in memory, so a process that is not forked must be told how to import them.
"""

import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_KEY = "ftfl-sweep"


@contextmanager
def run_in_new_processes(setup: Callable[[], None]) -> Iterator[None]:
    """Have each process that is spawned during the block call `setup` before it loads its work."""
    # Python has no public hook for this. A new process inherits this dict, and unpickles it first.
    inherited: dict[str, Any] = vars(multiprocessing.current_process())["_config"]
    outer = inherited.get(_KEY)
    inherited[_KEY] = _CalledWhenUnpickled(setup)
    try:
        yield
    finally:
        inherited[_KEY] = outer


class _CalledWhenUnpickled:
    """Calls a function in each process that unpickles it."""

    def __init__(self, setup: Callable[[], None]) -> None:
        self._setup = setup

    def __reduce__(self) -> tuple[Any, ...]:
        return _call, (self._setup,)


def _call(setup: Callable[[], None]) -> _CalledWhenUnpickled:
    setup()
    return _CalledWhenUnpickled(setup)  # for the processes that this one starts in turn
