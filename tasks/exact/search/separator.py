"""Finding the few facilities that hold a problem together, such as a depot or the links of a chain.

Once they are decided the problem falls into parts, as in nested dissection (George, 1973).
"""

import numpy as np

from tasks.arrays import Ints, Mask
from tasks.compiled import kernel
from tasks.exact.search.node import Node
from tasks.exact.search.union_find import find

_LARGEST = 4
"""A separator of k facilities makes up to 2^k nodes to split."""
_BALANCE = 0.7
"""No part may keep more than this share of the clients."""
_MOST_PAIRS = 300_000
"""Looking takes a pass over the pairs for each doubling of the parts."""


def separating_facility(node: Node) -> int | None:
    """The most used facility of a small separator, if one is found."""
    ranked, left = node.ranked, node.problem.undecided
    clients, pairs = int(np.count_nonzero(ranked.requirement)), len(ranked.cost)
    if pairs > min(_MOST_PAIRS, _BALANCE * clients * left.sum()):
        return None
    client = np.repeat(np.arange(ranked.clients), np.diff(ranked.start))
    users = client[ranked.facility.argsort(kind="stable")]
    counts = np.bincount(ranked.facility, minlength=ranked.facilities)
    leader, size, seen = np.arange(ranked.clients), *np.ones((2, ranked.clients), np.int64)
    _merge(np.append(0, counts.cumsum()), users, left, leader, size, seen, int(_BALANCE * clients))
    return int((counts * left).argmax()) if 0 < left.sum() <= _LARGEST else None


@kernel
def _merge(
    start: Ints, users: Ints, left: Mask, leader: Ints, size: Ints, seen: Ints, largest: int
) -> None:
    """Let each facility join its clients into one part, small parts first, up to the `largest`.

    The facilities that would make a larger one stay marked in `left`.
    """
    most, visit = 1, 1
    while most < largest:
        most = min(2 * most, largest)
        for i in range(len(left)):
            if not left[i]:
                continue
            joined, visit = 0, visit + 1
            for p in range(start[i], start[i + 1]):
                part = find(leader, users[p])
                joined += size[part] * (seen[part] != visit)
                seen[part] = visit
                if joined > most:
                    break
            if joined <= most:
                first = find(leader, users[start[i]])
                for p in range(start[i], start[i + 1]):
                    leader[find(leader, users[p])] = first
                size[first], left[i] = joined, False
