"""The mean error of each variant against its mean time."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure

from sweep.analysis.data.captions import caption_of, shown
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.data.samples import Array
from sweep.analysis.figures import means, scales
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
    (panel,) = chart.canvas.panels(1, 1, height=3.8)
    configurations = chart.recording(measure)
    table = summarise(cells, [], measure, configurations=configurations).set_index("label")
    times = {e.label: _mean(_seconds(cells, e, measure)) for e in configurations}
    xs = [np.array([*times.values()])]
    ys = [shown(measure, table["mean"])]
    for variants in by_base(configurations).values():
        for line, look in means.variant_lines(
            chart, variants, _joining(variants, times), MOST_APART
        ):
            labels = [configuration.label for configuration in line]
            x = np.array([times[label] for label in labels])
            alone = {} if line[1:] else {"linestyle": "none"}
            means.draw_means(panel, x, table.reindex(labels), measure, look | alone)
        if anytime := [
            configuration for configuration in variants if is_anytime(cells, configuration)
        ]:
            x = np.concatenate(
                [_seconds(cells, configuration, measure) for configuration in anytime]
            )
            y = np.concatenate([shown(measure, cells.sample(measure, e).values) for e in anytime])
            dots = chart.dots(np.isfinite(x + y))
            colour = chart.look(variants[0])["color"]
            panel.scatter(x[dots], y[dots], 5, colour, alpha=0.15, lw=0, rasterized=True)
            xs.append(x[dots])
            ys.append(y[dots])
            chart.remark("A faint dot is an anytime algorithm's best answer on an instance.")
    scales.log_scale(panel, "x", np.concatenate(xs))
    scales.scale_for(panel, "y", measure, np.concatenate(ys))
    scales.say_if_empty(panel, np.concatenate(ys))
    panel.set(xlabel="Time to the answer, LP included (s)", ylabel=caption_of(measure).label)
    chart.remark(means.NOTE)
    chart.remark_pooling([])
    return chart.finish()


def is_anytime(cells: Cells, configuration: Configuration) -> bool:
    return bool(np.isfinite(cells.read("best_seconds")[configuration.rows]).any())


def _seconds(cells: Cells, configuration: Configuration, measure: str) -> Array:
    """On the instances that have a value of the measure, so that both means are of the same."""
    if is_anytime(cells, configuration):
        lp = cells.sample("lp_seconds").values if configuration.uses_relaxation else 0
        seconds = cells.sample("best_seconds", configuration).values + lp
    else:
        seconds = cells.sample("seconds", configuration).values
    return np.where(np.isnan(cells.sample(measure, configuration).values), np.nan, seconds)


def _joining(variants: list[Configuration], times: dict[str, float]) -> str:
    """The parameter whose values a line joins."""
    varied = [name for name, values in parameters(variants).items() if len(values) > 1]

    def effect(name: str) -> float:
        by_value = defaultdict(list)
        for configuration in variants:
            by_value[settings(configuration).get(name)].append(times[configuration.label])
        return float(np.ptp(np.nan_to_num([_mean(np.array(each)) for each in by_value.values()])))

    return "time_limit" if "time_limit" in varied else max(varied, key=effect, default="")


def _mean(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan
