"""Means over two axes or parameters, as coloured tiles."""

from collections import defaultdict
from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from sweep.analysis.data.captions import axis_label, caption_of, shown
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.figures import means, scales
from sweep.analysis.figures.chart import Chart, by_base, parameters, settings
from sweep.analysis.statistics.summary import summarise
from sweep.analysis.tables.render import NO_VALUE, number
from tasks.errors import InputError, suggestion

_ROW = 0.42  # inches, at the default width
_MOST_ROWS = 24  # beyond which rows get thinner, and lose their numbers


def heat_map(chart: Chart, x: str, y: str, measure: str | None = None) -> Figure:
    """The mean of a measure over two parameters, with a panel for each algorithm that has them.

    Parameters
    ----------
    x, y : str
        Each is a parameter of an algorithm, an axis of the instances, "step" or "algorithm".
        All the others are pooled.
    measure : str, optional
        Any variable of runs or of instances. By default, the error.

    Examples
    --------
    >>> figure = cube.sweep.plot.heat_map("effort", "clients")
    """
    cells, measure = chart.cells, chart.cells.measure(measure)
    of_runs = cells.of_runs(measure)
    configurations = chart.recording(measure) if of_runs else []
    known = [*cells.axes, *parameters(configurations)]
    if of_runs:
        known.append("algorithm")
    for name in (x, y):
        if name not in known:
            hint = suggestion(name, known)
            raise InputError(f"A heat map of {measure} has no axis {name!r}. {hint}")
    if x == y:
        raise InputError(f"A heat map needs two different axes, not {x} twice.")
    axes = [name for name in (y, x) if name in cells.axes]
    own = [name for name in (y, x) if name not in axes]
    configurations = [e for e in configurations if {*own} <= {"algorithm", *settings(e)}]
    if not of_runs:
        tables = {"": summarise(cells, axes, measure)}
    elif not configurations:
        raise InputError(f"None of these algorithms has both {x} and {y}.")
    else:
        groups = {"": configurations} if "algorithm" in own else by_base(configurations)
        tables = {
            name: _means(chart, variants, measure, own, axes) for name, variants in groups.items()
        }
    levels = parameters(configurations) | {
        axis: cells.groups([axis])[1][axis].tolist() for axis in axes
    }
    if "algorithm" in own:
        levels["algorithm"] = list(dict.fromkeys(tables[""]["algorithm"]))[:: 1 if x in own else -1]
    _draw(chart, tables, {name: levels[name] for name in (y, x)}, measure)
    chart.remark_pooling(axes)
    return chart.finish(runs=of_runs)


def fractional_share(
    chart: Chart, x: str | None = None, y: str | None = None, measure: str = "fractional"
) -> Figure:
    """A heat map of the share of fractional LP solutions.

    Parameters
    ----------
    x, y : str, optional
        Axes of the instances. By default, the two with the most values.
    measure : str
        Any variable, in place of that share.

    Examples
    --------
    >>> figure = cube.sweep.plot.fractional_share("clients", "cost_ratio")
    """
    cells = chart.cells
    longest = sorted(cells.varying, key=lambda axis: -len(cells.varying[axis]))
    spare = (axis for axis in dict.fromkeys([*longest, *cells.axes]) if axis not in (x, y))
    x = x or next(spare, None)
    y = y or next(spare, None)
    if x is None or y is None or x == y or {x, y} & {"algorithm", "step"}:
        raise InputError(f"A heat map needs two different axes from: {', '.join(cells.axes)}.")
    return heat_map(chart, x, y, measure)


def _means(
    chart: Chart,
    configurations: Sequence[Configuration],
    measure: str,
    own: list[str],
    axes: list[str],
) -> pd.DataFrame:
    """A row for each tile. `own` are those of its two coordinates that belong to the algorithms."""
    tiles = defaultdict(list)
    for configuration in configurations:
        name = configuration.label if own == ["algorithm"] else configuration.variant.base
        place = settings(configuration) | {"algorithm": name}
        tiles[tuple(place[name] for name in own)].append(configuration)
    for variants in tiles.values():
        if others := [name for name, values in parameters(variants).items() if len(values) > 1]:
            chart.remark(f"{variants[0].variant.base} is averaged over {' and '.join(others)}.")
    return pd.concat(
        means.pooled(chart.cells, measure, variants, axes).assign(
            **dict(zip(own, place, strict=True))
        )
        for place, variants in tiles.items()
    )


def _draw(
    chart: Chart, tables: dict[str, pd.DataFrame], levels: dict[str, list[Any]], measure: str
) -> None:
    (y, up), (x, across) = levels.items()
    canvas = chart.canvas
    shape = max(1, len(up)), max(1, len(across))
    height = max(2.4, 1.1 + _ROW * min(len(up), _MOST_ROWS) * (0.7 if len(up) > 8 else 1))
    panels = canvas.panels(len(tables), 2 if len(tables) == 4 else 3, height, 1.5, sharey=True)
    values = shown(measure, pd.concat(tables.values())["mean"])
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 1)
    scale = Normalize(0, max(high, 1)) if measure == "fractional" else Normalize(low, high)
    beside = max(map(len, scales.names(y, up)), default=0) + 6  # the names, and the colour bar
    room = max(6, canvas.room - ceil(beside / min(len(panels), 3)))
    for panel, (title, rows) in zip(panels, tables.items(), strict=True):
        places = tuple(pd.Index(levels[k]).get_indexer(pd.Index(rows[k])) for k in (y, x))
        tiles = np.full(shape, np.nan)
        tiles[places] = shown(measure, rows["mean"])
        image = panel.imshow(tiles, "cividis", norm=scale, origin="lower", aspect="auto")
        if len(up) <= _MOST_ROWS:
            _write_numbers(panel, chart, rows.assign(value=tiles[places]), places, measure, room)
        scales.label_ticks(panel.xaxis, x, across, room)
        scales.label_ticks(panel.yaxis, y, up)
        panel.set_title(scales.literal(title))
        panel.grid(visible=False)
        if len(rows) < tiles.size:
            chart.remark("Blank tiles were not requested.")
    canvas.label_once(axis_label(x), axis_label(y))
    canvas.colour_bar(image, caption_of(measure).label)


def _write_numbers(
    panel: Axes, chart: Chart, rows: pd.DataFrame, places: tuple[Any, ...], measure: str, room: int
) -> None:
    """On the tiles, if they fit. A share comes with the count that it is of."""
    image = panel.images[-1]
    points = chart.canvas.points - 1.5
    up, across = image.get_size()
    shares = [f"{value:.0f}%" for value in rows["value"]]
    counted = [f"{share}\nof {n:,}" for share, n in zip(shares, rows["count"], strict=True)]
    choices = [[number(value, digits) for value in rows["value"]] for digits in (3, 2)]
    if measure == "fractional":
        choices = [counted, shares] if up <= 8 and not chart.canvas.narrow else [shares]
    for texts in choices:
        widest = max((len(line) for text in texts for line in text.split("\n")), default=0)
        if (widest + 0.5) * across * points <= room * chart.canvas.points:
            for row, column, value, text in zip(*places, rows["value"], texts, strict=True):
                ink = (
                    "white" if np.isfinite(value) and np.less(image.norm(value), 0.55) else "black"
                )
                said = NO_VALUE if np.isnan(value) else text
                panel.text(column, row, said, ha="center", va="center", c=ink, size=points)
            return
