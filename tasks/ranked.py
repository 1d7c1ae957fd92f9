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

    def pairs_at(self, positions: Ints) -> tuple[Ints, Ints]:
        """The facility and the client at each position."""
        client = self.start.searchsorted(positions, side="right") - 1
        return self.facility[positions].astype(np.int64), client

    def restricted(self, kept: Mask, requirement: Ints) -> "Ranked":
        """What is left with only the `kept` facilities and a new requirement.

        Numbers stay as they are: a facility that is gone, or a client that requires nothing, just
        has no pairs.
        """
        return Ranked(self.opening_cost, requirement, *_select(self, kept, requirement))

    def fill(self, y: Floats) -> "Service":
        """Serve each client from the nearest facility outward, up to y_i from each."""
        return Service(*_fill(self, y))

    def opening(self, is_open: Mask) -> "Service":
        """Serve each client from its nearest open facilities; those that serve none stay closed."""
        return self.fill(is_open.astype(np.float64))


class Service(NamedTuple):
    """The pairs with x_ij > 0, and what they imply."""

    positions: Ints
    amounts: Floats
    y: Floats
    """The most that any client takes from each facility."""
    cost: float
    """Of opening and service together; inf if some client is left short."""


def rank(opening_cost: Floats, service_cost: Floats, requirement: Ints) -> Ranked:
    """Ranked lists from a dense matrix of facilities by clients."""
    return Ranked(opening_cost.copy(), requirement.copy(), *sorted_pairs(service_cost))


def sorted_pairs(service_cost: Floats) -> tuple[Ints, Indices, Floats]:
    """The `start`, `facility` and `cost` of a dense matrix."""
    by_client = service_cost.T.copy()
    # The unstable sort is several times faster, if there are few ties to put in order afterwards.
    mostly_ties = 8 * len(set(by_client[0].tolist())) < by_client.shape[1]
    return _gather(by_client, by_client.argsort(axis=1, stable=mostly_ties))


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
def _select(ranked: Ranked, kept: Mask, requirement: Ints) -> tuple[Ints, Indices, Floats]:
    start = np.zeros(len(requirement) + 1, np.int64)
    facility = np.empty(len(ranked.cost), np.int32)
    cost = np.empty(len(ranked.cost))
    end = 0
    for j in range(len(requirement)):
        if requirement[j] > 0:
            for p in range(ranked.start[j], ranked.start[j + 1]):
                facility[end], cost[end] = ranked.facility[p], ranked.cost[p]
                end += kept[ranked.facility[p]]
        start[j + 1] = end
    return start, facility[:end].copy(), cost[:end].copy()


@kernel
def _fill(ranked: Ranked, y: Floats) -> tuple[Ints, Floats, Floats, float]:
    positions = np.empty(len(ranked.cost), np.int64)
    amounts = np.empty(len(ranked.cost))
    taken = np.zeros(len(y))
    count, total = 0, 0.0
    for j in range(len(ranked.requirement)):
        need, own = float(ranked.requirement[j]), 0.0
        for p in range(ranked.start[j], ranked.start[j + 1]):
            if need == 0:
                break
            i = ranked.facility[p]
            if y[i] > 0:
                amount = need if need < y[i] + 1e-7 else y[i]  # rounding leaves no crumb unserved
                positions[count], amounts[count] = p, amount
                taken[i] = max(taken[i], min(amount, y[i]))
                own += amount * ranked.cost[p]
                need -= amount
                count += 1
        total += own if need == 0 else np.inf
    for i in range(len(y)):
        total += ranked.opening_cost[i] * taken[i]
    return positions[:count].copy(), amounts[:count].copy(), taken, total
