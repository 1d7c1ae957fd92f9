"""The one writer: it merges records into blocks in memory, and saves them every few seconds."""

import time
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sweep.cube.format.header import Header, WorkerEntry
from sweep.cube.format.layout import Key
from sweep.cube.format.variables import SOLVE_RESULTS
from sweep.cube.storage.block import Block
from sweep.cube.storage.notes import Note
from sweep.cube.writing.buffer import BlockBuffer
from sweep.cube.writing.entering import RecordEntry, is_drawn_differently
from sweep.cube.writing.rechecking import (
    erase_results,
    mark_pending,
    refuted_rows,
    reopen_runs_below_bound,
    withdraw_unconfirmed_proofs,
)
from sweep.cube.writing.records import Records
from sweep.wording import OTHER_PROCESSOR
from tasks.arrays import Ints, Mask
from tasks.errors import InputError
from tasks.evaluation.protocol import Run
from tasks.parameter import Point

FLUSH_SECONDS = 2.0


class Writer:
    """Takes the records that workers return, and stores them in the cube.

    It refuses records of an instance other than the stored one, enters the values into the
    buffer's blocks, and hands the buffer the messages.
    """

    def __init__(self, blocks: BlockBuffer, runs: Sequence[Run], rechecks: bool = False) -> None:
        """If it `rechecks`, no stored bound stands unless the new solve confirms it."""
        self._rechecks = rechecks
        self._blocks = blocks
        self._entry = RecordEntry(blocks.store.layout, runs)
        self._flushed = time.monotonic()
        self.corrected: list[Point] = []
        """The instances, as coordinates, whose stored optimum or bound has proved false."""
        self.unconfirmed = 0
        """How many stored optima were neither refuted nor proven again."""

    def add(
        self, key: Key, rows: Ints, records: Records, worker: WorkerEntry | None = None
    ) -> None:
        """Take the records of some rows of a block. They are on the disk after the next flush."""
        block = self._blocks[key]
        self._check_fingerprints(block, rows, records)
        if (under_way := records.has_solve & (records.status == 0)).any():
            self._limit_solves_under_way(block, rows, records, under_way)
        if worker:
            self._sign(records, worker)
        self._blocks.notes += self._group_notes(block, rows, records, worker)
        for name, variable in records.further:
            self._blocks.declare(name, variable)
        if len(refuted := refuted_rows(block, rows, records)):
            self._erase(block, refuted)
        self.unconfirmed += withdraw_unconfirmed_proofs(block, rows, records, self._rechecks)
        self._entry.enter(block, rows, records)
        if not (records.status.all() and records.run_status.all()):
            reopen_runs_below_bound(block, rows)

    def mark_pending(self, key: Key, rows: Ints, stages: Mask) -> None:
        """Ask again for some stages of some rows of a block."""
        self._entry.mark_pending(self._blocks[key], rows, stages)

    def flush_if_due(self) -> None:
        if time.monotonic() - self._flushed >= FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        self._flushed = time.monotonic()
        self._blocks.flush()

    def _limit_solves_under_way(
        self, block: Block, rows: Ints, records: Records, under_way: Mask
    ) -> None:
        """Only a finished solve gives an optimum, or replaces the values that it is to check."""
        records.solve_values[under_way, list(SOLVE_RESULTS).index("optimum")] = np.nan
        is_checking = ~np.isnan(block["optimum"][rows]) | self._rechecks
        records.forget_solve_values(under_way & is_checking)

    def _sign(self, records: Records, worker: WorkerEntry) -> None:
        index = self._blocks.index_of(worker)
        records.values_of("worker", "")[records.has_solve] = index
        records.values_of("run_worker", "")[:] = index

    def _erase(self, block: Block, rows: Ints) -> None:
        """The statuses reach the disk first, so that a kill leaves no run done without values."""
        mark_pending(block, rows)
        self.flush()
        erase_results(block, rows)
        for index in block.layout.indices(block.key, rows).tolist():
            self.corrected.append(block.layout.point(index) | {"replicate": index[-1]})

    def _check_fingerprints(self, block: Block, rows: Ints, records: Records) -> None:
        if is_drawn_differently(block, rows, records):
            raise redrawn_differently(self._blocks.store.header, self._blocks.store.path)

    def _group_notes(
        self, block: Block, rows: Ints, records: Records, worker: WorkerEntry | None
    ) -> list[Note]:
        """One note for all replicates of a point that went wrong in the same way."""
        layout = block.layout
        groups: dict[tuple[Key, Run | None, str], list[int]] = defaultdict(list)
        for (position, run), message in records.messages.items():
            *index, replicate = layout.indices(block.key, rows[[position]])[0].tolist()
            groups[tuple(index), run, message].append(replicate)
        notes = []
        name = worker["name"] if worker else ""
        for (where, run, message), replicates in groups.items():
            point = layout.family.from_point(layout.point(where)).point()
            algorithm, step = run or (None, None)
            notes.append(Note(point, replicates, algorithm, step, message, name))
        return notes


def redrawn_differently(header: Header, where: object) -> InputError:
    """The error for an instance whose fingerprint is no longer the stored one."""
    versions = header.history[0]["versions"] if header.history else {}
    used = ", ".join(
        f"{name} {versions[name]}" for name in ("numpy", "ftfl-sweep") if name in versions
    )
    advice = ""
    if header.family:
        advice = " Your family must give the same instance for the same `rng` and parameters."
    return InputError(
        f"An instance of {where} comes out differently now: its fingerprint is not the stored "
        f"one.{advice} Install the versions that began the cube ({used}), or "
        f"start a new cube. {OTHER_PROCESSOR}"
    )
