"""Users' own instances, with requirements drawn for each replicate as the thesis did for UflLib."""

import io
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from tasks.errors import InputError
from tasks.families.family import Family, parameter
from tasks.instance import Instance
from tasks.leasing import LeasingInstance


class Content(NamedTuple):
    """The instance in a file, packed to be sent or stored, and what a plan needs to know of it."""

    data: bytes
    fingerprint: int
    pairs: int
    size: tuple[int, int]  # facilities and clients
    most_requirement: int | None  # None if the instance has no requirements to draw

    @classmethod
    def of(cls, instance: Instance) -> Self:
        if isinstance(instance, LeasingInstance):
            pairs = instance.facilities * instance.clients // instance.demand.shape[1]
            return cls(
                _pack(instance), instance.fingerprint, pairs, instance.daily_cost.shape, None
            )
        usable = np.isfinite(instance.service_cost).sum(axis=0)
        size = instance.facilities, instance.clients - instance.anchors
        return cls(
            _pack(instance),
            instance.fingerprint,
            int(usable.sum()),
            size,
            int(usable[: size[1]].min()),
        )


@dataclass(frozen=True)
class Files(Family):
    """The family of users' files. A point names one, and can draw once `holding` its content."""

    name = "files"

    file: str = parameter(str, None, "instance file")
    min_requirement: int | None = parameter(int, None, "least requirement of a client", least=1)
    max_requirement: int | None = parameter(int, None, "greatest requirement of a client", least=1)
    content: Content | None = field(default=None, compare=False, repr=False)

    def holding(self, content: Content) -> Self:
        if self.max_requirement is not None:
            if content.most_requirement is None:
                raise InputError(
                    f"{self.file} is a leasing instance, where each demand needs one facility. "
                    "Give it a grid without max_requirement."
                )
            if self.max_requirement > content.most_requirement:
                raise InputError(
                    f"max_requirement = {self.max_requirement} needs as many facilities for each "
                    f"client, but a client of {self.file} can use only {content.most_requirement}."
                )
        return replace(self, content=content)

    @property
    def pairs(self) -> int:
        return self.content.pairs if self.content else 0

    @property
    def is_fixed(self) -> bool:
        return self.max_requirement is None

    def draw(self, rng: np.random.Generator) -> Instance:
        assert self.content, "call holding() first"
        instance = unpack(self.content.data)
        if self.min_requirement is None or self.max_requirement is None:
            return instance.replace()  # a copy, so that replicates share nothing
        drawn = rng.integers(self.min_requirement, self.max_requirement + 1, instance.clients)
        return instance.replace(requirement=drawn)

    @classmethod
    def _fields_for(cls, values: dict[str, Any]) -> dict[str, Any]:
        return {"min_requirement": 1} | values if "max_requirement" in values else values

    def _check(self) -> None:
        if not self.file:
            raise InputError(
                'The family "files" needs paths or globs, such as file = "data/*.txt".'
            )
        if self.max_requirement is not None:
            self._check_order("min_requirement", "max_requirement")
        elif self.min_requirement is not None:
            raise InputError("min_requirement needs a max_requirement beside it.")


def _pack(instance: Instance) -> bytes:
    """The constructor's arguments as an .npz file, which unlike a pickle is safe to pass around."""
    packed, arguments = io.BytesIO(), instance._arguments()
    np.savez(packed, **{name: value for name, value in arguments.items() if value is not None})
    return packed.getvalue()


@lru_cache(maxsize=1)
def unpack(data: bytes) -> Instance:
    arguments = dict(np.load(io.BytesIO(data)))
    if "offers" in arguments:
        return LeasingInstance(**arguments)
    return Instance(geographic=bool(arguments.pop("geographic")), **arguments)
