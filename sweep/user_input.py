"""Coordinates as users give them: in Python, from a table's row, or as words of a command."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import PurePath

import numpy as np

from sweep.wording import spell
from tasks.errors import InputError


class Word(str):
    """A coordinate's value from the command line. Only its axis tells whether 10 is a number."""

    __slots__ = ()


def parse_words(words: Iterable[str]) -> list[tuple[str, Word]]:
    pairs = [word.partition("=") for word in words]
    for name, equals, _ in pairs:
        if not equals:
            raise InputError(f"{name!r}: give each axis as AXIS=VALUE, such as clients=100.")
    return [(name, Word(text)) for name, _, text in pairs]


def plain(value: object, like: Iterable[object]) -> object:
    """A path, a word, or a scalar of NumPy or xarray, as an axis with values `like` these holds it.

    None is an unset parameter.
    """
    if isinstance(value, Word) and not any(isinstance(each, str) for each in like):
        text = str(value)
        value = {"true": True, "false": False}.get(text.lower(), text)
        for kind in (float, int):
            with suppress(ValueError):
                value = kind(text)
    value = value.as_posix() if isinstance(value, PurePath) else np.asarray(value).tolist()
    return None if value != value or value == "" else value


def choices(axes: Mapping[str, Sequence[object]]) -> str:
    """The sentence that lists the values of some axes, for the message about a wrong one."""

    def listing(name: str, axis: Sequence[object]) -> str:
        if name == "replicate" and list(axis) == list(range(len(axis))):
            return f"0 to {len(axis) - 1}"
        words = [spell(value) for value in axis]
        return ", ".join(words if len(words) <= 12 else [*words[:10], "…", words[-1]])

    return (
        f"The cube has {'; '.join(f'{name} {listing(name, axis)}' for name, axis in axes.items())}."
    )
