"""The mean error of each variant against its mean time."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.data.samples import Array
from sweep.analysis.figures import means, scales
from sweep.analysis.figures.canvas import LONE_PANEL_HEIGHT
from sweep.analysis.figures.chart import Chart, by_base, parameters, settings
from sweep.analysis.figures.style import MOST_APART
from sweep.analysis.statistics.summary import summarise


def cost_against_time(chart: Chart, measure: str | None = None) -> Figure:
    """What more time buys: each variant's mean error against its mean time to the answer.

    A line joins the time limits of an anytime algorithm, and each of its runs is a faint dot, at
    the time of its best answer. For another algorithm, a line joins the values of the parameter
    that changes the time most.

    Parameters
    ----------
    measure : str, optional
        Any variable of runs, such as "cost". By default the error, which unlike the cost is
        comparable between instances.

    Examples
    --------
    >>> figure = cube.sweep.plot.cost_against_time()
    """
    cells, measure = chart.cells, chart.measure_of_runs(measure)
    (panel,) = chart.canvas.panels(1, 1, height=LONE_PANEL_HEIGHT)
    configurations = chart.recording(measure)
    table = summarise(cells, [], measure, configurations=configurations).set_index("label")
    times = {each.label: _mean(_seconds(cells, each, measure)) for each in configurations}
    xs = [np.array([*times.values()])]
    ys = [chart.shown(measure, table["mean"])]
    for variants in by_base(configurations).values():
        parameter = _parameter_along_lines(variants, times)
        for line, look in means.variant_lines(chart, variants, parameter, most=MOST_APART):
            labels = [configuration.label for configuration in line]
            x = np.array([times[label] for label in labels])
            linestyle = {} if len(line) > 1 else {"linestyle": "none"}
            means.draw_means(
                panel, x, table.reindex(labels), chart.cells.display(measure), look | linestyle
            )
        if anytime := [each for each in variants if is_anytime(cells, each)]:
            x, y = _draw_runs(panel, chart, anytime, measure, chart.look(variants[0])["color"])
            xs.append(x)
            ys.append(y)
            chart.remark("A faint dot is an anytime algorithm's best answer on an instance.")
    scales.log_scale(panel, "x", np.concatenate(xs))
    scales.scale_for(panel, "y", measure, np.concatenate(ys))
    scales.say_if_empty(panel, np.concatenate(ys))
    panel.set(xlabel="Time to the answer, LP included (s)", ylabel=chart.label(measure))
    chart.remark(means.NOTE)
    chart.remark_pooling([])
    return chart.finish()


def is_anytime(cells: Cells, configuration: Configuration) -> bool:
    """Whether some run of this configuration recorded the time of its best answer."""
    return bool(np.isfinite(cells.read("best_seconds")[configuration.rows]).any())


def _draw_runs(
    panel: Axes, chart: Chart, anytime: list[Configuration], measure: str, colour: str
) -> tuple[Array, Array]:
    """Draw a faint dot for each run of these configurations. Returns the x and y of the dots."""
    cells = chart.cells
    x = np.concatenate([_seconds(cells, each, measure) for each in anytime])
    y = np.concatenate(
        [chart.shown(measure, cells.sample(measure, each).values) for each in anytime]
    )
    dots = chart.dots(np.isfinite(x + y))
    panel.scatter(x[dots], y[dots], s=5, c=colour, alpha=0.15, lw=0, rasterized=True)
    return x[dots], y[dots]


def _seconds(cells: Cells, configuration: Configuration, measure: str) -> Array:
    """The time to the answer on each instance, with that of the LP if the algorithm needs it.

    It is NaN where the measure has no value, so that both means are over the same instances.
    """
    if is_anytime(cells, configuration):
        lp = cells.sample("lp_seconds").values if configuration.uses_relaxation else 0
        seconds = cells.sample("best_seconds", configuration).values + lp
    else:
        seconds = cells.sample("seconds", configuration).values
    return np.where(np.isnan(cells.sample(measure, configuration).values), np.nan, seconds)


def _parameter_along_lines(variants: list[Configuration], times: dict[str, float]) -> str:
    """The parameter whose values a line joins: the time limit, or what changes the time most."""
    varied = [name for name, values in parameters(variants).items() if len(values) > 1]

    def spread_of_times(name: str) -> float:
        by_value = defaultdict(list)
        for configuration in variants:
            by_value[settings(configuration).get(name)].append(times[configuration.label])
        mean_times = [_mean(np.array(each)) for each in by_value.values()]
        return float(np.ptp(np.nan_to_num(mean_times)))

    return "time_limit" if "time_limit" in varied else max(varied, key=spread_of_times, default="")


def _mean(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan
