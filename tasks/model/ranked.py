"""Ranked lists: for each client, its usable facilities by rising cost."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Indices, Ints, Mask
from tasks.compiled import kernel
from tasks.model.sums import add, corrected
from tasks.tolerances import LP_ZERO


class Ranked(NamedTuple):
    """An instance's costs in compressed sparse rows, the form that every kernel works on.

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

    def heads(self, count: int, clients: Ints) -> tuple[Ints, Floats]:
        """The first facilities and costs of these clients' lists, filled up with −1 and inf."""
        positions = self.start[clients, None] + np.arange(count)
        listed = positions < self.start[clients + 1, None]
        facility, cost = np.full(listed.shape, -1), np.full(listed.shape, np.inf)
        facility[listed] = self.facility[positions[listed]]
        cost[listed] = self.cost[positions[listed]]
        return facility, cost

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

    def completed(self, is_open: Mask) -> Mask:
        """These facilities and, for each client that is short in turn, those that cost it least.

        That cost is of opening and service together. Ties go to the nearest facility.
        """
        return _complete(self, is_open.copy())


class Service(NamedTuple):
    """The pairs with x_ij > 0, and what they imply."""

    positions: Ints
    amounts: Floats
    y: Floats
    """The most that any client takes from each facility."""
    cost: float
    """Of opening and service together; inf if some client is left short."""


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
    count, total, error = 0, 0.0, 0.0
    for j in range(len(ranked.requirement)):
        need, own = float(ranked.requirement[j]), 0.0
        for p in range(ranked.start[j], ranked.start[j + 1]):
            if need == 0:
                break
            i = ranked.facility[p]
            if y[i] > 0:
                amount = need if need < y[i] + LP_ZERO else y[i]  # so rounding leaves none unserved
                positions[count], amounts[count] = p, amount
                taken[i] = max(taken[i], min(amount, y[i]))
                own, error = add(own, error, amount * ranked.cost[p])
                need -= amount
                count += 1
        total, error = add(total, error, own if need == 0 else np.inf)
    for i in range(len(y)):
        total, error = add(total, error, ranked.opening_cost[i] * taken[i])
    return positions[:count].copy(), amounts[:count].copy(), taken, corrected(total, error)


@kernel
def _complete(ranked: Ranked, is_open: Mask) -> Mask:
    opening_cost, requirement, start, facility, cost = ranked
    for j in range(len(requirement)):
        need, p = requirement[j], start[j]
        while need > 0 and p < start[j + 1]:
            need, p = need - is_open[facility[p]], p + 1
        for _ in range(need):
            chosen, least = -1, np.inf
            for p in range(start[j], start[j + 1]):
                if not is_open[facility[p]] and cost[p] + opening_cost[facility[p]] < least:
                    chosen, least = facility[p], cost[p] + opening_cost[facility[p]]
            is_open[chosen] = True
    return is_open
