"""The built-in algorithms, and the form that every algorithm has.

An algorithm is a function of an instance that asks, by parameter name, for any of `relaxation`,
`step` and `rng`. The tables here let a driver plan a sweep without compiling anything.
"""

import functools
from collections.abc import Callable
from importlib import import_module
from inspect import Parameter, isfunction, signature, unwrap
from typing import Any

from tasks.errors import InputError, suggestion

Algorithm = Callable[..., Any]

BUILT_IN = {
    "ss": "tasks.algorithms.ss:ss",
    "jv": "tasks.algorithms.jv:jv",
    "ssjv": "tasks.algorithms.ssjv:ssjv",
    "rr": "tasks.algorithms.rr:rr",
    "jv-2013": "tasks.algorithms.jv:jv_2013",
    "local": "tasks.algorithms.local:local",
}
STEPPED = frozenset({"jv", "ssjv", "jv-2013"})
NEEDS_RELAXATION = frozenset({"ss", "ssjv", "rr", "local"})

_OFFERED = frozenset({"relaxation", "step", "rng"})


def load(label: str) -> Algorithm:
    """The built-in algorithm with this label."""
    if label not in BUILT_IN:
        raise InputError(f"There is no algorithm {label!r}. {suggestion(label, BUILT_IN)}")
    module, name = BUILT_IN[label].split(":")
    function: Algorithm = getattr(import_module(module), name)
    return function


def wants(function: Algorithm) -> frozenset[str]:
    """Which of `relaxation`, `step` and `rng` the function asks for."""
    return _remembered(function) if isfunction(function) else _read_signature(function)


def _read_signature(function: Algorithm) -> frozenset[str]:
    form = signature(function)
    named = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
    asked = _OFFERED & {name for name, each in form.parameters.items() if each.kind in named}
    if isinstance(inner := unwrap(function), functools.partial):
        asked -= inner.keywords.keys()
    try:
        form.bind("instance", **dict.fromkeys(asked))
    except TypeError as error:
        raise InputError(
            f"{getattr(function, '__name__', function)}{form} cannot be called as an algorithm: "
            f"{error}. It takes the instance first, then any of relaxation, step and rng by name; "
            "give other parameters a default."
        ) from None
    return frozenset(asked)


_remembered = functools.lru_cache(maxsize=64)(
    _read_signature
)  # other callables may not be hashable
