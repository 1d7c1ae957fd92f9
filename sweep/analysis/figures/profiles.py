"""The figure of performance profiles."""

import numpy as np
from matplotlib.figure import Figure

from sweep.analysis.data.configurations import Names
from sweep.analysis.figures import scales
from sweep.analysis.figures.canvas import LONE_PANEL_HEIGHT, PANEL_HEIGHT
from sweep.analysis.figures.chart import Chart
from sweep.analysis.statistics.profile import profile

_LABELS = {
    "cost": "Cost over the best algorithm's (%)",
    "seconds": "Time, LP included (× the fastest's)",
}


def profiles(chart: Chart, measure: Names | None = None) -> Figure:
    """Dolan and Moré's performance profiles: how often each algorithm is near the best one.

    Parameters
    ----------
    measure : str or list of str, optional
        A panel for each of these amounts of runs. By default, "cost" and "seconds".

    Examples
    --------
    >>> figure = cube.sel(step=1).sweep.plot.profiles("cost")
    """
    names = chart.measures(measure, list(_LABELS))
    height = PANEL_HEIGHT if len(names) > 1 else LONE_PANEL_HEIGHT
    panels = chart.canvas.panels(len(names), columns=2, height=height, sharey=True)
    for panel, name in zip(panels, names, strict=True):
        table = profile(chart.cells, name)
        ratios = table.index.to_numpy()
        right_end = 1 + 1.2 * (ratios[-1] - 1)  # past the last ratio, so that the last rise shows
        ratios = np.r_[ratios, right_end]
        x = 100 * (ratios - 1) if name == "cost" else ratios
        profiled = [each for each in chart.configurations if each.label in table]
        for configuration, look, _ in chart.lines(name, profiled):
            shares = 100 * table[configuration.label].to_numpy()
            # Only the rises are drawn. No share is −1, so both ends count as rises too.
            rises = np.flatnonzero(np.diff(shares, prepend=-1, append=-1))
            heights = np.r_[shares, shares[-1]]
            panel.step(x[rises], heights[rises], where="post", markevery=[0], **look)
        if name == "cost":
            scales.log_scale_from_zero(panel, "x", x)
        else:
            scales.log_scale(panel, "x", x)
        scales.say_if_empty(panel, table.to_numpy(float))
        label = _LABELS.get(name, f"{chart.cells.display(name).caption.title} (× the least)")
        panel.set(xlabel=label, ylim=(-2, 103))
        place = panel.get_subplotspec()
        if place is None or place.is_first_col() or len(names) == 1:
            panel.set_ylabel("Instances within (%)")
        if table.attrs["pending"]:
            chart.remark("Only instances that all algorithms have run on count.")
        if table.attrs["failed"] or table.attrs["time_limit"]:
            chart.remark("A failed or timed-out run is within no ratio.")
    return chart.finish()
