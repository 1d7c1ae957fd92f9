"""The sizes past which nothing is allocated: fixed ones, and the memory that is free."""

from collections.abc import Iterator
from contextlib import suppress

from tasks.errors import InputError
from tasks.machine import cgroups

MAX_PAIRS = 200_000_000
"""The most facility-client pairs that are ever stored. Solving takes about 40 bytes for each."""
MAX_POINTS = 5_000_000
"""The most facilities, and the most clients, given as points. A million of each take 3 GB."""
_SURE_TO_FIT = 100_000_000
"""For fewer bytes, the free memory is not looked up."""


def check_size(pairs: int) -> None:
    """Refuse to store this many pairs, if they are too many."""
    if pairs > MAX_PAIRS:
        raise InputError(
            f"The instance would have {pairs:,} facility-client pairs, and the limit is "
            f"{MAX_PAIRS:,}. Use fewer facilities or clients."
        )


def check_matrix_size(facilities: int, clients: int) -> None:
    """Refuse to build too large a matrix for an instance that is stored in another form."""
    if facilities * clients > MAX_PAIRS:
        raise InputError(
            f"This needs every pair: {facilities:,} facilities by {clients:,} clients, where the "
            f"limit is {MAX_PAIRS:,} pairs. instance.nearest(count), instance.cost_of(facility, "
            "client) and relaxation.support work at any size."
        )


def check_point_count(count: int) -> None:
    """Refuse too many points on one side."""
    if count > MAX_POINTS:
        raise InputError(
            f"The instance would have {count:,} points on one side, and the limit is "
            f"{MAX_POINTS:,}. Merge points that are near each other, and add up their demand."
        )


def check_free_memory(needed: int) -> None:
    """Raise `MemoryError` unless this many bytes are free. Linux would rather kill the process."""
    if needed >= _SURE_TO_FIT and needed > (free := free_memory()):
        raise MemoryError(f"This needs {needed / 1e9:.1f} GB, but {free / 1e9:.1f} GB are free.")


def free_memory() -> int:
    """The bytes that this process may still allocate: on the machine, in cgroups, and by ulimit."""
    import psutil  # here, since only large instances need it

    available: int = psutil.virtual_memory().available
    return max(min([available, *cgroups.free_memory(), *_free_under_ulimit()]), 0)


def _free_under_ulimit() -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` leave. They count pages that were never used, too."""
    import psutil

    with suppress(ImportError):  # Windows has no such limits
        import resource

        held = psutil.Process().memory_info()
        data = getattr(held, "data", held.rss)  # only Linux reports it
        for kind, used in (resource.RLIMIT_AS, held.vms), (resource.RLIMIT_DATA, data):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - used
