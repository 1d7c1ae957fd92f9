"""Scatter plots of the error against the integrality gap."""

import numpy as np
from matplotlib.figure import Figure

from sweep.analysis.figures import scales
from sweep.analysis.figures.chart import Chart
from tasks.errors import InputError

_MANY_DOTS = 300  # beyond which dots are more transparent
_LEAST_PANEL_WIDTH = 1.05  # inches, so that three fit in a paper's column


def error_against_gap(chart: Chart, measure: str = "error", x: str = "integrality_gap") -> Figure:
    """Each algorithm's error against the integrality gap, a dot for each instance.

    Parameters
    ----------
    measure : str
        Any variable of runs, in place of the error.
    x : str
        Any variable of instances, in place of the gap.

    Examples
    --------
    >>> figure = cube.sweep.plot.error_against_gap(x="mean_opening_cost", algorithms="ss")
    """
    cells, measure = chart.cells, chart.measure_of_runs(measure)
    if cells.of_runs(cells.measure(x)):
        raise InputError(f"x must be a measure of instances, and {x!r} is one of runs.")
    lines = [line for line in chart.lines(measure) if not line.faint]
    columns, height = _columns_and_height(len(lines))
    panels = chart.canvas.panels(
        len(lines), columns, height, _LEAST_PANEL_WIDTH, sharex=True, sharey=True
    )
    x_values = chart.shown(x, cells.sample(x).values)
    dots = chart.dots(np.isfinite(x_values))
    drawn = np.empty(0)
    dot_area = 5 if chart.canvas.narrow else 12
    opacity = 0.35 if len(dots) > _MANY_DOTS else 0.8
    for panel, (configuration, look, _) in zip(panels, lines, strict=False):
        y_values = chart.shown(measure, cells.sample(measure, configuration).values[dots])
        panel.scatter(
            x_values[dots], y_values, dot_area, look["color"], alpha=opacity, lw=0, rasterized=True
        )
        panel.set_title(look["label"])
        scales.say_if_empty(panel, y_values)
        drawn = np.r_[drawn, y_values]
    scales.scale_for(panels[0], "x", x, x_values[dots])
    scales.scale_for(panels[0], "y", measure, drawn)
    chart.canvas.label_once(chart.label(x), chart.label(measure))
    if x == "integrality_gap":
        chart.remark(f"Instances with no gap: {np.sum(x_values == 0):,}.")
    return chart.finish()


def _columns_and_height(panels: int) -> tuple[int, float]:
    """The number of columns for this many panels, and the height of each in inches."""
    if panels == 4:  # two full rows
        return 2, 2.6
    if panels < 10:
        return 3, 2.6
    return 4, 2
