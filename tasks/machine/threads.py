"""Running compiled code on several cores, with results that do not depend on timing."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from numbers import Integral
from threading import Event
from typing import Self, TypeVar

from tasks import clock
from tasks.errors import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

MAX_THREADS = 1024


def check_threads(threads: object) -> None:
    """Refuse anything but a whole number of threads."""
    is_whole = isinstance(threads, Integral) and not isinstance(threads, bool)
    if not is_whole or threads not in range(1, MAX_THREADS + 1):
        raise InputError(
            f"threads must be a whole number from 1 to {MAX_THREADS}, but is {threads!r}."
        )


class Threads:
    """The threads of one solve. They start when first needed, and end with the `with` block.

    Kernels release the GIL, so calls that spend their time in kernels run side by side.
    """

    def __init__(self, count: int = 1) -> None:
        self._count = count
        self._pool: ThreadPoolExecutor | None = None
        self._is_busy = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None

    @property
    def available(self) -> int:
        """How many calls `map` would run at once. Inside one of its calls, that is 1."""
        return 1 if self._is_busy else self._count

    def map(self, function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """The function's result for each item, in the order of the items.

        No call may write to what another one reads. Each runs on the caller's `tasks.clock`. The
        caller only waits, so it sees Ctrl-C at once. After any exception, the calls under way are
        told that their time is up, and the exception is raised when they have returned.
        """
        if self.available == 1 or len(items) < 2:
            return [function(item) for item in items]
        if self._pool is None:
            self._pool = _started_pool(self._count)
        on_our_clock = clock.carried(function)
        calls = []
        self._is_busy = True
        try:
            if self._pool is None:
                return [function(item) for item in items]
            for item in items:
                calls.append(self._pool.submit(on_our_clock, item))
            return [call.result() for call in calls]
        except BaseException:
            with clock.expirable():
                clock.expire()
                wait([call for call in calls if not call.cancel()])
            raise
        finally:
            self._is_busy = False


def _started_pool(count: int) -> ThreadPoolExecutor | None:
    """A pool whose threads all run. It is smaller, or None, if the system refuses that many.

    That happens under a limit on processes or on address space. It changes no result.
    """
    while count > 1:
        pool, all_started = ThreadPoolExecutor(count, thread_name_prefix="solve"), Event()
        try:
            for _ in range(count):
                pool.submit(all_started.wait)
        except RuntimeError:
            count //= 2
        else:
            return pool
        finally:
            all_started.set()
        pool.shutdown()
    return None
