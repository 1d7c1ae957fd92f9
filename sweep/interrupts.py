"""Ctrl-C, SIGTERM and a closed terminal all unwind a sweep, so that it stores and cleans up."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_CLEAN_UP_SECONDS = 3.0


class _Handler:
    """A signal handler that raises KeyboardInterrupt, at most once in `_CLEAN_UP_SECONDS`."""

    raised_at = -math.inf

    def __call__(self, *_: object) -> None:
        if time.monotonic() - self.raised_at > _CLEAN_UP_SECONDS:
            self.raised_at = time.monotonic()
            raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """Within the block, the signals that end a process raise KeyboardInterrupt.

    It leaves alone a handler that the program has set, and the hang-up that nohup ignores.
    """
    # A shell starts its background jobs with SIGINT ignored, yet `kill -INT` should stop them.
    replaceable = {
        signal.SIGINT: (signal.default_int_handler, signal.SIG_DFL, signal.SIG_IGN),
        signal.SIGTERM: (signal.SIG_DFL,),
        signal.SIGHUP: (signal.SIG_DFL,),
    }
    handler, before = _Handler(), {}
    if threading.current_thread() is threading.main_thread():
        ours = [
            number for number, usual in replaceable.items() if signal.getsignal(number) in usual
        ]
        before = {number: signal.signal(number, handler) for number in ours}
    try:
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)


def raise_if_interrupted() -> None:
    """Raise KeyboardInterrupt again if a signal has come.

    Long loops call this, because Python drops an exception that is raised within a finalizer.
    """
    handler = signal.getsignal(signal.SIGINT)
    if isinstance(handler, _Handler) and handler.raised_at > -math.inf:
        raise KeyboardInterrupt
