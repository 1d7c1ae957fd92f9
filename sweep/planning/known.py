"""What a cube already holds that a worker can use, or must check."""

from pathlib import Path

import numpy as np

from sweep.cube.storage.block import Block
from sweep.cube.storage.notes import KeptSolutions, solution_key
from tasks.arrays import Ints, Mask
from tasks.evaluation.protocol import Known


class StoredKnowledge:
    """Looks up, for the instances of a batch, what earlier sweeps have found."""

    def __init__(self, cube: Path) -> None:
        self._kept = KeptSolutions(cube)

    def about(self, block: Block, rows: Ints, solve: Mask) -> dict[int, Known]:
        """By position among `rows`. Most instances are new, and have no entry."""
        tried = solve & ~np.isnan(block["best_cost"][rows])
        return {
            position: self._about_solve(block, int(rows[position]))
            for position in np.flatnonzero(tried).tolist()
        }

    def _about_solve(self, block: Block, row: int) -> Known:
        """A stored optimum is checked from scratch. Any other solve goes on from its best."""
        if not np.isnan(optimum := block["optimum"][row]):
            return Known(claimed=float(optimum))
        if np.isnan(fingerprint := block["fingerprint"][row]):
            return Known()
        kept = self._kept.under(solution_key(int(fingerprint), 0, None))
        return Known(start=min(kept)[1] if kept else "")
