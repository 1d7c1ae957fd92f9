"""How tables and figures show the values of variables and coordinates."""

from typing import NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from sweep.analysis.data.selection import built_in
from sweep.cube.format.variables import Caption
from sweep.wording import spell
from tasks.tolerances import SAME_COST

ERRORS = ("error", "error_bound", "error_at")
"""The measures that are a share of a reference cost, so that 0 is the best."""

_AXIS_UNITS = {
    "checkpoint": "s",
    "side": "cost units",
    "step": "cost units",
    "max_offset": "cost units",
    "min_opening_cost": "cost units",
    "max_opening_cost": "cost units",
    "min_service_cost": "cost units",
    "max_service_cost": "cost units",
    "opening_cost": "cost units",
    "penalty": "cost units",
    "max_open": "facilities",
    "cost_ratio": "opening / service",
    "max_requirement": "facilities a client",
    "min_requirement": "facilities a client",
}


class Display(NamedTuple):
    """How tables and figures show one measure: its title, its unit, and its values in that unit."""

    caption: Caption
    is_built_in: bool

    @classmethod
    def of(cls, cube: xr.Dataset, measure: str) -> Self:
        if (variable := built_in(cube, measure)) is None:
            return cls(Caption(measure), is_built_in=False)
        caption = variable.caption
        if variable.per_checkpoint:
            caption = caption._replace(title=f"{caption.title} by the checkpoint")
        return cls(caption, is_built_in=True)

    @property
    def label(self) -> str:
        return self.caption.label

    @property
    def is_percent(self) -> bool:
        return self.caption.unit == "%"

    def values(self, stored: ArrayLike) -> NDArray[np.float64]:
        """Stored values in the unit of the label."""
        return self.differences(np.asarray(stored, float) - self.caption.origin)

    def differences(self, stored: ArrayLike) -> NDArray[np.float64]:
        """Differences of stored values in the unit of the label, without rounding noise."""
        values = np.asarray(stored, float)
        noise = SAME_COST if self.is_built_in else 0.0  # a user's measure may be that small
        return np.where(np.abs(values) <= noise, 0.0, values * self.caption.factor)


def axis_label(axis: str) -> str:
    return Caption(axis, _AXIS_UNITS.get(axis, "")).label


def coordinate_text(value: object) -> str:
    return "unset" if value is None or value != value or value == "" else spell(value)
