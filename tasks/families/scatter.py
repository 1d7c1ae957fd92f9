"""Points in a square, at any size."""

import math
from dataclasses import dataclass

import numpy as np

from tasks.arrays import Floats
from tasks.families.family import FaultTolerant, parameter
from tasks.model.limits import MAX_POINTS, check_point_count
from tasks.points import PointInstance

_LISTED_FACILITIES = 32
"""About this many of each client's nearest facilities matter to the solver."""
_SPACING = 10.0
"""The square has room for each client to have a square of this side."""
_CLUSTER_SPREAD = 0.15
"""The standard deviation within a cluster, as a share of the usual spacing of the clusters."""


@dataclass(frozen=True)
class Scatter(FaultTolerant):
    """Facilities and clients are points, uniform or in clusters, and a cost is their distance.

    The square grows with the number of clients. So one opening cost keeps its meaning at any size.
    """

    name = "scatter"

    max_requirement: int = parameter(int, 3, "greatest requirement of a client", least=1)
    opening_cost: float = parameter(float, 50.0, "mean opening cost")
    clusters: int = parameter(int, 0, "number of clusters; 0 for uniform points", most=MAX_POINTS)

    @property
    def pairs(self) -> int:
        return self.clients * min(self.facilities, _LISTED_FACILITIES)

    def draw(self, rng: np.random.Generator) -> PointInstance:
        side = _SPACING * math.sqrt(self.clients)
        centres = rng.random((self.clusters, 2)) * side
        facility_points = _points(rng, self.facilities, side, centres)
        client_points = _points(rng, self.clients, side, centres)
        opening = rng.uniform(0.5, 1.5, self.facilities) * self.opening_cost
        return PointInstance(facility_points, client_points, opening, self._requirements(rng))

    def _check(self) -> None:
        super()._check()
        check_point_count(max(self.facilities, self.clients))


def _points(rng: np.random.Generator, count: int, side: float, centres: Floats) -> Floats:
    """Uniform in the square or, if there are centres, each normal around a random one of them."""
    if not len(centres):
        return rng.random((count, 2)) * side
    spread = _CLUSTER_SPREAD * side / math.sqrt(len(centres))
    return rng.normal(centres[rng.integers(len(centres), size=count)], spread)
