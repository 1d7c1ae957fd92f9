"""What a cube already holds that a worker can use, or must check."""

import numpy as np

from sweep.cube.storage.block import Block
from tasks.arrays import Ints, Mask
from tasks.evaluation.protocol import Known


class StoredKnowledge:
    """Looks up, for the instances of a batch, what earlier sweeps have found."""

    def about(self, block: Block, rows: Ints, solve: Mask) -> dict[int, Known]:
        """By position among `rows`. Most instances are new, and have no entry."""
        optimum = block["optimum"][rows]
        checked = np.flatnonzero(solve & ~np.isnan(optimum)).tolist()
        return {position: Known(claimed=float(optimum[position])) for position in checked}
