"""What travels with an instance but is no part of its problem, such as an algorithm's predictions.

`SideData` is the supported way. `ignored_attributes` finds what a user has attached in other ways.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import Digest
from tasks.errors import InputError, suggestion
from tasks.model.question import KEYWORDS

_Value = TypeVar("_Value")

_WIDEST = {"b": "<u8", "i": "<i8", "u": "<u8", "f": "<f8"}
"""For each kind of NumPy type that side data may have, the type in which it is hashed."""


class SideData(Mapping[str, Any]):
    """An instance's `data`: a read-only mapping from names to numbers and read-only arrays."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        if not isinstance(given, Mapping):
            raise InputError(
                f'data is {given!r:.60}. Give a dict, such as data={{"prediction": array}}.'
            )
        self._arrays = {key: _checked(key, value) for key, value in given.items()}

    def __getitem__(self, key: str) -> Any:
        if key not in self._arrays:
            hint = suggestion(str(key), self._arrays) if self else "It has no data at all."
            raise KeyError(f"The instance has no data {key!r}. {hint}")
        array = self._arrays[key]
        # Each reader gets a view of its own, since even a read-only array can be reshaped in place.
        return array.view() if array.ndim else array.item()

    def __contains__(self, key: object) -> bool:
        return key in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return f"SideData({dict(self)!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return SideData, (self._arrays,)

    def __deepcopy__(self, memo: object) -> Self:
        return self  # Nothing in it can change, so each run's copy of the instance can share it.

    def add_to(self, state: Digest) -> None:
        """Hash the names, shapes and values, in a form that is the same on every machine.

        The order of the keys does not count, nor a type's width or byte order. Whether values are
        booleans, integers or floats does, since they index an array in different ways.
        """
        for key, array in sorted(self._arrays.items()):
            kind = array.dtype.kind
            values = array.astype(_WIDEST[kind])
            if kind == "f":  # Machines differ in the bits of a NaN, and in the sign of a zero.
                values = np.where(np.isnan(values), np.nan, values + 0.0).astype("<f8")
            if kind == "u" and not (values >> 63).any():
                kind = "i"
            state.add_bytes(f"{key!a} {kind} {array.shape}".encode())
            state.add_bytes(values.tobytes())


def _checked(key: object, value: object) -> NDArray[Any]:
    """A copy of the value that no one can make writable, since its memory is a `bytes` object."""
    if not isinstance(key, str):
        raise InputError(f"data has the key {key!r:.60}. Its keys must be text.")
    if np.ma.is_masked(value):
        raise InputError(
            f"data[{key!r}] is a masked array, whose mask would be lost. Fill it with NaN, or give "
            "the mask under a key of its own."
        )
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):  # such as rows of different lengths
        array = np.empty(0, object)
    if array.dtype.kind not in _WIDEST or array.dtype.itemsize > 8:
        raise InputError(
            f"data[{key!r}] is {value!r:.60}, which cannot be hashed the same on every machine. "
            "Give a number or an array: booleans, or integers or floats of up to 64 bits."
        )
    native = array.astype(array.dtype.newbyteorder("="), copy=False)
    return np.frombuffer(native.tobytes(), native.dtype).reshape(array.shape)


class overridable_property(Generic[_Value]):
    """A property that shows an argument of the constructor, until a user assigns to its name.

    Programs that are older than the argument keep their own values under names such as `penalty`.
    Such a value reads back, and is one of the `ignored_attributes`.
    """

    def __init__(self, read: Callable[[Any], _Value]) -> None:
        self._read = read
        self.__doc__ = read.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> _Value:
        return self if instance is None else self._read(instance)  # type: ignore[return-value]


def ignored_attributes(instance: Any) -> list[str]:
    """The attributes that a user has given an instance, directly or through a subclass.

    The solver, the verifier and the fingerprint know nothing of them. A subclass's methods do not
    count, nor does a name that starts with an underscore, unless a property makes it public.
    """
    kind: type = type(instance)
    known, added = _names_in_classes(kind)
    found = {name for name in vars(instance) if not name.startswith("_")} - known
    if not isinstance(instance.data, SideData):  # assigned, and not given to the constructor
        found.add("data")
    for name, member in added.items():
        if isinstance(member, property):
            is_stored = f"_{name}" not in known and hasattr(instance, f"_{name}")
            if is_stored or name in KEYWORDS:
                found.add(name)
        elif isinstance(member, cached_property):  # It follows from the other attributes.
            found.discard(name)
        elif not callable(member) and not inspect.ismethoddescriptor(member):  # a constant or slot
            found.add(name)
    return sorted(found)


def describe_ignored(names: list[str]) -> str:
    """What to tell a user whose instance has these `ignored_attributes`."""
    subject = f"attribute {names[0]} is"
    if len(names) > 1:
        subject = f"attributes {', '.join(names)} are"
    sentences = [
        f"The instance's {subject} no part of the problem, and so ignored by the solver, the "
        "verifier and the fingerprint."
    ]
    if keywords := ", ".join(f"{name}=…" for name in names if name in KEYWORDS):
        sentences.append(
            f"To solve with {keywords}, pass the keyword to the constructor, or use "
            f"instance.replace({keywords})."
        )
    if others := [name for name in names if name not in KEYWORDS]:
        sentences.append(
            f'Pass what algorithms only read as Instance(…, data={{"{others[0]}": …}}). For the '
            "constraints that can be solved, see the keywords of tasks.Instance."
        )
    return " ".join(sentences)


@lru_cache(maxsize=64)
def _names_in_classes(kind: type) -> tuple[frozenset[str], dict[str, object]]:
    """The names that this package's classes keep for themselves, and others' public ones."""
    known: set[str] = set()
    added: dict[str, object] = {}
    for each in reversed(kind.__mro__):
        if each.__module__.partition(".")[0] == "tasks":
            known.update(inspect.get_annotations(each))
            known.update(name for name, member in vars(each).items() if _is_reserved(name, member))
        else:
            added.update(vars(each))
    public = {name: member for name, member in added.items() if not name.startswith("_")}
    return frozenset(known), {name: member for name, member in public.items() if name not in known}


def _is_reserved(name: str, member: object) -> bool:
    """A user's value may hide a public method or an `overridable_property`, and nothing else."""
    return name.startswith("_") or not (
        callable(member) or isinstance(member, overridable_property)
    )
