"""Users' own instances, with requirements drawn for each replicate as the thesis did for UflLib."""

import io
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from tasks.arrays import Floats, Mask, times_demand
from tasks.errors import InputError
from tasks.families.family import BuiltInFamily, parameter
from tasks.instance import Instance, arguments_of, costs_of, question_of
from tasks.leasing import LeasingInstance
from tasks.points import PointInstance
from tasks.solution import UnweightedCosts

_OF_THE_FILE = "file_"
"""In the stored copy, this marks what is known of the file from the instance's own arguments."""

_UNWEIGHTED = "unweighted_"
"""And this marks the `UnweightedCosts` of a file that has clients of demand 0."""


class Content(NamedTuple):
    """The instance in a file, packed to be sent or stored, and what a plan needs to know of it."""

    data: bytes
    fingerprint: int
    pairs: int
    size: tuple[int, int]  # facilities and clients
    serves_axes: bool
    """Whether `data` also holds what the axes `opening_cost` and `penalty` need of the file."""
    has_limit: bool
    """Whether the file, as it was read, limits the number of open facilities."""

    @classmethod
    def of(
        cls,
        instance: Instance,
        unpriced: Mask | None = None,
        demand: Floats | None = None,
        limit_is_p: bool | None = None,
    ) -> Self:
        """Pack an instance that was read from a file.

        The further arguments are the fields of `_Unpacked`. Older releases cannot read them.
        """
        file = _Unpacked(instance, unpriced, demand, limit_is_p)
        return cls._describing(file, _pack(file))

    @classmethod
    def stored(cls, data: bytes) -> Self:
        """The content whose `data` a cube has kept."""
        return cls._describing(_unpacked(data), data)

    @classmethod
    def _describing(cls, file: "_Unpacked", data: bytes) -> Self:
        instance, serves_axes = file.instance, file.unpriced is not None
        has_limit = question_of(instance).limit is not None
        pairs = costs_of(instance).expected_pairs(question_of(instance))
        return cls(
            data,
            instance.fingerprint,
            pairs,
            costs_of(instance).size_as_given,
            serves_axes,
            has_limit,
        )


class _Unpacked(NamedTuple):
    """A file's instance, with what the axes need to change it as the options for reading would."""

    instance: Instance
    unpriced: Mask | None = None
    """The facilities to which the file gives no opening cost."""
    demand: Floats | None = None
    """What has multiplied each client's costs, and so multiplies a penalty too."""
    limit_is_p: bool | None = None
    """Whether `max_open` is a p-median file's own p, which an opening cost lifts."""


@dataclass(frozen=True)
class Files(BuiltInFamily):
    """The family of users' files. A point names one, and can draw once `holding` its content."""

    name = "files"
    unseeded = (*BuiltInFamily.unseeded, "opening_cost")

    file: str = parameter(str, None, "instance file")
    min_requirement: int | None = parameter(int, None, "least requirement of a client", least=1)
    max_requirement: int | None = parameter(int, None, "greatest requirement of a client", least=1)
    opening_cost: float | None = parameter(
        float, None, "of the facilities that the file gives none"
    )
    content: Content | None = field(default=None, compare=False, repr=False)

    def holding(self, content: Content) -> Self:
        """This point with its file's content, if the two go together."""
        if self.max_requirement is None and self.opening_cost is None and not self.model:
            return replace(self, content=content)
        file = _unpacked(content.data)
        if self.opening_cost is not None and (file.unpriced is None or not file.unpriced.any()):
            raise InputError(
                f"opening_cost supplies the opening costs that a file lacks, but {self.file} has "
                "them all. Give it a grid without opening_cost."
            )
        changes = self._changes(file)
        if self.max_requirement is not None:
            self._check_requirement(self.max_requirement, file.instance)
            changes["requirement"] = self.max_requirement
        try:
            file.instance.replace(**changes)
        except InputError as error:
            axes = [
                f"{k} = {v:g}" for k, v in self.point().items() if k != "file" and v is not None
            ]
            raise InputError(f"{self.file} cannot have {', '.join(axes)}. {error}") from None
        return replace(self, content=content)

    @property
    def pairs(self) -> int:
        return self.content.pairs if self.content else 0

    @property
    def is_fixed(self) -> bool:
        return self.max_requirement is None

    def draw(self, rng: np.random.Generator) -> Instance:
        assert self.content, "call holding() first"
        file = _unpacked(self.content.data)
        changes = self._changes(file)
        if self.min_requirement is not None and self.max_requirement is not None:
            least, end = self.min_requirement, self.max_requirement + 1
            changes["requirement"] = rng.integers(least, end, file.instance.clients)
        return file.instance.replace(**changes)  # always a copy, so that replicates share nothing

    def draw_measured(self, rng: np.random.Generator) -> tuple[Instance, object]:
        """`draw` has applied the model's axes, which here depend on the file."""
        return self.draw(rng), {}

    def _check_requirement(self, greatest: int, instance: Instance) -> None:
        if "requirement" not in arguments_of(instance):
            raise InputError(
                f"{self.file} is a leasing instance, where each demand needs one facility. "
                "Give it a grid without max_requirement."
            )
        _, clients = costs_of(instance).size_as_given
        usable = costs_of(instance).usable_counts[:clients].min()
        if greatest > usable and self.penalty is None and question_of(instance).penalty is None:
            raise InputError(
                f"max_requirement = {greatest} needs as many facilities for each client, but a "
                f"client of {self.file} can use only {usable}."
            )

    def _changes(self, file: _Unpacked) -> dict[str, Any]:
        """The arguments of the file's instance that the axes outside the seed replace."""
        changes = self.model
        if self.failure_probability is not None:
            changes["rank_weights"] = None
        if self.penalty is not None and file.demand is not None:
            changes["penalty"] = times_demand(np.full(len(file.demand), self.penalty), file.demand)
        if self.opening_cost is not None and file.unpriced is not None:
            own = file.instance.opening_cost
            changes["opening_cost"] = np.where(file.unpriced, self.opening_cost, own)
            if file.limit_is_p:
                changes.setdefault("max_open", None)
        return changes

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


def unpack(data: bytes) -> Instance:
    """The instance in a `Content`'s data."""
    return _unpacked(data).instance


def _pack(file: _Unpacked) -> bytes:
    """The constructor's arguments as an .npz file, which unlike a pickle is safe to pass around."""
    arrays = arguments_of(file.instance)
    arrays |= {_OF_THE_FILE + name: getattr(file, name) for name in _Unpacked._fields[1:]}
    if (unweighted := costs_of(file.instance).unweighted) is not None:
        arrays |= {_UNWEIGHTED + name: array for name, array in unweighted._asdict().items()}
    packed = io.BytesIO()
    np.savez(packed, **{name: value for name, value in arrays.items() if value is not None})
    return packed.getvalue()


@lru_cache(maxsize=1)
def _unpacked(data: bytes) -> _Unpacked:
    arguments, facts, unweighted = {}, {}, {}
    for name, array in np.load(io.BytesIO(data)).items():
        value = array if array.ndim else array.item()
        if name.startswith(_OF_THE_FILE):
            facts[name.removeprefix(_OF_THE_FILE)] = value
        elif name.startswith(_UNWEIGHTED):
            unweighted[name.removeprefix(_UNWEIGHTED)] = value
        else:
            arguments[name] = value
    instance = _rebuilt(arguments)
    if unweighted:
        costs_of(instance).unweighted = UnweightedCosts(**unweighted)
    return _Unpacked(instance, **facts)


def _rebuilt(arguments: dict[str, Any]) -> Instance:
    """The instance with these arguments. Each kind is told by an argument that no other has."""
    if "offers" in arguments:
        return LeasingInstance(**arguments)
    if "distance" in arguments:
        return PointInstance(**arguments)
    if "cost" in arguments:
        return Instance.from_pairs(**arguments)
    return Instance(**arguments)
