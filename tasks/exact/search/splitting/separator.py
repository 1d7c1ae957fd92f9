"""Finding the few facilities that hold a problem together, such as a depot or the links of a chain.

Once they are decided the problem falls into parts, as in nested dissection (George, 1973).
"""

import numpy as np

from tasks.arrays import Indices, Ints, Mask
from tasks.compiled import kernel
from tasks.exact.incidence import by_facility
from tasks.exact.node import Node
from tasks.exact.search.union_find import find

_LARGEST = 4
"""A separator of k facilities makes up to 2^k nodes to split."""
_BALANCE = 0.7
"""No part may keep more than this share of the clients."""
_MOST_PAIRS = 300_000
"""No separator is sought in a larger node, since that takes many passes over its pairs."""


def separating_facility(node: Node) -> int | None:
    """The most used facility of a small separator, if one is found."""
    ranked, separator = node.ranked, node.problem.undecided
    largest_part = _BALANCE * np.count_nonzero(ranked.requirement)
    # With more pairs than this, the average facility alone joins a part that is too large.
    if len(ranked.cost) > min(_MOST_PAIRS, largest_part * separator.sum()):
        return None
    column_start, column_client, _ = by_facility(ranked)
    _merge(column_start, column_client, separator, np.arange(ranked.clients), int(largest_part))
    if not 0 < separator.sum() <= _LARGEST:
        return None
    return int(np.where(separator, np.diff(column_start), 0).argmax())


@kernel
def _merge(start: Ints, client: Indices, separator: Mask, leader: Ints, largest: int) -> None:
    """Let each facility join its clients into one part, small parts first, up to the `largest`.

    The facilities that would make a larger one stay in the `separator`. `leader` is a union-find
    forest of the clients, each alone at first.
    """
    size = np.ones(len(leader), np.int64)
    last_visit = np.zeros(len(leader), np.int64)  # so that a facility counts each part once
    allowed, visit = 1, 0
    while allowed < largest:
        allowed = min(2 * allowed, largest)
        for i in range(len(separator)):
            if not separator[i]:
                continue
            visit += 1
            joined = 0
            for p in range(start[i], start[i + 1]):
                part = find(leader, client[p])
                if last_visit[part] != visit:
                    last_visit[part] = visit
                    joined += size[part]
                if joined > allowed:
                    break
            if joined <= allowed:
                first = find(leader, client[start[i]])
                for p in range(start[i], start[i + 1]):
                    leader[find(leader, client[p])] = first
                size[first] = joined
                separator[i] = False
