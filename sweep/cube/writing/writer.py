"""The one writer: it merges records into blocks in memory, and saves them every few seconds."""

import time
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sweep.cube.format.header import Header
from sweep.cube.format.layout import Key
from sweep.cube.format.variables import MEASURED, RAN, Array
from sweep.cube.storage.block import Block
from sweep.cube.storage.notes import Note
from sweep.cube.writing.buffer import Buffer
from sweep.cube.writing.records import Records
from tasks.arrays import Floats, Ints
from tasks.errors import InputError
from tasks.evaluation.protocol import Run

FLUSH_SECONDS = 2.0
_ROUNDING = 1e-14


class Writer:
    def __init__(self, blocks: Buffer, runs: Sequence[Run]) -> None:
        self._blocks, layout = blocks, blocks.store.layout
        self._column = np.full(layout.tail("cost"), -1)
        """Along `algorithm` and `step`, which of the runs fills each cell; −1 for none."""
        self._measures: dict[str, int] = {}
        statuses = layout.measures
        for column, run in enumerate(runs):
            if run.algorithm in statuses:
                self._measures[statuses[run.algorithm]] = column
            else:
                self._column[layout.cells(run)] = column
        self._flushed = time.monotonic()

    def add(self, key: Key, rows: Ints, records: Records) -> None:
        """Statuses change last here too, so an interrupt at any line leaves a block fit to save."""
        block = self._blocks[key]
        self._check_fingerprints(block, rows, records)
        self._blocks.notes += self._group_notes(block, rows, records)
        self._blocks.solutions += records.solutions.values()
        solved = records.status != 0
        made = (records.run_status[:, self._column] != 0) & (self._column >= 0)

        def put_runs(name: str, values: Array) -> None:
            block.edit(name)[rows] = np.where(made, values[:, self._column], block[name][rows])

        _merge_measured(block, rows[solved], records.measured[solved])
        for index, name in enumerate(RAN):
            put_runs(name, records.ran[..., index])
        for (name, variable), values in records.further.items():
            self._blocks.store.declare(name, variable)
            if variable.per_run:
                put_runs(name, values)
            else:
                block.edit(name)[rows] = np.where(np.isnan(values), block[name][rows], values)
        derive(block, rows)
        block.edit("task_seconds")[rows] = (
            np.nan_to_num(block["task_seconds"][rows]) + records.seconds
        )
        put_runs("run_status", records.run_status)
        for name, column in self._measures.items():
            status = records.run_status[:, column]
            block.edit(name)[rows[status != 0]] = status[status != 0]
        block.edit("status")[rows[solved]] = records.status[solved]

    def flush_if_due(self) -> None:
        if time.monotonic() - self._flushed >= FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        self._flushed = time.monotonic()
        self._blocks.flush()

    def _check_fingerprints(self, block: Block, rows: Ints, records: Records) -> None:
        drawn = records.measured[:, list(MEASURED).index("fingerprint")]
        if (np.abs(block["fingerprint"][rows] - drawn) > 0).any():
            raise redrawn_differently(self._blocks.store.header, self._blocks.store.path)

    def _group_notes(self, block: Block, rows: Ints, records: Records) -> list[Note]:
        """One note for all replicates of a point that went wrong in the same way."""
        layout = block.layout
        groups: dict[tuple[Key, Run | None, str], list[int]] = defaultdict(list)
        for (position, run), message in records.messages.items():
            *index, replicate = layout.indices(block.key, rows[[position]])[0].tolist()
            groups[tuple(index), run, message].append(replicate)
        notes = []
        for (where, run, message), replicates in groups.items():
            point = layout.family.from_point(layout.point(where)).point()
            algorithm, step = run or (None, None)
            notes.append(Note(point, replicates, algorithm, step, message))
        return notes


def redrawn_differently(header: Header, where: object) -> InputError:
    versions = header.history[0]["versions"] if header.history else {}
    used = ", ".join(
        f"{name} {versions[name]}" for name in ("numpy", "ftfl-sweep") if name in versions
    )
    own = " Your family must give the same instance for the same `rng` and parameters."
    return InputError(
        f"An instance of {where} comes out differently now: its fingerprint is not the stored "
        f"one.{own * bool(header.family)} Install the versions that began the cube ({used}), or "
        "start a new cube."
    )


def _merge_measured(block: Block, rows: Ints, measured: Floats) -> None:
    """A second attempt that ends unproven keeps the better of each bound, and the time for it."""
    if not len(rows):
        return
    new = dict(zip(MEASURED, measured.T, strict=True))
    unproven = np.isnan(new["optimum"])
    unrelaxed = np.isnan(new["lp_bound"]) & ~np.isnan(block["lp_bound"][rows])
    new["lp_seconds"] = np.where(unrelaxed, np.nan, new["lp_seconds"])
    for name, better in (
        ("lower_bound", np.fmax),
        ("best_cost", np.fmin),
        ("exact_seconds", np.fmax),
    ):
        new[name] = np.where(unproven, better(block[name][rows], new[name]), new[name])
    for name, values in new.items():
        block.edit(name)[rows] = np.where(np.isnan(values), block[name][rows], values)


def derive(block: Block, rows: Ints) -> None:
    """Bring the variables that follow from the others up to date."""
    optimum, cost = block["optimum"][rows], block["cost"][rows]
    bound = block["lower_bound"][rows, None, None]
    # A cost that meets its bound but for rounding is that bound, whichever of the two came first.
    cost = np.where(np.abs(cost - bound) <= _ROUNDING * bound, bound, cost)
    block.edit("cost")[rows] = cost
    best = np.fmin(block["best_cost"][rows], np.fmin.reduce(cost, axis=(1, 2)))
    block.edit("best_cost")[rows] = np.where(np.isnan(optimum), best, optimum)
    block.edit("integrality_gap")[rows] = _ratio(optimum, block["lp_bound"][rows])
    block.edit("error")[rows] = _ratio(cost, optimum[:, None, None]) - 1
    block.edit("error_bound")[rows] = _ratio(cost, bound) - 1


def _ratio(above: Array, below: Array) -> Array:
    """0 / 0 is 1: a solution that costs nothing has no error."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(above == below, 1.0, above / below)
