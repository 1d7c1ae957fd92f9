"""Coordinates as users give them: in Python, from a table's row, or as words of a command."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import PurePath

import numpy as np

from sweep.wording import spell
from tasks.errors import InputError
from tasks.parameter import python_scalar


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
    if isinstance(value, PurePath):
        return value.as_posix()
    value = np.asarray(python_scalar(value)).tolist()
    return None if value != value or value == "" else value


def expand_range(name: str, word: object, axis: Sequence[object]) -> list[object]:
    """The values that a word such as 1..3 names on an axis of numbers. Both ends count.

    One end may be left out. Anything that is not such a range stands for itself.
    """
    numbers = [each for each in axis if isinstance(each, int | float) and type(each) is not bool]
    if not isinstance(word, Word) or ".." not in word or not numbers:
        return [word]
    first, last = re.split(r"\.{2,}", word, maxsplit=1)
    try:
        least, most = float(first or "-inf"), float(last or "inf")
    except ValueError:
        raise InputError(
            f"{name}={word} is not a range. Write one as 1..3, as ..3 or as 1.. with no end."
        ) from None
    if not (inside := [each for each in numbers if least <= each <= most]):
        raise InputError(f"There is no {name} in {word}. {choices({name: axis})}")
    return list(inside)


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
