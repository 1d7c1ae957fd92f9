"""How large a study may be. Each check counts, and allocates nothing."""

import math
from collections.abc import Mapping

from tasks.errors import InputError

MAX_CELLS = 1_000_000_000
MAX_POINTS = 1_000_000
MAX_REPLICATES = 10_000_000
MAX_VALUES = 100_000
MAX_STEPS = 1_000
MAX_CHECKPOINTS = 1_000
MAX_VARIANTS = 100_000


class TooMany(InputError):
    """A study asks for more of something than its limit allows."""

    count: float


def check_cells(sizes: Mapping[str, int]) -> None:
    if (cells := math.prod(sizes.values())) > MAX_CELLS:
        raise InputError(
            f"The cube would have {cells:,} cells ({describe_shape(sizes)}), and the limit is "
            f"{MAX_CELLS:,}. Use fewer values, or divide the study among several cubes."
        )


def check_count(count: float, most: int, things: str) -> None:
    if count > most:
        error = TooMany(f"There would be {count:,.0f} {things}, and the limit is {most:,}.")
        error.count = count
        raise error


def describe_shape(sizes: Mapping[str, int]) -> str:
    return " × ".join(f"{name} {size:,}" for name, size in sizes.items())
