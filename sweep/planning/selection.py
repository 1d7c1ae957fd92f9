"""The cells of a cube that a study asks for."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sweep.cube.format.layout import CubeLayout, Key
from sweep.cube.format.variables import Array
from sweep.cube.storage.block import Block
from sweep.planning.parts import Replicates
from sweep.study.grid import Grid
from tasks.arrays import Ints, Mask
from tasks.evaluation.protocol import Run, Status


class Selection:
    """Kept as points and counts of replicates, so its size is not that of the product."""

    def __init__(
        self,
        layout: CubeLayout,
        grids: Sequence[Grid],
        runs: Sequence[Run],
        allotted: Sequence[Replicates],
    ) -> None:
        self._layout = layout
        self._parts: dict[Key, list[tuple[Ints, Replicates, int]]] = defaultdict(list)
        """In each block, the first rows of some points, their replicates, and the grid's count."""
        for grid, replicates in zip(grids, allotted, strict=True):
            self._add(grid, replicates)
        statuses = layout.measures
        self.measures = [statuses[run.algorithm] for run in runs if run.algorithm in statuses]
        """The status variables of the functions that measure, which are the last of the runs."""
        self.cells = np.zeros(layout.tail("cost"), bool)
        """Along `algorithm` and `step`, what the runs fill."""
        places = [layout.cells(run) for run in runs if run.algorithm not in statuses]
        for place in places:
            self.cells[place] = True
        self._algorithms = [algorithm for algorithm, _ in places]
        self._steps = [steps.start or 0 for _, steps in places]

    @property
    def keys(self) -> list[Key]:
        return list(self._parts)

    def rows(self, key: Key) -> Ints:
        """The instances asked for in a block."""
        asked = np.zeros(np.prod(self._layout.chunks), bool)
        length = self._layout.chunks[-1]
        for corners, (first, stride), count in self._parts[key]:
            replicate = np.arange(key[-1] * length, min((key[-1] + 1) * length, count))
            beyond = replicate - first[:, None]
            wanted = (beyond >= 0) & (beyond % stride[:, None] == 0)
            asked[np.add.outer(corners, replicate % length)[wanted]] = True
        return np.flatnonzero(asked)

    def statuses(self, block: Block, rows: Ints) -> tuple[Array, Array]:
        """Of the solve at each row, and of each run there."""
        runs = block["run_status"][rows][:, self._algorithms, self._steps]
        measures = [block[name][rows] for name in self.measures]
        return block["status"][rows], np.column_stack([runs, *measures])

    def pending(self, block: Block, rows: Ints) -> tuple[Mask, Mask]:
        solves, runs = self.statuses(block, rows)
        return solves == Status.PENDING, runs == Status.PENDING

    def unfinished(self, block: Block, rows: Ints) -> Mask:
        solves, runs = self.pending(block, rows)
        return solves | runs.any(axis=1)

    def _add(self, grid: Grid, replicates: Replicates) -> None:
        layout, (values, codes, _, _) = self._layout, grid.columns
        indices = np.zeros((len(codes), len(layout.shape)), np.int64)
        for axis, (name, positions) in enumerate(layout.positions.items()):
            places = np.array([positions[value] for value in values[name]])
            indices[:, axis] = places[codes[:, list(values).index(name)]]
        keys, corners = layout.locate(indices)
        distinct, which, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        groups = np.split(which.argsort(kind="stable"), counts.cumsum()[:-1])
        length = layout.chunks[-1]
        for (*key, _), own in zip(distinct.tolist(), groups, strict=True):
            part = corners[own], Replicates(*(each[own] for each in replicates)), grid.replicates
            for chunk in range(math.ceil(grid.replicates / length)):
                self._parts[*key, chunk].append(part)
