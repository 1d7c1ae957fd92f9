"""Interrupting a user's anytime algorithm that does not yield again by its deadline."""

import math
import signal
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

from tasks import clock

_SHORTEST_WAIT, _LONGEST_WAIT = 0.005, 0.25
"""The seconds between looks at the clock, which may run slower or faster than the wall's."""


class TimeIsUp(BaseException):
    """Raised inside an algorithm at its deadline. Like Ctrl-C, `except Exception` lets it pass."""


class Alarm:
    """Ends a generator at a deadline of `tasks.clock`, by an exception raised inside it.

    A thread watches the clock and sends a signal, which also ends a sleep or a wait. Native code
    sees it only when it returns, and only the main thread receives signals at all.
    """

    def __init__(self, waits_for_helpers: bool = False) -> None:
        self.deadline = math.inf
        self.has_rung = False
        self._waits_for_helpers = waits_for_helpers
        self._is_inside = False

    def cutting_short(self, items: Iterator[Any]) -> Generator[Any, None, None]:
        """The items that come before the deadline. The caller's own work is never interrupted."""
        threads = set(threading.enumerate())
        with self._watching():
            while True:
                try:
                    item = self._next(items)
                except BaseException as error:
                    # Native code can turn our exception into one of its own.
                    if self.has_rung or isinstance(error, StopIteration):
                        break
                    raise
                yield item
        if self.has_rung and self._waits_for_helpers:
            _wait_for_helpers(threads)

    def _next(self, items: Iterator[Any]) -> Any:
        try:
            self._is_inside = True
            return next(items)
        finally:
            self._is_inside = False

    @contextmanager
    def _watching(self) -> Iterator[None]:
        is_main = threading.current_thread() is threading.main_thread()
        if not (is_main and hasattr(signal, "pthread_kill")):
            yield
            return
        # Users' code may set alarms with SIGALRM. SIGURG is rarely used, and ignored by default.
        before = signal.signal(signal.SIGURG, self._ring)
        ended = threading.Event()
        watcher = threading.Thread(target=clock.carried(self._watch), args=[ended], daemon=True)
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()
            signal.signal(signal.SIGURG, before or signal.SIG_DFL)

    def _watch(self, ended: threading.Event) -> None:
        main = threading.main_thread().ident
        assert main is not None
        while not self.has_rung:
            if (left := self.deadline - clock.now()) < 0:
                signal.pthread_kill(main, signal.SIGURG)
            if ended.wait(min(max(left, _SHORTEST_WAIT), _LONGEST_WAIT)):
                return

    def _ring(self, *_: object) -> None:
        """It rings once, so that the algorithm can clean up, and never into a compiler."""
        if self._is_inside and not self.has_rung and not clock.is_paused():
            self.has_rung = True
            raise TimeIsUp


def _wait_for_helpers(earlier: set[threading.Thread]) -> None:
    """Wait for the threads and programs that an interrupted algorithm has left running.

    They would slow the runs that follow. If they never end, the process is killed with them.
    """
    for thread in set(threading.enumerate()) - earlier:
        thread.join()
    if programs := clock.running_programs():
        import psutil

        while psutil.wait_procs(programs, timeout=0)[1]:
            time.sleep(_LONGEST_WAIT)
