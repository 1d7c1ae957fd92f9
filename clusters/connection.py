"""From the words after `--cluster` to a Dask client."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from clusters.errors import ClusterError

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def connect(spec: str | None = None, workers: int | None = None) -> Iterator[Client]:
    """A client of the cluster that `spec` describes. Closes only what it started."""
    from clusters.local import local
    from clusters.quiet import quiet

    if spec is not None:
        raise ClusterError(f"Unknown cluster {spec!r}.")
    with quiet(), local(local_threads(workers)) as client:
        yield client


def local_threads(workers: int | None) -> int:
    """How many calls a local cluster runs at once: `workers`, or one for each usable core."""
    if workers is None:
        from dask.system import CPU_COUNT

        return int(CPU_COUNT)
    if workers < 1:
        raise ClusterError(f"The number of workers must be at least 1, not {workers}.")
    return workers
