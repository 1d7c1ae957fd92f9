"""The plan: what a cube lacks of a study. Making one changes nothing."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sweep.cube.disk.folder import is_vacant
from sweep.cube.format.layout import Key
from sweep.cube.format.variables import FOREIGN, OF_EVERY_SWEEP, YIELDING, Array
from sweep.cube.reading.erasure import count_finished_runs
from sweep.cube.reading.statuses import StatusCounts, by_status
from sweep.cube.storage.block import Block, Readable
from sweep.cube.storage.foreign import check_foreign, foreign_arrays
from sweep.cube.storage.reshaping import ReshapedCube, joint_layout
from sweep.cube.writing.rechecking import keep_proofs
from sweep.cube.writing.unmeasured import erase_measure
from sweep.planning.experiment import Experiment
from sweep.planning.fit import (
    check_checkpoints,
    check_fit,
    check_names,
    owners_of_names,
    solutions_not_kept,
    warn_of_moved_parts,
    warn_of_other_settings,
)
from sweep.planning.known import StoredKnowledge
from sweep.planning.optima import read_optima
from sweep.planning.parts import Part, allot, weight
from sweep.planning.redo import Redo
from sweep.planning.requested import RequestedCells
from sweep.planning.where import Where
from sweep.worker.batch import Batch
from tasks.arrays import Floats, Ints, Mask
from tasks.errors import InputError
from tasks.evaluation.protocol import Status

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store


class PendingRows(NamedTuple):
    """Some unfinished instances of one block, each with a guess at its relative cost."""

    key: Key
    rows: Ints
    weights: Floats

    def part(self, which: slice | Array) -> "PendingRows":
        return PendingRows(self.key, self.rows[which], self.weights[which])


class Plan:
    """The work that a study still needs in a cube, found by comparing the two.

    A plan changes nothing. It gives the layout that the cube must grow to, the blocks that have
    work, and the batches for workers. The driver then prepares the cube and sends the batches.
    """

    def __init__(
        self,
        experiment: Experiment,
        path: Path,
        *,
        retry: bool = False,
        redo: Iterable[str] = (),
        part: Part | None = None,
        where: Where | None = None,
    ) -> None:
        self.experiment, self.path, self.part, self.where = experiment, path, part, where
        self._retry = retry
        self.stored = self._open()
        """The cube as it is now, or None if there is none yet."""
        self.redo = Redo.of(redo, experiment, self.stored.layout.algorithms if self.stored else ())
        if self.stored:
            check_fit(experiment, self.stored, self.redo.functions)
        self.starts_afresh = experiment.study.family in self.redo.functions
        """Whether the family is redone, so that no stored result stays."""
        if self.stored and not self.starts_afresh:
            check_checkpoints(experiment, self.stored, self.redo.labels)
        self._source = self._view()
        self.layout = self._source.layout
        self._names = owners_of_names(self.layout, self._foreign)
        self._knowledge = StoredKnowledge(path, self.layout, experiment.settings, self.redo.optimum)
        self._redone = self.redo.mask(self.layout.algorithms)
        self.requested = RequestedCells(
            self.layout, experiment.grids, experiment.settings.runs, allot(experiment, part), where
        )
        if where:
            self._check_where(where)
        self.status_counts = StatusCounts()
        """The statuses of what the study asks for, with all that is to do counted as pending."""
        self.cells = np.zeros(len(Status), np.int64)
        """Like `status_counts.runs`, but a result that is repeated along `step` counts anew."""
        self.instances = 0
        """How many instances have something to do."""
        self.weights: dict[Key, float] = {}
        """The total weight of each block with work, those with the largest instances first."""
        self.unmarked: list[Key] = []
        """The blocks with cells to do that the cube does not yet call pending."""
        self._not_kept: dict[str, set[str]] = {}
        """For each measure of solutions, what `--redo` must make again before it can be taken."""
        self._survey()
        if self._not_kept:
            raise solutions_not_kept(self._not_kept, path)
        self._optima = b""
        if self.status_counts.solves[Status.PENDING] and not self.redo.optimum:
            new_cube = None if self.stored else path
            self._optima = read_optima(experiment.study, experiment.settings, new_cube)
        if self.stored and self.instances and not self.starts_afresh:
            warn_of_other_settings(experiment, self.stored)
            if part and not any("merged" in entry for entry in self.stored.header.history):
                warn_of_moved_parts(experiment, self.stored)

    def block(self, key: Key) -> Block:
        """A block as it will be once the cube is prepared."""
        return self.marked(self._source, key)

    def pending_rows(self, block: Block) -> PendingRows:
        """The unfinished instances of a block, largest first."""
        rows = self.requested.rows(block.key)
        rows = rows[self.requested.unfinished(block, rows)]
        points, which = self.layout.points(block.key, rows)
        weights = np.array([weight(self.experiment.family(point)) for point in points], float)
        pending = PendingRows(block.key, rows, weights[which])
        return pending.part(np.lexsort([*self._shared_draws(block.key, rows), -pending.weights]))

    def batch(self, block: Block, rows: Ints, stages: Mask | None = None) -> Batch:
        """What a worker needs for some stages of some rows: by default, all that are pending."""
        batch = self._bare_batch(block, rows, stages)
        known = self._knowledge.about(block, rows, batch)
        return replace(batch, known=known, optima=self._optima if batch.solve.any() else b"")

    def _bare_batch(self, block: Block, rows: Ints, stages: Mask | None = None) -> Batch:
        points, which = self.layout.points(block.key, rows)
        families = [self.experiment.family(point) for point in points]
        replicates = self.layout.indices(block.key, rows)[:, -1]
        if stages is None:
            stages = self.requested.pending_stages(block, rows)
        solve, wanted = stages[:, 0].copy(), stages[:, 1:].copy()
        bounds = block["lower_bound"][rows]
        if self.redo.optimum:  # No run is judged by a bound that is still to be checked.
            bounds = np.where(block["status"][rows] == Status.PENDING, np.nan, bounds)
        return Batch(families, which, replicates, solve, wanted, bounds, self._names)

    def count_statuses(self, store: "Store") -> StatusCounts:
        """The statuses that a cube has now, in the cells that the study asks for."""
        status_counts = StatusCounts()
        for key in self.requested.keys:
            self._count(status_counts, Block(store, key))
        return status_counts

    def _count(self, status_counts: StatusCounts, block: Block) -> None:
        statuses = self.requested.statuses(block, self.requested.rows(block.key))
        status_counts.count(*statuses, len(self.requested.measures))

    def erased_runs(self) -> dict[str, int]:
        """How many finished runs of each label the cube loses to `redo`."""
        if self.stored is None or not (self.redo.labels or self.starts_afresh):
            return {}
        redone = self.redo.mask(self.stored.layout.algorithms) | self.starts_afresh
        return count_finished_runs(self.stored, lambda key: redone[:, None])

    def _shared_draws(self, key: Key, rows: Ints) -> list[Ints]:
        """Sort keys that bring together the instances that differ only along paired axes.

        Those of a user's family may pose one problem, which a process then solves once.
        """
        study = self.experiment.study
        if not (study.generator and study.paired):
            return []
        dimensions = enumerate(self.layout.dimensions("status"))
        indices = self.layout.indices(key, rows)
        return [indices[:, axis] for axis, name in dimensions if name not in study.paired][::-1]

    def _check_where(self, where: Where) -> None:
        if self.redo.labels or self.redo.functions:
            raise InputError(
                "--redo replaces all results of a function, so it cannot be limited by --where. "
                "To replace only some, remove them with `sweep drop`, and run the study again."
            )
        if not self.requested.keys and not self.part:
            raise InputError(f"The study has no instance with {' '.join(where.words)}.")

    def _open(self) -> "Store | None":
        if is_vacant(self.path):
            return None
        from sweep.cube.storage.store import Store

        return Store.open(self.path)

    @property
    def _foreign(self) -> list[str]:
        return foreign_arrays(self.stored) if self.stored else []

    def _view(self) -> Readable:
        """The stored results, seen in the layout that also holds the study."""
        stored = None if self.starts_afresh else self.stored
        if self.stored and self.starts_afresh:
            variables = self.stored.layout.variables.items()
            if lost := self._foreign + [
                name for name, each in variables if each.measured_by == FOREIGN
            ]:
                raise InputError(
                    f"{self.path} holds an array {lost[0]!r} from another program, which would "
                    "be lost with the old instances. Move it out, or start a new cube."
                )
        layout = self.experiment.layout(stored.layout.axes if stored else ())
        if stored:
            layout = joint_layout([stored], layout)
            check_foreign(stored, layout)
        elif not self.stored:
            layout.variables.update(
                {name: YIELDING[name] for name in OF_EVERY_SWEEP if not layout.user_has(name)}
            )
        check_names(layout, self._foreign)
        return stored if stored and layout == stored.layout else ReshapedCube(stored, layout)

    def _survey(self) -> None:
        """Go through the requested blocks once, to count and weigh what is to do."""
        found = []
        for key in self.requested.keys:
            block, rows = self.block(key), self.requested.rows(key)
            self._count(self.status_counts, block)
            self.cells += by_status(block["run_status"][rows][:, self.requested.cells])
            self._check_kept(block, rows)
            if block.changed:
                self.unmarked.append(key)
            if len(weights := self.pending_rows(block).weights):
                self.instances += len(weights)
                found.append((-weights[0], key, float(weights.sum())))
        self.weights = {key: weight for _, key, weight in sorted(found)}

    def _check_kept(self, block: Block, rows: Ints) -> None:
        """Note the solutions that a measure is to catch up on, and that were not kept."""
        measures = self._knowledge.unmeasured.measures
        if not (measures and self.stored):
            return
        batch = self._bare_batch(block, rows)
        before = Block(self._source, block.key)
        for position, (measure, run, text) in self._knowledge.to_measure(block, rows, batch):
            # A measure that has failed before fails again, and must not keep --retry from the rest.
            is_retried = before[measures[measure]][rows[position]] >= Status.TIME_LIMIT
            if not text and (measure in self.redo.functions or not is_retried):
                self._not_kept.setdefault(measure, set()).add(run.base if run else "optimum")

    def marked(self, source: Readable, key: Key) -> Block:
        """A block of `source` in memory, with all that is to do marked as pending."""
        block, rows = Block(source, key), self.requested.rows(key)
        status, run_status = block["status"][rows], block["run_status"][rows]
        solves = self._is_to_do(status) | self.redo.optimum
        runs = self._is_to_do(run_status)
        if self.experiment.settings.exact and (done := status == Status.DONE).any():
            solves |= done & np.isnan(block["optimum"][rows])  # solved with exact = false
        runs[:, self._redone] = True
        runs &= self.requested.cells
        if self._retry and not self.redo.optimum:
            keep_proofs(block, rows[status >= Status.TIME_LIMIT])
        if solves.any():
            block.edit("status")[rows[solves]] = Status.PENDING
        if runs.any():
            block.edit("run_status")[rows] = np.where(runs, Status.PENDING, run_status)
        for name in self.requested.measures:
            is_redone = self.layout.variables[name].measured_by in self.redo.functions
            measured = rows if is_redone else rows[self._is_to_do(block[name][rows])]
            if len(measured):
                block.edit(name)[measured] = Status.PENDING
        for measure in self.redo.functions.intersection(self._knowledge.unmeasured.measures):
            erase_measure(block, rows, measure)
        self._knowledge.unmeasured.reopen(block, rows)
        return block

    def _is_to_do(self, statuses: Array) -> Mask:
        """Which cells become pending: new ones and, with `retry`, those that stopped short."""
        to_do: Mask = statuses == Status.NOT_REQUESTED
        if self._retry:
            to_do |= statuses >= Status.TIME_LIMIT
        return to_do
