"""The coordinates that lie beside `algorithm`, and the names that a cube has a use for."""

import math
from collections.abc import Sequence
from typing import Any

from sweep.cube.format.layout import CubeLayout, Traits
from sweep.cube.format.variables import OPTIONAL, VARIABLES
from sweep.wording import spell
from tasks.algorithms.variant import Variant, parse_label

OURS = (
    *("replicate", "algorithm", "step", "base", "repeat", "notes"),
    *Traits._fields,
    *VARIABLES,
    *OPTIONAL,
)
KEYWORDS = ("method", "tolerance", "drop", "indexers", "missing_dims", "study", "measure")
"""An axis of such a name could not be given to xarray's `sel`, or to `load_instance`."""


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


def _of_one_kind(values: list[Any]) -> list[Any]:
    """Numbers with NaN for what is missing, or booleans, or else text with "" for it."""
    if all(type(value) is bool for value in values):
        return values
    if all(value is None or type(value) in (int, float) for value in values):
        return [math.nan if value is None else value for value in values]
    return ["" if value is None else spell(value) for value in values]
