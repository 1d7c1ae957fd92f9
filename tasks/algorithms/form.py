"""The form that every algorithm has: a function of an instance that asks for the rest by name."""

import functools
import inspect
from collections.abc import Callable, Collection
from typing import Any

from tasks.errors import InputError
from tasks.parameter import Parameter, Untyped, declared

Algorithm = Callable[..., Any]

OFFERED = ("relaxation", "step", "rng", "time_limit")


def wants(function: Algorithm) -> frozenset[str]:
    """Which of `relaxation`, `step`, `rng` and `time_limit` the function asks for."""
    if inspect.isfunction(function):
        return _cached_wants(function)
    return _read_wants(function)  # other callables may not be hashable


def parameters(function: Algorithm) -> dict[str, Parameter]:
    """The function's own parameters, to which a study may give values."""
    return {name: each for name, each in declared(function).items() if name not in OFFERED}


def required(function: Algorithm) -> frozenset[str]:
    """Those of its own parameters that have no default. Named like an axis, one gets its value."""
    if inspect.isfunction(function):
        return _cached_required(function)
    return _read_required(function)


def check_call(function: Algorithm, given: Collection[str] = ()) -> None:
    """Refuse a function that needs more than what is offered, and values for `given`."""
    form = inspect.signature(function)
    # A first parameter with an offered name would get the instance. Passing it twice is refused.
    misplaced = [name for name in list(form.parameters)[:1] if name in OFFERED]
    try:
        form.bind("instance", **dict.fromkeys([*wants(function), *given, *misplaced]))
    except TypeError as error:
        raise InputError(
            f"{getattr(function, '__name__', function)}{form} cannot be called as an algorithm: "
            f"{error}. It takes the instance first, then any of {', '.join(OFFERED)} by name; "
            "give other parameters a default, or values in the study, or an axis's name."
        ) from None


def check_measure(function: Callable[..., Any], given: Collection[str] = ()) -> None:
    """Refuse a measure that needs more than the instance, `relaxation`, `rng` and `given`."""
    form = inspect.signature(function)
    try:
        form.bind("instance", **dict.fromkeys([*wants(function) & {"relaxation", "rng"}, *given]))
        if wants(function) <= {"relaxation", "rng"}:
            return
    except TypeError:
        pass
    raise InputError(
        f"{getattr(function, '__name__', function)}{form} cannot be called as a measure. It takes "
        "the instance first, and may ask for solution, relaxation, rng and axes by name."
    )


def _read_wants(function: Algorithm) -> frozenset[str]:
    asked = frozenset(OFFERED) & declared(function).keys()
    inner = inspect.unwrap(function)
    if isinstance(inner, functools.partial):
        return asked.difference(inner.keywords)  # it keeps the values that it binds
    return asked


def _read_required(function: Algorithm) -> frozenset[str]:
    own = parameters(function).items()
    return frozenset(name for name, each in own if isinstance(each, Untyped) and each.required)


_cached_required = functools.lru_cache(maxsize=64)(_read_required)
_cached_wants = functools.lru_cache(maxsize=64)(_read_wants)
