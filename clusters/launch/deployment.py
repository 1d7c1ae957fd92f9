"""A cluster that we start across machines: a scheduler in the driver, and workers elsewhere."""

import asyncio
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Protocol

from distributed import Client, Scheduler, SpecCluster

from clusters.config.keys import TlsKeys
from clusters.errors import ClusterError
from clusters.launch.client import CLOSE_SECONDS, PromptClient
from clusters.pool.worker import Worker
from clusters.quiet import dashboard_options, own_settings, starting


class Launcher(Protocol):
    """Keeps workers running for a scheduler. It lives on the scheduler's event loop."""

    async def start(self, scheduler: Scheduler, keys: TlsKeys | None) -> None:
        """Return once a worker is on its way. ClusterError if none can be."""

    async def stop(self) -> None:
        """Leave no worker behind, however far `start` had come."""

    def waiting_for(self, left_out: list[Worker]) -> str | None:
        """As for `monitor.OwnCluster`."""

    def replace(self, worker: Worker) -> None:
        """As for `monitor.OwnCluster`."""


class _LaunchedCluster(SpecCluster):
    """A scheduler in this process, with a launcher's workers. It is a `monitor.OwnCluster`."""

    def __init__(self, launcher: Launcher, keys: TlsKeys | None, listen: dict[str, Any]) -> None:
        self.waiting_for = launcher.waiting_for
        self.replace = launcher.replace
        security = keys.security() if keys else None
        options = {"protocol": "tls" if keys else "tcp", "port": 0, "security": security}
        SpecCluster.__init__(
            self,
            scheduler={"cls": Scheduler, "options": options | listen | dashboard_options()},
            security=security,
            shutdown_on_close=False,  # no second, slow attempt when Python exits
        )

    def close_promptly(self) -> None:
        with suppress(OSError):
            self.close(timeout=CLOSE_SECONDS)


@contextmanager
def deployed(launcher: Launcher, keys: TlsKeys | None, **listen: Any) -> Iterator[Client]:
    """A client of a new scheduler that listens on the `host` or `interface` given."""
    with own_settings(), ExitStack() as stack:
        with starting():
            try:
                cluster: Any = _LaunchedCluster(launcher, keys, listen)
            except RuntimeError as error:
                raise ClusterError(f"Cannot start a scheduler: {error}") from None
            stack.callback(cluster.close_promptly)
            client = stack.enter_context(PromptClient(cluster))
            # Shielded, so that a second Ctrl-C does not call off the clean-up.
            stack.callback(cluster.sync, lambda: asyncio.shield(launcher.stop()))
        cluster.sync(launcher.start, cluster.scheduler, keys)
        yield client
