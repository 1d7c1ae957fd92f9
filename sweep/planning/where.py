"""A choice of instances by their coordinates, as in `--where clients=100 replicate=0..9`."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from sweep.cube.format.layout import CubeLayout, Key
from sweep.study.values import listed
from sweep.user_input import choices, expand_range, parse_words, plain
from sweep.wording import spell
from tasks.arrays import Ints, Mask
from tasks.errors import InputError, suggestion


class Where:
    """The instances that have, on each axis named, one of the values given for it."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        if not isinstance(values, Mapping):
            raise InputError(
                f'where must be a dict, such as {{"clients": [50, 100]}}, but is {values!r}.'
            )
        self._values = {name: listed(name, given) for name, given in values.items()}

    @classmethod
    def parse(cls, words: Iterable[str]) -> Self:
        """From words such as clients=100. An axis may be named several times."""
        values: dict[str, list[str]] = {}
        for name, word in parse_words(words):
            values.setdefault(name, []).append(word)
        return cls(values)

    @property
    def words(self) -> list[str]:
        """The choice as a command would give it."""
        return [
            f"{name}={spell(plain(value, ['']))}"
            for name, values in self._values.items()
            for value in values
        ]

    def check(self, layout: CubeLayout) -> None:
        """Refuse an axis or a value that the layout lacks."""
        self._positions(layout)

    def mask(self, layout: CubeLayout, key: Key, rows: Ints) -> Mask:
        """Which of some rows of a block are chosen."""
        indices = layout.indices(key, rows)
        chosen = np.ones(len(rows), bool)
        for dimension, positions in self._positions(layout).items():
            chosen &= np.isin(indices[:, dimension], positions)
        return chosen

    def _positions(self, layout: CubeLayout) -> dict[int, list[int]]:
        """For each dimension that is named, where the chosen values lie along it."""
        dimensions = layout.dimensions("status")
        found: dict[int, list[int]] = {}
        for name, values in self._values.items():
            if name not in dimensions:
                raise InputError(
                    f"--where chooses instances, and they have no axis {name!r}. "
                    f"{suggestion(str(name), dimensions)}"
                )
            axis = layout.coordinates[name]
            named = [each for word in values for each in expand_range(name, word, axis)]
            found[dimensions.index(name)] = [_position(name, axis, each) for each in named]
        return found


def _position(name: str, axis: Any, given: object) -> int:
    value = plain(given, axis[:1])
    if isinstance(value, float):
        value = float(f"{value:.12g}")  # as on the axis
    if value not in axis:
        raise InputError(f"There is no {name}={spell(value)}. {choices({name: axis})}")
    return int(axis.index(value))
