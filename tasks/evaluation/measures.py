"""Users' measures: numbers under names of their choice, which become variables of a cube."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from tasks.solution import WrongAnswer

MOST_MEASURES = 100
BY_ALGORITHMS, BY_THE_FAMILY = "the algorithms", "the family"
BREAKDOWN = "breakdown"
"""The built-in measure of solutions."""
OF_OPTIMUM = "optimum_"
"""This begins the name of a measure's value for the optimal solution."""

OURS = "_"
"""Among the values of an event, this begins a built-in name that a user's measure may have too."""


def ours(name: str) -> str:
    """The key under which to report a built-in value whose name is not reserved."""
    return OURS + name


def undefined_mark(measure: str) -> str:
    """The variable that is 1 where a measure of solutions was taken, and gave nothing but NaN."""
    return f"{measure}_undefined"


class Names:
    """Who uses each name in a cube: the cube itself (""), algorithms, the family or a function."""

    def __init__(self, owners: Mapping[str, str]) -> None:
        # Each is a folder's name too, and some file systems ignore case.
        self._owners = {
            name.casefold(): (name, measured_by) for name, measured_by in owners.items()
        }

    def fault(self, name: object, measured_by: str) -> str | None:
        """Why `measured_by` cannot have this name. If nothing is in the way, it takes the name."""
        if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
            return f"{name!r} cannot name a measure. Use letters, digits and _, a letter first."
        if name.casefold() not in self._owners:
            if sum(bool(owner) for _, owner in self._owners.values()) >= MOST_MEASURES:
                return f"{name!r} is one measure too many: a cube holds {MOST_MEASURES}."
            self._owners[name.casefold()] = name, measured_by
        taken, owner = self._owners[name.casefold()]
        if (taken, owner) == (name, measured_by):
            return None
        other = f"a measure of {owner}" if owner else "a name that the cube uses"
        return f"The measure {name!r} clashes with {taken!r}, {other}. Rename it."

    def checked(self, measures: Any, measured_by: str) -> dict[str, float]:
        """A user's measures as floats. Raises WrongAnswer."""
        if not isinstance(measures, Mapping):
            raise WrongAnswer(
                f"Measures must be a dict of names and numbers, not {measures!r:.80}."
            )
        for name, value in measures.items():
            if fault := self.fault(name, measured_by):
                raise WrongAnswer(fault)
            scalar = getattr(value, "ndim", None) == 0 and np.asarray(value).dtype.kind in "biuf"
            if not (scalar or isinstance(value, Real)):
                raise WrongAnswer(f"The measure {name!r} must be one number, not {value!r:.80}.")
        return {name: float(value) for name, value in measures.items()}
