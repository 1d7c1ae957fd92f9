"""What all families share: typed parameters, and seeds that depend on values alone."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from hashlib import sha256
from typing import Any, ClassVar, Self

import numpy as np

from tasks.arrays import Ints
from tasks.errors import InputError, suggestion
from tasks.instance import Instance
from tasks.model.limits import check_size
from tasks.parameter import Parameter, Value

MODEL_AXES = ("max_open", "failure_probability", "penalty")
_SORTED_JSON = json.JSONEncoder(sort_keys=True)
UNBOUNDED_AXES = ("max_open", "penalty")
"""The axes that take inf, in a user's family too: no limit, and no penalty."""


def parameter(kind: type, default: Value | None, meaning: str, **limits: Any) -> Any:
    """Declare a field of a family as a parameter."""
    declared = Parameter(kind, default, meaning, **limits)
    return field(default=default, metadata={"parameter": declared})


@dataclass(frozen=True)
class Family(ABC):
    """A generator of instances, at one point of a grid: its fields are the parameters' values."""

    name: ClassVar[str]
    suffix: ClassVar[str] = ".csv"
    """The end of the name of a file that holds one of its instances best."""
    unseeded: ClassVar[tuple[str, ...]] = ()
    """The parameters that stay out of the seed, so that all their values share one draw."""

    @classmethod
    @cache
    def parameters(cls) -> dict[str, Parameter]:
        """The parameters by name, in the order of a cube's axes: the `unseeded` ones come last."""
        declared = [each for each in fields(cls) if each.metadata]
        declared.sort(key=lambda each: each.name in cls.unseeded)
        return {each.name: each.metadata["parameter"] for each in declared}

    @classmethod
    def from_point(cls, point: Mapping[str, object]) -> Self:
        """The family at a point, checked. None and NaN leave a parameter at its default."""
        known = cls.parameters()
        if unknown := point.keys() - known.keys():
            name = min(unknown)
            raise InputError(
                f"The family {cls.name!r} has no parameter {name!r}. {suggestion(name, known)}"
            )
        given = {name: value for name, value in point.items() if not _is_unset(value)}
        values = {name: known[name].coerce(name, value) for name, value in given.items()}
        family = cls(**cls._fields_for(values))
        family._check()
        check_size(family.pairs)
        return family

    def point(self) -> dict[str, Value | None]:
        """The value of every parameter; None where it is unset."""
        return {name: getattr(self, name) for name in self.parameters()}

    def seed(self, study_seed: int, replicate: int, paired: Collection[str] = ()) -> int:
        """The seed of one replicate: a stable hash of the study's seed, the point and its number.

        Defaults stay out of it, so a new parameter changes no old instance. So do the `unseeded`
        and the `paired` parameters, whose values then share their draws.
        """
        return self._hash(study_seed, replicate, {*self.unseeded, *paired})

    @property
    def point_hash(self) -> int:
        """A stable hash that distinguishes this point from all others of the family."""
        return self._hash(0, 0, left_out=())

    def _hash(self, study_seed: int, replicate: int, left_out: Collection[str]) -> int:
        known = self.parameters()
        changed = {
            name: value
            for name, value in self.point().items()
            if value is not None and value != known[name].default and name not in left_out
        }
        text = _SORTED_JSON.encode([int(study_seed), self.name, changed, int(replicate)])
        return int.from_bytes(sha256(text.encode()).digest()[:16])

    def instance(self, study_seed: int, replicate: int) -> Instance:
        return self.drawn(self.seed(study_seed, replicate))[0]

    def drawn(self, seed: int) -> tuple[Instance, object]:
        """The instance of a seed, and any measures of the draw."""
        return self.draw_measured(np.random.Generator(np.random.PCG64(seed)))

    def draw_measured(self, rng: np.random.Generator) -> tuple[Instance, object]:
        """One instance, and any measures of the draw. Only a user's family has such measures."""
        return self.draw(rng), {}

    @property
    @abstractmethod
    def pairs(self) -> int:
        """The number of usable facility-client pairs to expect."""

    @property
    def is_fixed(self) -> bool:
        """Whether every replicate is the same instance, which is then solved once."""
        return False

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Instance:
        """One instance. The order of the draws must never change: stored cubes rely on it."""

    @abstractmethod
    def _check(self) -> None:
        """Refuse values that do not go together."""

    @classmethod
    def _fields_for(cls, values: dict[str, Any]) -> dict[str, Any]:
        """The fields for the values that a point gives, where one value affects another."""
        return values

    def _check_order(self, low: str, high: str) -> None:
        if getattr(self, low) > getattr(self, high):
            raise InputError(
                f"{low} = {getattr(self, low):g} is above {high} = {getattr(self, high):g}. "
                "Lower the first, or raise the second."
            )


@dataclass(frozen=True)
class BuiltInFamily(Family):
    """A family that also has the model's fields as axes. They are set on each instance it draws."""

    unseeded: ClassVar[tuple[str, ...]] = MODEL_AXES

    max_open: int | None = parameter(
        int, None, "most facilities that may be open", least=1, may_be_infinite=True
    )
    failure_probability: float | None = parameter(
        float, None, "chance that a facility fails", most=1
    )
    penalty: float | None = parameter(
        float, None, "cost of a connection that is not made", may_be_infinite=True
    )

    @classmethod
    def from_point(cls, point: Mapping[str, object]) -> Self:
        family = super().from_point(point)
        if family.failure_probability == 1:
            raise InputError("At failure_probability = 1 no facility ever serves. Give less.")
        return family

    @property
    def model(self) -> dict[str, Any]:
        """The keywords of `Instance` that this point sets."""
        return {name: value for name in MODEL_AXES if (value := getattr(self, name)) is not None}

    @property
    def has_penalty(self) -> bool:
        return self.penalty not in (None, math.inf)

    def draw_measured(self, rng: np.random.Generator) -> tuple[Instance, object]:
        instance = self.draw(rng)
        return (instance.replace(**self.model) if self.model else instance), {}

    def _check_limit(self, requirement: str) -> None:
        """Refuse a limit below the parameter that gives the greatest requirement."""
        greatest = getattr(self, requirement)
        if self.max_open is not None and self.max_open < greatest and not self.has_penalty:
            raise InputError(
                f"{requirement} = {greatest} needs at least {greatest} open facilities, but "
                f"max_open = {self.max_open}. Raise max_open, lower {requirement}, or give a "
                "penalty for each connection that is not made."
            )


@dataclass(frozen=True)
class Sized(BuiltInFamily):
    """A family whose size is given."""

    clients: int = parameter(int, 100, "number of clients", least=1)
    facilities: int = parameter(int, 50, "number of facilities", least=1)


@dataclass(frozen=True)
class FaultTolerant(Sized):
    """A family with every pair usable and uniform random requirements."""

    min_requirement: int = parameter(int, 1, "least requirement of a client", least=1)
    max_requirement: int = parameter(int, 5, "greatest requirement of a client", least=1)

    @property
    def pairs(self) -> int:
        return self.facilities * self.clients

    def _check(self) -> None:
        self._check_order("min_requirement", "max_requirement")
        if self.max_requirement > self.facilities:
            raise InputError(
                f"max_requirement = {self.max_requirement} needs at least {self.max_requirement} "
                f"facilities, but facilities = {self.facilities}."
            )
        self._check_limit("max_requirement")

    def _requirements(self, rng: np.random.Generator) -> Ints:
        return rng.integers(self.min_requirement, self.max_requirement + 1, self.clients)


def _is_unset(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))
