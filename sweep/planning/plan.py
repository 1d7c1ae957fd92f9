"""The plan: what a cube lacks of a study. Making one changes nothing."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sweep.cube.disk.folder import is_vacant
from sweep.cube.format.layout import Key
from sweep.cube.format.variables import FOREIGN, Array
from sweep.cube.reading.erasure import count_finished_runs
from sweep.cube.reading.statuses import StatusCounts, by_status
from sweep.cube.storage.block import Block, Readable
from sweep.cube.storage.foreign import check_foreign, foreign_arrays
from sweep.cube.storage.reshaping import ReshapedCube, joint_layout
from sweep.planning.experiment import Experiment
from sweep.planning.fit import (
    check_checkpoints,
    check_fit,
    check_names,
    users_of_names,
    warn_of_moved_parts,
    warn_of_other_settings,
)
from sweep.planning.parts import Part, allot, weight
from sweep.planning.redo import Redo
from sweep.planning.selection import Selection
from sweep.worker.batch import Batch
from tasks.arrays import Floats, Ints
from tasks.errors import InputError
from tasks.evaluation.protocol import Status

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store


class Share(NamedTuple):
    """Some unfinished instances of one block. A weight is a guess at relative cost."""

    key: Key
    rows: Ints
    weights: Floats

    def part(self, which: slice | Array) -> "Share":
        return Share(self.key, self.rows[which], self.weights[which])


class Plan:
    def __init__(
        self,
        experiment: Experiment,
        path: Path,
        *,
        retry: bool = False,
        redo: Iterable[str] = (),
        part: Part | None = None,
    ) -> None:
        self.experiment, self.path, self.part = experiment, path, part
        self._retry = retry
        self.stored = self._open()
        self.redo = Redo.of(redo, experiment, self.stored.layout.algorithms if self.stored else ())
        if self.stored:
            check_fit(experiment, self.stored, self.redo.functions)
        self.starts_afresh = experiment.study.family in self.redo.functions
        if self.stored and not self.starts_afresh:
            check_checkpoints(experiment, self.stored, self.redo.labels)
        self._source = self._view()
        self.layout = self._source.layout
        self._names = users_of_names(self.layout, self._foreign)
        self._redone = self.redo.mask(self.layout.algorithms)
        self.selection = Selection(
            self.layout, experiment.grids, experiment.settings.runs, allot(experiment, part)
        )
        self.status_counts = StatusCounts()
        """Of what the study asks for, with all that is to do counted as pending."""
        self.cells = np.zeros(len(Status), np.int64)
        """By status, like `status_counts.runs`, but with the repeats along `step`."""
        self.instances = 0
        self.weights: dict[Key, float] = {}
        """Of each block that has work, those with the largest instances first."""
        self.unmarked: list[Key] = []
        """The blocks with cells to do that the cube does not yet call pending."""
        self._survey()
        if self.stored and self.instances and not self.starts_afresh:
            warn_of_other_settings(experiment, self.stored)
            if part and not any("merged" in entry for entry in self.stored.header.history):
                warn_of_moved_parts(experiment, self.stored)

    def block(self, key: Key) -> Block:
        """A block as it will be once the cube is prepared."""
        return self.marked(self._source, key)

    def share(self, block: Block) -> Share:
        """The unfinished instances of a block, largest first."""
        rows = self.selection.rows(block.key)
        rows = rows[self.selection.unfinished(block, rows)]
        points, which = self.layout.points(block.key, rows)
        weights = np.array([weight(self.experiment.family(point)) for point in points], float)
        share = Share(block.key, rows, weights[which])
        return share.part(np.argsort(-share.weights, kind="stable"))

    def batch(self, block: Block, rows: Ints) -> Batch:
        points, which = self.layout.points(block.key, rows)
        families = [self.experiment.family(point) for point in points]
        replicates = self.layout.indices(block.key, rows)[:, -1]
        solve, wanted = self.selection.pending(block, rows)
        bounds = block["lower_bound"][rows]
        return Batch(families, which, replicates, solve, wanted, bounds, self._names)

    def count_statuses(self, store: "Store") -> StatusCounts:
        status_counts = StatusCounts()
        for key in self.selection.keys:
            self._count(status_counts, Block(store, key))
        return status_counts

    def _count(self, status_counts: StatusCounts, block: Block) -> None:
        statuses = self.selection.statuses(block, self.selection.rows(block.key))
        status_counts.count(*statuses, len(self.selection.measures))

    def erased_runs(self) -> dict[str, int]:
        """How many finished runs of each label the cube loses to `redo`."""
        if self.stored is None or not (self.redo.labels or self.starts_afresh):
            return {}
        redone = self.redo.mask(self.stored.layout.algorithms) | self.starts_afresh
        return count_finished_runs(self.stored, lambda key: redone[:, None])

    def _open(self) -> "Store | None":
        if is_vacant(self.path):
            return None
        from sweep.cube.storage.store import Store

        return Store.open(self.path)

    @property
    def _foreign(self) -> list[str]:
        return foreign_arrays(self.stored) if self.stored else []

    def _view(self) -> Readable:
        stored = None if self.starts_afresh else self.stored
        if self.stored and self.starts_afresh:
            variables = self.stored.layout.variables.items()
            for name in [*self._foreign, *(k for k, each in variables if each.user == FOREIGN)]:
                raise InputError(
                    f"{self.path} holds an array {name!r} from another program, which would be "
                    "lost with the old instances. Move it out, or start a new cube."
                )
        layout = self.experiment.layout(stored.layout.axes if stored else ())
        if stored:
            layout = joint_layout([stored], layout)
            check_foreign(stored, layout)
        check_names(layout, self._foreign)
        return stored if stored and layout == stored.layout else ReshapedCube(stored, layout)

    def _survey(self) -> None:
        found = []
        for key in self.selection.keys:
            block, rows = self.block(key), self.selection.rows(key)
            self._count(self.status_counts, block)
            self.cells += by_status(block["run_status"][rows][:, self.selection.cells])
            if block.changed:
                self.unmarked.append(key)
            if len(weights := self.share(block).weights):
                self.instances += len(weights)
                found.append((-weights[0], key, float(weights.sum())))
        self.weights = {key: weight for _, key, weight in sorted(found)}

    def marked(self, source: Readable, key: Key) -> Block:
        """A block of `source` in memory, with all that is to do marked as pending."""
        block, rows = Block(source, key), self.selection.rows(key)
        status, run_status = block["status"][rows], block["run_status"][rows]
        solves, runs = status == Status.NOT_REQUESTED, run_status == Status.NOT_REQUESTED
        if self._retry:
            solves |= status >= Status.TIME_LIMIT
            runs |= run_status >= Status.TIME_LIMIT
        if self.experiment.settings.exact and (done := status == Status.DONE).any():
            solves |= done & np.isnan(block["optimum"][rows])
        runs[:, self._redone] = True
        runs &= self.selection.cells
        if solves.any():
            block.edit("status")[rows[solves]] = Status.PENDING
        if runs.any():
            block.edit("run_status")[rows] = np.where(runs, Status.PENDING, run_status)
        for name in self.selection.measures:
            own = block[name][rows]
            again = (own == Status.NOT_REQUESTED) | (self._retry & (own >= Status.TIME_LIMIT))
            if (again := again | (self.layout.variables[name].user in self.redo.functions)).any():
                block.edit(name)[rows[again]] = Status.PENDING
        return block
