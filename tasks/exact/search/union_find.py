"""Disjoint sets, for compiled code."""

from tasks.arrays import Ints
from tasks.compiled import helper


@helper
def find(leader: Ints, member: int) -> int:
    """The root of a member's set in a union-find forest, with path halving."""
    while leader[member] != member:
        leader[member] = leader[leader[member]]
        member = leader[member]
    return member
