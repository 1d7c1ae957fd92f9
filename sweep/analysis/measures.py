"""What the cube's variables are called in tables and figures, and how their values are shown."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Measure(NamedTuple):
    """A stored value v is shown as (v − origin) × factor, in `unit`."""

    title: str
    unit: str = ""
    factor: float = 1.0
    origin: float = 0.0

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


OF_INSTANCES = {
    "status": Measure("Status"),
    "fingerprint": Measure("Fingerprint"),
    "lp_bound": Measure("LP bound", "cost units"),
    "lower_bound": Measure("Lower bound", "cost units"),
    "best_cost": Measure("Best cost", "cost units"),
    "optimum": Measure("Optimum", "cost units"),
    "integrality_gap": Measure("Integrality gap − 1", "%", 100, origin=1),
    "fractional": Measure("Fractional LP solutions", "%", 100),
    "mean_opening_cost": Measure("Mean opening cost", "cost units"),
    "mean_service_cost": Measure("Mean service cost", "cost units"),
    "clients_per_facility": Measure("Clients per open facility"),
    "distinct_x": Measure("Distinct values in the LP's x"),
    "lp_seconds": Measure("Time for the LP", "s"),
    "exact_seconds": Measure("Time from LP to optimum", "s"),
    "task_seconds": Measure("Time for the whole task", "s"),
}
OF_RUNS = {
    "run_status": Measure("Status"),
    "cost": Measure("Cost", "cost units"),
    "error": Measure("Error over the optimum", "%", 100),
    "error_bound": Measure("Error over the lower bound", "%", 100),
    "seconds": Measure("Time, LP included", "s"),
    "opened": Measure("Open facilities"),
    "rounds": Measure("Rounds"),
}

# Costs closer than this, relatively, are equal. Sums of doubles differ by less; with offsets of a
# million, different solutions are as close as 4e-11, so it cannot be much larger.
SAME_COST = 1e-12

_AXIS_UNITS = {
    "side": "cost units",
    "step": "cost units",
    "max_offset": "cost units",
    "min_opening_cost": "cost units",
    "max_opening_cost": "cost units",
    "min_service_cost": "cost units",
    "max_service_cost": "cost units",
    "cost_ratio": "opening / service",
    "max_requirement": "facilities a client",
    "min_requirement": "facilities a client",
}


def describe(name: str) -> Measure:
    return OF_INSTANCES.get(name) or OF_RUNS.get(name) or Measure(name)


def shown(measure: str, values: ArrayLike) -> NDArray[np.float64]:
    """Stored values in the unit of the measure's label, without the noise of rounding."""
    _, _, factor, origin = describe(measure)
    excess = np.asarray(values, float) - origin
    return np.where(np.abs(excess) <= SAME_COST, 0.0, excess * factor)


def axis_label(axis: str) -> str:
    return Measure(axis, _AXIS_UNITS.get(axis, "")).label


def coordinate_text(value: object) -> str:
    """A coordinate as a study file would give it."""
    if isinstance(value, float):
        return "unset" if value != value else f"{value:.12g}"
    return str(value).lower() if isinstance(value, bool) else str(value)
