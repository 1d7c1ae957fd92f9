"""Dask's settings and silence, for as long as a cluster of ours is open."""

import logging
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from importlib.util import find_spec
from typing import Any

import dask.config
import distributed  # noqa: F401  (it sets up the logs and the defaults that are changed here)

INTERRUPTS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
LOGGERS = ("distributed", "tornado", "asyncio", "asyncssh", "bokeh")

# Dask watches itself a hundred times a second, which costs a twentieth of a core.
SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.system-monitor.gil.enabled": False,
}
# What a site may need. The rest of a user's configuration is meant for other clusters: a
# worker's lifetime or a scheduler's idle timeout, for example, would stall ours.
HONOURED = (
    "distributed.comm.timeouts",
    "distributed.comm.tls.ciphers",
    "distributed.comm.tls.min-version",
    "distributed.comm.tls.max-version",
)


@contextmanager
def quiet() -> Iterator[None]:
    """Silence Dask's logs and warnings. What a user must know, we say ourselves."""
    levels = {logger: logger.level for logger in map(logging.getLogger, LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"distributed\.")
            yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def own_settings() -> dask.config.set:
    """Dask's configuration for a cluster that we start: its defaults, and then ours."""
    defaults = deepcopy(dask.config.merge(*dask.config.defaults)["distributed"])
    honoured = {key: dask.config.get(key) for key in HONOURED}
    return dask.config.set({"distributed": defaults} | honoured | SETTINGS)


@contextmanager
def starting() -> Iterator[None]:
    """Hold back Ctrl-C for the moment that Dask takes to start: half started, it cannot close."""
    handlers: dict[int, Any] = {}
    if threading.current_thread() is threading.main_thread():
        handlers = {n: signal.getsignal(n) for n in INTERRUPTS if callable(signal.getsignal(n))}
    held: list[int] = []
    for number in handlers:
        signal.signal(number, lambda number, frame: held.append(number))
    try:
        yield
    finally:
        _remove_collector_hook()
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])


def _remove_collector_hook() -> None:
    """Dask's hook in the garbage collector would swallow a Ctrl-C that comes during a collection.

    The function is not published. Without it, such a Ctrl-C must be pressed again.
    """
    with suppress(ImportError, TypeError):
        from distributed.gc import disable_gc_diagnosis

        disable_gc_diagnosis(force=True)


def dashboard_options() -> dict[str, Any]:
    """A scheduler's options for HTTP on loopback only: left alone, it binds every interface."""
    wanted = find_spec("bokeh") is not None
    return {"dashboard": wanted, "dashboard_address": f"127.0.0.1:{8787 if wanted else 0}"}


def dashboard_link(client: Any) -> str | None:
    """Where to watch a cluster that we started, if the dashboard extra is installed."""
    if client.cluster is None or not dashboard_options()["dashboard"]:
        return None
    return f"http://127.0.0.1:{client.cluster.scheduler.http_server.port}/status"
