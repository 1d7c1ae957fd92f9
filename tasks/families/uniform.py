"""Independent uniform costs: non-metric, of the Bilde-Krarup and Körkel-Ghosh kind."""

from dataclasses import dataclass

import numpy as np

from tasks.families.family import FaultTolerant, parameter
from tasks.instance import Instance


@dataclass(frozen=True)
class Uniform(FaultTolerant):
    """Every cost is its own draw between a least and a greatest value."""

    name = "uniform"

    min_opening_cost: float = parameter(float, 0.0, "least opening cost")
    max_opening_cost: float = parameter(float, 100.0, "greatest opening cost")
    min_service_cost: float = parameter(float, 0.0, "least service cost")
    max_service_cost: float = parameter(float, 50.0, "greatest service cost")
    decimals: int = parameter(int, 2, "decimals kept in costs", most=15)

    def draw(self, rng: np.random.Generator) -> Instance:
        opening = rng.uniform(self.min_opening_cost, self.max_opening_cost, self.facilities)
        shape = (self.facilities, self.clients)
        service = rng.uniform(self.min_service_cost, self.max_service_cost, shape)
        costs = opening.round(self.decimals), service.round(self.decimals)
        return Instance(*costs, self._requirements(rng))

    def _check(self) -> None:
        super()._check()
        self._check_order("min_opening_cost", "max_opening_cost")
        self._check_order("min_service_cost", "max_service_cost")
