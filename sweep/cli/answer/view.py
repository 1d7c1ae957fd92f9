"""A result in the user's terms: names instead of indices, and the cost of each part."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from tasks import Instance, LeasingInstance, Result
from tasks.arrays import Floats, Ints
from tasks.formats.distances import Pairs
from tasks.formats.file_instance import FileInstance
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


class Reach(NamedTuple):
    """How far the clients are from their nearest open facilities."""

    mean: float
    """Weighted by demand."""
    greatest: float
    unreached: int
    """The number of clients that can use no open facility. They count in neither figure."""


class Coverage(NamedTuple):
    """The demand that a solution covers. Without demands, each client counts as 1."""

    demand: float
    covered: float
    """The demand of the clients that as many open facilities cover as they require."""
    covered_once: float
    bound: float | None
    """No solution covers more. It is known only where the solver maximised `covered`."""

    @property
    def share(self) -> float:
        return self.covered / self.demand if self.demand else 1.0


class CheckedFile(NamedTuple):
    """A certificate of the answer, and what the checker found in it."""

    file: str
    status: str
    """One of "certified", "bounded" and "contradicted", as in `sweep verify`."""
    cost: float
    lower_bound: float


@dataclass(frozen=True)
class SolutionView:
    """A result beside its instance, which the text, the data and the map are all made from."""

    instance: Instance
    result: Result
    algorithm: str | None = None
    interrupted: bool = False
    file: FileInstance | None = None
    """What the instance's file says of distances and demand."""
    certificate: CheckedFile | None = None

    @property
    def radius(self) -> float | None:
        return self.file.radius if self.file else None

    @property
    def is_covering(self) -> bool:
        return self.file is not None and self.file.is_covering

    @property
    def costs_what_is_left_out(self) -> bool:
        return self.file is not None and self.file.costs_what_is_left_out

    @cached_property
    def demand(self) -> Floats:
        if self.file is None or self.file.demand is None:
            return np.ones(self.instance.clients)
        return self.file.demand

    @cached_property
    def distance(self) -> Floats | None:
        """Each client's distance from its nearest open facility: its cost before any weight.

        It is None for a matrix of covers, which has no distances.
        """
        if self.file and self.file.distances is not None:
            has_distances = not self.file.is_cover_matrix
            return self.file.distances.to_nearest(self.result.open) if has_distances else None
        client, facility, rank, _ = self.connections  # as for leasing, which has no demands
        nearest = np.full(self.instance.clients, np.inf)
        nearest[client[rank == 0]] = self.instance.cost_of(facility[rank == 0], client[rank == 0])
        return nearest

    @cached_property
    def reach(self) -> Reach | None:
        """None if there are no distances, or no client can use an open facility."""
        if self.distance is None or not (reached := np.isfinite(self.distance)).any():
            return None
        distance, demand = self.distance[reached], self.demand[reached]
        mean = np.average(distance, weights=demand if demand.any() else None)
        return Reach(float(mean), float(distance.max()), int((~reached).sum()))

    @cached_property
    def coverage(self) -> Coverage | None:
        """None unless the question is about covering."""
        if not self.is_covering:
            return None
        requirement, total = self.instance.requirement, float(self.demand.sum())
        covered = float(self.demand[self.unmade == 0].sum())
        bound = None
        if self.costs_what_is_left_out and requirement.max() == 1 and self._weights[0] == 1:
            is_proven = self.result.status == "optimal"
            bound = covered if is_proven else max(total - self.result.lower_bound, covered)
        return Coverage(total, covered, float(self.demand[self.unmade < requirement].sum()), bound)

    @property
    def gap(self) -> float:
        """The share by which a solution could be better: in demand covered, or else in cost."""
        if self.coverage is None or self.coverage.bound is None:
            return self.result.gap
        return coverage_gap(self.coverage.covered, self.coverage.bound)

    @cached_property
    def facility_names(self) -> Sequence[str]:
        return facility_labels(self.instance)

    @cached_property
    def client_names(self) -> Sequence[str]:
        return client_labels(self.instance)

    @cached_property
    def connections(self) -> Connections:
        facility, client = self._covers[:2] if self.is_covering else _pairs(self.result.assignment)
        cost = self.instance.cost_of(facility, client)
        order = np.lexsort((cost, client))  # ties stay nearest first, as at a demand of 0
        client = client[order]
        rank = np.arange(len(client)) - client.searchsorted(client)
        # A connection beyond the requirement has the weight of the last rank, as in the verifier.
        weight = self._weights[np.minimum(rank, self.instance.requirement[client] - 1)]
        return Connections(client, facility[order], rank, cost[order] * weight)

    @cached_property
    def covering_distances(self) -> Floats:
        """Under a radius, the distance of each of the `connections`."""
        return self._covers.cost

    @cached_property
    def _covers(self) -> Pairs:
        """Each client's nearest open facilities that cover it. To the solver, all are alike."""
        assert self.file and self.file.distances is not None
        pairs = self.file.distances.within(self.radius or 0, self.result.open)
        pairs = pairs.only(np.lexsort((pairs.facility, pairs.cost, pairs.client)))
        rank = np.arange(len(pairs.client)) - pairs.client.searchsorted(pairs.client)
        return pairs.only(rank < self.instance.requirement[pairs.client])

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


def coverage_gap(covered: float, bound: float) -> float:
    """bound / covered − 1: the most by which the optimum can cover more."""
    if bound <= covered:
        return 0.0
    return bound / covered - 1 if covered > 0 else math.inf


def _pairs(assignment: Sequence[Ints]) -> tuple[Ints, Ints]:
    """The facility and the client of each connection."""
    if isinstance(assignment, Assignment):
        return assignment.facility, assignment.client
    clients = np.arange(len(assignment)).repeat([len(own) for own in assignment])
    return np.concatenate(assignment), clients
