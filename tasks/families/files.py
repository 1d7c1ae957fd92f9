"""Users' own instances, with requirements drawn for each replicate as the thesis did for UflLib."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from tasks.errors import InputError
from tasks.families.family import BuiltInFamily, parameter
from tasks.formats.file_instance import FileInstance
from tasks.formats.packing import packed, unpacked
from tasks.instance import Instance, costs_of, question_of
from tasks.leasing import LeasingInstance


class Content(NamedTuple):
    """The instance in a file, packed to be sent or stored, and what a plan needs to know of it."""

    data: bytes
    fingerprint: int
    pairs: int
    size: tuple[int, int]  # facilities and clients
    serves_axes: bool
    """Whether `data` also holds what the axes `opening_cost`, `penalty` and `radius` need."""
    has_limit: bool
    """Whether the file, as it was read, limits the number of open facilities."""

    @classmethod
    def of(cls, file: FileInstance | Instance) -> Self:
        """Pack an instance, alone or with what its file says beyond it."""
        if isinstance(file, Instance):
            file = FileInstance(file)
        return cls._describing(file, packed(file))

    @classmethod
    def stored(cls, data: bytes) -> Self:
        """The content whose `data` a cube has kept."""
        return cls._describing(unpacked(data), data)

    @classmethod
    def _describing(cls, file: FileInstance, data: bytes) -> Self:
        instance, serves_axes = file.instance, file.unpriced is not None
        has_limit = question_of(instance).limit is not None
        pairs = costs_of(instance).expected_pairs(question_of(instance))
        return cls(
            data, file.fingerprint, pairs, costs_of(instance).size_as_given, serves_axes, has_limit
        )


@dataclass(frozen=True)
class Files(BuiltInFamily):
    """The family of users' files. A grid point names one, and draws once `holding` it."""

    name = "files"
    unseeded = (*BuiltInFamily.unseeded, "opening_cost", "radius")

    file: str = parameter(str, None, "instance file")
    min_requirement: int | None = parameter(int, None, "least requirement of a client", least=1)
    max_requirement: int | None = parameter(int, None, "greatest requirement of a client", least=1)
    opening_cost: float | None = parameter(
        float, None, "of the facilities that the file gives none, or else of all"
    )
    radius: float | None = parameter(float, None, "distance within which a facility covers")
    content: Content | None = field(default=None, compare=False, repr=False)

    def holding(self, content: Content) -> Self:
        """This point with its file's content, if the two go together."""
        axes = {name: v for name, v in self.point().items() if name != "file" and v is not None}
        if not (axes or content.serves_axes):
            return replace(self, content=content)
        file = unpacked(content.data)
        self._check_axes(file)
        changes = self._changes()
        if self.max_requirement is not None:
            changes["requirement"] = self.max_requirement
        try:
            file.varied(**changes)
        except InputError as error:
            values = ", ".join(f"{name} = {value:g}" for name, value in axes.items())
            point = f"{self.file} cannot have {values}" if axes else self.file
            raise InputError(f"{point}: {error}") from None
        return replace(self, content=content)

    @property
    def pairs(self) -> int:
        return self.content.pairs if self.content else 0

    @property
    def is_fixed(self) -> bool:
        return self.max_requirement is None

    def draw(self, rng: np.random.Generator) -> Instance:
        assert self.content, "call holding() first"
        file = unpacked(self.content.data)
        changes = self._changes()
        if self.min_requirement is not None and self.max_requirement is not None:
            least, end = self.min_requirement, self.max_requirement + 1
            changes["requirement"] = rng.integers(least, end, file.instance.clients)
        return file.varied(**changes)  # always a copy, so that replicates share nothing

    def draw_measured(self, rng: np.random.Generator) -> tuple[Instance, object]:
        """`draw` has applied the model's axes, which here depend on the file."""
        return self.draw(rng), {}

    def _check_axes(self, file: FileInstance) -> None:
        """Refuse the axes that mean nothing for this file, and a requirement beyond it."""
        instance = file.instance
        if isinstance(instance, LeasingInstance):
            for axis in ("max_requirement", "opening_cost", "radius"):
                if getattr(self, axis) is not None:
                    raise InputError(
                        f"{self.file} is a leasing instance, where a client-day needs a facility "
                        f"and each lease has its price. Give it a grid without {axis}."
                    )
        if self.radius is not None and file.is_cover_matrix:
            raise InputError(
                f"{self.file} only says who covers whom, and has no distances. Give it a grid "
                "without radius."
            )
        may_go_short = self.has_penalty or instance.penalty is not None
        if self.max_requirement is None or may_go_short or self.radius is not None:
            return
        _, clients = costs_of(instance).size_as_given
        usable = costs_of(instance).usable_counts[:clients].min()
        if self.max_requirement > usable:
            raise InputError(
                f"max_requirement = {self.max_requirement} needs as many facilities for each "
                f"client, but a client of {self.file} can use only {usable}."
            )

    def _changes(self) -> dict[str, Any]:
        """The axes outside the seed, as keywords of `FileInstance.varied`."""
        return self.model | {"opening_cost": self.opening_cost, "radius": self.radius}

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
