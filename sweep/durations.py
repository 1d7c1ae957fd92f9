"""Lengths of time, as people write and read them."""

import math
import re

from tasks.errors import InputError

_UNITS = {"ms": 0.001, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_PART = re.compile(r"(\d+\.?\d*|\.\d+)\s*(ms|sec|s|min|m|h|d)\s*")


def parse_duration(given: object) -> float:
    """The seconds in 90, "90", "60s", "10m" or "1h 30m"."""
    text = str(given).strip().lower()
    try:
        seconds = float(text)
    except ValueError:
        parts = [] if _PART.sub("", text) else _PART.findall(text)
        seconds = sum(float(number) * _UNITS[unit] for number, unit in parts)
    if not 0 < seconds < math.inf:
        raise InputError(
            f'{given!r} is not a length of time. Give seconds above 0, or "90s", "10m" or "2h".'
        )
    return seconds


def describe_duration(seconds: float) -> str:
    """A rounded figure in a unit that suits it."""
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.1f} s"
