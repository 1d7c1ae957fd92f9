"""Scatter plots of the error against the integrality gap."""

import numpy as np
from matplotlib.figure import Figure

from sweep.analysis.data.captions import caption_of, shown
from sweep.analysis.figures import scales
from sweep.analysis.figures.chart import Chart
from tasks.errors import InputError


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
    columns = 2 if len(lines) == 4 else 3 if len(lines) < 10 else 4
    panels = chart.canvas.panels(
        len(lines), columns, 2.6 if columns < 4 else 2, least=1.05, sharex=True, sharey=True
    )
    across = shown(x, cells.sample(x).values)
    chosen = chart.dots(np.isfinite(across))
    drawn = np.empty(0)
    size = 5 if chart.canvas.narrow else 12
    opacity = 0.35 if len(chosen) > 300 else 0.8
    for panel, (configuration, look, _) in zip(panels, lines, strict=False):
        up = shown(measure, cells.sample(measure, configuration).values[chosen])
        panel.scatter(across[chosen], up, size, look["color"], alpha=opacity, lw=0, rasterized=True)
        panel.set_title(look["label"])
        scales.say_if_empty(panel, up)
        drawn = np.r_[drawn, up]
    scales.scale_for(panels[0], "x", x, across[chosen])
    scales.scale_for(panels[0], "y", measure, drawn)
    chart.canvas.label_once(caption_of(x).label, caption_of(measure).label)
    if x == "integrality_gap":
        chart.remark(f"Instances with no gap: {np.sum(across == 0):,}.")
    return chart.finish()
