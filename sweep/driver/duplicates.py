"""Copies of one instance wait for the first to be solved, and share its solve."""

from collections import defaultdict

import numpy as np

from sweep.cube.format.layout import Key
from sweep.cube.format.variables import MEASURED
from sweep.cube.storage.block import Block
from sweep.cube.writing.buffer import Buffer
from sweep.cube.writing.records import Records
from sweep.cube.writing.writer import Writer
from sweep.planning.plan import Plan, Share
from tasks.arrays import Ints, Mask
from tasks.evaluation.protocol import Status


class DuplicateInstances:
    """For the families that say that they are fixed. Workers notice other copies by themselves."""

    def __init__(self, plan: Plan, blocks: Buffer, writer: Writer) -> None:
        self._plan, self._blocks, self._writer = plan, blocks, writer
        self._waiting: dict[Key, dict[int, Share]] = defaultdict(dict)  # by the row they wait for

    def hold_back(self, share: Share) -> Share:
        """Those instances of a block's share that need not wait."""
        block, length = self._blocks[share.key], self._plan.layout.chunks[-1]
        points, which = block.layout.points(share.key, share.rows)
        unsolved, free = block["status"][share.rows] == Status.PENDING, np.ones(len(which), bool)
        for number, point in enumerate(points):
            if length == 1 or not self._plan.experiment.family(point).is_fixed:
                continue
            if not len(copies := np.flatnonzero(unsolved & (which == number))):
                continue
            first = int(share.rows[copies[0]])
            replicates = first - first % length + np.arange(length)
            if len(proven := replicates[self._is_final(block, replicates)]):
                self._copy(block, int(proven[0]), share.rows[copies])
            elif len(copies) > 1:
                self._waiting[share.key][first] = share.part(copies[1:])
                free[copies[1:]] = False
        return share.part(free)

    def released_by(self, share: Share) -> list[Share]:
        """The copies that were waiting for these instances, now that their results are in."""
        released = []
        if waiting := self._waiting.get(share.key):
            block = self._blocks[share.key]
            for row in waiting.keys() & share.rows.tolist():
                if block["status"][row] != Status.PENDING:
                    released.append(waiting.pop(row))
                if block["status"][row] in (Status.DONE, Status.TIME_LIMIT):
                    self._copy(block, row, released[-1].rows)
        return released

    def _is_final(self, block: Block, rows: Ints) -> Mask:
        enough = ~np.isnan(block["optimum"][rows]) | (not self._plan.experiment.settings.exact)
        final: Mask = (block["status"][rows] == Status.DONE) & enough
        return final

    def _copy(self, block: Block, solved: int, rows: Ints) -> None:
        records = Records(len(rows), len(self._plan.experiment.settings.runs))
        records.status[:] = block["status"][solved]
        records.measured[:] = [block[name][solved] for name in MEASURED]
        if records.status[0] == Status.TIME_LIMIT:
            message = "It is a copy of an instance whose solve reached the limit."
            records.messages = {(position, None): message for position in range(len(rows))}
        self._writer.add(block.key, rows, records)
