"""The shape of a cube, and how it divides into blocks.

A block is the instances of one chunk. Its key is the chunk's position, and its instances are
numbered by row, as if every chunk were whole.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep.cube.format.variables import VARIABLES, Array, Variable
from sweep.study.limits import check_cells
from tasks.algorithms.variant import parse_label
from tasks.arrays import Ints
from tasks.errors import InputError
from tasks.evaluation.protocol import Run
from tasks.families import Family
from tasks.parameter import Axis, Point, Value

Key = tuple[int, ...]

_BLOCK_INSTANCES = 2**14
_BLOCK_CELLS = 2**19


class Traits(NamedTuple):
    """What an algorithm asks for."""

    uses_step: bool
    uses_relaxation: bool


@dataclass(frozen=True)
class CubeLayout:
    """The coordinates of a cube, each sorted. None, an unset parameter, is last on its axis."""

    family: type[Family]
    axes: dict[str, Axis]
    replicates: int
    algorithms: dict[str, Traits]
    steps: tuple[float, ...]
    variables: dict[str, Variable] = field(default_factory=VARIABLES.copy)
    stored_chunks: Key | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        check_cells(self.sizes)

    @property
    def sizes(self) -> dict[str, int]:
        own = {"replicate": self.replicates, "algorithm": len(self.algorithms)}
        axes = {name: len(axis) for name, axis in self.axes.items()}
        return axes | own | {"step": len(self.steps)}

    @cached_property
    def shape(self) -> Key:
        """Of a variable with a value for each instance."""
        return (*map(len, self.axes.values()), self.replicates)

    @cached_property
    def chunks(self) -> Key:
        """Filled from the last dimension backward, each cut into equal parts."""
        if self.stored_chunks:
            return self.stored_chunks
        room = min(_BLOCK_INSTANCES, _BLOCK_CELLS // math.prod(self.tail("cost")))
        lengths = []
        for size in reversed(self.shape):
            parts = math.ceil(size / max(room, 1))
            lengths.append(math.ceil(size / parts))
            room //= lengths[-1]
        return tuple(reversed(lengths))

    def tail(self, name: str) -> Key:
        """The shape of a variable at one instance."""
        return (len(self.algorithms), len(self.steps)) if self.variables[name].per_run else ()

    def blank(self, name: str) -> Array:
        """A variable in a block that holds nothing."""
        return np.full((math.prod(self.chunks), *self.tail(name)), self.variables[name].fill)

    def region(self, key: Key) -> tuple[slice, ...]:
        return tuple(
            slice(k * length, min((k + 1) * length, size))
            for k, length, size in zip(key, self.chunks, self.shape, strict=True)
        )

    def indices(self, key: Key, rows: Ints) -> Ints:
        """For each row of a block, its position along each axis and then its replicate."""
        corner: Ints = np.multiply(key, self.chunks)
        return np.column_stack(np.unravel_index(rows, self.chunks)) + corner

    def locate(self, indices: Ints) -> tuple[Ints, Ints]:
        """The keys and rows of instances: the inverse of `indices`."""
        keys, within = np.divmod(indices, self.chunks)
        return keys, np.ravel_multi_index(tuple(within.T), self.chunks)

    def points(self, key: Key, rows: Ints) -> tuple[list[Point], Ints]:
        """The distinct points among some rows, and which of them each row has."""
        _, first, which = np.unique(rows // self.chunks[-1], return_index=True, return_inverse=True)
        return [self.point(index) for index in self.indices(key, rows[first]).tolist()], which

    def point(self, index: Sequence[int]) -> Point:
        return {name: axis[i] for (name, axis), i in zip(self.axes.items(), index, strict=False)}

    @cached_property
    def positions(self) -> dict[str, dict[Value | None, int]]:
        """Where each value lies on each axis."""
        return {name: {v: i for i, v in enumerate(axis)} for name, axis in self.axes.items()}

    @property
    def varied(self) -> set[str]:
        """The axes that have a value besides the default. Only they enter a seed."""
        known = self.family.parameters()
        return {name for name, axis in self.axes.items() if set(axis) - {None, known[name].default}}

    @property
    def measures(self) -> dict[str, str]:
        """The functions that measure instances, each with the name of its status."""
        return {
            each.user: name for name, each in self.variables.items() if each.is_status and each.user
        }

    @cached_property
    def _algorithm_positions(self) -> dict[str, int]:
        return {label: position for position, label in enumerate(self.algorithms)}

    def cells(self, run: Run) -> tuple[int, slice]:
        """Where a run lies along `algorithm` and `step`. One with no step fills them all."""
        algorithm = self._algorithm_positions[run.algorithm]
        if run.step is None:
            return algorithm, slice(None)
        step = self.steps.index(run.step)
        return algorithm, slice(step, step + 1)


def sorted_axes(
    family: type[Family], values: Mapping[str, Iterable[Value | None]]
) -> dict[str, Axis]:
    """Axes in the one order that does not depend on how a study was written."""
    return {
        name: _sorted_axis(name, values[name]) for name in family.parameters() if name in values
    }


def sorted_algorithms(algorithms: Mapping[str, Traits]) -> dict[str, Traits]:
    return dict(sorted(algorithms.items(), key=lambda item: parse_label(item[0]).order))


def _sorted_axis(name: str, values: Iterable[Value | None]) -> Axis:
    given = list(values)
    kinds = {float if type(value) is int else type(value) for value in given}
    if len(kinds - {type(None)}) > 1 or kinds == {bool, type(None)}:
        shown = ", ".join(map(repr, list(dict.fromkeys(given))[:6]))
        raise InputError(
            f"The axis {name} would mix kinds of value: {shown}. Give it only numbers, only text "
            "or only true and false, and a default of the same kind."
        )
    return tuple(sorted(set(given), key=lambda value: (value is None, value)))
