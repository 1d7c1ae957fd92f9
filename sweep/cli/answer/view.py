"""A result in the user's terms: names instead of indices, and the cost of each part."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tasks import Instance, LeasingInstance, Result
from tasks.arrays import Ints
from tasks.formats.labels import client_labels, customer_labels, facility_labels, site_labels


class Link(NamedTuple):
    """A facility that serves a client."""

    facility: int
    cost: float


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

    @cached_property
    def facility_names(self) -> Sequence[str]:
        return facility_labels(self.instance)

    @cached_property
    def client_names(self) -> Sequence[str]:
        """Anchors are no clients of the user's, so no answer shows them."""
        return client_labels(self.instance)[: self.instance.clients - self.instance.anchors]

    @cached_property
    def links(self) -> list[list[Link]]:
        """For each client, its facilities from the cheapest."""
        return [self._links(j, self.result.assignment[j]) for j in range(len(self.client_names))]

    @property
    def opening_cost(self) -> float:
        return float(self.instance.opening_cost[self.result.open].sum())

    @property
    def service_cost(self) -> float:
        return sum(link.cost for links in self.links for link in links)

    @cached_property
    def schedule(self) -> list[TakenLease] | None:
        """For a leasing instance, the leases taken, by first day."""
        leasing = self.instance
        return list(self._taken_leases(leasing)) if isinstance(leasing, LeasingInstance) else None

    def _links(self, client: int, facilities: Ints) -> list[Link]:
        costs = self.instance.cost_of(facilities, np.full(len(facilities), client))
        ranked = sorted(zip(costs.tolist(), facilities.tolist(), strict=True))
        return [Link(facility, cost) for cost, facility in ranked]

    def _taken_leases(self, instance: LeasingInstance) -> Iterator[TakenLease]:
        sites, customers = site_labels(instance), customer_labels(instance)
        for (site, start, duration, price), demands in self.result.schedule or ():
            serves = [
                ServedDay(customers[customer], day, float(instance.daily_cost[site, customer]))
                for customer, day in sorted(demands)
            ]
            yield TakenLease(sites[site], start, duration, price, serves)
