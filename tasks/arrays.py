"""The array types that the package passes around, and checks on a user's arrays."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tasks.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
UnsignedIndices = NDArray[np.uint32]
"""For inner loops, where they save numba a test for a negative index at each use."""
Mask = NDArray[np.bool_]
Names = tuple[str, ...] | None

LARGEST_COST = 1e15
"""Beyond this a float64 cannot tell two whole costs apart."""
_PAIRS_AT_ONCE = 1_000_000


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array


def first(mask: Mask) -> int | None:
    """Where the mask is first true, if anywhere."""
    if not mask.size:
        return None
    place = int(mask.argmax())
    return place if mask.item(place) else None


def numbers(name: str, values: ArrayLike, dimensions: int) -> Floats:
    """A private, read-only copy of a user's numbers."""
    if getattr(values, "mask", None) is not None and np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries. Fill them; a cost of inf forbids a pair.")
    if hasattr(values, "tocoo"):
        raise InputError(
            f"{name} is a sparse matrix, and its missing entries could mean 0 or forbidden. Pass "
            f"{name}.toarray() for 0, or use tasks.Instance.from_pairs for forbidden."
        )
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


def matrix_size(values: Any) -> int:
    """How many entries a user's matrix has, found without copying or computing it.

    It is 0 for a sparse matrix and for what is no matrix at all, which `numbers` refuses.
    """
    if hasattr(values, "tocoo"):
        return 0
    try:
        rows, columns = values.shape if hasattr(values, "shape") else (len(values), len(values[0]))
        return int(rows) * int(columns)
    except (TypeError, ValueError, LookupError):
        return 0


def is_one_number(value: object) -> bool:
    return np.isscalar(value) or getattr(value, "ndim", None) == 0


def one_for_each(name: str, given: ArrayLike, count: int, thing: str) -> Floats:
    """A user's numbers for `count` things, where a single number stands for all of them."""
    values = numbers(name, np.full(count, given) if is_one_number(given) else given, 1)
    if len(values) != count:
        raise InputError(
            f"{name} has {len(values)} entries, but {count} are needed. "
            f"Give one {name} for each {thing}, or one number for all."
        )
    return values


def times_demand(costs: Floats, demand: Floats | None) -> Floats:
    """Costs or penalties, each times its client's demand. inf stays inf, also at demand 0."""
    if demand is None:
        return costs
    return np.multiply(costs, demand, out=costs.copy(), where=np.isfinite(costs))


def checked_points(name: str, given: ArrayLike | None, count: int) -> Floats | None:
    """A user's places for maps, one for each of `count` things."""
    if given is None:
        return None
    points = numbers(name, given, 2)
    if points.shape != (count, 2):
        raise InputError(f"{name} must have shape ({count}, 2), but has {points.shape}.")
    return points


def row_blocks(rows: int, width: int) -> Iterator[slice]:
    """Slices that cut this many rows of this width into blocks, to keep temporary arrays small."""
    step = max(_PAIRS_AT_ONCE // width, 1)
    for begin in range(0, rows, step):
        yield slice(begin, min(begin + step, rows))


def check_aligned(service_cost: object, axis: int, **arguments: object) -> None:
    """Check that the rows of each argument go with one axis of `service_cost`.

    Entries are taken by position, so pandas and xarray objects must have their labels in one order.
    """
    if type(service_cost) is np.ndarray:  # It has no labels.
        return
    wanted, dimensions = labels(service_cost, axis), getattr(service_cost, "dims", ())
    for name, values in arguments.items():
        own_dimensions = getattr(values, "dims", ())
        if len(dimensions) == 2 and (
            dimensions[1 - axis] in own_dimensions[:1] or dimensions[axis] in own_dimensions[1:]
        ):
            raise InputError(
                f"{name} has the dimensions {own_dimensions}, and service_cost has {dimensions}. "
                f"service_cost must be facilities by clients, and {name} must begin with the "
                f"{('facilities', 'clients')[axis]}. Transpose the one that does not."
            )
        own = labels(values, 0)
        if own != wanted and set(own) == set(wanted):
            order = f"[{dimensions[axis]!r}].values" if dimensions else (".index", ".columns")[axis]
            raise InputError(
                f"{name} has the labels of service_cost{order} in another order. "
                f"Pass {name}.loc[service_cost{order}]."
            )


def labels(values: Any, axis: int) -> list[Any]:
    """The labels along an axis of a pandas or xarray object. Other arrays have none."""
    if len(dimensions := getattr(values, "dims", ())) > axis:
        return list(values.indexes.get(dimensions[axis], ()))
    axes = getattr(values, "axes", ())
    return list(axes[axis]) if len(axes) > axis else []


def check_costs(name: str, costs: Floats, *, infinity_means: str | None = None) -> None:
    """Refuse NaN, negative and huge costs. Solvers have called a model with NaN optimal.

    A cost may be inf only if `infinity_means` says what for, such as "to forbid the pair".
    """
    if costs.min() >= 0 and costs.max() <= LARGEST_COST:
        return
    good = (costs >= 0) & (costs <= LARGEST_COST)
    advice = f"Give a number from 0 to {LARGEST_COST:g}"
    if infinity_means:
        good |= costs == np.inf
        advice += f", or inf {infinity_means}"
    if not good.all():
        where = np.unravel_index(np.argmin(good), costs.shape)
        raise InputError(f"{name}[{', '.join(map(str, where))}] is {costs[where]}. {advice}.")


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


def labels_or_numbers(given: Names, count: int) -> Sequence[str]:
    """What files and answers call `count` things: their names, or else their numbers from 1."""
    return given or [str(number + 1) for number in range(count)]


class Digest:
    """A 48-bit hash of arrays: small enough to survive a float64 and a spreadsheet."""

    def __init__(self) -> None:
        self._state = sha256()

    def add(self, *arrays: NDArray[Any]) -> None:
        for array in arrays:
            self.add_in_blocks(array.shape, [array])

    def add_in_blocks(self, shape: tuple[int, ...], blocks: Iterable[NDArray[Any]]) -> None:
        """Add an array of this shape that is never held whole, by blocks of its rows."""
        self._state.update(repr(shape).encode())
        for block in blocks:
            self._state.update(np.ascontiguousarray(block, dtype="<f8").data)

    def add_bytes(self, content: bytes) -> None:
        self._state.update(content)

    @property
    def value(self) -> int:
        return int.from_bytes(self._state.digest()[:6])


def finite_mean(costs: Floats) -> float:
    mean = costs.sum() / costs.size
    return float(mean if mean < np.inf else costs[costs < np.inf].mean())
