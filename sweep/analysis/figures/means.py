"""Means with their intervals, as the figures that follow an axis or a parameter draw them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from sweep.analysis.data import samples
from sweep.analysis.data.captions import Display, coordinate_text
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.data.samples import Array, Sample
from sweep.analysis.figures.chart import Chart, by_base, parameters, settings
from sweep.analysis.figures.style import MOST_APART, Look
from sweep.analysis.statistics import summary
from sweep.analysis.statistics.rows import grouped

NOTE = "Means with 95% confidence intervals."
_CONFIDENCE = 0.95
_PALEST = 0.6  # how far toward white the colour of an algorithm's last line can go


class VariantLine(NamedTuple):
    """A line through the variants of an algorithm, in the order of one parameter."""

    configurations: list[Configuration]
    look: Look


def draw_means(panel: Axes, x: Array, rows: pd.DataFrame, display: Display, look: Look) -> None:
    """A line through the means, with a bar for each interval."""
    mean, low, high = _mean_and_interval(rows, display)
    panel.plot(x, mean, **look)
    if look.get("marker") != "none":
        panel.vlines(x, low, high, color=look["color"], linewidth=0.8 * look["linewidth"])


def draw_band(panel: Axes, x: Array, rows: pd.DataFrame, display: Display, look: Look) -> None:
    """A line through the means, in a band that is their interval. A lone mean gets a bar."""
    mean, low, high = _mean_and_interval(rows, display)
    if len(np.unique(x[np.isfinite(mean)])) < 2 or look.get("marker") == "none":
        draw_means(panel, x, rows, display, look)
        return
    panel.plot(x, mean, **look)
    panel.fill_between(x, low, high, color=look["color"], alpha=0.12, linewidth=0)


def _mean_and_interval(rows: pd.DataFrame, display: Display) -> tuple[Array, Array, Array]:
    mean, low, high = (display.values(rows[column]) for column in ("mean", "ci_low", "ci_high"))
    if display.is_built_in:  # none of these is negative, so an interval stops at zero
        low = np.where(mean < 0, low, np.maximum(low, 0))
    return mean, low, high


def pooled(
    cells: Cells, measure: str, configurations: Sequence[Configuration], by: Sequence[str]
) -> pd.DataFrame:
    """A table of the mean and its interval, with a row for each combination of the axes `by`.

    The configurations are first averaged on each instance.
    """
    separate = [cells.sample(measure, configuration, by) for configuration in configurations]
    stacked = Sample(*map(np.array, zip(*separate, strict=True)))
    sample = samples.averaged(stacked, None, samples.precedence_of(measure))
    codes, keys = grouped(cells, by)
    return keys.join(summary.describe(sample, codes, len(keys), cells.draws(by), _CONFIDENCE))


def variant_lines(
    chart: Chart,
    configurations: Sequence[Configuration],
    parameter: str,
    most: int = 2 * MOST_APART,
) -> Iterator[VariantLine]:
    """The lines along `parameter`: one for each setting of an algorithm's other parameters.

    Each line of an algorithm is paler than the last. If it has more than `most` lines, they are
    all thin, and share one entry in the legend.
    """
    for base, variants in by_base(configurations).items():
        values = parameters(variants)
        others = [name for name in values if name != parameter and len(values[name]) > 1]
        lines = defaultdict(list)
        for configuration in variants:
            own = settings(configuration)
            fixed = ",".join(
                f"{name}={coordinate_text(own[name])}" for name in others if name in own
            )
            lines[f"{base}({fixed})" if fixed else base].append(configuration)
        for rank, (label, line) in enumerate(lines.items()):
            if len(lines) > most:
                look = chart.look(line[0], 0, f"{base}, at each {' and '.join(others)}")
                look |= {"linewidth": 0.6, "alpha": 0.4}
                if len(line) > 1:  # a single point would not show without its marker
                    look["marker"] = "none"
            else:
                look = chart.look(line[0], rank, label)
                if rank:
                    look["color"] = _paler(look["color"], _PALEST * rank / max(len(lines) - 1, 2))
            order = [None, *values.get(parameter, [])]
            line.sort(key=lambda configuration: order.index(settings(configuration).get(parameter)))
            yield VariantLine(line, look)


def _paler(colour: str, share: float) -> tuple[float, ...]:
    """The colour mixed with this share of white."""
    return tuple(part + share * (1 - part) for part in to_rgb(colour))
