"""Which of a round's tentative facilities open for good. Two conflict if one client paid both."""

from typing import NamedTuple

import numpy as np

from tasks.algorithms.steps.tournament import least, new_tournament, set_keys
from tasks.arrays import Ints, Mask
from tasks.compiled import helper, kernel
from tasks.model.ranked import Ranked


class _ConflictGraph(NamedTuple):
    """The conflicts, as a list of rivals for each facility.

    Facility i's rivals are `rival[start[i] : start[i + 1]]`, some of them more than once.
    """

    start: Ints
    rival: Ints


@kernel
def independent_set(
    ranked: Ranked, clients: Ints, tentative: Ints, paid: Mask, as_in_2013: bool
) -> Ints:
    """Tentative facilities of which no two conflict, chosen greedily by least degree."""
    if len(tentative) < 2:
        return tentative.copy()
    facilities = len(ranked.opening_cost)
    graph = _graph(facilities, _conflicts(ranked, clients, paid, as_in_2013))
    undecided = np.zeros(facilities, np.bool_)
    for i in tentative:
        undecided[i] = True
    by_degree = new_tournament(facilities, 0.0)
    for i in tentative:
        set_keys(by_degree, i, float(len(_rivals(graph, undecided, i))), 0.0)
    chosen = np.empty(len(tentative), np.int64)
    count = 0
    while undecided[least(by_degree)]:
        best = least(by_degree)
        chosen[count] = best
        count += 1
        undecided[best] = False
        set_keys(by_degree, best, np.inf, 0.0)
        for loser in _rivals(graph, undecided, best):
            undecided[loser] = False
            set_keys(by_degree, loser, np.inf, 0.0)
            for i in _rivals(graph, undecided, loser):
                set_keys(by_degree, i, by_degree.key[i] - 1, 0.0)
    return chosen[:count]


@kernel
def _conflicts(
    ranked: Ranked, clients: Ints, paid: Mask, as_in_2013: bool
) -> list[tuple[int, int]]:
    """The pairs of facilities that one client paid.

    The thesis's program misses most pairs where a client paid three or more. In index order, it
    joins each to just one later one: 1, 2, 3, … places on, and from 1 again when that is too far.
    """
    pairs = [(0, 0) for _ in range(0)]  # empty, with a type that numba can infer
    own = np.empty(len(ranked.opening_cost), np.int64)
    for j in clients:
        count = _paid_by(ranked, paid, j, own)
        distance = 0
        for a in range(count - 1):
            if as_in_2013:
                distance = distance + 1 if a + distance + 1 < count else 1
                pairs.append((own[a], own[a + distance]))
            else:
                for b in range(a + 1, count):
                    pairs.append((own[a], own[b]))
    return pairs


@helper
def _paid_by(ranked: Ranked, paid: Mask, j: int, own: Ints) -> int:
    """Put the facilities that client j paid into `own`, in index order, and count them."""
    count = 0
    for p in range(ranked.start[j], ranked.start[j + 1]):
        if paid[p]:
            place = count
            while place > 0 and own[place - 1] > ranked.facility[p]:
                own[place] = own[place - 1]
                place -= 1
            own[place] = ranked.facility[p]
            count += 1
    return count


@kernel
def _graph(facilities: int, pairs: list[tuple[int, int]]) -> _ConflictGraph:
    """A counting sort. While it fills, `start[i + 1]` is where facility i's next rival goes."""
    start = np.zeros(facilities + 2, np.int64)
    for a, b in pairs:
        start[a + 2] += 1
        start[b + 2] += 1
    for i in range(2, len(start)):
        start[i] += start[i - 1]
    rival = np.empty(2 * len(pairs), np.int64)
    for a, b in pairs:
        rival[start[a + 1]] = b
        rival[start[b + 1]] = a
        start[a + 1] += 1
        start[b + 1] += 1
    return _ConflictGraph(start[:-1], rival)


@kernel
def _rivals(graph: _ConflictGraph, undecided: Mask, i: int) -> Ints:
    """The rivals of facility i that are still undecided, each once."""
    found = np.empty(graph.start[i + 1] - graph.start[i], np.int64)
    count = 0
    for other in graph.rival[graph.start[i] : graph.start[i + 1]]:
        if undecided[other]:
            undecided[other] = False  # for now, so that a repeat is passed over
            found[count] = other
            count += 1
    for other in found[:count]:
        undecided[other] = True
    return found[:count]
