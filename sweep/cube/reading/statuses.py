"""How far a cube is, and what went wrong in it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sweep.cube.disk.folder import resolve
from sweep.cube.format.layout import Key
from sweep.cube.format.variables import Array
from sweep.cube.storage.notes import read_notes
from sweep.paths import Location
from tasks.arrays import Ints
from tasks.evaluation.protocol import Status
from tasks.parameter import Point

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store


@dataclass
class StatusCounts:
    """How many solves, runs and measurements have each status, in arrays indexed by `Status`.

    A result that is repeated along `step` is one run.
    """

    solves: Ints = field(default_factory=lambda: np.zeros(len(Status), np.int64))
    runs: Ints = field(default_factory=lambda: np.zeros(len(Status), np.int64))
    measures: Ints = field(default_factory=lambda: np.zeros(len(Status), np.int64))

    def count(self, status: Array, run_status: Array, measures: int) -> None:
        """Add some instances. The last `measures` columns of `run_status` are of measurements."""
        runs = run_status.shape[1] - measures
        self.solves += by_status(status)
        self.runs += by_status(run_status[:, :runs])
        self.measures += by_status(run_status[:, runs:])

    @property
    def failures(self) -> int:
        """Runs at their time limit count too. A solve at its limit does not, as it has bounds."""
        stopped = (self.runs + self.measures)[Status.TIME_LIMIT :].sum()
        return int(self.solves[Status.FAILED] + stopped)

    @property
    def pending(self) -> int:
        return int((self.solves + self.runs + self.measures)[Status.PENDING])


class FailedCell(NamedTuple):
    """A solve (no algorithm) or a run that failed or reached its limit."""

    where: Point
    algorithm: str | None
    step: float | None
    status: Status
    message: str
    worker: str = ""
    """The name of the worker on which it happened, if that is known."""


def by_status(statuses: Array) -> Ints:
    return np.bincount(statuses.ravel(), minlength=len(Status))


def count_statuses(store: "Store") -> StatusCounts:
    counts = StatusCounts()
    for key in store.occupied():
        status = _statuses(store, key)
        counts.count(status[:, 0], status[:, 1:], len(store.layout.measures))
    return counts


def failures(path: Location, most: int | None = None) -> list[FailedCell]:
    """The failures in a cube, or the first `most`. `where` is ready for `load_instance`."""
    from sweep.cube.storage.store import Store

    store = Store.open(resolve(path))
    found = islice((each for key in store.occupied() for each in _failures_in(store, key)), most)
    by_cell = {(*each.where.values(), each.algorithm, each.step): each for each in found}
    for note in read_notes(store.path) if by_cell else ():
        point = [
            note.point.get(name, store.layout.family.parameters()[name].default)
            for name in store.layout.axes
        ]
        for replicate in note.replicates:
            if (cell := (*point, replicate, note.algorithm, note.step)) in by_cell:
                by_cell[cell] = by_cell[cell]._replace(message=note.message, worker=note.worker)
    return list(by_cell.values())


def _distinct_runs(store: "Store") -> Array:
    """A mask along `algorithm` and `step` that leaves out the repeats."""
    first_step = np.arange(len(store.layout.steps)) == 0
    distinct: Array = store.layout.uses_step[:, None] | first_step
    return distinct


def _statuses(store: "Store", key: Key) -> Array:
    """For each row, the statuses of the solve, of each distinct run and of each measurement."""
    runs = store.read("run_status", key)[:, _distinct_runs(store)]
    measures = [store.read(name, key) for name in store.layout.measures.values()]
    return np.column_stack([store.read("status", key), runs, *measures])


def _failures_in(store: "Store", key: Key) -> Iterator[FailedCell]:
    layout = store.layout
    algorithms = list(layout.algorithms.items())
    stages: list[tuple[Any, Any]] = [(None, None)]
    for algorithm, step in np.argwhere(_distinct_runs(store)).tolist():
        label, traits = algorithms[algorithm]
        stages.append((label, layout.steps[step] if traits.uses_step else None))
    stages += [(name, None) for name in layout.measures]
    status = _statuses(store, key)
    rows, columns = np.nonzero(status >= Status.TIME_LIMIT)
    for index, row, column in zip(layout.indices(key, rows).tolist(), rows, columns, strict=True):
        where = layout.point(index) | {"replicate": index[-1]}
        yield FailedCell(where, *stages[column], Status(status[row, column]), "")
