"""How tables and figures show the values of variables and coordinates."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep.analysis.data.selection import OURS
from sweep.cube.format.variables import AT_CHECKPOINTS, Caption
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


def caption_of(name: str) -> Caption:
    """The title and the unit under which a variable is shown."""
    if name in AT_CHECKPOINTS:
        caption = AT_CHECKPOINTS[name].caption
        return caption._replace(title=f"{caption.title} by the checkpoint")
    return OURS[name].caption if name in OURS else Caption(name)


def shown(measure: str, values: ArrayLike) -> NDArray[np.float64]:
    """Stored values in the unit of the measure's label, without the noise of rounding."""
    _, _, factor, origin = caption_of(measure)
    excess = np.asarray(values, float) - origin
    is_ours = measure in OURS or measure in AT_CHECKPOINTS
    noise = SAME_COST if is_ours else 0.0  # a user's measure may be that small
    return np.where(np.abs(excess) <= noise, 0.0, excess * factor)


def axis_label(axis: str) -> str:
    return Caption(axis, _AXIS_UNITS.get(axis, "")).label


def coordinate_text(value: object) -> str:
    return "unset" if value is None or value != value or value == "" else spell(value)
