"""The worker that we start on another machine: `python -m clusters.node`.

Its orders, keys included, come as one line on standard input. So they never show in a list of
processes, no shell interprets them, and no disk is shared.
"""

import asyncio
import json
import logging
import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, NoReturn

if __name__ == "__main__":  # before Dask loads NumPy, which would start a thread for each core
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from distributed import Worker

from clusters.config.allowance import usable_cores
from clusters.config.keys import TlsKeys
from clusters.quiet import own_settings

ARGUMENTS = ("-P", "-m", "clusters.node")
TUNNEL_FLAG = "--tethered"  # print a free port, and end when standard input closes
PORT_ANNOUNCEMENT = "ftfl-sweep worker port "
CONNECT_SECONDS = 60


class WorkerOrders(NamedTuple):
    """All that a worker on another machine must be told: where to connect, and how."""

    scheduler: str
    keys: TlsKeys | None
    options: dict[str, Any]
    """Those of `distributed.Worker`, and `lifetime`: the seconds after which the worker ends."""

    def line(self) -> str:
        """The orders as the worker reads them from its standard input."""
        return json.dumps(self) + "\n"


class LeanWorker(Worker):
    """A Dask worker whose threads only wait for subprocesses, so it watches no memory."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(
            *args,
            memory_limit=0,  # it would measure the wrong process
            dashboard_address="127.0.0.1:0",  # its HTTP server would bind every interface
            **options,
        )

    async def close(self, *args: Any, **options: Any) -> Any:
        return await super().close(*args, **{**options, "executor_wait": False})


def main() -> None:
    """Read the orders, and work until the scheduler, a signal or the lifetime ends it."""
    tunnelled = TUNNEL_FLAG in sys.argv
    if tunnelled:
        print(f"\n{PORT_ANNOUNCEMENT}{_free_port()}", flush=True)
    scheduler, keys, options = json.loads(sys.stdin.readline())
    scratch = tempfile.mkdtemp(prefix="ftfl-sweep-")

    def leave(code: int) -> NoReturn:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(code)  # at once: the subprocesses follow by themselves

    def leave_when_input_closes() -> NoReturn:
        sys.stdin.read()
        leave(0)

    signal.signal(signal.SIGTERM, lambda *_: leave(0))
    if tunnelled:
        threading.Thread(target=leave_when_input_closes, daemon=True).start()
    orders = WorkerOrders(scheduler, TlsKeys(*keys) if keys else None, options)
    try:
        asyncio.run(_work(orders, scratch, leave))
    except Exception as error:
        print(f"No connection to {scheduler}: {error.__cause__ or error}", file=sys.stderr)
        leave(1)


async def _work(orders: WorkerOrders, scratch: str, leave: Callable[[int], NoReturn]) -> None:
    logging.getLogger("distributed").setLevel(logging.WARNING)
    own_settings()
    options = orders.options | {"nthreads": orders.options.get("nthreads") or usable_cores()}
    # Dask would retire the worker without counting that against its tasks, so that one which
    # outlasts every worker would be tried forever.
    lifetime = options.pop("lifetime", None)
    worker = await LeanWorker(
        orders.scheduler,
        security=orders.keys.security() if orders.keys else None,
        local_directory=scratch,
        death_timeout=CONNECT_SECONDS,
        **options,
    )
    with suppress(TimeoutError):
        await asyncio.wait_for(worker.finished(), lifetime)
    leave(0)


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


if __name__ == "__main__":
    main()
