"""The list of algorithms in a study: names, or tables that give their parameters values."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from sweep import user_code
from sweep.study.keys import checked_depends
from sweep.study.limits import MAX_VARIANTS, check_count
from sweep.study.values import axis_values, listed, optional_list
from tasks.algorithms import BUILT_IN, KEEP_TO_A_LIMIT, check_keeps_to_a_limit
from tasks.algorithms.form import OFFERED
from tasks.algorithms.guarantees import Guarantee
from tasks.algorithms.variant import Variant
from tasks.duration import parse_duration
from tasks.errors import InputError, suggestion
from tasks.parameter import Parameter, Untyped, Value, python_scalar

DEFAULT_ALGORITHMS = ("ss", "jv", "ssjv", "rr")
_REPEATS = Parameter(int, 1, "runs on each instance", least=1, most=MAX_VARIANTS)
_TIME_LIMIT = Parameter(float, None, "time limit of a run", least=1e-9)
_ANY = Untyped(object, None, "")


@dataclass(frozen=True)
class AlgorithmEntry:
    """One item of a study's `algorithms`: an algorithm, and values for its parameters."""

    base: str
    """The algorithm's name, without any parameters."""
    given: user_code.Given
    values: dict[str, Any] = field(default_factory=dict)
    """For each parameter, a list or a range. A range is expanded only once the function is loaded,
    since the parameter's type decides whether its values are rounded."""
    repeats: int = 1
    guarantee: Any = None

    @classmethod
    def parse(cls, item: object) -> Self:
        table = dict(item) if isinstance(item, Mapping) else {"name": item}
        if "name" not in table:
            raise InputError(f'The table {item!r} needs a name, as in {{ name = "local", … }}.')
        given = table.pop("name")
        if not isinstance(given, str) and not callable(given):
            raise InputError(f"algorithms must hold names in quotes, but holds {given!r}.")
        base = user_code.name_of(given, "algorithm", BUILT_IN)
        repeats = int(_REPEATS.coerce("repeats", table.pop("repeats", 1)))
        if (guarantee := table.pop("guarantee", None)) is not None:
            if base in BUILT_IN:
                raise InputError(f"{base} is built in, and declares its own guarantee. Drop it.")
            Guarantee.from_table(guarantee)
        values = {name: _for_json(name, each) for name, each in table.items()}
        entry = cls(base, given, values, repeats, guarantee)
        check_count(entry.size, MAX_VARIANTS, f"variants and repeats of {base}")
        if base in BUILT_IN:
            entry.axes(BUILT_IN[base].parameters)  # raises if a parameter or a value is wrong
        return entry

    @property
    def size(self) -> int:
        """The number of variants, times the repeats of each."""
        axes = (
            axis_values(name, _ANY, given)
            for name, given in self.values.items()
            if name != "depends"
        )
        return self.repeats * math.prod(map(len, axes))

    def axes(self, known: Mapping[str, Parameter]) -> dict[str, tuple[Value, ...]]:
        """The values of each parameter, checked against those that the function has."""
        known = {**known, "time_limit": _TIME_LIMIT}
        values = self.values.copy()
        if "depends" not in known and self.base not in BUILT_IN:
            values.pop("depends", None)
        if unknown := [name for name in values if name not in known]:
            name = unknown[0]
            hint = suggestion(str(name), [*known, "repeats"])
            if name in OFFERED:
                hint = "Give steps above the list." if name == "step" else "The sweep supplies it."
            if name == "depends":
                hint = "It is built in, and reads no files."
            raise InputError(f"{self.base} has no parameter {name!r} to give values to. {hint}")
        return {name: axis_values(name, known[name], given) for name, given in values.items()}

    def depends(self, known: Mapping[str, Parameter]) -> tuple[str, ...]:
        """The files that count for it alone, unless its function has a parameter `depends`."""
        return () if "depends" in known else checked_depends(self.values.get("depends", ()))

    def variants(self, known: Mapping[str, Parameter]) -> Iterator[Variant]:
        axes = self.axes(known)
        for *values, repeat in itertools.product(*axes.values(), range(self.repeats)):
            yield Variant.of(self.base, dict(zip(axes, values, strict=True)), int(repeat))

    def as_keys(self) -> str | dict[str, Any]:
        """As in a study file. A function appears by its name."""
        name = self.given if isinstance(self.given, str) else self.base
        keys = dict(self.values)
        if self.repeats > 1:
            keys["repeats"] = self.repeats
        if self.guarantee is not None:
            keys["guarantee"] = self.guarantee
        return {"name": name} | keys if keys else name


def parse_entries(given: object, has_limit: bool = False) -> list[AlgorithmEntry]:
    """A study's algorithms. If it `has_limit` on the open facilities, they must keep to that."""
    if has_limit and given is DEFAULT_ALGORITHMS:
        given = KEEP_TO_A_LIMIT
    items = [given] if isinstance(given, Mapping) else optional_list("algorithms", given)
    entries = [AlgorithmEntry.parse(item) for item in items]
    functions: dict[str, user_code.Given] = {}
    for entry in entries:
        if has_limit:
            check_keeps_to_a_limit(entry.base)
        if functions.setdefault(entry.base, entry.given) != entry.given:
            raise InputError(f"Two algorithms are called {entry.base!r}. Rename one of them.")
    check_count(sum(entry.size for entry in entries), MAX_VARIANTS, "variants and repeats")
    return entries


def _for_json(name: str, given: object) -> Any:
    """The values in a form that JSON can hold."""
    if isinstance(given, Mapping):
        durations = {"from", "to", "step"} if name == "time_limit" else set()
        return {
            key: parse_duration(python_scalar(value))
            if key in durations
            else _ANY.coerce(name, value)
            for key, value in given.items()
        }
    if name == "depends":
        if not (paths := optional_list(name, given)):
            return []
        given = [os.fspath(each) if isinstance(each, os.PathLike) else each for each in paths]
    if name == "time_limit":
        given = [parse_duration(python_scalar(value)) for value in listed(name, given)]
    return list(axis_values(name, _ANY, given))


Entry = AlgorithmEntry
"""The name under which pickled studies of earlier releases hold this class."""
