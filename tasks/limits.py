"""The sizes past which an instance is refused, before anything of that size is allocated."""

from tasks.errors import InputError

MAX_PAIRS = 200_000_000
"""The most facility-client pairs that are ever stored. Solving takes about 40 bytes for each."""
MAX_POINTS = 5_000_000
"""The most facilities, and the most clients, given as points. A million of each take 3 GB."""


def check_size(pairs: int) -> None:
    """Refuse to store so many pairs, if they are too many."""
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
