"""A result in the user's terms: names instead of indices, and the cost of each part."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from tasks import Instance, LeasingInstance, Result
from tasks.arrays import Floats, Ints
from tasks.instance import client_labels, facility_labels, question_of
from tasks.leasing import customer_labels, site_labels
from tasks.solution import Assignment


class Connections(NamedTuple):
    """The pairs of a solution, by client and then from the cheapest."""

    client: Ints
    facility: Ints
    rank: Ints
    """From 0, for a client's cheapest facility."""
    cost: Floats
    """What is paid: the service cost, times the weight of the rank."""


class ServedDay(NamedTuple):
    """A client's day that a lease covers."""

    client: str
    day: int
    cost: float


class TakenLease(NamedTuple):
    """A lease of the schedule."""

    facility: str
    start: int
    duration: int
    price: float
    serves: list[ServedDay]


@dataclass(frozen=True)
class SolutionView:
    """A result beside its instance, which the text, the data and the map are all made from."""

    instance: Instance
    result: Result
    algorithm: str | None = None
    interrupted: bool = False

    @cached_property
    def facility_names(self) -> Sequence[str]:
        return facility_labels(self.instance)

    @cached_property
    def client_names(self) -> Sequence[str]:
        return client_labels(self.instance)

    @cached_property
    def connections(self) -> Connections:
        facility, client = _pairs(self.result.assignment)
        cost = self.instance.cost_of(facility, client)
        order = np.lexsort((cost, client))  # ties stay nearest first, as at a demand of 0
        client = client[order]
        rank = np.arange(len(client)) - client.searchsorted(client)
        # A connection beyond the requirement has the weight of the last rank, as in the verifier.
        weight = self._weights[np.minimum(rank, self.instance.requirement[client] - 1)]
        return Connections(client, facility[order], rank, cost[order] * weight)

    @cached_property
    def served_by(self) -> list[list[str]]:
        """For each client, the names of its facilities from the cheapest."""
        names = [self.facility_names[i] for i in self.connections.facility.tolist()]
        starts = self.connections.client.searchsorted(np.arange(self.instance.clients + 1))
        return [names[start:end] for start, end in pairwise(starts.tolist())]

    @cached_property
    def unmade(self) -> Ints:
        """For each client, the number of connections for which it pays the penalty."""
        made = np.bincount(self.connections.client, minlength=self.instance.clients)
        unmade: Ints = np.maximum(self.instance.requirement - made, 0)
        return unmade

    @cached_property
    def penalties(self) -> Floats:
        """What each client pays for its unmade connections, which are its last ranks."""
        paid = np.zeros(self.instance.clients)
        question = question_of(self.instance)
        if question.penalty is not None:
            short = np.flatnonzero(self.unmade)
            weight_up_to = np.append(0, self._weights.cumsum())
            needed = self.instance.requirement[short]
            weight = weight_up_to[needed] - weight_up_to[needed - self.unmade[short]]
            paid[short] = weight * question.penalty[short]
        return paid

    @cached_property
    def client_costs(self) -> Floats:
        """All that each client pays, with its penalties."""
        client, _, _, cost = self.connections
        return np.bincount(client, cost, minlength=self.instance.clients) + self.penalties

    @property
    def opening_cost(self) -> float:
        return float(self.instance.opening_cost[self.result.open].sum())

    @property
    def service_cost(self) -> float:
        """All that the clients pay, with their penalties."""
        return float(self.client_costs.sum())

    @cached_property
    def schedule(self) -> list[TakenLease] | None:
        """For a leasing instance, the leases taken, by first day."""
        if self.result.schedule is None:
            return None
        leasing = cast(LeasingInstance, self.instance)  # no other has a schedule
        sites, customers = site_labels(leasing), customer_labels(leasing)
        taken = []
        for (site, start, duration, price), demands in self.result.schedule:
            serves = [
                ServedDay(customers[customer], day, float(leasing.daily_cost[site, customer]))
                for customer, day in sorted(demands)
            ]
            taken.append(TakenLease(sites[site], start, duration, price, serves))
        return taken

    @cached_property
    def _weights(self) -> Floats:
        return question_of(self.instance).weights


def _pairs(assignment: Sequence[Ints]) -> tuple[Ints, Ints]:
    """The facility and the client of each connection."""
    if isinstance(assignment, Assignment):
        return assignment.facility, assignment.client
    clients = np.arange(len(assignment)).repeat([len(own) for own in assignment])
    return np.concatenate(assignment), clients
