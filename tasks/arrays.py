"""The array types that the package passes around, and checks on a user's arrays."""

from collections import Counter
from collections.abc import Iterable
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tasks.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Mask = NDArray[np.bool_]
Names = tuple[str, ...] | None

LARGEST_COST = 1e15
"""Beyond this a float64 cannot tell two whole costs apart."""


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array


def first(mask: Mask) -> int | None:
    """Where the mask is first true, if anywhere."""
    return int(mask.argmax()) if mask.any() else None


def numbers(name: str, values: ArrayLike, dimensions: int) -> Floats:
    """A private, read-only copy of a user's numbers."""
    if getattr(values, "mask", None) is not None and np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries. Fill them; a cost of inf forbids a pair.")
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a regular array of numbers: {error}") from None
    if array.ndim != dimensions or array.size == 0:
        raise InputError(
            f"{name} must be a {dimensions}-dimensional array with at least one entry, "
            f"but its shape is {array.shape}."
        )
    return frozen(array)


def check_aligned(name: str, values: object, service_cost: object, axis: str) -> None:
    """Entries are taken by position, so pandas objects must have their labels in one order."""
    own, other = getattr(values, "index", None), getattr(service_cost, axis, None)
    if isinstance(own, Iterable) and isinstance(other, Iterable):
        own, other = list(own), list(other)
        if own != other and set(own) == set(other):
            raise InputError(
                f"{name} has the labels of service_cost.{axis} in another order. "
                f"Pass {name}.loc[service_cost.{axis}]."
            )


def check_costs(name: str, costs: Floats, *, may_forbid: bool = False) -> None:
    """Refuse NaN, negative and huge costs. Solvers have called a model with NaN optimal."""
    if costs.min() >= 0 and costs.max() <= LARGEST_COST:
        return
    good = (costs >= 0) & ((costs <= LARGEST_COST) | (may_forbid & (costs == np.inf)))
    if not good.all():
        where = np.unravel_index(np.argmin(good), costs.shape)
        raise InputError(
            f"{name}[{', '.join(map(str, where))}] is {costs[where]}. Give a number from 0 to "
            f"{LARGEST_COST:g}{', or inf to forbid the pair' if may_forbid else ''}."
        )


def names(name: str, given: Iterable[object] | None, count: int) -> Names:
    """A user's names as text, one for each of `count` things."""
    if given is None:
        return None
    texts = tuple(map(str, given))
    if len(texts) != count:
        raise InputError(f"{name} has {len(texts)} names, but {count} are needed.")
    if len(set(texts)) < count:
        [(twice, _)] = Counter(texts).most_common(1)
        raise InputError(f"{name} has {twice!r} more than once. Make each name different.")
    return texts


def label(given: Names, index: int) -> str:
    """How a message refers to a facility or a client: by name if it has one."""
    return str(index) if given is None else repr(given[index])


def digest(*arrays: NDArray[Any]) -> int:
    """A 48-bit hash of the arrays: small enough to survive a float64 and a spreadsheet."""
    state = sha256()
    for array in arrays:
        state.update(repr(array.shape).encode())
        state.update(np.ascontiguousarray(array, dtype="<f8").data)
    return int.from_bytes(state.digest()[:6])


def finite_mean(costs: Floats) -> float:
    mean = costs.mean()
    return float(mean if mean < np.inf else costs[costs < np.inf].mean())
