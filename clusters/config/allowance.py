"""How much of this machine a process may use, which under a batch system is not all of it.

Dask's own counts look at one cgroup only, and miss a limit on the job or slice that encloses it.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

MEMBERSHIP = Path("/proc/self/cgroup")
HIERARCHY = Path("/sys/fs/cgroup")
PROCESS_BYTES = 300 * 2**20  # a solver process on small instances; the driver takes as much


def usable_cores() -> int:
    """How many solver processes to run: one for each core allowed, if the memory holds them."""
    return max(1, min(cores(), memory() // PROCESS_BYTES - 1))


def cores() -> int:
    """The least that affinity, CPU quotas and a SLURM job allow."""
    affinity = getattr(os, "sched_getaffinity", None)  # macOS has none
    counts = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for group in _cgroups("cpu"):
        numbers = _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(numbers) == 2:
            quota, period = numbers
            counts.append(math.ceil(quota / period))
    with suppress(KeyError, ValueError):  # some sites allot cores without enforcing it
        counts.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    return min(counts)


def memory() -> int:
    """The bytes of memory that may be used: the machine's, or the least that a cgroup allows."""
    files = "memory.max", "memory.high", "memory.limit_in_bytes"
    limits = [size for group in _cgroups("memory") for size in _numbers(group, *files)]
    return min([psutil.virtual_memory().total, *limits])


def _cgroups(controller: str) -> Iterator[Path]:
    """This process's cgroup and all that enclose it, in version 1 or 2."""
    with suppress(OSError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (HIERARCHY / controllers / group for group in (own, *own.parents))


def _numbers(group: Path, *files: str) -> list[int]:
    """The numbers in those of a cgroup's files that exist, less "max" and -1 for no limit."""
    words = []
    for file in files:
        with suppress(OSError):
            words += (group / file).read_text().split()
    return [int(word) for word in words if word.isdigit()]
