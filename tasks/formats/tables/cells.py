"""What cells look like, before it is known what they are."""

import re
from collections.abc import Sequence
from itertools import pairwise

from tasks.formats.parsed import NameList

_NUMERIC = re.compile(r"\W{0,2}\d(?:[\d.,'’ \xa0\u202f]*\d)?\.?(?:[eE][+-]?\d+)?\s?[$€£¥°]?")

# As spreadsheets write a duration, or with days before it, as Python and pandas do.
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_ERROR_VALUES = frozenset(
    ("#REF!", "#N/A", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!")
)
_TRUTHS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true"), True),
    **dict.fromkeys(("0", "0.0", "0,0", "false", ""), False),
}


def is_numeric(cell: str) -> bool:
    """Whether the cell looks like a number in some notation, or like a duration."""
    cell = cell.strip()
    return len(cell) < 100 and bool(_NUMERIC.fullmatch(cell) or _DURATION.fullmatch(cell))


def is_whole(cell: str) -> bool:
    """Whether the cell is a whole number, which pandas may write as 7.0."""
    return re.fullmatch(r"\d+(?:[.,]0)?", cell) is not None


def minutes_in(cell: str) -> float | None:
    """The minutes in a duration such as 1:02:30, or None."""
    if not (match := _DURATION.fullmatch(cell)):
        return None
    days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0"))
    return (24 * days + hours) * 60 + minutes + seconds / 60


def is_missing(cell: str) -> bool:
    """Whether the cell is a spreadsheet's error value, or another usual mark of no value."""
    return cell in _ERROR_VALUES or cell.lower() in ("null", "nan", "n/a", "-")


def check_no_error_values(members: NameList) -> None:
    """A name such as #REF! shows that the formula for it broke."""
    if not _ERROR_VALUES.isdisjoint(members.names):
        index = next(k for k, name in enumerate(members.names) if name in _ERROR_VALUES)
        raise members.error(index, "is a spreadsheet's error, not a name. Fix its formula.")


def is_cost(cell: str) -> bool:
    return is_numeric(cell) or cell.strip().lower() == "inf"


def truth_in(cell: str) -> bool | None:
    """What a cell of a matrix of covers says, or None if it is not 0, 1, true, false or blank."""
    return _TRUTHS.get(cell.strip().lower())


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are whole numbers, each one more than the last."""
    if not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    return all(int(after) - int(before) == 1 for before, after in pairwise(cells))


def series_prefix(name: str) -> str:
    """What the names of a series share: `x` for x1, x2 and x3. Other names have no stem."""
    bare = name.rstrip("0123456789")
    return bare if bare != name else ""
