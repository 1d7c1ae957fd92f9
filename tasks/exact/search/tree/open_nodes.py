"""The open nodes of a tree: rows of arrays, and a binary heap of their slots."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import Floats, Ints
from tasks.compiled import helper
from tasks.exact.search.tree.bounding import States

NOTE = np.dtype(
    [
        ("priority", "f8"),  # the least comes first
        ("bound", "f8"),
        ("guess", "f8"),  # at the parent's LP
        ("multiplier", "f8"),  # the λ that its ascent starts from
        ("moved", "f8"),  # how far the branching moved y: up if positive
        ("branched", "i4"),  # the facility, or −1
        ("stage", "i4"),
    ],
    align=True,
)
NEW, TIED, SOLVED = 0, 1, 2
"""A node's stage: it awaits the ascent, or awaits an exact LP, or has had that."""


class OpenNodes(NamedTuple):
    """The nodes of a tree that are still to be visited.

    Each slot holds a node's decisions, and the α and y that its ascent starts from.
    """

    state: States
    alpha: Floats
    y: NDArray[np.float32]
    note: NDArray[np.void]
    slots: Ints
    """The heap of the slots in use, and after it the unused ones."""
    size: Ints
    """One number: that of the slots in use."""

    @classmethod
    def empty(cls, facilities: int, clients: int, capacity: int) -> "OpenNodes":
        state, y = (np.empty((capacity, facilities), kind) for kind in (np.int8, np.float32))
        alpha, note = np.empty((capacity, clients)), np.zeros(capacity, NOTE)
        return cls(state, alpha, y, note, np.arange(capacity), np.zeros(1, np.int64))

    def enlarged(self, capacity: int) -> "OpenNodes":
        nodes = OpenNodes.empty(self.y.shape[1], self.alpha.shape[1], capacity)
        for name in self._fields:
            old = getattr(self, name)
            getattr(nodes, name)[: len(old)] = old
        return nodes

    @property
    def least_bound(self) -> float:
        return float(self.note["bound"][self.slots[: self.size[0]]].min(initial=np.inf))


@helper
def push(nodes: OpenNodes) -> None:
    """Take the first unused slot, which the caller has filled, into the heap."""
    slots, at = nodes.slots, nodes.size[0]
    slot = slots[at]
    while at > 0 and nodes.note[slots[(at - 1) // 2]].priority > nodes.note[slot].priority:
        slots[at] = slots[(at - 1) // 2]
        at = (at - 1) // 2
    slots[at] = slot
    nodes.size[0] += 1


@helper
def pop(nodes: OpenNodes) -> int:
    """The first node's slot, which becomes the first unused one."""
    nodes.size[0] -= 1
    slots, size, at = nodes.slots, nodes.size[0], 0
    first, slot = slots[0], slots[size]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size:
            child += nodes.note[slots[child + 1]].priority < nodes.note[slots[child]].priority
        if nodes.note[slots[child]].priority >= nodes.note[slot].priority:
            break
        slots[at] = slots[child]
        at = child
    slots[at] = slot
    slots[size] = first
    return int(first)
