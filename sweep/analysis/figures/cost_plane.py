"""Instances in the plane of their mean opening and service costs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis.data.samples import Array
from sweep.analysis.figures import scales
from sweep.analysis.figures.chart import Chart
from tasks.errors import InputError

_PLANE = ("mean_opening_cost", "mean_service_cost")
_MANY_DOTS = 1500  # with this many or more, dots are drawn smaller


def cost_plane(chart: Chart, min_gap: float | None = None, measure: str | None = None) -> Figure:
    """Fractional instances among the others, in the plane of mean opening and service cost.

    Parameters
    ----------
    min_gap : float, optional
        Such as 1.0001: mark the instances with a greater integrality gap instead.
    measure : str, optional
        Colour the instances by this variable instead. For one of runs, choose one algorithm.

    Examples
    --------
    >>> figure = cube.sweep.plot.cost_plane(measure="error", algorithms="jv@1")
    """
    cells = chart.cells
    if measure and min_gap is not None:
        raise InputError("Give min_gap or measure, not both.")
    name = cells.measure(measure or ("fractional" if min_gap is None else "integrality_gap"))
    configurations = chart.recording(name) if cells.of_runs(name) else []
    if len(configurations) > 1:
        raise InputError(
            f"{name!r} is of runs: choose one, as algorithms={configurations[0].label!r}."
        )
    (panel,) = chart.canvas.panels(1, 1, height=4.2)
    points = np.array([cells.sample(each).values for each in _PLANE])
    values = cells.sample(name, configurations[0] if configurations else None).values
    known = np.isfinite(points.sum(axis=0) + values)
    dots = chart.dots(known)
    dot_area = 26.0 if len(dots) < _MANY_DOTS else 10.0
    if chart.canvas.narrow:
        dot_area /= 2
    if measure:
        x, y = points[:, dots]
        colours = chart.shown(name, values[dots])
        drawn = panel.scatter(x, y, dot_area, colours, cmap="cividis", lw=0, rasterized=True)
        chart.canvas.colour_bar(drawn, chart.label(name))
    else:
        _mark(panel, points, dots, dot_area, min_gap, np.where(known, values, np.nan))
    scales.say_if_empty(panel, values[dots])
    panel.set(xlabel=chart.label(_PLANE[0]), ylabel=chart.label(_PLANE[1]))
    return chart.finish(runs=bool(configurations))


def _mark(
    panel: Axes, points: Array, dots: Array, dot_area: float, min_gap: float | None, values: Array
) -> None:
    """Draw the instances whose value is above the limit as crosses, and the others as grey dots.

    Only the indices in `dots` are drawn, but the legend counts all instances.
    """
    limit = min_gap or 0.0
    names = (f"Gap up to {limit}", f"Gap above {limit}") if min_gap else ("Integral", "Fractional")
    groups = [(names[0], values <= limit, "0.72", "."), (names[1], values > limit, "black", "+")]
    for name, in_group, colour, marker in groups:
        x, y = points[:, dots[in_group[dots]]]
        label = f"{name} ({in_group.sum():,})"
        panel.scatter(x, y, dot_area, colour, marker=marker, lw=0.7, label=label, rasterized=True)
