"""One grid of a study: a product of values, some of which may move together."""

import itertools
import math
from array import array
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sweep.study.limits import MAX_REPLICATES
from sweep.study.values import axis_values, listed, matching_files, values_in_order
from tasks.errors import InputError, suggestion
from tasks.families import FAMILIES, Family
from tasks.families.files import Files
from tasks.parameter import Axis, Parameter, Value

REPLICATES = Parameter(int, 1, "instances at each point", least=1, most=MAX_REPLICATES)
GRID_KEYS = ("replicates", "zip", "skip_invalid")
_SKIP_INVALID = Parameter(bool, False, "whether to drop the points that the family refuses")


class PointTable(NamedTuple):
    """The valid points of a grid, held compactly: a row for each, a column for each parameter."""

    values: dict[str, Axis]
    """The distinct values of each of the family's parameters, whether the grid names it or not."""
    codes: NDArray[np.int32]
    """For each point and parameter, the index of its value in `values`."""
    skipped: int
    """How many points `skip_invalid` has dropped."""
    reason: str
    """Why the first of the skipped points was refused."""


@dataclass(frozen=True)
class Grid:
    """The points at which a study draws instances: every combination of some parameters' values."""

    family: type[Family]
    named: dict[str, tuple[Value, ...]]
    """The values of each parameter that the grid names. The others keep their defaults."""
    replicates: int
    zipped: tuple[tuple[str, ...], ...] = ()
    """Groups of parameters whose values go together one by one, and are not combined."""
    skip_invalid: bool = False
    refused: Mapping[Family, str] = field(default_factory=dict)
    """Points that the family refused only when it met its file or drew, each with the reason."""

    @classmethod
    def parse(
        cls, keys: Mapping[str, Any], family: type[Family], replicates: int, folder: Path
    ) -> Self:
        """Checks each value by itself; `columns` checks that they go together."""
        known = family.parameters()
        for key in keys:
            if key not in known and key not in GRID_KEYS:
                raise InputError(_unknown(str(key), family))
        given = {name: keys[name] for name in known if name in keys and name not in GRID_KEYS}
        if family is Files and "file" in given:
            given["file"] = matching_files(given["file"], folder)
        zipped = _groups(keys["zip"], list(given)) if "zip" in keys else ()
        in_step = {name for group in zipped for name in group}
        named = {}
        for name, values in given.items():
            parse = values_in_order if name in in_step else axis_values
            named[name] = parse(name, known[name], values)
        for group in zipped:
            if len({len(named[name]) for name in group}) > 1:
                counts = " and ".join(f"{name} has {len(named[name])}" for name in group)
                raise InputError(f"zip needs as many values of each, but {counts}.")
        count = REPLICATES.coerce("replicates", keys.get("replicates", replicates))
        skip = _SKIP_INVALID.coerce("skip_invalid", keys.get("skip_invalid", False))
        return cls(family, named, int(count), zipped, bool(skip))

    @property
    def size(self) -> int:
        """The number of points, before any are skipped."""
        return math.prod(len(self.named[group[0]]) for group in self._factors)

    def points(self, on_skip: Callable[[InputError], object] | None = None) -> Iterator[Family]:
        """The family at each valid point. `on_skip` hears why each other point is dropped.

        The largest values come first, so that a point past a limit is refused at once.
        """
        names = [name for group in self._factors for name in group]
        factors = [
            list(zip(*(self.named[name] for name in group), strict=True))[::-1]
            for group in self._factors
        ]
        for groups in itertools.product(*factors):
            point = dict(zip(names, itertools.chain(*groups), strict=True))
            try:
                family = self.family.from_point(point)
                if self.refused and family in self.refused:
                    raise InputError(self.refused[family])
            except InputError as refusal:
                if not self.skip_invalid:
                    raise
                if on_skip:
                    on_skip(refusal)
            else:
                yield family

    @cached_property
    def columns(self) -> PointTable:
        """All valid points. Making the table checks each of them."""
        skipped, reason = 0, ""

        def on_skip(refusal: InputError) -> None:
            nonlocal skipped, reason
            skipped += 1
            reason = reason or str(refusal)

        seen: dict[str, dict[Value | None, int]] = {name: {} for name in self.family.parameters()}
        codes = array("i")
        for family in self.points(on_skip):
            for name, value in family.point().items():
                codes.append(seen[name].setdefault(value, len(seen[name])))
        if skipped == self.size:
            raise InputError(f"skip_invalid leaves no point. The first refusal: {reason}")
        values = {name: tuple(found) for name, found in seen.items()}
        table = np.array(codes, np.int32).reshape(self.size - skipped, len(seen))
        return PointTable(values, table, skipped, reason)

    def as_keys(self) -> dict[str, Any]:
        """As in a study file."""
        keys: dict[str, Any] = {name: list(values) for name, values in self.named.items()}
        if groups := [list(group) for group in self.zipped]:
            keys["zip"] = groups if len(groups) > 1 else groups[0]
        if self.skip_invalid:
            keys["skip_invalid"] = True
        return keys | {"replicates": self.replicates}

    @property
    def _factors(self) -> list[tuple[str, ...]]:
        """The groups whose product is the grid. A parameter that is not zipped is its own group."""
        alone = [(name,) for name in self.named if not any(name in each for each in self.zipped)]
        return [*self.zipped, *alone]


def _groups(given: object, named: list[str]) -> tuple[tuple[str, ...], ...]:
    """The axes that move together: `zip` is a list of names, or several such lists."""
    items = listed("zip", given)
    nested = all(isinstance(item, list | tuple) for item in items)
    groups = tuple(tuple(group) for group in (items if nested else [items]))
    names = [name for group in groups for name in group]
    for name in names:
        if name not in named:
            hint = suggestion(str(name), named)
            raise InputError(f"zip names {name!r}, to which this grid gives no values. {hint}")
    if len(set(names)) < len(names) or min(map(len, groups)) < 2:
        raise InputError('zip takes two or more axes, each once, as in ["clients", "facilities"].')
    return groups


def _unknown(key: str, family: type[Family]) -> str:
    owners = [repr(name) for name, other in FAMILIES.items() if key in other.parameters()]
    hint = suggestion(key, [*family.parameters(), *GRID_KEYS])
    if owners and family.name in FAMILIES:
        hint = f"It belongs to the family {' or '.join(owners)}."
    return f"The family {family.name!r} has no parameter {key!r}. {hint}"


Points = PointTable
"""The name under which pickled studies of earlier releases hold this class."""
