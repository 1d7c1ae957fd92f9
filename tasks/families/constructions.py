"""Metric instances built to have a large integrality gap. Their service costs are 1 and 3."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from tasks.arrays import Mask
from tasks.errors import InputError
from tasks.families.family import BuiltInFamily, parameter
from tasks.families.set_system import one_or_three
from tasks.instance import Instance
from tasks.model.limits import MAX_PAIRS


@dataclass(frozen=True)
class Construction(BuiltInFamily):
    """One instance for each point, with one opening cost and one requirement."""

    requirement: int = parameter(int, 1, "requirement of every client", least=1)

    @property
    def pairs(self) -> int:
        return math.prod(self._shape())

    @property
    def is_fixed(self) -> bool:
        return True

    def draw(self, rng: np.random.Generator) -> Instance:
        opening = np.full(self._shape()[0], self._opening_cost())
        return Instance(opening, one_or_three(self._near()), self.requirement)

    @abstractmethod
    def _shape(self) -> tuple[int, int]:
        """The numbers of facilities and clients."""

    @abstractmethod
    def _opening_cost(self) -> float: ...

    @abstractmethod
    def _near(self) -> Mask:
        """The pairs that cost 1."""

    def _check(self) -> None:
        if self.requirement > (facilities := self._shape()[0]):
            raise InputError(
                f"requirement = {self.requirement} needs at least {self.requirement} facilities, "
                f"but this {self.name} instance has {facilities}."
            )
        self._check_limit("requirement")


@dataclass(frozen=True)
class Subsets(Construction):
    """Guha and Khuller's gap: a client for each subset of one size, near to its members."""

    name = "subsets"

    facilities: int = parameter(int, 10, "number of facilities", least=1, most=10_000)
    subset_size: int = parameter(int, 3, "facilities near each client", least=1)
    opening_ratio: float = parameter(float, 0.55, "the LP's opening cost / service cost", most=2)

    def _shape(self) -> tuple[int, int]:
        return self.facilities, math.comb(self.facilities, self.subset_size)

    def _opening_cost(self) -> float:
        clients_near = math.comb(self.facilities - 1, self.subset_size - 1)
        return round(self.opening_ratio * clients_near, 12)

    def _near(self) -> Mask:
        members = np.array(list(combinations(range(self.facilities), self.subset_size)))
        near = np.zeros(self._shape(), dtype=bool)
        near[members.T, np.arange(len(members))] = True
        return near

    def _check(self) -> None:
        super()._check()
        self._check_order("subset_size", "facilities")
        if self.pairs > MAX_PAIRS:
            raise InputError(
                f"{self.facilities} facilities have too many subsets of {self.subset_size}: the "
                f"limit is {MAX_PAIRS // self.facilities:,} clients. Lower facilities."
            )


@dataclass(frozen=True)
class Parity(Construction):
    """Facilities and clients are the nonzero bit vectors, near if their inner product is odd."""

    name = "parity"

    bits: int = parameter(int, 4, "length of the vectors", least=2, most=13)
    opening_cost: float | None = parameter(float, None, "of each facility; 2^(bits − 2) if unset")

    def _shape(self) -> tuple[int, int]:
        return 2**self.bits - 1, 2**self.bits - 1

    def _opening_cost(self) -> float:
        return 2.0 ** (self.bits - 2) if self.opening_cost is None else self.opening_cost

    def _near(self) -> Mask:
        vectors = np.arange(1, 2**self.bits, dtype=np.uint16)
        return (np.bitwise_count(vectors[:, None] & vectors) % 2).astype(bool)


@dataclass(frozen=True)
class Projective(Construction):
    """Facilities are the lines of a projective plane, each near to its points, the clients."""

    name = "projective"

    order: int = parameter(int, 3, "order of the plane, a prime", least=2, most=113)
    opening_cost: float | None = parameter(float, None, "of each facility; 2 × order if unset")

    def _shape(self) -> tuple[int, int]:
        points = self.order**2 + self.order + 1
        return points, points

    def _opening_cost(self) -> float:
        return 2.0 * self.order if self.opening_cost is None else self.opening_cost

    def _near(self) -> Mask:
        digits = range(self.order)  # of the triples whose first nonzero entry is 1
        triples = [(0, 0, 1), *product([0], [1], digits), *product([1], digits, digits)]
        points = np.array(triples, dtype=np.int32)
        near: Mask = points @ points.T % self.order == 0
        return near

    def _check(self) -> None:
        super()._check()
        if any(self.order % divisor == 0 for divisor in range(2, self.order)):
            raise InputError(f"order = {self.order} is not a prime. Give 2, 3, 5, 7, 11 or so.")
