"""Counts, times, sizes and coordinates, as messages give them, and where messages go."""

import sys
from collections.abc import Mapping
from contextlib import suppress


def notify(message: str) -> None:
    """Tell the user something on standard error."""
    with suppress(OSError):  # a closed terminal or pipe is no reason to stop a sweep
        print(message, file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"


def size(count: float) -> str:
    for unit, length in (("GB", 1e9), ("MB", 1e6)):
        if count >= length:
            return f"{count / length:,.1f} {unit}"
    return f"{count / 1e3:.1f} kB"


def spelled(where: Mapping[str, object]) -> list[str]:
    """Coordinates as the command line takes them."""
    return [f"{name}={spell(value)}" for name, value in where.items()]


def spell(value: object) -> str:
    """A value as the command line takes it. An unset parameter is "nan", as in the cube."""
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "nan" if value is None else str(value)


def hash_order_advice() -> str:
    """A sentence to add when a user's code gives another result here than it did on a worker."""
    advice = (
        " If it goes through a set of strings, start Python with PYTHONHASHSEED=0, as workers do."
    )
    return advice if sys.flags.hash_randomization else ""
