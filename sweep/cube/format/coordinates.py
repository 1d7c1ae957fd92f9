"""The coordinates of a cube as arrays, and the names that a cube reserves."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep.cube.format.layout import CubeLayout, Traits
from sweep.cube.format.variables import OPTIONAL, VARIABLES, Array
from sweep.wording import spell
from tasks.algorithms.variant import Variant, parse_label

RESERVED_NAMES = (
    *("replicate", "algorithm", "step", "base", "repeat", "notes"),
    *Traits._fields,
    *VARIABLES,
    *OPTIONAL,
)
KEYWORDS = ("method", "tolerance", "drop", "indexers", "missing_dims", "study", "measure")
"""An axis of such a name could not be given to xarray's `sel`, or to `load_instance`."""


class Coordinate(NamedTuple):
    """One coordinate array, in the form that `xarray.Dataset` takes under `coords`."""

    dimension: str
    values: Array
    attributes: dict[str, Any]


def all_coordinates(layout: CubeLayout) -> dict[str, Coordinate]:
    """The coordinates of each dimension, and those that lie beside `algorithm`."""
    found = {}
    for name, axis in layout.axes.items():
        unset = "" if isinstance(axis[0], str) else math.nan
        values = [unset if value is None else value for value in axis]
        found[name] = _coordinate(name, values, layout.family.parameters()[name].meaning)
    found["replicate"] = _coordinate("replicate", list(range(layout.replicates)), "replicate")
    found["algorithm"] = _coordinate("algorithm", np.array([*layout.algorithms], str), "algorithm")
    found["step"] = _coordinate("step", list(layout.steps), "step size")
    if layout.checkpoints:
        attributes = {"long_name": "time, with the LP where it is needed", "units": "s"}
        found["checkpoint"] = Coordinate("checkpoint", np.array(layout.checkpoints), attributes)
    for name, values in along_algorithm(layout).items():
        typed = values or np.zeros(0, bool)  # with no algorithms, there are only the traits
        found[name] = _coordinate("algorithm", typed, f"algorithm {name.replace('_', ' ')}")
    return found


def along_algorithm(layout: CubeLayout) -> dict[str, list[Any]]:
    """What each algorithm asks for and, if there are variants, the parts of each label."""
    found = {
        name: [getattr(each, name) for each in layout.algorithms.values()]
        for name in Traits._fields
    }
    return found | label_columns([parse_label(label) for label in layout.algorithms])


def label_columns(variants: Sequence[Variant]) -> dict[str, list[Any]]:
    """`base`, `repeat` and each parameter. Plain names have none of these."""
    found: dict[str, list[Any]] = {}
    if any(variant.settings or variant.repeat for variant in variants):
        found["base"] = [variant.base for variant in variants]
        found["repeat"] = [variant.repeat for variant in variants]
        for name in sorted({name for variant in variants for name in variant.parameters}):
            found[name] = _of_one_kind([variant.parameters.get(name) for variant in variants])
    return found


def coordinate_names(layout: CubeLayout) -> set[str]:
    return {*layout.sizes, *along_algorithm(layout)}


def _coordinate(dimension: str, values: list[Any] | Array, long_name: str) -> Coordinate:
    array = np.asarray(values)
    if array.dtype.kind == "U":  # Zarr has no specification for strings of fixed width
        array = array.astype(np.dtypes.StringDType())
    return Coordinate(dimension, array, {"long_name": long_name})


def _of_one_kind(values: list[Any]) -> list[Any]:
    """Numbers with NaN for what is missing, or booleans, or else text with "" for it."""
    if all(type(value) is bool for value in values):
        return values
    if all(value is None or type(value) in (int, float) for value in values):
        return [math.nan if value is None else value for value in values]
    return ["" if value is None else spell(value) for value in values]
