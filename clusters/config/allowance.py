"""How much of this machine a process may use, which under a batch system is not all of it.

Dask's own counts look at one cgroup only, and miss a limit on the job or slice that encloses it.
"""

import math
import os
from contextlib import suppress

import psutil

from tasks.machine import cgroups

PROCESS_BYTES = 300 * 2**20  # a solver process on small instances; the driver takes as much


def usable_cores() -> int:
    """How many solver processes to run: one for each core allowed, if the memory holds them."""
    return max(1, min(cores(), memory() // PROCESS_BYTES - 1))


def cores() -> int:
    """The least that affinity, CPU quotas and a SLURM job allow."""
    affinity = getattr(os, "sched_getaffinity", None)  # macOS has none
    counts = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for group in cgroups.enclosing("cpu"):
        numbers = cgroups.numbers_in(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(numbers) == 2:
            quota, period = numbers
            counts.append(math.ceil(quota / period))
    with suppress(KeyError, ValueError):  # some sites allot cores without enforcing it
        counts.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    return min(counts)


def memory() -> int:
    """The bytes of memory that may be used: the machine's, or the least that a cgroup allows."""
    groups = cgroups.enclosing("memory")
    limits = [size for each in groups for size in cgroups.numbers_in(each, *cgroups.MEMORY_LIMITS)]
    return min([psutil.virtual_memory().total, *limits])
