"""The tasks that solve a part of a study, and the chunks that their results go to.

Tasks and chunks are cut separately. A task solves some replicates of one point, so gaps between
grids have none. Chunks cover the whole product of the axes, as Dask needs, so they grow where that
product is mostly gaps.
"""

import hashlib
import math
import operator
import pickle
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from dask.base import get_annotations
from dask.task_spec import Task

from clusters.pool.envelope import describe
from sweep import provenance
from sweep.cube.format.layout import CubeLayout, Key
from sweep.graph.solving import BatchSolver
from sweep.planning.experiment import Experiment
from sweep.planning.fit import owners_of_names
from sweep.planning.optima import read_optima
from sweep.planning.parts import weight
from sweep.planning.requested import positions_of_points
from sweep.wording import spelled
from tasks.arrays import Ints
from tasks.families import Family

_LEAST_TASKS = 512
"""Replicates share a task only in a study that still has this many tasks, to keep cores busy."""
_TASK_WEIGHT = 250_000
"""The most weight in a task of several replicates: about a quarter of a second of work."""
_MOST_REPLICATES_WITH_USER_CODE = 4
"""A user's function may be slow however small the instance is."""

_USUAL_CHUNKS = 256
_INSTANCES_IN_A_CHUNK = 256
_MOST_CHUNK_CELLS = 2**20


class StudyTasks:
    """Makes the Dask tasks that solve a study's instances, and knows which points it asks for."""

    def __init__(self, experiment: Experiment, layout: CubeLayout) -> None:
        self.layout = layout
        self._experiment = experiment
        self._optima = read_optima(experiment.study, experiment.settings)
        self.points, self.replicates = _requested_points(experiment, layout)
        """The position of each point along the axes, and its number of replicates."""
        self._longest = max(int(self.replicates.sum()) // _LEAST_TASKS, 1)
        if experiment.user_functions:
            self._longest = min(self._longest, _MOST_REPLICATES_WITH_USER_CODE)
        file = experiment.study.origin.file
        self.name = f"solve-{file.stem if file else 'study'}"
        self.annotations = dict(get_annotations())
        """Those of `dask.annotate` around the call of `sweep.lazy`. All selections keep them."""
        self._subgrids: WeakValueDictionary[str, Subgrid] = WeakValueDictionary()

    def subgrid(self, positions: Sequence[Ints]) -> "Subgrid":
        """The subgrid at some positions. Variables that are selected alike get the same one."""
        sizes = [len(each) for each in positions]
        token = self._token(np.concatenate([sizes, *positions]))
        return self._subgrids.setdefault(token, Subgrid(self, positions, token))

    def tasks_at(self, index: Sequence[int], replicates: Ints) -> Iterator[tuple[Task, range]]:
        """The tasks for some replicates of a point, each with its range within `replicates`.

        A batch always has the same bounds, so selections that hold all of it share its task.
        """
        point = self.layout.point(index)
        family = self._experiment.family(point)
        length = min(self._longest, max(_TASK_WEIGHT // weight(family), 1))
        starts = np.flatnonzero(np.diff(replicates // length, prepend=-1)).tolist()
        # As bytes, our objects pass through a scheduler that has only Dask installed.
        solver = Task(None, pickle.loads, self._solver)
        drawn_by = Task(None, pickle.loads, pickle.dumps(family))
        for start, stop in pairwise([*starts, len(replicates)]):
            own = replicates[start:stop].tolist()
            span = f"{own[0]}..{own[-1]}" if len(own) > 1 else own[0]
            where = ",".join(spelled(point | {"replicate": span}))
            key = f"{self.name}-{where}-{self._token(np.array([*index, *own]))}"
            yield Task(key, operator.call, solver, point, drawn_by, own), range(start, stop)

    @cached_property
    def _solver(self) -> bytes:
        return pickle.dumps(
            BatchSolver(
                replace(self._experiment.settings, keep_solutions=False, threads=1),
                replace(self.layout, family=Family, axes={}),  # type: ignore[type-abstract]
                owners_of_names(self._experiment.layout(), foreign=()),
                describe(provenance.identity),
                self._optima,
            )
        )

    def _token(self, numbers: Ints) -> str:
        """A hash of some numbers, which differs from that in any other call of `sweep.lazy`."""
        salt = self._experiment.settings.token.encode()
        return hashlib.blake2b(numbers.tobytes(), digest_size=16, key=salt).hexdigest()


class ChunkPiece(NamedTuple):
    """What one task adds to one chunk."""

    task: Task
    target: tuple[int | slice, ...]
    """Where in the chunk the results go."""
    rows: slice
    """Which of the task's results those are."""


class Subgrid:
    """The instances at some positions along each axis and along `replicate`, cut into chunks.

    The positions rise along each dimension. No task is made until `pieces` is read.
    """

    def __init__(self, study: StudyTasks, positions: Sequence[Ints], token: str) -> None:
        self.study = study
        self.positions = tuple(positions)
        self.token = token

    @cached_property
    def chunk_shape(self) -> Key:
        """The smallest chunks of which there are not too many, since each is a task of Dask's.

        Replicates are joined first. So a chunk holds one point, unless most points are gaps.
        """
        shape = [len(each) for each in self.positions]
        _, counts = self._requested
        most = max(_USUAL_CHUNKS, 2 * len(counts), counts.sum() // _INSTANCES_IN_A_CHUNK)
        layout = self.study.layout
        cells_of_instance = max(math.prod(layout.tail(name)) for name in layout.variables)
        parts, lengths = list(shape), [1] * len(shape)
        while math.prod(parts) > most:
            if 2 * math.prod(lengths) * cells_of_instance > _MOST_CHUNK_CELLS:
                break
            axis = -1 if parts[-1] > 1 else parts.index(max(parts))
            lengths[axis] = math.ceil(shape[axis] / math.ceil(parts[axis] / 2))
            parts[axis] = math.ceil(shape[axis] / lengths[axis])
        return tuple(lengths)

    @cached_property
    def pieces(self) -> dict[Key, list[ChunkPiece]]:
        """For each chunk that is not all gaps, the tasks that fill it."""
        found: dict[Key, list[ChunkPiece]] = defaultdict(list)
        *axes, replicates = self.positions
        *point_lengths, length = self.chunk_shape
        points, counts = self._requested
        keys, offsets = np.divmod(points, np.array(point_lengths, np.int64))
        for point, key, offset, count in zip(
            points, keys.tolist(), offsets.tolist(), counts, strict=True
        ):
            index = [int(axis[at]) for axis, at in zip(axes, point, strict=True)]
            for task, span in self.study.tasks_at(index, replicates[:count]):
                for chunk in range(span[0] // length, span[-1] // length + 1):
                    corner = chunk * length
                    start, stop = max(span.start, corner), min(span.stop, corner + length)
                    target = (*offset, slice(start - corner, stop - corner))
                    rows = slice(start - span.start, stop - span.start)
                    found[*key, chunk].append(ChunkPiece(task, target, rows))
        return dict(found)

    @cached_property
    def _requested(self) -> tuple[Ints, Ints]:
        """The position here of each point that has instances here, and how many it has."""
        *axes, replicates = self.positions
        points = np.empty_like(self.study.points)
        for number, positions in enumerate(axes):
            in_subgrid = np.full(self.study.layout.shape[number], -1)
            in_subgrid[positions] = np.arange(len(positions))
            points[:, number] = in_subgrid[self.study.points[:, number]]
        counts = np.searchsorted(replicates, self.study.replicates)
        inside = (points >= 0).all(axis=1) & (counts > 0)
        return points[inside], counts[inside]


def _requested_points(experiment: Experiment, layout: CubeLayout) -> tuple[Ints, Ints]:
    """Each point once, with the most replicates that any grid asks for there."""
    grids = sorted(experiment.grids, key=lambda grid: grid.replicates, reverse=True)
    points = np.concatenate([positions_of_points(grid, layout) for grid in grids])
    sizes = [len(grid.columns.codes) for grid in grids]
    replicates = np.repeat([grid.replicates for grid in grids], sizes)
    first_cells = np.ravel_multi_index((*points.T, np.zeros_like(replicates)), layout.shape)
    _, first = np.unique(first_cells, return_index=True)
    return points[first], replicates[first]
