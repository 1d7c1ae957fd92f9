"""Matching the instances at two values of an axis that come from one random draw."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sweep.analysis.data.captions import coordinate_text
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.samples import Array
from sweep.analysis.data.selection import family_parameters
from sweep.analysis.data.slices import positions
from tasks.errors import InputError


class Match(NamedTuple):
    """Two values of an axis, and the instances at each. Those at one position share a draw."""

    a: Any
    b: Any
    first: Array
    second: Array


def matches(cells: Cells, axis: str, a: Any, b: Any, by: Sequence[str]) -> list[Match]:
    """Each pair of a value in `a` and one in `b`, once. None is every value.

    Within a group of the axes `by`, a copy of a pair of instances is left out.
    """
    level, keys = cells.groups([axis])
    values = keys[axis].tolist()
    sides = [range(len(values)) if s is None else positions(axis, values, s) for s in (a, b)]
    pairs: dict[frozenset[int], tuple[int, int]] = {}
    for x, y in product(*sides):
        if x != y:
            pairs.setdefault(frozenset((x, y)), (x, y))
    if not pairs:
        raise InputError(f"A comparison along {axis} needs two different values of it.")
    rest, _ = cells.groups(cells.axes_beside([axis]))
    originals = cells.originals([*by, axis])
    found = []
    for x, y in pairs.values():
        here, there = np.flatnonzero(level == x), np.flatnonzero(level == y)
        _, i, j = np.intersect1d(rest[here], rest[there], return_indices=True)
        first, second = here[i], there[j]
        _, once = np.unique(originals[first] * len(cells) + originals[second], return_index=True)
        found.append(Match(values[x], values[y], first[once], second[once]))
    _check(cells, axis, found)
    return found


def _check(cells: Cells, axis: str, found: Sequence[Match]) -> None:
    """An axis is paired if the study says so, or if its values hold the very same instances."""
    marks = cells.read("fingerprint")
    gaps = np.concatenate([marks[match.first] - marks[match.second] for match in found])
    known = gaps[~np.isnan(gaps)]
    if axis not in cells.paired and (not len(known) or known.any()):
        remedy = f"For the means at each value, summarise by {axis}."
        if axis in family_parameters(cells.cube):
            remedy = f'Add paired = ["{axis}"] to the study, and run it into a new cube. {remedy}'
        raise InputError(f"{axis} is not paired: its values have unrelated instances. {remedy}")
    if not len(gaps):
        a, b = coordinate_text(found[0].a), coordinate_text(found[0].b)
        raise InputError(
            f"No instance at {axis} = {a} has a partner at {b} with the same values on the other "
            f"axes. Put both values in one grid, and keep {axis} out of its zip."
        )
