"""Random offline facility leasing (Sigalas 2013, §5.7)."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from tasks.arrays import Floats, Mask
from tasks.errors import InputError
from tasks.families.family import Sized, parameter
from tasks.families.geometry import GEOMETRIES, distances
from tasks.leasing import LeasingInstance
from tasks.model.limits import check_size

_MOST_DAYS = 100_000
_DECIMALS = 2
_LEAST_CHANCE = 1e-3
"""A point is refused if fewer of its draws than this would be feasible."""


@dataclass(frozen=True)
class Leasing(Sized):
    """Points in a square, random days of demand, and random days on which leases start."""

    name = "leasing"
    suffix = ".toml"

    days: int = parameter(int, 100, "number of days", least=1, most=_MOST_DAYS)
    durations: str = parameter(str, "2,5,8", "durations of the leases, in days")
    demand_probability: float = parameter(float, 0.3, "chance of a demand on a day", most=1)
    availability: float = parameter(float, 0.3, "chance that a lease is on offer", most=1)
    side: float = parameter(float, 50.0, "side of the square")
    max_opening_cost: float = parameter(float, 100.0, "greatest price of a first day")
    geometry: str = parameter(str, "euclidean", "how clients are placed", choices=GEOMETRIES)

    @property
    def menu(self) -> list[int]:
        """The durations of the leases, as numbers."""
        return [int(duration) for duration in self.durations.split(",")]

    @property
    def pairs(self) -> int:
        demands = self.clients * self.days * self.demand_probability
        running = sum(min(duration, self.days) for duration in self.menu) * self.availability
        return math.ceil(demands * self.facilities * running)

    def draw(self, rng: np.random.Generator) -> LeasingInstance:
        service = distances(rng, self.facilities, self.clients, self.geometry) * self.side
        prices = self._prices(rng)
        while True:
            demand = rng.random((self.clients, self.days)) < self.demand_probability
            offered = rng.random((self.facilities, len(self.menu), self.days)) < self.availability
            if demand.any() and self._covered(offered)[demand.any(axis=0)].all():
                break
        site, kind, start = offered.nonzero()
        offers = np.column_stack([site, start, np.take(self.menu, kind), prices[site, kind]])
        return LeasingInstance(service.round(_DECIMALS), offers, demand)

    def _prices(self, rng: np.random.Generator) -> Floats:
        """The price of a lease, by facility and duration.

        Each day after the first adds 0.2 to 0.5 of the first day's price.
        """
        first_day = rng.random((self.facilities, 1)) * self.max_opening_cost
        shares = rng.uniform(0.2, 0.5, (self.facilities, max(self.menu)))
        shares[:, 0] = 1
        prices: Floats = first_day * shares.cumsum(axis=1)[:, np.subtract(self.menu, 1)]
        return prices.round(_DECIMALS)

    def _covered(self, offered: Mask) -> Mask:
        """The days that some offer covers."""
        days = np.arange(self.days)
        ends = np.where(offered.any(axis=0), days + np.array(self.menu)[:, None], 0)
        covered: Mask = np.maximum.accumulate(ends.max(axis=0)) > days
        return covered

    @classmethod
    def _fields_for(cls, values: dict[str, Any]) -> dict[str, Any]:
        if "durations" not in values:
            return values
        words = [word.strip() for word in values["durations"].split(",")]
        if not all(re.fullmatch("[1-9][0-9]{0,4}", word) for word in words):
            raise InputError(
                f"durations = {values['durations']!r} is not a menu. "
                'Give whole days from 1 to 99999 with commas between, such as "2,5,8".'
            )
        return values | {"durations": ",".join(sorted(set(words), key=int))}

    def _check(self) -> None:
        if self.failure_probability is not None:
            raise InputError(
                "Leasing takes no failure_probability: each demand is served by one lease, so "
                "there is no second facility to fall back on."
            )
        span = max(len(self.menu) * self.days, *self.menu, self.clients)
        check_size(max(self.facilities * span, self.clients * self.days))
        # For each day, the number of one facility's possible leases that would cover it.
        covering = np.minimum(np.arange(1, self.days + 1)[:, None], self.menu).sum(axis=1)
        chance_uncovered = (1 - self.availability) ** (self.facilities * covering)
        chance_idle = (1 - self.demand_probability) ** self.clients
        # The chance that each day is covered or idle, as if independently, and not all are idle.
        chance_feasible = np.prod(1 - chance_uncovered * (1 - chance_idle)) - chance_idle**self.days
        if chance_feasible < _LEAST_CHANCE:
            raise InputError(
                f"With demand_probability = {self.demand_probability:g}, availability = "
                f"{self.availability:g} and facilities = {self.facilities}, almost no draw has a "
                "demand and an offer for each day of demand. Raise one of them."
            )
