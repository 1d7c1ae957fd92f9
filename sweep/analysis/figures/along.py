"""Means along an axis of the instances."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis.data.captions import axis_label, coordinate_text
from sweep.analysis.data.configurations import Names
from sweep.analysis.figures import means, scales
from sweep.analysis.figures.against_parameter import against_parameter
from sweep.analysis.figures.canvas import PANEL_HEIGHT
from sweep.analysis.figures.chart import Chart, Line, parameters
from sweep.analysis.statistics.rows import key
from sweep.analysis.statistics.summary import summarise
from tasks.errors import InputError

MAX_NAMES = 6
"""An axis with more values than this, if they are text, gets panels of the figure's full width."""
_MOST_COLUMNS = 3
_SHORT_PANEL_HEIGHT = 2.9  # inches
_SPREAD = 0.7
"""Where values are not to scale, the algorithms stand side by side in this share of each place."""
_Y_MARGIN = 0.04  # as a share of the range
_DASH: dict[str, Any] = {"marker": "_", "linestyle": "none"}


def along(
    chart: Chart,
    axis: str,
    measures: Names | None = None,
    *,
    split: str | None = None,
    measure: Names | None = None,
) -> Figure:
    """Means with intervals along an axis of the instances. The other axes are pooled.

    Parameters
    ----------
    axis : str
        Such as "clients". For a parameter of an algorithm, this is `against_parameter`.
    measures, measure : str or list of str, optional
        A panel for each of these variables. By default, the error and the integrality gap. With no
        algorithms, the optimum takes the place of the error.
    split : str, optional
        A second axis, which gets a row of panels for each of its values.

    Examples
    --------
    >>> figure = cube.sweep.plot.along("clients", "error", split="cost_ratio")
    """
    cells = chart.cells
    given = measures if measure is None else measure
    if "step" in (axis, split) or "algorithm" in (axis, split):
        raise InputError("along() follows a parameter of the instances. For steps, use steps().")
    if axis not in cells.axes and axis in parameters(chart.configurations) and split is None:
        return against_parameter(chart, axis, given)
    lp_measure = "integrality_gap" if cells.error_measure == "error" else "fractional"
    names = chart.measures(given, [cells.measure(None), lp_measure])
    by = [axis] if split in (None, axis) else [str(split), axis]
    levels = cells.groups([axis])[1][axis]
    _, splits = cells.groups(by[:-1])  # a row for each value of `split`
    crowded = len(levels) > MAX_NAMES and isinstance(levels[0], str)
    if crowded:
        columns, height = 1, PANEL_HEIGHT
    else:
        columns = len(names) if len(splits) > 1 else min(len(names), _MOST_COLUMNS)
        height = _SHORT_PANEL_HEIGHT
    panels = chart.canvas.panels(len(names) * max(1, len(splits)), columns, height, sharex=True)
    for column, name in enumerate(names):
        lines = chart.lines(name) if cells.of_runs(name) else []
        table = summarise(cells, by, name, configurations=[line.configuration for line in lines])
        panels_of_measure = panels[column :: len(names)]
        for row, panel in enumerate(panels_of_measure):
            rows = table
            if len(by) > 1 and len(splits):
                value = splits[by[0]].tolist()[row]
                rows = table[table[key(by[0])].isin([value])]
                panel.set_title(scales.literal(f"{split} = {coordinate_text(value)}"))
            _draw(panel, chart, lines, rows, levels, name)
            panel.set(xlabel=axis_label(axis), ylabel=chart.label(name))
            panel.tick_params(labelbottom=True)
        _same_range(panels_of_measure)
    chart.remark(means.NOTE)
    chart.remark_pooling(by)
    return chart.finish(runs=any(map(cells.of_runs, names)))


def _draw(
    panel: Axes,
    chart: Chart,
    lines: Sequence[Line],
    rows: pd.DataFrame,
    levels: pd.Series,
    measure: str,
) -> None:
    """Draw one panel from `rows` of a summary. A measure of instances has no `lines`."""
    places, on_scale = scales.positions(panel, str(levels.name), levels.tolist(), chart.canvas.room)
    x = places[pd.Index(levels).get_indexer(pd.Index(rows[key(str(levels.name))]))]
    linestyle = {} if on_scale else {"linestyle": "none"}
    if not lines:
        means.draw_means(panel, x, rows, chart.cells.display(measure), chart.plain_look | linestyle)
    # A faint line has the rank of its algorithm's best variant, so they are drawn in one place.
    ranks = np.cumsum([not line.faint for line in lines])
    for rank, (configuration, look, faint) in zip(ranks, lines, strict=True):
        own = (rows["label"] == configuration.label).to_numpy()
        offset = 0 if on_scale else _SPREAD * ((rank - 0.5) / ranks[-1] - 0.5)
        if faint and not on_scale:
            panel.plot(x[own] + offset, chart.shown(measure, rows["mean"][own]), **look | _DASH)
        else:
            means.draw_means(
                panel, x[own] + offset, rows[own], chart.cells.display(measure), look | linestyle
            )
    scales.say_if_empty(panel, np.asarray(rows["mean"], float))


def _same_range(panels: Sequence[Axes]) -> None:
    """Give the panels one range of y, which holds zero and all that they show."""
    ends = np.concatenate([[0.0], *(panel.dataLim.intervaly for panel in panels)])
    finite = ends[np.isfinite(ends)]
    low, high = finite.min(), finite.max()
    if high == low:
        high += 1
    margin = _Y_MARGIN * (high - low)
    for panel in panels:
        panel.set_ylim(low - margin, high + margin)
