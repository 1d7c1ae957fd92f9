"""The open nodes of a tree: rows of arrays, and a binary heap of their slots."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import Floats, Ints
from tasks.compiled import helper
from tasks.exact.search.tree.bounding import States

NODE_INFO = np.dtype(
    [
        ("priority", "f8"),  # the node with the least is visited first
        ("bound", "f8"),
        ("guess", "f8"),  # an estimate of the value of the parent's LP
        ("multiplier", "f8"),  # the λ that its ascent starts from
        ("moved", "f8"),  # how far the branching that made it moved y: up if positive
        ("branched", "i4"),  # the facility of that branching, or −1
        ("stage", "i4"),  # one of the three below
    ],
    align=True,
)
"""The single numbers that are kept for each open node."""
NEW = 0
"""The stage of a node that awaits the ascent."""
TIED = 1
"""The stage of a node whose bound is so near the best cost that it awaits an exact LP."""
SOLVED = 2
"""The stage of a node that has had its exact LP."""


class OpenNodes(NamedTuple):
    """The nodes of a tree that are still to be visited.

    Each slot holds a node's decisions, and the α and y that its ascent starts from.
    """

    state: States
    alpha: Floats
    y: NDArray[np.float32]
    info: NDArray[np.void]
    slots: Ints
    """The heap of the slots in use, and after it the unused ones."""
    size: Ints
    """The number of slots in use, in an array of one entry so that kernels can change it."""

    @classmethod
    def empty(cls, facilities: int, clients: int, capacity: int) -> "OpenNodes":
        return cls(
            state=np.empty((capacity, facilities), np.int8),
            alpha=np.empty((capacity, clients)),
            y=np.empty((capacity, facilities), np.float32),
            info=np.zeros(capacity, NODE_INFO),
            slots=np.arange(capacity),
            size=np.zeros(1, np.int64),
        )

    def enlarged(self, capacity: int) -> "OpenNodes":
        nodes = OpenNodes.empty(self.y.shape[1], self.alpha.shape[1], capacity)
        for name in self._fields:
            old = getattr(self, name)
            getattr(nodes, name)[: len(old)] = old
        return nodes

    @property
    def least_bound(self) -> float:
        return float(self.info["bound"][self.slots[: self.size[0]]].min(initial=np.inf))


@helper
def push(nodes: OpenNodes) -> None:
    """Take the first unused slot, which the caller has filled, into the heap."""
    slots, at = nodes.slots, nodes.size[0]
    slot = slots[at]
    while at > 0 and nodes.info[slots[(at - 1) // 2]].priority > nodes.info[slot].priority:
        slots[at] = slots[(at - 1) // 2]
        at = (at - 1) // 2
    slots[at] = slot
    nodes.size[0] += 1


@helper
def pop(nodes: OpenNodes) -> int:
    """Take the first node out of the heap, and give its slot, which is now the first unused one."""
    nodes.size[0] -= 1
    slots, size, at = nodes.slots, nodes.size[0], 0
    first, slot = slots[0], slots[size]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size:
            child += nodes.info[slots[child + 1]].priority < nodes.info[slots[child]].priority
        if nodes.info[slots[child]].priority >= nodes.info[slot].priority:
            break
        slots[at] = slots[child]
        at = child
    slots[at] = slot
    slots[size] = first
    return int(first)
