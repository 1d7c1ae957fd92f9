"""The figure of performance profiles."""

import numpy as np
from matplotlib.figure import Figure

from sweep.analysis.data.captions import caption_of
from sweep.analysis.data.configurations import Names
from sweep.analysis.figures import scales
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
    panels = chart.canvas.panels(len(names), 2, 3.2 if names[1:] else 3.8, sharey=True)
    for panel, name in zip(panels, names, strict=True):
        table = profile(chart.cells, name)
        ratios = table.index.to_numpy()
        ratios = np.r_[ratios, 1 + 1.2 * (ratios[-1] - 1)]  # so that the last rise shows
        x = 100 * (ratios - 1) if name == "cost" else ratios
        for configuration, look, _ in chart.lines(
            name, [e for e in chart.configurations if e.label in table]
        ):
            shares = 100 * table[configuration.label].to_numpy()
            rises = np.flatnonzero(np.diff(shares, prepend=-1, append=-1))
            heights = np.r_[shares, shares[-1]]
            panel.step(x[rises], heights[rises], where="post", markevery=[0], **look)
        (scales.log_scale_from_zero if name == "cost" else scales.log_scale)(panel, "x", x)
        scales.say_if_empty(panel, table.to_numpy(float))
        label = _LABELS.get(name, f"{caption_of(name).title} (× the least)")
        panel.set(xlabel=label, ylim=(-2, 103))
        if (place := panel.get_subplotspec()) is None or place.is_first_col() or not names[1:]:
            panel.set_ylabel("Instances within (%)")
        if table.attrs["pending"]:
            chart.remark("Only instances that all algorithms have run on count.")
        if table.attrs["failed"] or table.attrs["time_limit"]:
            chart.remark("A failed or timed-out run is within no ratio.")
    return chart.finish()
