"""What is known of a worker."""

import platform
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Worker(NamedTuple):
    """A Dask worker, and the machine that it runs on.

    Parameters
    ----------
    address : str
        As the scheduler lists it. No two workers share one.
    name : str
        Dask's name for it, which by default is its address.
    host : str
        The name of its machine.
    processor : str
        The model of the machine's processor.
    threads : int
        How many calls it runs at once.
    memory : int
        The bytes that its machine or cgroup allows. The workers of one host share them.

    Examples
    --------
    >>> print(clusters.Worker("tcp://10.0.0.7:4001", "w1", "alpha", "EPYC 7763", 16, 2**36))
    w1 on alpha
    """

    address: str
    name: str
    host: str
    processor: str
    threads: int
    memory: int

    def __str__(self) -> str:
        return f"{self.name} on {self.host}"


def hardware() -> tuple[str, int]:
    """The processor and the memory of the machine that runs this."""
    from clusters.config.allowance import memory

    return _processor(), memory()


def _processor() -> str:
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if line.startswith("model name"):
                return " ".join(line.partition(":")[2].split())
    return platform.machine()
