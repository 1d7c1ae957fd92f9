"""The shape of a cube, and how it divides into blocks.

A block is the instances of one chunk. Its key is the chunk's position, and its instances are
numbered by row, as if every chunk were whole.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sweep.cube.format.variables import VARIABLES, Array, Variable
from sweep.study.limits import check_cells
from tasks.algorithms.variant import parse_label
from tasks.arrays import Ints, Mask
from tasks.errors import InputError
from tasks.evaluation.protocol import Run
from tasks.families import Family
from tasks.parameter import Axis, Point, Value

Key = tuple[int, ...]
"""The position of a block among the chunks, along each axis and then along `replicate`."""

_BLOCK_INSTANCES = 2**14
_BLOCK_CELLS = 2**19


class Traits(NamedTuple):
    """Whether an algorithm takes a step size, and whether it needs the LP relaxation."""

    uses_step: bool
    uses_relaxation: bool


@dataclass(frozen=True)
class CubeLayout:
    """The coordinates and variables of a cube, and where each instance lies in its blocks.

    All coordinates are sorted. None, which is an unset parameter, is last on its axis.
    """

    family: type[Family]
    axes: dict[str, Axis]
    replicates: int
    algorithms: dict[str, Traits]
    steps: tuple[float, ...]
    variables: dict[str, Variable] = field(default_factory=VARIABLES.copy)
    stored_chunks: Key | None = field(default=None, compare=False)
    checkpoints: tuple[float, ...] = ()
    """Times in seconds. If there are any, `variables` includes `AT_CHECKPOINTS`."""

    def __post_init__(self) -> None:
        check_cells(self.sizes)

    @property
    def coordinates(self) -> dict[str, Sequence[Any]]:
        """The values along each dimension, with the dimensions in their stored order."""
        coordinates: dict[str, Sequence[Any]] = {
            **self.axes,
            "replicate": range(self.replicates),
            "algorithm": tuple(self.algorithms),
            "step": self.steps,
        }
        if self.checkpoints:
            coordinates["checkpoint"] = self.checkpoints
        return coordinates

    @property
    def sizes(self) -> dict[str, int]:
        return {name: len(values) for name, values in self.coordinates.items()}

    def dimensions(self, name: str) -> tuple[str, ...]:
        """The names of a variable's dimensions."""
        return tuple(self.coordinates)[: len(self.shape) + len(self.tail(name))]

    @cached_property
    def shape(self) -> Key:
        """The shape of a variable with one value for each instance."""
        return (*map(len, self.axes.values()), self.replicates)

    @cached_property
    def chunks(self) -> Key:
        """The shape of a block. It is filled from the last dimension, each cut in equal parts."""
        if self.stored_chunks:
            return self.stored_chunks
        cells_of_instance = max(math.prod(self.tail("cost")), 1) * max(len(self.checkpoints), 1)
        room = min(_BLOCK_INSTANCES, _BLOCK_CELLS // cells_of_instance)
        lengths = []
        for size in reversed(self.shape):
            parts = math.ceil(size / max(room, 1))
            lengths.append(math.ceil(size / parts))
            room //= lengths[-1]
        return tuple(reversed(lengths))

    def tail(self, name: str) -> Key:
        """The shape of a variable at one instance."""
        variable = self.variables[name]
        runs = (len(self.algorithms), len(self.steps))
        if variable.per_checkpoint:
            return (*runs, len(self.checkpoints))
        return runs if variable.per_run else ()

    def blank(self, name: str) -> Array:
        """A variable in a block that holds nothing."""
        return np.full((math.prod(self.chunks), *self.tail(name)), self.variables[name].fill)

    def region(self, key: Key) -> tuple[slice, ...]:
        """The part of the cube that a block covers."""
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
        """The value on each axis at one row of `indices`."""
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
            each.measured_by: name
            for name, each in self.variables.items()
            if each.is_status and each.measured_by
        }

    def user_has(self, name: str) -> bool:
        """Whether an axis, a parameter, a measure or a foreign variable has this name.

        Each name is also that of a folder, and some file systems ignore case.
        """
        parameters = [key for label in self.algorithms for key in parse_label(label).parameters]
        measures = [key for key, each in self.variables.items() if each.measured_by]
        taken = [*self.axes, *parameters, *measures, *self.measures]
        return name.casefold() in map(str.casefold, taken)

    @property
    def uses_step(self) -> Mask:
        """For each algorithm, whether it takes a step size."""
        return np.array([traits.uses_step for traits in self.algorithms.values()], bool)

    @property
    def uses_relaxation(self) -> Mask:
        """For each algorithm, whether it needs the LP relaxation."""
        return np.array([traits.uses_relaxation for traits in self.algorithms.values()], bool)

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
