"""What a cube already holds that a worker can use, or must check."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sweep.cube.format.layout import CubeLayout
from sweep.cube.storage.block import Block
from sweep.cube.storage.notes import KeptSolutions, find_solutions, solution_key
from sweep.cube.writing.rechecking import lacks_only_lp
from sweep.cube.writing.unmeasured import UnmeasuredSolutions
from sweep.worker.batch import Batch, SweepSettings
from tasks.arrays import Ints
from tasks.evaluation.protocol import Known, Run, Unmeasured
from tasks.tolerances import BOUND_ROUNDING


class StoredKnowledge:
    """Looks up, for the instances of a batch, what earlier work on them has found."""

    def __init__(
        self, cube: Path | None, layout: CubeLayout, settings: SweepSettings, rechecks: bool = False
    ) -> None:
        """Without a `cube`, the only solutions are those in the blocks.

        If it `rechecks`, no stored optimum stands unless a new solve confirms it.
        """
        self._rechecks = rechecks
        self._kept = KeptSolutions(cube) if cube else None
        self._settings = settings
        self.unmeasured = UnmeasuredSolutions(layout, settings.runs)

    def about(self, block: Block, rows: Ints, batch: Batch) -> dict[int, Known]:
        """By position in the batch. Most instances are new, and have no entry."""
        tried = batch.solve & ~np.isnan(block["best_cost"][rows])
        known = {
            position: self._about_solve(block, int(rows[position]))
            for position in np.flatnonzero(tried).tolist()
        }
        for position, solution in self.to_measure(block, rows, batch):
            earlier = known.get(position, Known())
            known[position] = earlier._replace(unmeasured=(*earlier.unmeasured, solution))
        return known

    def to_measure(
        self, block: Block, rows: Ints, batch: Batch
    ) -> Iterator[tuple[int, Unmeasured]]:
        """The stored solutions that the batch's measures are to catch up on, with positions."""
        for measure in self.unmeasured.measures:
            wanted = batch.wanted[:, self._settings.runs.index(Run(measure, None))]
            lacking = self.unmeasured.lacking(block, rows, measure) & wanted[:, None]
            for position, column in np.argwhere(lacking).tolist():
                run, (_, seed) = (
                    self.unmeasured.solutions[column],
                    batch.draw(position, self._settings),
                )
                text = self._solution(block, int(rows[position]), seed, run)
                yield position, Unmeasured(measure, run, text)

    def _about_solve(self, block: Block, row: int) -> Known:
        """An optimum stands, or is checked from scratch. Any other solve goes on from its best."""
        if not np.isnan(optimum := block["optimum"][row]):
            if not self._rechecks and lacks_only_lp(block, np.array([row]))[0]:
                return Known(optimum=float(optimum))
            return Known(claimed=float(optimum))
        kept = self._candidates(block, row, 0, None)
        return Known(start=min(kept)[1] if kept else "")

    def _solution(self, block: Block, row: int, seed: int, run: Run | None) -> str:
        """The last solution that was kept with the stored cost, or else an empty text."""
        cost = block["cost"][row][block.layout.cells(run)][0] if run else block["optimum"][row]
        for kept_cost, text in reversed(self._candidates(block, row, seed, run)):
            if math.isclose(kept_cost, cost, rel_tol=BOUND_ROUNDING):
                return text
        return ""

    def _candidates(
        self, block: Block, row: int, seed: int, run: Run | None
    ) -> list[tuple[float, str]]:
        if np.isnan(fingerprint := block["fingerprint"][row]):
            return []
        key = solution_key(int(fingerprint), seed, run)
        unsaved = "".join(f"\n{line}" for line in block.solutions if line.startswith(key))
        saved = self._kept.under(key) if self._kept else []
        return [*saved, *find_solutions(unsaved.encode(), key)]
