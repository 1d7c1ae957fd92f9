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

from sweep.analysis.data.captions import axis_label
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.figures import means, scales
from sweep.analysis.figures.chart import Chart, by_base, parameters, settings
from sweep.analysis.statistics.rows import key
from sweep.analysis.statistics.summary import summarise
from sweep.analysis.tables.render import NO_VALUE, number
from tasks.errors import InputError, suggestion

# Lengths are in inches, at the default width of the figure.
_ROW_HEIGHT = 0.42
_LABELS_HEIGHT = 1.1  # of a panel's title, ticks and label
_LEAST_PANEL_HEIGHT = 2.4
_LEAST_PANEL_WIDTH = 1.5

_MOST_TALL_ROWS = 8  # beyond which rows are too thin for two lines of text
_THIN_ROW_SHARE = 0.7  # of `_ROW_HEIGHT`
_MOST_ROWS = 24  # beyond which the panel grows no more, and the tiles lose their numbers
_MOST_COLUMNS = 3  # of panels
_COLOUR_BAR_CHARACTERS = 6
_LEAST_ROOM = 6  # characters along a panel, however narrow it is
_DARK_BELOW = 0.55  # tiles up to this far along the colour scale get white text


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
    of_algorithms = [name for name in (y, x) if name not in axes]
    needed_parameters = set(of_algorithms) - {"algorithm"}
    configurations = [each for each in configurations if needed_parameters <= set(settings(each))]
    if not of_runs:
        tables = {"": summarise(cells, axes, measure)}
    elif not configurations:
        raise InputError(f"None of these algorithms has both {x} and {y}.")
    else:
        groups = {"": configurations} if "algorithm" in of_algorithms else by_base(configurations)
        tables = {
            name: _means(chart, variants, measure, of_algorithms, axes)
            for name, variants in groups.items()
        }
    levels = parameters(configurations) | {
        axis: cells.groups([axis])[1][axis].tolist() for axis in axes
    }
    if "algorithm" in of_algorithms:
        levels["algorithm"] = list(dict.fromkeys(tables[""]["algorithm"]))
        if y == "algorithm":  # rows are drawn upward, and the first algorithm goes on top
            levels["algorithm"].reverse()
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
    of_algorithms: list[str],
    axes: list[str],
) -> pd.DataFrame:
    """A table of means, with a row for each tile.

    Of a tile's two coordinates, `axes` are those of the instances, and `of_algorithms` the others.
    """
    tiles = defaultdict(list)
    for configuration in configurations:
        label = (
            configuration.label if of_algorithms == ["algorithm"] else configuration.variant.base
        )
        coordinates = settings(configuration) | {"algorithm": label}
        tiles[tuple(coordinates[name] for name in of_algorithms)].append(configuration)
    for variants in tiles.values():
        if others := [name for name, values in parameters(variants).items() if len(values) > 1]:
            chart.remark(f"{variants[0].variant.base} is averaged over {' and '.join(others)}.")
    tables = []
    for place, variants in tiles.items():
        table = means.pooled(chart.cells, measure, variants, axes)
        tables.append(table.assign(**dict(zip(map(key, of_algorithms), place, strict=True))))
    return pd.concat(tables)


def _draw(
    chart: Chart, tables: dict[str, pd.DataFrame], levels: dict[str, list[Any]], measure: str
) -> None:
    """Draw a panel for each of the `tables`. `levels` has the values along y, and then along x."""
    y, x = levels
    y_levels, x_levels = levels[y], levels[x]
    canvas = chart.canvas
    shape = max(1, len(y_levels)), max(1, len(x_levels))
    columns = 2 if len(tables) == 4 else _MOST_COLUMNS  # four panels make two full rows
    height = _panel_height(len(y_levels))
    panels = canvas.panels(len(tables), columns, height, _LEAST_PANEL_WIDTH, sharey=True)
    values = chart.shown(measure, pd.concat(tables.values())["mean"])
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 1)
    scale = Normalize(0, max(high, 1)) if measure == "fractional" else Normalize(low, high)
    # The panels of a row share the loss of room to the names along y and to the colour bar.
    lost_room = max(map(len, scales.names(y, y_levels)), default=0) + _COLOUR_BAR_CHARACTERS
    room = max(_LEAST_ROOM, canvas.room - ceil(lost_room / min(len(panels), _MOST_COLUMNS)))
    for panel, (title, rows) in zip(panels, tables.items(), strict=True):
        places = tuple(
            pd.Index(levels[name]).get_indexer(pd.Index(rows[key(name)])) for name in (y, x)
        )
        tiles = np.full(shape, np.nan)
        tiles[places] = chart.shown(measure, rows["mean"])
        image = panel.imshow(tiles, "cividis", norm=scale, origin="lower", aspect="auto")
        if len(y_levels) <= _MOST_ROWS:
            _write_numbers(panel, chart, rows.assign(value=tiles[places]), places, measure, room)
        scales.label_ticks(panel.xaxis, x, x_levels, room)
        scales.label_ticks(panel.yaxis, y, y_levels)
        panel.set_title(scales.literal(title))
        panel.grid(visible=False)
        if len(rows) < tiles.size:
            chart.remark("Blank tiles were not requested.")
    canvas.label_once(axis_label(x), axis_label(y))
    canvas.colour_bar(image, chart.label(measure))


def _panel_height(tile_rows: int) -> float:
    tiles_height = _ROW_HEIGHT * min(tile_rows, _MOST_ROWS)
    if tile_rows > _MOST_TALL_ROWS:
        tiles_height *= _THIN_ROW_SHARE
    return max(_LEAST_PANEL_HEIGHT, _LABELS_HEIGHT + tiles_height)


def _write_numbers(
    panel: Axes, chart: Chart, rows: pd.DataFrame, places: tuple[Any, ...], measure: str, room: int
) -> None:
    """Write each tile's value on it, in the most detailed form that fits, if any does.

    For the share of fractional LPs, that form also gives the number of instances.
    """
    image = panel.images[-1]
    font_size = chart.canvas.points - 1.5
    tile_rows, tile_columns = image.get_size()
    shares = [f"{value:.0f}%" for value in rows["value"]]
    counted = [f"{share}\nof {n:,}" for share, n in zip(shares, rows["count"], strict=True)]
    choices = [[number(value, digits) for value in rows["value"]] for digits in (3, 2)]
    if measure == "fractional":
        two_lines_fit = tile_rows <= _MOST_TALL_ROWS and not chart.canvas.narrow
        choices = [counted, shares] if two_lines_fit else [shares]
    for texts in choices:
        widest = max((len(line) for text in texts for line in text.split("\n")), default=0)
        characters = (widest + 0.5) * tile_columns  # with half a character between tiles
        if characters * font_size <= room * chart.canvas.points:
            for row, column, value, text in zip(*places, rows["value"], texts, strict=True):
                is_dark = np.isfinite(value) and np.less(image.norm(value), _DARK_BELOW)
                colour = "white" if is_dark else "black"
                label = NO_VALUE if np.isnan(value) else text
                panel.text(column, row, label, ha="center", va="center", c=colour, size=font_size)
            return
