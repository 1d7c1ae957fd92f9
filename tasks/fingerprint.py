"""The hash of an instance's costs, which is that of its matrix whatever their source."""

from collections.abc import Iterable, Iterator

import numpy as np

from tasks.arrays import Digest, Floats, Ints


def hash_matrix(
    state: Digest, facilities: int, blocks: Iterable[Floats], requirement: Ints, must_open: Ints
) -> None:
    """Add the matrix, given in blocks of rows, and the requirement.

    A facility that must be open counts as a further client that it alone can serve, at no cost.
    Cubes have stored the fingerprints of instances that said it in that way.
    """
    shape = facilities, len(requirement) + len(must_open)
    state.add_in_blocks(shape, _with_anchors(blocks, must_open) if len(must_open) else blocks)
    state.add(np.append(requirement, np.ones(len(must_open))))


def _with_anchors(blocks: Iterable[Floats], must_open: Ints) -> Iterator[Floats]:
    row = 0
    for block in blocks:
        is_own = np.arange(row, row + len(block))[:, None] == must_open
        yield np.hstack([block, np.where(is_own, 0, np.inf)])
        row += len(block)
