"""Several families in one study."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tasks.algorithms.variant import Variant, parse_label
from tasks.errors import InputError, suggestion
from tasks.families.constructions import Parity, Projective, Subsets
from tasks.families.family import BuiltInFamily, Family, parameter
from tasks.families.graph import Graph
from tasks.families.leasing import Leasing
from tasks.families.scatter import Scatter
from tasks.families.set_system import SetSystem
from tasks.families.square import Square
from tasks.families.uniform import Uniform
from tasks.instance import Instance

KINDS: dict[str, type[Family]] = {
    family.name: family
    for family in (Square, Scatter, Uniform, Leasing, SetSystem, Graph, Subsets, Parity, Projective)
}


@dataclass(frozen=True)
class Mixed(BuiltInFamily):
    """Draws from another family, so that one study can hold several.

    `kind` names that family, with any of its parameters: "graph", or "parity(bits=5)".
    The other axes are passed on to that family where they are set.
    """

    name = "mixed"

    kind: str = parameter(str, "square", "a family, with any of its parameters")
    clients: int | None = parameter(int, None, "number of clients", least=1)
    facilities: int | None = parameter(int, None, "number of facilities", least=1)
    min_requirement: int | None = parameter(int, None, "least requirement of a client", least=1)
    max_requirement: int | None = parameter(int, None, "greatest requirement of a client", least=1)

    @cached_property
    def member(self) -> Family:
        """The family that draws the instances of this point."""
        kind = _parsed(self.kind)
        axes = {name: value for name, value in self.point().items() if value is not None}
        del axes["kind"]
        if twice := axes.keys() & kind.parameters.keys():
            raise InputError(
                f"{min(twice)} is both an axis and part of kind = {self.kind!r}. Drop one."
            )
        return KINDS[kind.base].from_point(axes | kind.parameters)

    @property
    def pairs(self) -> int:
        return self.member.pairs

    @property
    def is_fixed(self) -> bool:
        return self.member.is_fixed

    def draw(self, rng: np.random.Generator) -> Instance:
        return self.member.draw(rng)

    def draw_measured(self, rng: np.random.Generator) -> tuple[Instance, object]:
        return self.member.draw_measured(rng)

    @classmethod
    def _fields_for(cls, values: dict[str, Any]) -> dict[str, Any]:
        return values | {"kind": _parsed(values["kind"]).label} if "kind" in values else values

    def _check(self) -> None:
        _ = self.member  # making the member checks its parameters


def _parsed(text: str) -> Variant:
    try:
        kind = parse_label(text)
    except InputError:
        kind = None
    if kind is None or kind.repeat:
        raise InputError(
            f'kind = {text!r} does not name a family. Write "graph", or "graph(degree=4)".'
        )
    if kind.base not in KINDS:
        raise InputError(f"kind cannot be {kind.base!r}. {suggestion(kind.base, KINDS)}")
    return kind
