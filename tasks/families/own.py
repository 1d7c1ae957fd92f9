"""A user's function as a family.

The family is made from a description that a cube can store: a name, and parameters with their
defaults. So it can plan, grow and merge without the function, and draws once it is `holding` it.
"""

import inspect
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from tasks import clock
from tasks.errors import InputError
from tasks.families.family import UNBOUNDED_AXES, Family
from tasks.families.seeding import seed_globals
from tasks.instance import Instance
from tasks.model.limits import MAX_PAIRS
from tasks.parameter import Parameter, Point, Untyped, Value, declared
from tasks.solution import WrongAnswer

Generator = Callable[..., Any]

_KINDS = {kind.__name__: kind for kind in (int, float, object)}
_GUESSED_COUNT = 70  # of facilities or of clients, where no parameter gives it


@dataclass(frozen=True)
class Own(Family):
    """A user's family at one point. `described` makes a subclass for each function."""

    description: ClassVar[str]

    values: tuple[Value | None, ...]
    function: Generator | None = field(default=None, compare=False, repr=False)

    @classmethod
    @cache
    def parameters(cls) -> dict[str, Parameter]:
        return {
            each["name"]: Untyped(
                _KINDS[each["kind"]],
                each["default"],
                each["name"],
                required=each["required"],
                may_be_infinite=each["name"] in UNBOUNDED_AXES,
            )
            for each in json.loads(cls.description)["parameters"]
        }

    def point(self) -> Point:
        return dict(zip(self.parameters(), self.values, strict=True))

    def holding(self, function: Generator) -> Self:
        """This point with the user's function, so that it can draw."""
        return replace(self, function=function)

    @property
    def pairs(self) -> int:
        """A guess, from parameters with the usual names. It only orders and sizes the batches."""
        sizes = [self.point().get(name) for name in ("facilities", "clients")]
        facilities, clients = (
            max(size, 1) if type(size) is int else _GUESSED_COUNT for size in sizes
        )
        return min(facilities * clients, MAX_PAIRS)

    def drawn(self, seed: int) -> tuple[Instance, object]:
        seed_globals(seed)
        with clock.paused_for_imports():
            return super().drawn(seed)

    def draw(self, rng: np.random.Generator) -> Instance:
        return self.draw_measured(rng)[0]

    def draw_measured(self, rng: np.random.Generator) -> tuple[Instance, object]:
        assert self.function, "call holding() first"
        known = self.parameters()
        given = {k: v for k, v in self.point().items() if v is not None and v != known[k].default}
        match self.function(rng, **given):
            case Instance() as instance:
                return instance, {}
            case (Instance() as instance, measures):
                return instance, measures
            case other:
                raise WrongAnswer(
                    f"The family {self.name} returned {other!r:.80}. Return a tasks.Instance, or "
                    "an instance and a dict of measures."
                )

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.description, self.values)

    @classmethod
    def _fields_for(cls, values: dict[str, Any]) -> dict[str, Any]:
        known = cls.parameters()
        return {"values": tuple(values.get(name, each.default) for name, each in known.items())}

    def _check(self) -> None:
        for (name, each), value in zip(self.parameters().items(), self.values, strict=True):
            if value is None and isinstance(each, Untyped) and each.required:
                raise InputError(f"{self.name} has no default for {name}. Give it in the grid.")


def describe(name: str, function: Generator) -> dict[str, Any]:
    """What a cube stores of a family."""
    form = inspect.signature(function)
    known = declared(function)
    try:
        form.bind("rng", **dict.fromkeys(known))
        first = next(iter(form.parameters.values()))
        fits = "rng" not in known and first.default in (None, first.empty)
    except TypeError:
        fits = False
    if not fits:
        raise InputError(
            f"{name}{form} cannot be called as a family. It takes the random generator, rng, "
            "first, and then its parameters by name."
        )
    parameters = [
        {
            "name": key,
            "kind": each.kind.__name__,
            "default": None if each.default in (None, "") else each.coerce(key, each.default),
            "required": isinstance(each, Untyped) and each.required,
        }
        for key, each in known.items()
    ]
    return {"name": name, "parameters": parameters}


def description_of(family: type[Family]) -> dict[str, Any]:
    """What `describe` gave for a user's family. For a built-in family it is empty."""
    return dict(json.loads(family.description)) if issubclass(family, Own) else {}


def described(description: Mapping[str, Any]) -> type[Own]:
    """The family class for a description. Equal descriptions give the same class."""
    return _family(json.dumps(description))


@cache
def _family(description: str) -> type[Own]:
    name = json.loads(description)["name"]
    return type(name, (Own,), {"name": name, "description": description})


def _rebuilt(description: str, values: tuple[Value | None, ...]) -> Own:
    return _family(description)(values)
