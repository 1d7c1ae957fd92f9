"""Ctrl-C, SIGTERM and a closed terminal all unwind a sweep, so that it stores and cleans up."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_CLEAN_UP_SECONDS = 3.0


class _Handler:
    """A signal handler that raises KeyboardInterrupt, but not again during the clean-up."""

    raised = -math.inf

    def __call__(self, *_: object) -> None:
        if time.monotonic() - self.raised > _CLEAN_UP_SECONDS:
            self.raised = time.monotonic()
            raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """Within the block, the signals that end a process raise KeyboardInterrupt.

    It leaves alone a handler that the program has set, and the hang-up that nohup ignores.
    """
    usual = {
        signal.SIGINT: (signal.default_int_handler, signal.SIG_DFL, signal.SIG_IGN),
        signal.SIGTERM: (signal.SIG_DFL,),
        signal.SIGHUP: (signal.SIG_DFL,),
    }
    handler, before = _Handler(), {}
    if threading.current_thread() is threading.main_thread():
        ours = [number for number in usual if signal.getsignal(number) in usual[number]]
        before = {number: signal.signal(number, handler) for number in ours}
    try:
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)


def raise_if_interrupted() -> None:
    """Python drops an exception that strikes in a finalizer, so a loop asks again."""
    handler = signal.getsignal(signal.SIGINT)
    if isinstance(handler, _Handler) and handler.raised > -math.inf:
        raise KeyboardInterrupt
