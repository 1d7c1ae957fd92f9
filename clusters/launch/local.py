"""A cluster on this machine.

Its scheduler and its one worker live in the driver, since the worker's threads only wait for
their subprocesses. That starts ten times sooner than worker processes, needs no `__main__` guard
in a script, and leaves no port on which another user of the machine could submit work.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import dask.config
from distributed import Client, Scheduler, SpecCluster

from clusters.node import LeanWorker
from clusters.pool.worker import Worker
from clusters.quiet import dashboard_options, own_settings, starting


class _InProcessCluster(SpecCluster):
    """A scheduler and a worker in this process. It is a `monitor.OwnCluster`."""

    def waiting_for(self, left_out: list[Worker]) -> str | None:
        """Its one worker starts at once."""
        return None if left_out else "a worker"

    def replace(self, worker: Worker) -> None:
        """Another worker in this process would be no different."""


@contextmanager
def local(threads: int) -> Iterator[Client]:
    """A client of a new cluster in this process, which runs `threads` calls at a time."""
    _skip_route_lookup()
    scheduler = {"protocol": "inproc://", "port": 0, **dashboard_options()}
    worker = {"protocol": "inproc://", "nthreads": threads}
    with own_settings(), ExitStack() as stack:
        # After Ctrl-Z or a closed lid, the scheduler would drop the only worker for its silence.
        stack.enter_context(dask.config.set({"distributed.scheduler.worker-ttl": None}))
        with starting():
            cluster = _InProcessCluster(  # type: ignore[no-untyped-call]
                scheduler={"cls": Scheduler, "options": scheduler},
                workers={"local": {"cls": LeanWorker, "options": worker}},
            )
            stack.enter_context(cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield client


def _skip_route_lookup() -> None:
    """Dask would look for a route to the internet, only to name its in-process addresses.

    The attribute is private. Without it, a machine with no network may start more slowly.
    """
    with suppress(ImportError, AttributeError):
        from distributed.comm.inproc import global_manager

        global_manager._ip = global_manager._ip or "127.0.0.1"
