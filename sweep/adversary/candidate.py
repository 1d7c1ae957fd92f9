"""The instances that the search handles: small, and in whole numbers, so that sums are exact."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.instance import Instance

LARGEST_COST = 10_000
_PERTURBATION = 1e-4
_SCALED_COST = 0.7 * LARGEST_COST
"""The largest cost of a candidate that has been scaled up, which leaves it some room to grow."""


class Candidate(NamedTuple):
    """An instance as plain arrays, which are quick to copy and change.

    `costs` has a row for each facility: its opening cost, then its cost to each client.
    """

    costs: Floats
    requirement: Ints

    @classmethod
    def of(cls, instance: Instance) -> "Candidate":
        costs = np.column_stack([instance.opening_cost, instance.service_cost])
        return cls(costs, instance.requirement)

    def equals(self, other: "Candidate") -> bool:
        return all(map(np.array_equal, self, other))


class SearchSpace(NamedTuple):
    """The instances among which to search."""

    facilities: int
    clients: int
    max_requirement: int
    metric: bool
    max_open: int | None = None
    """With a limit, the problem is fault-tolerant k-median, and every opening cost is 0."""

    def instance(self, candidate: Candidate) -> Instance:
        costs, requirement = candidate
        return Instance(costs[:, 0], costs[:, 1:], requirement, max_open=self.max_open)

    def perturbed(self, candidate: Candidate, rng: np.random.Generator) -> Candidate:
        """A copy with every cost moved very slightly, which breaks each tie at random.

        It stays metric, since amounts between a and 3a form a metric. Costs above 0 end just
        below their whole number, so they are reached on the same tick of a whole step.
        """
        added = rng.uniform(1, 3, candidate.costs.shape) * rng.uniform(0.1, 1)
        added[:, 0] = rng.uniform(-3, 3, len(added)) if self.max_open is None else 0
        costs = abs(candidate.costs * (1 - 3 * _PERTURBATION) + added * _PERTURBATION)
        return candidate._replace(costs=costs)

    def nearest(self, costs: Floats, requirement: Ints) -> Candidate:
        """The candidate nearest to these numbers: whole, within bounds and, if need be, metric."""
        costs = np.rint(costs).clip(0, LARGEST_COST) + 0.0  # adding 0.0 turns -0.0 into 0.0
        if self.max_open is not None:
            costs[:, 0] = 0
        if self.metric:
            costs[:, 1:] = shortest_paths(costs[:, 1:])
        return Candidate(costs, requirement.clip(1, min(self.max_requirement, len(costs))))

    def scaled(self, costs: Floats, requirement: Ints) -> Candidate:
        """`nearest` after scaling up, so that rounding loses little."""
        largest = costs.max() if self.max_open is None else costs[:, 1:].max()
        return self.nearest(costs * (_SCALED_COST / (largest or 1)), requirement)


def shortest_paths(service_cost: Floats) -> Floats:
    """Each cost lowered to that of the shortest path, by way of other clients and facilities."""
    while True:
        between_facilities = (service_cost[:, None] + service_cost).min(axis=2)
        detour = (between_facilities[:, :, None] + service_cost).min(axis=1)
        shorter = np.minimum(service_cost, detour)
        if np.array_equal(shorter, service_cost):
            return service_cost
        service_cost = shorter
