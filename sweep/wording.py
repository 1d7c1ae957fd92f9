"""Counts, times, sizes and coordinates, as messages give them, and where messages go."""

import errno
import math
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TextIO, cast

OTHER_PROCESSOR = (
    "With great-circle distances, the cause may also be that one machine has AVX-512 and "
    "another does not."
)
"""What a message adds when an instance's fingerprint is not the stored one."""


class _Outliving:
    """A standard stream that discards what it is given once its terminal or pipe has closed."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._unless_closed(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._unless_closed(self._stream.flush)

    def _unless_closed(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            if error.errno not in (errno.EIO, errno.EPIPE):
                raise
            # Otherwise Python would fail to flush the stream at the end, and exit with code 120.
            with suppress(OSError), open(os.devnull, "wb") as void:  # noqa: PTH123
                os.dup2(void.fileno(), self._stream.fileno())


def outliving(stream: TextIO) -> TextIO:
    """The stream, for a program that must go on though nobody reads it any more."""
    return stream and cast(TextIO, _Outliving(stream))  # Python has None for one that never opened.


def notify(message: str) -> None:
    """Tell the user something on standard error."""
    with suppress(OSError):  # a log on a full disk is no reason to stop a sweep
        print(message, file=outliving(sys.stderr), flush=True)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"


def gap(cost: float | None, bound: float | None) -> str:
    """How far a cost may be above the optimum, or nothing unless both numbers are known."""
    if cost is None or bound is None or not (0 < cost < math.inf and bound > -math.inf):
        return ""
    return f"gap {100 * max(cost - bound, 0) / cost:.3g}%"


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
