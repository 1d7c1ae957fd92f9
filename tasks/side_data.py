"""What travels with an instance but is no part of its problem, such as an algorithm's predictions.

`SideData` is the supported way. `ignored_attributes` finds what a user has attached in other ways.
"""

import inspect
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import Digest
from tasks.errors import InputError, suggestion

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
            if f"_{name}" not in known and hasattr(instance, f"_{name}"):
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
    return (
        f"The instance's {subject} no part of the problem, and so ignored by the solver, the "
        "verifier and the fingerprint. Pass what algorithms only read as "
        f'Instance(…, data={{"{names[0]}": …}}). For the constraints that can be solved, see the '
        "keywords of tasks.Instance."
    )


@lru_cache(maxsize=64)
def _names_in_classes(kind: type) -> tuple[frozenset[str], dict[str, object]]:
    """The names that this package's classes declare, and the public ones that others add."""
    known: set[str] = set()
    added: dict[str, object] = {}
    for each in reversed(kind.__mro__):
        if each.__module__.partition(".")[0] == __package__:
            known.update(vars(each), inspect.get_annotations(each))
        else:
            added.update(vars(each))
    public = {name: member for name, member in added.items() if not name.startswith("_")}
    return frozenset(known), {name: member for name, member in public.items() if name not in known}
