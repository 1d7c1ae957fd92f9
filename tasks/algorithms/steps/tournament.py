"""Priority queues over a fixed set of entries, whose keys may rise or fall."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.compiled import helper, inlined, kernel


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
    winner = _first_entries(entries)
    leaves = len(winner) // 2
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


class Timetable(NamedTuple):
    """A tournament by one exact key, a time, and then by the entries' numbers.

    Where the first entry changes at every step, this is several times as fast as a `Tournament`.
    Its nodes are numbered in the same way.
    """

    time: Floats
    """The earliest time below each node. It is never negative."""
    winner: Ints


@kernel
def new_timetable(entries: int) -> Timetable:
    """A timetable in which every time is infinite."""
    winner = _first_entries(entries)
    return Timetable(np.full(len(winner), np.inf), winner)


@helper
def time_of(timetable: Timetable, entry: int) -> float:
    return float(timetable.time[len(timetable.time) // 2 + entry])


@inlined
def set_time(timetable: Timetable, entry: int, time: float) -> None:
    """Give an entry a new time, and replay all its matches on the way to the root."""
    times, winner, one = timetable.time, timetable.winner, np.uint64(1)
    node = np.uint64(len(times) // 2 + entry)
    times[node] = time = time + 0.0  # which turns −0.0 into 0.0
    # Such floats have the order of their bits, and integers are compared without branches.
    bits = np.float64(time).view(np.int64)
    while node > one:
        rival, rival_bits = winner[node ^ one], np.float64(times[node ^ one]).view(np.int64)
        wins = rival_bits < bits + np.int64(node & one)  # The left child wins a tie.
        entry = rival if wins else entry
        bits = min(bits, rival_bits)
        node >>= one
        winner[node], times[node] = entry, np.int64(bits).view(np.float64)


@kernel
def _first_entries(entries: int) -> Ints:
    """The first entry below each node of a tree with at least this many leaves."""
    leaves = 1
    while leaves < entries:
        leaves *= 2
    winner = np.empty(2 * leaves, np.int64)
    for node in range(2 * leaves - 1, 0, -1):
        winner[node] = node - leaves if node >= leaves else winner[2 * node]
    return winner
