"""Facilities and clients at uniform points of a square (Sigalas 2013, §5.6)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tasks.arrays import LARGEST_COST
from tasks.errors import InputError
from tasks.families.family import FaultTolerant, parameter
from tasks.families.geometry import GEOMETRIES, distances, mean_distance
from tasks.instance import Instance


@dataclass(frozen=True)
class Square(FaultTolerant):
    """Opening costs are uniform, and a service cost is a distance."""

    name = "square"

    max_opening_cost: float = parameter(float, 100.0, "greatest opening cost")
    side: float | None = parameter(float, 50.0, "side of the square")
    cost_ratio: float | None = parameter(
        float, None, "expected opening cost / expected service cost", least=1e-9
    )
    geometry: str = parameter(str, "euclidean", "how clients are placed", choices=GEOMETRIES)
    dimensions: int = parameter(int, 2, "dimensions of the space", least=1, most=1000)
    decimals: int = parameter(int, 2, "decimals kept in costs", most=15)
    max_offset: float = parameter(float, 0.0, "greatest offset added to all costs")
    random_scale: bool = parameter(bool, False, "whether each instance draws its own scales")

    def draw(self, rng: np.random.Generator) -> Instance:
        opening_scale, side_scale = rng.random(2) if self.random_scale else (1.0, 1.0)
        opening_offset, service_offset = rng.random(2) * self.max_offset
        opening = rng.random(self.facilities) * (self.max_opening_cost * opening_scale)
        opening += opening_offset
        service = distances(rng, self.facilities, self.clients, self.geometry, self.dimensions)
        service *= self._side() * side_scale
        service += service_offset
        service.round(self.decimals, out=service)
        return Instance(opening.round(self.decimals), service, self._requirements(rng))

    def _side(self) -> float:
        if self.side is not None:
            return self.side
        assert self.cost_ratio is not None
        return self.max_opening_cost / 2 / self.cost_ratio / mean_distance(self.dimensions)

    @classmethod
    def _fields_for(cls, values: dict[str, Any]) -> dict[str, Any]:
        if "cost_ratio" not in values:
            return values
        if "side" in values:
            raise InputError("side and cost_ratio both set the size of the square. Give only one.")
        return values | {"side": None}

    def _check(self) -> None:
        super()._check()
        if self.cost_ratio is not None and not 0 < self._side() < LARGEST_COST / 100:
            raise InputError(
                f"cost_ratio = {self.cost_ratio:g} with max_opening_cost = "
                f"{self.max_opening_cost:g} gives a side of {self._side():g}. Change either one."
            )
