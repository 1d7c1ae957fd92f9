"""Variants of algorithms, their labels, and the labels that a name stands for."""

import json
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple, Self

from tasks.errors import InputError
from tasks.parameter import Value

_WORD = re.compile(r"(?!(?:true|false)\Z)[^\W\d][\w-]*")
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_SETTING = rf'(\w+)\s*=\s*({_QUOTED}|[^,()"\s]+)'
_LABEL = re.compile(rf"([\w-]+)(?:\(((?:\s*{_SETTING}\s*,?)*+)\))?(?:#(?P<repeat>\d+))?")


class Variant(NamedTuple):
    """An algorithm at some values of its parameters, and one repeat of it.

    Its label is `greedy`, `greedy(restarts=8,threshold=0.1)`, or with `#2` for a repeat.
    Repeats count from 0, which has no mark. So adding repeats keeps the results that there are.
    """

    base: str
    settings: tuple[tuple[str, Value], ...] = ()
    repeat: int = 0

    @classmethod
    def of(cls, base: str, values: Mapping[str, Value], repeat: int = 0) -> Self:
        return cls(base, tuple(sorted(values.items())), repeat)

    @property
    def parameters(self) -> dict[str, Value]:
        return dict(self.settings)

    @property
    def label(self) -> str:
        settings = ",".join(f"{name}={_spelled(value)}" for name, value in self.settings)
        label = f"{self.base}({settings})" if settings else self.base
        return f"{label}#{self.repeat}" if self.repeat else label

    @property
    def without_repeat(self) -> Self:
        return self._replace(repeat=0)

    @property
    def order(self) -> tuple[object, ...]:
        """The key that sorts variants by name, then by value, then by repeat."""
        values = [(name, isinstance(value, str), value) for name, value in self.settings]
        return self.base, values, self.repeat


@lru_cache(maxsize=2**16)
@lru_cache(maxsize=1024)
def parse_label(label: str) -> Variant:
    """The inverse of `Variant.label`. Spaces, and the order of the parameters, do not matter."""
    if not (match := _LABEL.fullmatch(label.strip())):
        raise InputError(
            f"{label!r} is not the label of an algorithm. Write name, or name(parameter=value,…)."
        )
    values = {name: _value(text) for name, text in re.findall(_SETTING, match[2] or "")}
    return Variant.of(match[1], values, int(match["repeat"] or 0))


def variant_of(label: str) -> Variant:
    """Like `parse_label`, but other text, such as a label reworded for a paper, is a plain name."""
    try:
        return parse_label(label)
    except InputError:
        return Variant(label)


def matching_labels(name: str, labels: Iterable[str]) -> list[str]:
    """The labels that a user's name stands for, in their order. All commands follow this rule.

    - `greedy` is every variant of that algorithm.
    - `greedy()` is the variant with no parameter set.
    - `greedy(restarts=8)` is that variant if there is one, or else all with that value.

    Each comes with all its repeats, unless the name ends in the number of one, as `greedy#2` does.
    """
    wanted, parts = variant_of(name), _LABEL.fullmatch(name.strip())
    has_parentheses = parts is not None and parts[2] is not None
    has_repeat = parts is not None and parts["repeat"] is not None
    found = {label: each for label in labels if (each := variant_of(label)).base == wanted.base}
    if has_parentheses or has_repeat:
        exact = {label: each for label, each in found.items() if each.settings == wanted.settings}
        if exact or (has_parentheses and not wanted.settings):
            found = exact
    return [
        label
        for label, each in found.items()
        if set(wanted.settings) <= set(each.settings)
        and (each.repeat == wanted.repeat or not has_repeat)
    ]


def split_step(name: str) -> tuple[str, float | None]:
    """`jv@0.1` as ("jv", 0.1), and `jv` as ("jv", None)."""
    label, at, step = name.rpartition("@")
    try:
        return (label, float(step)) if at else (name, None)
    except ValueError:
        return name, None


def split_names(text: str) -> list[str]:
    """The names in a list with commas. A comma within a label's parentheses separates nothing."""
    return re.findall(rf"(?:\((?:{_QUOTED}|[^)])*+\)|[^,])+", text)


def _spelled(value: Value) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else f"{value:.12g}"
    if isinstance(value, str) and _WORD.fullmatch(value):
        return value
    return json.dumps(value, ensure_ascii=False)


def _value(text: str) -> Value:
    try:
        value: Value = text if _WORD.fullmatch(text) else json.loads(text)
    except ValueError:
        raise InputError(f"{text} is not a number, true, false or text in quotes.") from None
    return value
