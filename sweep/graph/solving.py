"""What the tasks of the graph run: solving a batch, and putting its results into chunks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from clusters import ClusterError
from clusters.isolation import reserve
from clusters.pool.envelope import describe
from sweep import provenance
from sweep.cube.format.layout import CubeLayout, Key
from sweep.cube.format.variables import Array, gives_way
from sweep.cube.storage.block import Block
from sweep.cube.writing.entering import RecordEntry, is_drawn_differently
from sweep.cube.writing.records import Records
from sweep.planning.known import StoredKnowledge
from sweep.wording import notify, spelled
from sweep.worker.batch import Batch, SweepSettings
from sweep.worker.supervisor import run_batch
from tasks.arrays import Ints
from tasks.errors import InputError
from tasks.evaluation.protocol import Run, Status
from tasks.families import Family
from tasks.parameter import Point

Results = dict[str, Array]
"""Each variable's values, with a row for each replicate of a batch."""

_reported: set[tuple[str, str]] = set()
"""With each sweep's token, the warnings and failing algorithms that this process has reported."""


@dataclass(frozen=True)
class BatchSolver:
    """Solves some replicates of a point to the end, with the worker and the writer of a sweep."""

    settings: SweepSettings
    layout: CubeLayout
    """The study's layout without its axes."""
    names: dict[str, str]
    """Who uses each name in the cube."""
    identity: str
    """The version of the code on the machine that built the graph."""
    optima: bytes
    """The table of optima from other cubes."""

    def __call__(self, point: Point, family: Family, replicates: Sequence[int]) -> Results:
        if (own := describe(provenance.identity)) != self.identity:
            raise ClusterError(f"A worker has {own}. Install {self.identity}, and restart it.")
        previous = reserve.owner.set(self.settings.token)  # studies share no subprocess
        try:
            block = self._solved_block(point, family, np.array(replicates))
        finally:
            reserve.owner.reset(previous)
        return {name: self._values(block, name) for name in self.layout.variables}

    def _solved_block(self, point: Point, family: Family, replicates: Ints) -> Block:
        """A worker returns early after a crash, so this asks until all is in."""
        count, runs = len(replicates), self.settings.runs
        variables = dict(self.layout.variables)
        layout = replace(self.layout, replicates=count, stored_chunks=(count,), variables=variables)
        block, entry = Block(_EmptyCube(layout), (0,)), RecordEntry(layout, runs)
        knowledge = StoredKnowledge(None, layout, self.settings)
        unsolved, unmade = np.ones(count, bool), np.ones((count, len(runs)), bool)
        killed = np.zeros((count, 1 + len(runs)), bool)  # Each stage is forgiven one kill.
        while len(rows := np.flatnonzero(unsolved | unmade.any(axis=1))):
            batch = Batch(
                families=[family],
                family=np.zeros(len(rows), np.int64),
                replicate=replicates[rows],
                solve=unsolved[rows],
                wanted=unmade[rows],
                lower_bound=block["lower_bound"][rows],
                names=self.names,
                optima=self.optima,
            )
            batch = replace(batch, known=knowledge.about(block, rows, batch))
            records = run_batch(self.settings, batch)
            records.withhold_failures(records.killed & ~killed[rows], runs)
            killed[rows] |= records.killed
            if is_drawn_differently(block, rows, records):
                raise InputError(
                    f"An instance of {family.name} came out differently when it was drawn again. "
                    "A family must give the same instance for the same `rng` and parameters."
                )
            variables.update(each for each in records.further if not gives_way(*each))
            entry.enter(block, rows, records)
            unsolved[rows] &= records.status == Status.NOT_REQUESTED
            unmade[rows] &= records.run_status == Status.NOT_REQUESTED
            for measure, status in knowledge.unmeasured.measures.items():
                unmade[:, runs.index(Run(measure, None))] |= block[status] == Status.PENDING
            self._report_failures(point, batch, records)
            self._report_warnings(records)
        return block

    def _values(self, block: Block, name: str) -> Array:
        """A variable in the dimensions that the Dataset has promised for it."""
        values, tail = block[name], self.layout.tail(name)
        if values.shape[1:] == tail:
            return values
        if not tail:
            raise InputError(
                f"An algorithm reports {name!r}, which sweep.lazy took for a measure of the "
                "instance. Write that name out in the algorithm's code, or use sweep.run."
            )
        return np.broadcast_to(values[:, None, None], (len(values), *tail))

    def _report_warnings(self, records: Records) -> None:
        for message in sorted(records.warnings):
            if (self.settings.token, message) not in _reported:
                _reported.add((self.settings.token, message))
                notify(f"Warning: {message}")

    def _report_failures(self, point: Point, batch: Batch, records: Records) -> None:
        """No cube keeps the messages, so print the first of each algorithm."""
        for (row, run), message in records.messages.items():
            if run is None and records.status[row] != Status.FAILED:
                continue  # a solve at its time limit still gives bounds
            what = run.algorithm if run else "the solve"
            if (self.settings.token, what) not in _reported:
                _reported.add((self.settings.token, what))
                where = " ".join(spelled(point | {"replicate": batch.replicate[row]}))
                notify(f"Warning: {what} failed at {where}, and may elsewhere.\n{message.rstrip()}")


class _EmptyCube:
    """A cube that holds nothing, for a block to start from."""

    def __init__(self, layout: CubeLayout) -> None:
        self.layout = layout

    def read(self, name: str, key: Key) -> Array:
        return self.layout.blank(name)


def gather(
    *batches: Results,
    name: str,
    fill: np.generic,
    shape: Key,
    axes: Sequence[int],
    places: Sequence[tuple[tuple[int | slice, ...], slice]],
    run_positions: Sequence[Sequence[int]],
) -> Array:
    """One chunk of a variable, with only the dimensions `axes` of its whole `shape`.

    For each batch, `places` says where in the chunk its results go, and which of its rows those
    are. `run_positions` are those to take along `algorithm` and the dimensions after it.
    """
    chunk = np.full(shape, fill)
    for (target, rows), results in zip(places, batches, strict=True):
        values = results[name][rows]
        for axis, positions in enumerate(run_positions, 1):
            values = values.take(np.array(positions, np.int64), axis)
        chunk[target] = values
    return chunk.reshape([shape[axis] for axis in axes])
