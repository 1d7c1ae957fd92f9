"""Ranked lists: for each client, its usable facilities by rising cost."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Indices, Ints, Mask
from tasks.compiled import kernel


class Ranked(NamedTuple):
    """An instance in compressed sparse rows, the form that every kernel works on.

    Client j's pairs are at positions `start[j]` up to `start[j + 1]` of `facility` and `cost`,
    with ties by lowest facility. A forbidden pair has no position.
    """

    opening_cost: Floats
    requirement: Ints
    start: Ints
    facility: Indices
    cost: Floats

    @property
    def facilities(self) -> int:
        return len(self.opening_cost)

    @property
    def clients(self) -> int:
        return len(self.requirement)

    def client_at(self, positions: Ints) -> Ints:
        """The client that each position belongs to."""
        return self.start.searchsorted(positions, side="right") - 1

    def restricted(self, kept: Mask, requirement: Ints) -> tuple["Ranked", Ints]:
        """The problem with only the `kept` facilities and the clients that still require some.

        Both are numbered anew, in order. Also gives the old position of each pair.
        """
        start, origin = _kept_pairs(self, kept, requirement)
        number = np.cumsum(kept, dtype=np.int32) - 1
        facility, cost = number[self.facility[origin]], self.cost[origin]
        needed = requirement[requirement > 0]
        return Ranked(self.opening_cost[kept], needed, start, facility, cost), origin


def rank(opening_cost: Floats, service_cost: Floats, requirement: Ints) -> Ranked:
    """Ranked lists from a dense matrix of facilities by clients."""
    return Ranked(opening_cost.copy(), requirement.copy(), *sorted_pairs(service_cost))


def sorted_pairs(service_cost: Floats) -> tuple[Ints, Indices, Floats]:
    """The `start`, `facility` and `cost` of a dense matrix."""
    by_client = service_cost.T.copy()
    # The unstable sort is several times faster, even with its ties put in order afterwards.
    return _gather(by_client, by_client.argsort(axis=1))


@kernel
def _gather(by_client: Floats, order: Ints) -> tuple[Ints, Indices, Floats]:
    clients, facilities = by_client.shape
    start = np.zeros(clients + 1, np.int64)
    facility = np.empty(by_client.size, np.int32)
    cost = np.empty(by_client.size)
    end = 0
    for j in range(clients):
        for k in range(facilities):
            i = order[j, k]
            if by_client[j, i] == np.inf:
                break
            cost[end] = by_client[j, i]
            p = end
            while p > start[j] and cost[p - 1] == cost[end] and facility[p - 1] > i:
                facility[p] = facility[p - 1]
                p -= 1
            facility[p] = i
            end += 1
        start[j + 1] = end
    return start, facility[:end], cost[:end]


@kernel
def _kept_pairs(ranked: Ranked, kept: Mask, requirement: Ints) -> tuple[Ints, Ints]:
    start = np.zeros(len(requirement) + 1, np.int64)
    origin = np.empty(len(ranked.cost), np.int64)
    clients = end = 0
    for j in range(len(requirement)):
        if requirement[j] > 0:
            for p in range(ranked.start[j], ranked.start[j + 1]):
                origin[end] = p
                end += kept[ranked.facility[p]]
            clients += 1
            start[clients] = end
    return start[: clients + 1], origin[:end]
