"""Random set systems: metric instances that are close to set cover."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import Floats, Mask
from tasks.families.family import FaultTolerant, parameter
from tasks.instance import Instance


def one_or_three(near: Mask) -> Floats:
    """Service costs of 1 where `near`, and else 3. They are metric: a detour has three legs."""
    return np.where(near, 1.0, 3.0)


@dataclass(frozen=True)
class SetSystem(FaultTolerant):
    """Each pair costs 1 by chance, and otherwise 3. Opening costs are uniform."""

    name = "set-system"

    near_probability: float = parameter(float, 0.2, "chance that a pair costs 1", most=1)
    min_opening_cost: float = parameter(float, 5.0, "least opening cost")
    max_opening_cost: float = parameter(float, 10.0, "greatest opening cost")
    decimals: int = parameter(int, 2, "decimals kept in costs", most=15)

    def draw(self, rng: np.random.Generator) -> Instance:
        opening = rng.uniform(self.min_opening_cost, self.max_opening_cost, self.facilities)
        service = one_or_three(rng.random((self.facilities, self.clients)) < self.near_probability)
        return Instance(opening.round(self.decimals), service, self._requirements(rng))

    def _check(self) -> None:
        super()._check()
        self._check_order("min_opening_cost", "max_opening_cost")
