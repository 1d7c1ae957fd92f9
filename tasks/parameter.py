"""A parameter of a family or an algorithm, and the one spelling of its values."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tasks.errors import InputError, suggestion

Value = int | float | str | bool
Point = dict[str, Value | None]
Axis = tuple[Value | None, ...]

_LARGEST = 1e12  # keeps a cost with its offset well inside what an instance accepts
_HUGE = 1e300  # a test against this refuses inf, NaN and integers that overflow a float


@dataclass(frozen=True)
class Parameter:
    """One possible axis of a sweep. A default of None means that it is unset."""

    kind: type
    default: Value | None
    meaning: str
    least: float = 0
    most: float = _LARGEST
    choices: tuple[str, ...] = ()
    may_be_infinite: bool = False
    """Whether it also takes inf, as a limit or a penalty does where there is none."""

    def coerce(self, name: str, value: object) -> Value:
        """The one spelling of a value: 50.0 is 50, and a float keeps 12 significant digits."""
        value = python_scalar(value)
        if self._is_infinite(value):
            return math.inf
        if self.kind is bool:
            if not isinstance(value, bool):
                raise InputError(f"{name} must be true or false, but is {value!r}.")
            return value
        if self.kind is str:
            if not isinstance(value, str):
                example = f', such as "{self.default}"' if self.default else ""
                raise InputError(f"{name} must be text in quotes{example}, but is {value!r}.")
            if self.choices and value not in self.choices:
                raise InputError(f"{name} cannot be {value!r}. {suggestion(value, self.choices)}")
            return value
        if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _HUGE:
            number = float(f"{value:.12g}") + 0.0  # adding 0.0 turns -0.0 into 0.0
            if self.least <= number <= self.most and (self.kind is float or number.is_integer()):
                return number if self.kind is float else int(number)
        wanted = "whole number" if self.kind is int else "number"
        or_else = ", or inf for none" if self.may_be_infinite else ""
        raise InputError(
            f"{name} must be a {wanted} from {self.least:g} to {self.most:g}{or_else}, "
            f"but is {value!r}."
        )

    def _is_infinite(self, value: object) -> bool:
        return self.may_be_infinite and isinstance(value, float) and value == math.inf


@dataclass(frozen=True)
class Untyped(Parameter):
    """A parameter of a user's function: numbers of either sign, text or booleans.

    `kind` is only what its default or annotation suggests. It decides whether 2 is passed as 2.0.
    """

    least: float = -math.inf
    most: float = math.inf
    required: bool = False

    def coerce(self, name: str, value: object) -> Value:
        value = python_scalar(value)
        if self._is_infinite(value):
            return math.inf
        if isinstance(value, str) and self.kind in (int, float) and value.strip("-.")[:1].isdigit():
            raise InputError(f"{name} is {value!r}. Write a number without quotes.")
        if isinstance(value, bool) or (isinstance(value, str) and value):
            return value
        if not isinstance(value, int | float) or not abs(value) < _HUGE:
            raise InputError(f"{name} must be a number, text, true or false, but is {value!r}.")
        number = float(value) if float(value).is_integer() else float(f"{value:.12g}")
        if number != value and isinstance(value, int):
            raise InputError(
                f"{name} = {value} is too large to be stored exactly. Stay below 2^53."
            )
        whole = number.is_integer() and abs(number) <= 2**53 and self.kind is not float
        return int(number) if whole else number + 0.0


def declared(function: Callable[..., Any]) -> dict[str, Parameter]:
    """The parameters that a function takes by name, after its first."""
    found: dict[str, Parameter] = {}
    for name, each in list(inspect.signature(function).parameters.items())[1:]:
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            default = python_scalar(each.default)
            kind = float if each.annotation in (float, "float") else type(default)
            if kind not in (int, float):
                kind = object
            if not _is_value(default):
                default = None
            found[name] = Untyped(kind, default, name, required=each.default is each.empty)
    return found


def _is_value(value: object) -> bool:
    """Whether a parameter can have this value: text, a boolean or a finite number."""
    return isinstance(value, str) or (isinstance(value, int | float) and math.isfinite(value))


def python_scalar(value: Any) -> Any:
    """A scalar of NumPy or xarray as one of Python. Any other value stays as it is.

    A float32 becomes the decimal that it prints as. So its 0.1 is 0.1, and not 0.10000000149.
    """
    if getattr(value, "ndim", None) != 0:
        return value
    array = np.asarray(value)
    if array.dtype.kind == "f":
        return float(np.format_float_scientific(array.flat[0], unique=True))
    return array.item()
