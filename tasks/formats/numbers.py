"""From cells to numbers: the spellings that count, and the range of each quantity."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tasks.arrays import LARGEST_COST, Floats, Ints, Mask
from tasks.errors import InputError
from tasks.formats.source import quoted

ErrorAt: TypeAlias = Callable[[int, str], InputError]
"""Makes the error for a bad cell, from its index and the end of a sentence on what is wrong."""

Spelling: TypeAlias = Callable[[str], float | None]
"""Reads the number in one cell, and returns None if there is none."""

_INFINITY = frozenset({"inf", "+inf", "infinity", "+infinity", "∞"})
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Quantity:
    """The values that a kind of cell may hold."""

    low: float = 0.0
    high: float = LARGEST_COST
    whole: bool = False
    may_be_infinite: bool = False
    may_be_blank: bool = False  # a blank is read as NaN
    advice: str = ""

    def admits(self, values: Floats) -> Mask:
        fine = np.isfinite(values) & (values >= self.low) & (values <= self.high)
        return fine & (values == np.floor(values)) if self.whole else fine

    def fault(self, cell: str, value: float | None) -> str | None:
        """What is wrong with a cell, as the end of a sentence."""
        if value is None:
            return f"is {quoted(cell)}, which is not a number"
        cell = cell[:40]
        if value < 0 and self.low == 0:
            return f"is negative ({cell})"
        if math.isinf(value) or (value > self.high and self.high == LARGEST_COST):
            forbid = "; inf forbids a pair" if self.may_be_infinite else ""
            return f"is too large ({cell}; the limit is {self.high:g}{forbid})"
        if self.whole and not (value.is_integer() and self.low <= value <= self.high):
            return f"is {cell}, but must be a whole number from {self.low:g}"
        if not self.low <= value <= self.high:
            return f"is {cell}, which is outside {self.low:g} to {self.high:g}"
        return None


AMOUNT = Quantity()
SERVICE_COST = Quantity(may_be_infinite=True)
COORDINATE = Quantity(low=-LARGEST_COST)
REQUIREMENT = Quantity(low=1, high=2**31 - 1, whole=True)


def plain(cell: str) -> float | None:
    """The number in a cell as programs write it, or None."""
    return float(cell) if _PLAIN.fullmatch(cell) else None


def parse(cells: Sequence[str], quantity: Quantity, error_at: ErrorAt) -> Floats:
    """The plainly written numbers in `cells`. The first bad one raises `error_at`."""
    return read_doubtful(cells, convert(cells), quantity, error_at, plain)


def convert(cells: Sequence[str]) -> Floats:
    """The cells as floats, converted at once. If `float` refuses any of them, all are NaN."""
    try:
        if "_" not in "".join(cells):  # float() would take 1_0 for 10
            return np.array(cells, dtype=np.float64)
    except ValueError:
        pass
    return np.full(len(cells), np.nan)


def read_doubtful(
    cells: Sequence[str], values: Floats, quantity: Quantity, error_at: ErrorAt, spelling: Spelling
) -> Floats:
    """Complete `values` by reading, one by one, the cells where it is NaN or out of range."""
    for index in np.flatnonzero(~quantity.admits(values)).tolist():
        cell = cells[index].strip()
        if quantity.may_be_infinite and cell.lower() in _INFINITY:
            values[index] = math.inf
        elif cell or not quantity.may_be_blank:
            value = spelling(cell)
            fault = quantity.fault(cell, value) if cell else "is missing"
            if fault:
                raise error_at(index, f"{fault}. {quantity.advice}".rstrip())
            values[index] = value
    values += 0.0  # -0.0 becomes 0.0, so that equal instances have equal fingerprints
    return values


def first_repeat(keys: Ints) -> int | None:
    """The first position whose key came before."""
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][keys[order][1:] == keys[order][:-1]]
    return int(repeats.min()) if repeats.size else None
