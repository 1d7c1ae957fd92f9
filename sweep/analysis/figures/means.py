"""Means with their intervals, as the figures that follow an axis draw them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.cells import Array
from sweep.analysis.measures import shown

NOTE = "Means with 95% confidence intervals."


def draw_means(panel: Axes, x: Array, rows: pd.DataFrame, measure: str, **look: Any) -> None:
    mean, low, high = (shown(measure, rows[column]) for column in ("mean", "ci_low", "ci_high"))
    panel.plot(x, mean, **look)
    # No measure of the cube is negative, so an interval stops at zero.
    panel.vlines(
        x, np.where(mean < 0, low, np.maximum(low, 0)), high, color=look["color"], linewidth=1.2
    )
