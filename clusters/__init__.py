"""Get a Dask client, on this machine or many, and run calls on it safely.

Start with `connection.py`, which turns the words after `--cluster` into a client. `config` reads
those words, and `launch` starts or joins the cluster. `pool` runs calls on the client, and
`isolation` runs a function in a subprocess that can be killed. `node.py` is the program that runs a
worker on another machine.

Importing this package is cheap: Dask loads only when a cluster is used.
"""

from clusters import isolation
from clusters.connection import check, connect, local_threads
from clusters.errors import ClusterError, SchedulerLost, WorkerLost, WorkersDied
from clusters.pool.messages import Report, received, report
from clusters.pool.pool import Outcome, Pool
from clusters.pool.shared import Shared
from clusters.pool.worker import Worker

__all__ = [
    "ClusterError",
    "Outcome",
    "Pool",
    "Report",
    "SchedulerLost",
    "Shared",
    "Worker",
    "WorkerLost",
    "WorkersDied",
    "check",
    "connect",
    "isolation",
    "local_threads",
    "received",
    "report",
]
