"""Means against a parameter of an algorithm, or against the step."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis.data.captions import axis_label
from sweep.analysis.data.configurations import Names
from sweep.analysis.figures import means, scales
from sweep.analysis.figures.canvas import LONE_PANEL_HEIGHT, PANEL_HEIGHT
from sweep.analysis.figures.chart import Chart, parameters, settings
from sweep.analysis.statistics.summary import summarise
from tasks.errors import InputError, suggestion

_WIDE_RANGE = 20
"""The scale stays linear unless the greatest mean is more than this many times the least."""


def against_parameter(chart: Chart, parameter: str, measure: Names | None = None) -> Figure:
    """Means with intervals against a parameter of an algorithm.

    Each value of its other parameters has a line. An algorithm without the parameter is a
    horizontal dotted line, in a band that is its interval.

    Parameters
    ----------
    parameter : str
        One that the study gave values to, such as "threshold", or "step".
    measure : str or list of str, optional
        A panel for each of these variables of runs. By default, the error.

    Examples
    --------
    >>> figure = cube.sweep.plot.against_parameter("effort", algorithms=["local", "ss"])
    """
    if parameter not in (known := parameters(chart.configurations)):
        hint = suggestion(parameter, known) if known else "The study gave them none."
        if parameter in chart.cells.axes:
            hint = "It is an axis of the instances: use along()."
        raise InputError(f"None of these algorithms has the parameter {parameter!r}. {hint}")
    names = chart.measures(measure, [chart.cells.error_measure])
    height = PANEL_HEIGHT if len(names) > 1 else LONE_PANEL_HEIGHT
    panels = chart.canvas.panels(len(names), columns=2, height=height)
    for panel, name in zip(panels, names, strict=True):
        _draw(panel, chart, parameter, chart.measure_of_runs(name))
    chart.remark(means.NOTE)
    chart.remark_pooling([])
    return chart.finish()


def steps(chart: Chart, measure: Names | None = None) -> Figure:
    """Error and time against the step. An algorithm that has none is a horizontal dotted line.

    Parameters
    ----------
    measure : str or list of str, optional
        A panel for each of these variables of runs. By default, the error and the time.

    Examples
    --------
    >>> figure = cube.sweep.plot.steps("seconds")
    """
    if "step" not in parameters(chart.configurations):
        raise InputError("None of these algorithms takes a step. Include one that does, as jv.")
    return against_parameter(chart, "step", measure or [chart.cells.error_measure, "seconds"])


def _draw(panel: Axes, chart: Chart, parameter: str, measure: str) -> None:
    """Draw the panel of one measure."""
    levels = parameters(chart.configurations)[parameter]
    configurations = chart.recording(measure)
    ticks = levels
    if parameter == "step" and levels[0] == 0:
        # Step 0, the continuous ascent, has no place on a logarithmic scale. As text, the steps
        # are spaced evenly.
        ticks = [f"{step:g}" for step in levels]
    places, _ = scales.positions(panel, parameter, ticks, chart.canvas.room)
    table = summarise(chart.cells, [], measure, configurations=configurations).set_index("label")
    with_parameter = [each for each in configurations if parameter in settings(each)]
    without_parameter = [each for each in configurations if each not in with_parameter]
    drawn_rows = [table.reindex([each.label for each in with_parameter])]
    for line, look in means.variant_lines(chart, with_parameter, parameter):
        x = places[[levels.index(settings(configuration)[parameter]) for configuration in line]]
        means.draw_means(
            panel,
            x,
            table.reindex([each.label for each in line]),
            chart.cells.display(measure),
            look,
        )
    for configuration, look, faint in chart.lines(measure, without_parameter):
        if not faint:
            ends = table.reindex([configuration.label, configuration.label])
            means.draw_band(
                panel,
                places[[0, -1]],
                ends,
                chart.cells.display(measure),
                look | {"linestyle": ":"},
            )
            drawn_rows.append(ends)
    rows = pd.concat(drawn_rows)
    drawn = chart.shown(measure, rows["mean"])
    finite = drawn[np.isfinite(drawn)]
    if len(finite) and (parameter == "step" or finite.max() > _WIDE_RANGE * finite.min()):
        scales.scale_for(panel, "y", measure, np.r_[drawn, chart.shown(measure, rows["ci_high"])])
    scales.say_if_empty(panel, drawn)
    panel.set(xlabel=axis_label(parameter), ylabel=chart.label(measure))
