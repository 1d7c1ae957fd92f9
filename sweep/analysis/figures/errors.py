"""The cumulative distribution of the error."""

import numpy as np
from matplotlib.figure import Figure

from sweep.analysis.figures import scales
from sweep.analysis.figures.canvas import LONE_PANEL_HEIGHT
from sweep.analysis.figures.chart import Chart
from sweep.analysis.statistics.profile import thinned


def errors(chart: Chart, measure: str | None = None) -> Figure:
    """The distribution of each algorithm's error: the share of instances at or below each value.

    Parameters
    ----------
    measure : str, optional
        Any variable of runs or of instances, in place of the error.

    Examples
    --------
    >>> cube.sel(step=1).sweep.plot.errors(figsize=3.3).savefig("errors.pdf")
    """
    cells = chart.cells
    drawn = np.empty(0)
    measure = cells.measure(measure)
    (panel,) = chart.canvas.panels(1, 1, height=LONE_PANEL_HEIGHT)
    if of_runs := cells.of_runs(measure):
        curves = [(cells.sample(measure, each), look) for each, look, _ in chart.lines(measure)]
    else:
        curves = [(cells.sample(measure), chart.plain_look)]
    for sample, look in curves:
        values = np.sort(chart.shown(measure, sample.values[~np.isnan(sample.values)]))
        if len(values):
            x = np.unique(thinned(values[np.isfinite(values)]))
            shares = 100 * np.searchsorted(values, x, "right") / len(values)
            if len(x):  # the curve rises from 0 at the least value
                look = look | {"markevery": [1, -1]}
                panel.step(np.r_[x[0], x], np.r_[0, shares], where="post", **look)
            else:  # all values are infinite, and an empty curve keeps its entry in the legend
                look = look | {"markevery": []}
                panel.step([], [], where="post", **look)
            drawn = np.r_[drawn, x]
    scales.scale_for(panel, "x", measure, drawn)
    scales.say_if_empty(panel, drawn)
    panel.set(xlabel=chart.label(measure), ylabel="Instances at or below (%)", ylim=(0, 103))
    chart.remark("Markers show the least and the greatest value.")
    return chart.finish(runs=of_runs)
