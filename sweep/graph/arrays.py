"""A variable of a study as a Dask array."""

import operator
import pickle
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from dask.array.slicing import normalize_index
from dask.base import get_annotations, is_dask_collection, tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef
from dask.utils import IndexCallable

from sweep.graph.layers import DeferredLayer
from sweep.graph.solving import gather
from sweep.graph.subgrid import StudyTasks
from tasks.arrays import Ints

_GATHER = "load-gather"
"""The key of the task that gives the function `gather`.

As a second dependency of each chunk, it also keeps Dask from fusing a chunk with its solve. A fused
solve would lose its name, and no other variable could share it.
"""


class _EqualToDaskArray(type):
    """The metaclass of a subclass of Dask's array that counts as the same type in a set.

    xarray computes, saves or combines several arrays only if the set of their types has one member.
    A study's variables must mix with the plain Dask arrays that arithmetic on them gives.
    """

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is da.Array

    def __hash__(cls) -> int:
        return hash(da.Array)


class StudyArray(da.Array, metaclass=_EqualToDaskArray):
    """A Dask array of a study's variable, whose selections get graphs of their own.

    Dask would make the tasks of all chunks, and compute each chunk that a selection touches. Here
    a selection has tasks for just its own instances, however large the study is.
    """

    _cells: "SelectedCells"

    @classmethod
    def whole(cls, study: StudyTasks, name: str) -> "StudyArray":
        """All cells of a variable."""
        shape = study.layout.shape + study.layout.tail(name)
        positions = [np.arange(size) for size in shape]
        return cls._of(SelectedCells(study, name, positions, range(len(shape))))

    @classmethod
    def _of(cls, cells: "SelectedCells") -> "StudyArray":
        solving = f"{cells.study.name}-{cells.subgrid.token}"
        # As with a plain array, `dask.annotate` around a selection does not reach the solves.
        annotations = cells.study.annotations
        layers = {
            solving: DeferredLayer(cells.solving_tasks, annotations),
            cells.name: DeferredLayer(cells.chunk_tasks, annotations | get_annotations()),
        }
        graph = HighLevelGraph(layers, {solving: set(), cells.name: {solving}})
        array = cls(graph, cells.name, cells.chunks, dtype=cells.fill.dtype)
        array._cells = cells
        return array

    def __getitem__(self, index: Any) -> Any:
        parts = index if isinstance(index, tuple) else (index,)
        if not self._can_narrow(parts) or sum(np.ndim(part) for part in parts) > 1:
            return super().__getitem__(index)  # type: ignore[no-untyped-call]
        array, rest = self._narrowed(normalize_index(parts, self.shape))
        for axis, order in enumerate(rest):
            if not _is_rising(order):
                array = array.copy()[(slice(None),) * axis + (order,)]  # a copy is a plain array
        return array

    @property
    def vindex(self) -> Any:
        return IndexCallable(self._pointwise)

    def _pointwise(self, index: Any) -> Any:
        parts = index if isinstance(index, tuple) else (index,)
        if not self._can_narrow(parts) or len(parts) != self.ndim:
            return super().vindex[index]
        array, rest = self._narrowed(parts)
        return array.copy().vindex[rest]

    def _can_narrow(self, parts: Sequence[Any]) -> bool:
        """Whether this is still the study's variable, and the index holds only plain positions."""
        assigned_to = self.name != self._cells.name
        return not assigned_to and not any(
            part is None or is_dask_collection(part) for part in parts
        )

    def _narrowed(self, parts: Sequence[Any]) -> tuple[da.Array, tuple[slice | Ints, ...]]:
        """The smallest array that holds all that an index takes, and the index into that array."""
        cells = self._cells
        positions, axes = list(cells.positions), []
        rest: list[slice | Ints] = []
        for axis, part in zip(cells.axes, parts, strict=True):
            taken = positions[axis][part]
            order: slice | Ints
            if isinstance(part, slice):  # It stays one, or `vindex` would take it for points.
                is_reversed = len(taken) > 1 and taken[0] > taken[1]
                order = slice(None, None, -1 if is_reversed else None)
                positions[axis] = taken[order]
            else:
                positions[axis], order = np.unique(taken, return_inverse=True)
            if taken.ndim:
                axes.append(axis)
                rest.append(order)
        return self._of(SelectedCells(cells.study, cells.variable, positions, axes)), tuple(rest)


class SelectedCells:
    """A variable's cells at some increasing positions along each dimension, and their tasks."""

    def __init__(
        self, study: StudyTasks, variable: str, positions: Sequence[Ints], axes: Iterable[int]
    ) -> None:
        """`axes` are the dimensions that the array keeps. Each other one has a single position."""
        self.study = study
        self.variable = variable
        self.positions = tuple(positions)
        self.axes = tuple(axes)
        self.fill = study.layout.variables[variable].fill
        instance_dimensions = len(study.layout.shape)
        self.subgrid = study.subgrid(positions[:instance_dimensions])
        self._run_positions = [each.tolist() for each in positions[instance_dimensions:]]
        self.name = f"{variable}-{tokenize(self.subgrid.token, self._run_positions, self.axes)}"
        shape = tuple(len(each) for each in positions)
        lengths = self.subgrid.chunk_shape + shape[instance_dimensions:]
        self._all_chunks = normalize_chunks(lengths, shape)
        self.chunks = self._kept(self._all_chunks)

    def solving_tasks(self) -> dict[Any, Task]:
        tasks: dict[Any, Task] = {_GATHER: Task(_GATHER, pickle.loads, pickle.dumps(gather))}
        for pieces in self.subgrid.pieces.values():
            tasks.update((piece.task.key, piece.task) for piece in pieces)
        return tasks

    def chunk_tasks(self) -> dict[Any, Task]:
        """A task for each chunk. One that is all gaps depends on nothing, and takes no memory."""
        tasks = {}
        indices = product(*(range(len(lengths)) for lengths in self._all_chunks))
        for index, shape in zip(indices, product(*self._all_chunks), strict=True):
            key = (self.name, *self._kept(index))
            pieces = self.subgrid.pieces.get(index[: len(self.subgrid.positions)])
            if pieces is None:
                tasks[key] = Task(key, np.broadcast_to, self.fill, self._kept(shape))
                continue
            tasks[key] = Task(
                key,
                operator.call,
                TaskRef(_GATHER),
                *(piece.task.ref() for piece in pieces),
                name=self.variable,
                fill=self.fill,
                shape=shape,
                axes=self.axes,
                places=[(piece.target, piece.rows) for piece in pieces],
                run_positions=self._run_positions,
            )
        return tasks

    def _kept(self, by_dimension: Sequence[Any]) -> tuple[Any, ...]:
        return tuple(by_dimension[axis] for axis in self.axes)


def _is_rising(order: slice | Ints) -> bool:
    if isinstance(order, slice):
        return order.step is None
    return bool((np.diff(order) > 0).all())
