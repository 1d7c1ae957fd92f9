"""A priority queue over a fixed set of entries, whose keys may rise or fall."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.compiled import helper, kernel


class Tournament(NamedTuple):
    """A tournament tree, which knows the entry with the least key at all times.

    Entries are compared by `key`, then by `second_key`, then by their number.
    """

    key: Floats
    """Never negative."""
    second_key: Floats
    winner: Ints
    """The least entry below each node. Node 1 is the root; node n has children 2n and 2n + 1."""
    tolerance: float
    """Keys that differ by no more than this share count as equal."""


@kernel
def new_tournament(entries: int, tolerance: float) -> Tournament:
    """A tournament in which every key is infinite."""
    leaves = 1
    while leaves < entries:
        leaves *= 2
    winner = np.empty(2 * leaves, np.int64)
    for node in range(2 * leaves - 1, 0, -1):
        winner[node] = node - leaves if node >= leaves else winner[2 * node]
    return Tournament(np.full(leaves, np.inf), np.zeros(leaves), winner, tolerance)


@helper
def least(tournament: Tournament) -> int:
    """The entry that comes first."""
    return int(tournament.winner[1])


@helper
def set_keys(tournament: Tournament, entry: int, key: float, second_key: float) -> None:
    """Give an entry new keys, and replay its matches on the way to the root."""
    keys, second_keys, winner, tolerance = tournament
    keys[entry] = key
    second_keys[entry] = second_key
    node = len(keys) + entry
    best = entry
    slack = 1 + tolerance
    while node > 1:
        rival = winner[node ^ 1]
        rival_key, rival_second = keys[rival], second_keys[rival]
        # Who wins is hard to predict, so this is faster without branches.
        wins_a_tie = (rival_second < second_key) | ((rival_second == second_key) & (rival < best))
        wins = (rival_key * slack < key) | ((rival_key <= key * slack) & wins_a_tie)
        best = rival if wins else best
        key = rival_key if wins else key
        second_key = rival_second if wins else second_key
        node >>= 1
        if winner[node] == best and best != entry:
            break  # nothing changes further up
        winner[node] = best
