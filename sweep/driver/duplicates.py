"""Copies of one instance wait for the first to be solved, and share its solve."""

from collections import defaultdict

import numpy as np

from sweep.cube.format.layout import Key
from sweep.cube.format.variables import OF_THE_PROOF, SOLVE_RESULTS, YIELDING
from sweep.cube.storage.block import Block
from sweep.cube.writing.buffer import BlockBuffer
from sweep.cube.writing.records import Records
from sweep.cube.writing.writer import Writer
from sweep.planning.plan import PendingRows, Plan
from tasks.arrays import Ints, Mask
from tasks.evaluation.protocol import Status

_SHARED = (*OF_THE_PROOF, "worker", "peak_memory")
"""What a copy takes over, besides the values of the solve. Its own stage measures the optimum."""


class DuplicateInstances:
    """Sees to it that the replicates of a point are solved once, if they are all one instance.

    It serves the families that say so by `is_fixed`. Other copies show only once they are drawn.
    """

    def __init__(self, plan: Plan, blocks: BlockBuffer, writer: Writer) -> None:
        self._plan = plan
        self._blocks = blocks
        self._writer = writer
        self._waiting: dict[Key, dict[int, PendingRows]] = defaultdict(
            dict
        )  # by the row they wait for

    def hold_back(self, pending: PendingRows) -> PendingRows:
        """Those instances of a block that need not wait."""
        block = self._blocks[pending.key]
        length = self._plan.layout.chunks[-1]  # of a point's replicates in one block
        points, which = block.layout.points(pending.key, pending.rows)
        unsolved = block["status"][pending.rows] == Status.PENDING
        free = np.ones(len(which), bool)
        for number, point in enumerate(points):
            if length == 1 or not self._plan.experiment.family(point).is_fixed:
                continue
            if not len(copies := np.flatnonzero(unsolved & (which == number))):
                continue
            first = int(pending.rows[copies[0]])
            replicates = first - first % length + np.arange(length)
            if len(proven := replicates[self._is_final(block, replicates)]):
                self._copy(block, int(proven[0]), pending.rows[copies])
            elif len(copies) > 1:
                self._waiting[pending.key][first] = pending.part(copies[1:])
                free[copies[1:]] = False
        return pending.part(free)

    def released_by(self, pending: PendingRows) -> list[PendingRows]:
        """The copies that were waiting for these instances, now that their results are in."""
        released = []
        if waiting := self._waiting.get(pending.key):
            block = self._blocks[pending.key]
            for row in waiting.keys() & pending.rows.tolist():
                if block["status"][row] != Status.PENDING:
                    released.append(waiting.pop(row))
                if block["status"][row] in (Status.DONE, Status.TIME_LIMIT):
                    self._copy(block, row, released[-1].rows)
        return released

    def _is_final(self, block: Block, rows: Ints) -> Mask:
        """Which rows have a solve that this sweep would not improve on."""
        enough = ~np.isnan(block["optimum"][rows]) | (not self._plan.experiment.settings.exact)
        trusted = not self._plan.redo.optimum  # a replicate outside the study may be false too
        final: Mask = (block["status"][rows] == Status.DONE) & enough & trusted
        return final

    def _copy(self, block: Block, solved: int, rows: Ints) -> None:
        """Store the solve of the row `solved` at other rows too."""
        records = Records(len(rows), len(self._plan.experiment.settings.runs))
        records.status[:] = block["status"][solved]
        records.solve_values[:] = [block[name][solved] for name in SOLVE_RESULTS]
        for name, variable in block.layout.variables.items():
            if name in _SHARED and variable == YIELDING[name]:
                records.further[name, variable] = np.full(len(rows), block[name][solved])
        if records.status[0] == Status.TIME_LIMIT:
            message = "It is a copy of an instance whose solve reached the limit."
            records.messages = {(position, None): message for position in range(len(rows))}
        self._writer.add(block.key, rows, records)
