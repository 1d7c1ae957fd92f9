"""The quality of the algorithms' answers against time, from a cube's checkpoints."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis.figures import means, scales
from sweep.analysis.figures.chart import Chart, Line
from sweep.analysis.statistics.over_time import means_over_time, measure_over_time, shares_within
from sweep.wording import counted
from tasks.errors import InputError

_MOST_NAMED = 3  # of the algorithms that have no line


def convergence(chart: Chart, measure: str | None = None) -> Figure:
    """The mean error of each algorithm's best answer so far against time, with intervals.

    The study must have `checkpoints`. A line starts at the first checkpoint by which every run of
    its algorithm has an answer, so no mean leaves out the slow runs. An algorithm with a run that
    never answers has no line; `time_to_target` shows it.

    Parameters
    ----------
    measure : str, optional
        "error", "error_bound" or "cost". By default, the error.

    Examples
    --------
    >>> figure = cube.sel(step=1).sweep.plot.convergence(figsize=3.3)
    """
    cells = chart.cells
    measure = measure_over_time(cells, measure)
    panel = _panel(chart)
    heights = [np.empty(0)]
    unanswered = {}
    order = np.argsort(cells.checkpoints)
    for configuration, look, faint in _lines(chart):
        rows = means_over_time(cells, measure, configuration)
        if len(rows):  # an empty selection has none
            rows.loc[rows["no_answer"] > 0, "mean"] = np.nan
            means.draw_band(
                panel,
                np.array(cells.checkpoints)[order],
                rows.iloc[order],
                chart.cells.display(measure),
                look,
            )
            heights += [chart.shown(measure, rows["mean"]), chart.shown(measure, rows["ci_high"])]
            if (count := rows["no_answer"].min()) and not faint:
                unanswered[configuration.label] = int(count)
    scales.scale_for(panel, "y", measure, np.concatenate(heights))
    scales.say_if_empty(panel, np.concatenate(heights))
    panel.set_ylabel(chart.label(measure))
    chart.remark(means.NOTE, "A line starts once all its runs have an answer.")
    if unanswered:
        chart.warn(_no_lines(unanswered, max(cells.checkpoints)))
    chart.remark_pooling([])
    return chart.finish()


def time_to_target(chart: Chart, within: float = 0.01, measure: str | None = None) -> Figure:
    """The share of each algorithm's runs that have come near the optimum, against time.

    The study must have `checkpoints`. A run with no answer has not reached the target, and nor has
    one that failed.

    Parameters
    ----------
    within : float
        The greatest error that counts as near: 0.01 is 1%, and 0 asks for the optimum.
    measure : str, optional
        "error", or "error_bound" to measure from the lower bound. By default, the error.

    Examples
    --------
    >>> figure = cube.sel(step=1).sweep.plot.time_to_target(within=0.05)
    """
    cells = chart.cells
    measure = measure_over_time(cells, measure)
    if measure == "cost":
        raise InputError("A target is an error. Choose the measure error or error_bound.")
    panel = _panel(chart)
    order = np.argsort(cells.checkpoints)
    heights = [np.empty(0)]
    for configuration, look, _ in _lines(chart):
        heights.append(100 * shares_within(cells, measure, configuration, within)[order])
        panel.step(np.array(cells.checkpoints)[order], heights[-1], where="post", **look)
    scales.say_if_empty(panel, np.concatenate(heights))
    target = "the optimum" if measure == "error" else "the lower bound"
    near = f"within {100 * within:g}% of {target}" if within else f"at {target}"
    panel.set(ylabel=f"Runs {near} (%)", ylim=(-3, 103))
    chart.remark("A run with no answer has not reached the target.")
    chart.remark_pooling([])
    return chart.finish()


def _panel(chart: Chart) -> Axes:
    """One panel whose time axis spans all the checkpoints, wherever the lines start."""
    (panel,) = chart.canvas.panels(1, 1, height=3.8)
    times = np.array(chart.cells.checkpoints)
    scales.log_scale(panel, "x", times)
    margin = max(times.max() / times.min(), 10) ** 0.04
    panel.set(xlabel="Time, LP included (s)", xlim=(times.min() / margin, times.max() * margin))
    return panel


def _lines(chart: Chart) -> list[Line]:
    """Of every algorithm that has been run, even if none of its runs gave an answer."""
    statuses = chart.cells.read("run_status")
    requested = [each for each in chart.configurations if statuses[each.rows].any()]
    return chart.lines(chart.cells.error_measure, requested)


def _no_lines(unanswered: dict[str, int], last: float) -> str:
    named = [
        f"{label} ({counted(count, 'instance')})"
        for label, count in list(unanswered.items())[:_MOST_NAMED]
    ]
    if len(unanswered) > _MOST_NAMED:
        named.append(f"{len(unanswered) - _MOST_NAMED:,} more")
    return f"No line, since runs have no answer by {last:g} s: {', '.join(named)}."
