"""The cells of a cube that a study asks for."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sweep.cube.format.layout import CubeLayout, Key
from sweep.cube.format.variables import Array
from sweep.cube.storage.block import Block
from sweep.planning.parts import Replicates
from sweep.planning.where import Where
from sweep.study.grid import Grid
from tasks.arrays import Ints, Mask
from tasks.evaluation.protocol import Run, Status


class RequestedCells:
    """The instances and runs of a cube that one study asks for, block by block.

    It holds points and counts of replicates, so its size does not grow with the replicates.
    """

    def __init__(
        self,
        layout: CubeLayout,
        grids: Sequence[Grid],
        runs: Sequence[Run],
        allotted: Sequence[Replicates],
        where: Where | None = None,
    ) -> None:
        self._layout, self._where = layout, where
        self._parts: dict[Key, list[tuple[Ints, Replicates, int]]] = defaultdict(list)
        """For each block and each grid with points there: the row of each point's first replicate
        in the block, which replicates to run, and how many the grid has."""
        for grid, replicates in zip(grids, allotted, strict=True):
            self._add(grid, replicates)
        if where:
            self._parts = {key: parts for key, parts in self._parts.items() if len(self.rows(key))}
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
        """The blocks in which the study asks for anything."""
        return list(self._parts)

    def rows(self, key: Key) -> Ints:
        """The rows of a block that the study asks for."""
        asked = np.zeros(np.prod(self._layout.chunks), bool)
        length = self._layout.chunks[-1]
        for first_rows, (first, stride), count in self._parts[key]:
            replicate = np.arange(key[-1] * length, min((key[-1] + 1) * length, count))
            beyond = replicate - first[:, None]
            wanted = (beyond >= 0) & (beyond % stride[:, None] == 0)
            asked[np.add.outer(first_rows, replicate % length)[wanted]] = True
        rows = np.flatnonzero(asked)
        return rows[self._where.mask(self._layout, key, rows)] if self._where else rows

    def statuses(self, block: Block, rows: Ints) -> tuple[Array, Array]:
        """The status of the solve at each row, and of each run there."""
        statuses = self._stage_statuses(block, rows)
        return statuses[:, 0], statuses[:, 1:]

    def pending_stages(self, block: Block, rows: Ints) -> Mask:
        """For each row, whether its solve is pending, and then whether each run is."""
        pending: Mask = self._stage_statuses(block, rows) == Status.PENDING.value
        return pending

    def unfinished(self, block: Block, rows: Ints) -> Mask:
        unfinished: Mask = np.logical_or.reduce(self.pending_stages(block, rows), axis=1)
        return unfinished

    def _stage_statuses(self, block: Block, rows: Ints) -> Array:
        first_measure = 1 + len(self._steps)
        statuses = np.empty((len(rows), first_measure + len(self.measures)), np.int8)
        statuses[:, 0] = block["status"][rows]
        statuses[:, 1:first_measure] = block["run_status"][rows][:, self._algorithms, self._steps]
        for column, name in enumerate(self.measures, first_measure):
            statuses[:, column] = block[name][rows]
        return statuses

    def _add(self, grid: Grid, replicates: Replicates) -> None:
        layout = self._layout
        positions = positions_of_points(grid, layout)
        first_replicate = np.zeros(len(positions), np.int64)
        keys, first_rows = layout.locate(np.column_stack([positions, first_replicate]))
        distinct, which, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        points_by_block = np.split(which.argsort(kind="stable"), counts.cumsum()[:-1])
        for key, points in zip(distinct.tolist(), points_by_block, strict=True):
            theirs = Replicates(replicates.first[points], replicates.stride[points])
            part = first_rows[points], theirs, grid.replicates
            for along_replicate in range(math.ceil(grid.replicates / layout.chunks[-1])):
                self._parts[*key[:-1], along_replicate].append(part)


def positions_of_points(grid: Grid, layout: CubeLayout) -> Ints:
    """For each point of a grid, its position along each axis of the cube."""
    table = grid.columns
    found = np.zeros((len(table.codes), len(layout.axes)), np.int64)
    for axis, (name, positions) in enumerate(layout.positions.items()):
        position_of_code = np.array([positions[value] for value in table.values[name]])
        found[:, axis] = position_of_code[table.codes[:, list(table.values).index(name)]]
    return found
