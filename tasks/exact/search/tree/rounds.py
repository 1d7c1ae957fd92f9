"""Exploring one tree on several threads, in rounds whose outcome does not depend on timing.

In a round, the first open nodes are dealt out like cards. Each thread explores its *hand* for a
fixed amount of work, as a tree of its own. The nodes that are left go back into the one heap, in
the order of the hands. No node is copied: the hands are heaps of slots in the tree's own arrays.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from tasks.arrays import Ints
from tasks.compiled import kernel
from tasks.exact.search.tree.bounding import Workspace
from tasks.exact.search.tree.branching import TreeHistory
from tasks.exact.search.tree.open_nodes import OpenNodes, pop, push

_SURPLUS = 1.5
"""A hand gets this multiple of the nodes that it is expected to visit, so as not to run out."""
_FEWEST_SPARE = 64
"""The unused slots that a hand may have even when memory is short, enough to go depth first."""


class Hand(NamedTuple):
    """What one thread works on in a round."""

    nodes: OpenNodes
    space: Workspace
    history: TreeHistory
    """A copy of the tree's, as it was at the start of the round."""
    most_nodes: int
    """With this many nodes, it goes depth first."""


class Deal(NamedTuple):
    """The sizes of the hands of one round."""

    hands: int
    nodes: int
    """The open nodes that are dealt out, to all hands together."""
    spare: int
    """The unused slots of each hand."""
    room: int
    """By how many nodes each hand may grow within the tree's memory; negative if it must shrink."""

    @classmethod
    def of(cls, hands: int, open_nodes: int, most_nodes: int, visits: float) -> "Deal":
        """`visits` is the number of nodes that each hand is expected to visit."""
        each, room = ceil(_SURPLUS * visits) + 1, (most_nodes - open_nodes) // hands
        return cls(hands, min(hands * each, open_nodes), min(each, max(room, _FEWEST_SPARE)), room)


def deal_out(
    deal: Deal, nodes: OpenNodes, spaces: list[Workspace], history: TreeHistory
) -> list[Hand]:
    """Take the first nodes out of the heap, which must have enough unused slots for the deal."""
    _pop_many(nodes, deal.nodes)
    end = int(nodes.size[0]) + deal.nodes
    # The first node lies last. In the order of their priority, a hand's nodes are a heap already.
    dealt = nodes.slots[end - deal.nodes : end][::-1]
    unused = nodes.slots[end : end + deal.hands * deal.spare]
    hands = []
    for k in range(deal.hands):
        own = dealt[k :: deal.hands]
        slots = np.concatenate([own, unused[k :: deal.hands]])
        heap = nodes._replace(slots=slots, size=np.array([len(own)], np.int64))
        copy = history._replace(
            gain=history.gain.copy(),
            moved=history.moved.copy(),
            rounded=history.rounded.copy(),
            nodes=history.nodes.copy(),
        )
        hands.append(Hand(heap, spaces[k], copy, len(own) + deal.room))
    return hands


def gather(hands: list[Hand], nodes: OpenNodes, history: TreeHistory) -> None:
    """Put the hands' nodes back into the heap, and add what they have learned to the history."""
    in_use: list[Ints] = [hand.nodes.slots[: hand.nodes.size[0]] for hand in hands]
    unused: list[Ints] = [hand.nodes.slots[hand.nodes.size[0] :] for hand in hands]
    slots, size = np.concatenate(in_use + unused), int(nodes.size[0])
    nodes.slots[size : size + len(slots)] = slots
    _push_many(nodes, sum(map(len, in_use)))
    for name in "gain", "moved", "nodes":
        total = getattr(history, name)
        total += sum(getattr(hand.history, name) - total for hand in hands)


@kernel
def _pop_many(nodes: OpenNodes, count: int) -> None:
    for _ in range(count):
        pop(nodes)


@kernel
def _push_many(nodes: OpenNodes, count: int) -> None:
    for _ in range(count):
        push(nodes)
