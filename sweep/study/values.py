"""What a study may give for an axis: one value, a list, a range, or paths with globs."""

import glob
import math
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sweep.paths import at_home
from sweep.study.limits import MAX_VALUES, TooMany, check_count
from tasks.errors import InputError, suggestion
from tasks.parameter import Parameter, Untyped, Value, python_scalar

_LEAST_MEMORY = 150e6
_STEP_ROUNDING = 1e-9
"""In steps. It keeps the end of a range such as 0 to 0.3 by 0.1, where 0.3 / 0.1 is below 3."""
_RANGE_KEYS = ("from", "to", "count", "step", "scale")
_SCALE = Parameter(str, "linear", "spacing of a range", choices=("linear", "log"))
_COUNT = Parameter(int, None, "values in a range", least=1, most=math.inf)


def axis_values(name: str, parameter: Parameter, given: object) -> tuple[Value, ...]:
    """The values that a study gives for an axis: checked, distinct and sorted."""
    values = values_in_order(name, parameter, given)
    return tuple(sorted(set(values), key=lambda value: (isinstance(value, str), value)))


def short_axis(name: str, parameter: Parameter, given: object, most: int) -> tuple[float, ...]:
    """The numbers on an axis that has a lower limit than the axes of a grid."""
    try:
        values = axis_values(name, parameter, given)
    except TooMany as error:
        check_count(error.count, most, name)  # so that the message gives this axis's own limit
        raise
    check_count(len(values), most, name)
    return tuple(map(float, values))


def values_in_order(name: str, parameter: Parameter, given: object) -> tuple[Value, ...]:
    """The values that a study gives for an axis: checked, and in the order written."""
    if isinstance(given, Mapping):
        given = _range(name, parameter, given)
    values = tuple(parameter.coerce(name, value) for value in listed(name, given))
    if len({isinstance(value, bool) for value in values}) > 1:
        raise InputError(f"{name} mixes true or false with other values. Give one kind.")
    return values


def memory_size(given: object) -> int:
    """Bytes, from text such as "2GB" or "1.5GiB"."""
    from dask.utils import parse_bytes

    with suppress(ValueError, OverflowError):
        if (size := parse_bytes(str(given))) >= _LEAST_MEMORY:
            return size
    raise InputError(
        f'memory_limit must be a size with its unit, such as "2GB", but is {given!r}. '
        "A solver process needs about 200 MB by itself."
    )


def listed(name: str, given: Any) -> list[Any]:
    """Any collection or iterator as a list, and a single value as a list of one."""
    if isinstance(given, Iterator):
        given = [value for value, _ in zip(given, range(MAX_VALUES + 1), strict=False)]
    if isinstance(given, str) or not isinstance(given, Collection):
        return [given]
    if getattr(given, "ndim", 1) == 0:
        return [python_scalar(given)]
    check_count(len(given), MAX_VALUES, f"values of {name}")
    if not len(given):
        raise InputError(f"{name} is empty. Give at least one value.")
    return list(np.asarray(given) if hasattr(given, "ndim") else given)


def optional_list(name: str, given: object) -> list[Any]:
    """Like `listed`, but an empty list is allowed."""
    return [] if isinstance(given, list | tuple) and not given else listed(name, given)


def matching_files(given: object, folder: Path) -> list[str]:
    """The files that paths and globs name, spelled from `folder` so that it may move."""
    names = []
    for pattern in listed("file", given):
        if not isinstance(pattern, str | os.PathLike):
            raise InputError(f"file must be a path or a glob in quotes, but is {pattern!r}.")
        path = at_home(pattern)
        if (folder / path).is_file():
            found = [str(path)]
        else:
            matches = glob.glob(str(path), root_dir=folder, recursive=True)  # noqa: PTH207
            found = sorted(match for match in matches if (folder / match).is_file())
        if not found:
            message = f"No file matches {str(pattern)!r}, seen from {folder}."
            if (folder / path).is_dir():
                message += f" For the files in it, write '{path / '*'}'."
            raise InputError(message)
        names += [Path(name).as_posix() for name in found]
    return names


def _range(name: str, parameter: Parameter, keys: Mapping[str, Any]) -> list[float]:
    """The values of a table such as { from = 1, to = 8, count = 4, scale = "log" }."""
    if unknown := [key for key in keys if key not in _RANGE_KEYS]:
        hint = suggestion(str(unknown[0]), _RANGE_KEYS)
        raise InputError(f"The range for {name} has an unknown key {unknown[0]!r}. {hint}")
    if parameter.kind in (str, bool):
        raise InputError(f"{name} is not a number, so it takes a list and not a range.")
    if not {"from", "to"} <= keys.keys() or ("count" in keys) == ("step" in keys):
        raise InputError(
            f"The range for {name} needs from, to, and either count or step, "
            "as in { from = 10, to = 50, count = 5 }."
        )
    # A user's parameter whose default is whole may well take fractions too.
    number = (
        Parameter(float, None, "", -1e15, 1e15)
        if isinstance(parameter, Untyped)
        else replace(parameter, may_be_infinite=False)
    )
    first, last = (float(number.coerce(f"{name}.{end}", keys[end])) for end in ("from", "to"))
    logarithmic = _SCALE.coerce(f"{name}.scale", keys.get("scale", "linear")) == "log"
    if logarithmic and ("step" in keys or min(first, last) <= 0):
        raise InputError(f"The log range for {name} needs a count, and both ends above 0.")
    if "step" in keys:
        step = Parameter(number.kind, None, "", least=1e-12).coerce(f"{name}.step", keys["step"])
        count = math.floor(abs(last - first) / float(step) + _STEP_ROUNDING) + 1
        last = first + math.copysign((count - 1) * float(step), last - first)
    else:
        count = int(_COUNT.coerce(f"{name}.count", keys["count"]))
        if count == 1 and first != last:
            raise InputError(f"The range for {name} has two ends, so its count must be 2 or more.")
    check_count(count, MAX_VALUES, f"values of {name}")
    values = (np.geomspace if logarithmic else np.linspace)(first, last, count)
    whole = number.kind is int
    if parameter.kind is int and not whole and "count" in keys:
        # The user's parameter has a whole default, so round unless that would lose values.
        enough_whole_numbers = abs(last - first) >= count - 1
        whole = enough_whole_numbers and first.is_integer() and last.is_integer()
    return list(values.round() if whole else values)
