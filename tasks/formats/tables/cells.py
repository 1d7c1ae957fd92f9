"""What cells look like, before it is known what they are."""

import re
from collections.abc import Sequence
from itertools import pairwise

_NUMERIC = re.compile(r"\W{0,2}\d(?:[\d.,'’ \xa0\u202f]*\d)?\.?(?:[eE][+-]?\d+)?\s?[$€£¥°]?")


def is_numeric(cell: str) -> bool:
    return len(cell) < 100 and _NUMERIC.fullmatch(cell.strip()) is not None


def is_cost(cell: str) -> bool:
    return is_numeric(cell) or cell.strip().lower() == "inf"


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are whole numbers, each one more than the last."""
    if not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    return all(int(after) - int(before) == 1 for before, after in pairwise(cells))


def series_prefix(name: str) -> str:
    """What the names of a series share: `x` for x1, x2 and x3. Other names have no stem."""
    bare = name.rstrip("0123456789")
    return bare if bare != name else ""
