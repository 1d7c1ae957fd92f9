"""What the tests of this package share, and send to workers."""

import os
import time

import psutil

GUARD_SECONDS = 600
"""How long a wait may take before it counts as a hang."""


def until(condition):
    """Wait for `condition()` to give something true, and return that."""
    deadline = time.monotonic() + GUARD_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def version():
    return os.environ.get("PRETENDED_VERSION", "1.0")


def collect_until(pool, condition):
    """The outcomes that `pool` gives until `condition()` holds."""
    outcomes = []
    until(lambda: outcomes.extend(pool.collect(0.02)) or condition())
    return outcomes


def drain(pool):
    return collect_until(pool, lambda: not pool.pending)
