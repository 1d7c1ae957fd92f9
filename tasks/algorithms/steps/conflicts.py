"""Which of a round's tentative facilities open for good."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Ints, Mask
from tasks.compiled import helper, kernel
from tasks.ranked import Ranked


class _Graph(NamedTuple):
    """Facility i's rivals are `rival[start[i] : start[i + 1]]`, some of them more than once."""

    start: Ints
    rival: Ints


@kernel
def independent_set(
    ranked: Ranked, clients: Ints, tentative: Ints, paid: Mask, as_in_2013: bool
) -> Ints:
    """Tentative facilities of which no two conflict, chosen greedily by least degree."""
    graph = _graph(len(ranked.opening_cost), _conflicts(ranked, clients, paid, as_in_2013))
    alive, degree = np.zeros(len(ranked.opening_cost), np.bool_), np.zeros_like(graph.start)
    for i in tentative:
        alive[i] = True
    for i in tentative:
        degree[i] = len(_rivals(graph, alive, i))
    chosen, count = np.empty(len(tentative), np.int64), 0
    while True:
        best = -1
        for i in tentative:
            if alive[i] and (best < 0 or degree[i] < degree[best]):
                best = i
        if best < 0:
            return chosen[:count]
        chosen[count], alive[best] = best, False
        count += 1
        for loser in _rivals(graph, alive, best):
            alive[loser] = False
            for i in _rivals(graph, alive, loser):
                degree[i] -= 1


@kernel
def _conflicts(
    ranked: Ranked, clients: Ints, paid: Mask, as_in_2013: bool
) -> list[tuple[int, int]]:
    """The pairs of facilities that one client paid.

    The thesis's program misses most pairs where a client paid three or more. In index order, it
    joins each to just one later one: 1, 2, 3, … places on, and from 1 again when that is too far.
    """
    pairs = [(0, 0) for _ in range(0)]
    own = np.empty(len(ranked.opening_cost), np.int64)
    for j in clients:
        count, distance = _paid_by(ranked, paid, j, own), 0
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
def _graph(facilities: int, pairs: list[tuple[int, int]]) -> _Graph:
    start = np.zeros(facilities + 2, np.int64)
    for a, b in pairs:
        start[a + 2] += 1
        start[b + 2] += 1
    for i in range(2, len(start)):
        start[i] += start[i - 1]
    rival = np.empty(2 * len(pairs), np.int64)
    for a, b in pairs:
        rival[start[a + 1]], rival[start[b + 1]] = b, a
        start[a + 1] += 1
        start[b + 1] += 1
    return _Graph(start[:-1], rival)


@kernel
def _rivals(graph: _Graph, alive: Mask, i: int) -> Ints:
    """The living rivals of facility i, each once."""
    found, count = np.empty(graph.start[i + 1] - graph.start[i], np.int64), 0
    for other in graph.rival[graph.start[i] : graph.start[i + 1]]:
        if alive[other]:
            found[count], alive[other] = other, False  # so that a repeat is passed over
            count += 1
    for other in found[:count]:
        alive[other] = True
    return found[:count]
