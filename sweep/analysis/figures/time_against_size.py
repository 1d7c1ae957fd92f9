"""Running time against the size of the instances."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.samples import Array
from sweep.analysis.figures import scales
from sweep.analysis.figures.canvas import LONE_PANEL_HEIGHT
from sweep.analysis.figures.chart import Chart
from sweep.analysis.figures.style import Look
from sweep.cube.format.header import Header
from sweep.cube.locations import read_note
from sweep.cube.storage.notes import content_file
from tasks.errors import InputError
from tasks.evaluation.protocol import Status
from tasks.families.files import Content

_SIZE_AXES = ("clients", "facilities", "days")
_MOST_SIZES = 16  # beyond which similar sizes are taken together
_BINS_PER_DOUBLING = 3


def time_against_size(chart: Chart, measure: str = "seconds") -> Figure:
    """Median time against clients × facilities: of each algorithm, the LP and the optimum.

    Parameters
    ----------
    measure : str
        Any variable of runs or of instances, in place of the time.

    Examples
    --------
    >>> figure = cube.sel(step=1).sweep.plot.time_against_size()
    """
    cells, measure = chart.cells, chart.cells.measure(measure)
    factors, size = sizes(cells)
    if not factors:
        raise InputError(
            f"The cube has none of the axes that give a size: {', '.join(_SIZE_AXES)}."
        )
    if len(np.unique(size[np.isfinite(size)])) > _MOST_SIZES:
        bins = np.floor(_BINS_PER_DOUBLING * np.log2(size))
        size = pd.Series(size).groupby(bins).transform("median").to_numpy()
        chart.remark("Similar sizes are taken together.")
    (panel,) = chart.canvas.panels(1, 1, height=LONE_PANEL_HEIGHT)

    def draw(values: Array, look: Look) -> Array:
        """Draw a line through the median at each size, and return those medians."""
        medians = pd.Series(chart.shown(measure, values)).groupby(size).median().dropna()
        if len(medians):
            panel.plot(medians.index, medians.to_numpy(), **look)
        return medians.to_numpy()

    if of_runs := cells.of_runs(measure):
        is_of_solves_alone = measure == "seconds" and not chart.configurations
        lines = [] if is_of_solves_alone else chart.lines(measure)
        drawn = [draw(cells.sample(measure, each).values, look) for each, look, _ in lines]
    else:
        drawn = [draw(cells.sample(measure).values, chart.plain_look)]
    label = f"{chart.label(measure)}, median"
    if measure == "seconds":
        label = "Median time, LP included (s)"
        plain = chart.plain_look | {"marker": "."}
        lp = cells.sample("lp_seconds").values
        drawn.append(draw(lp, plain | {"color": "0.55", "linestyle": ":", "label": "LP alone"}))
        if cells.error_measure == "error":
            exact = lp + cells.sample("exact_seconds").values
            drawn.append(draw(exact, plain | {"linestyle": "--", "label": "LP and optimum"}))
        if (cells.status == Status.TIME_LIMIT).any():
            chart.remark("An unproven solve counts with the time it was given.")
    heights = np.concatenate([[], *drawn])
    scales.positions(panel, "size", np.unique(size[np.isfinite(size)]).tolist(), chart.canvas.room)
    scales.scale_for(panel, "y", measure, heights)
    scales.say_if_empty(panel, heights)
    panel.set(xlabel=f"Size ({' × '.join(factors)})", ylabel=label)
    chart.remark_pooling([axis for axis in (*factors, "file") if axis in cells.axes])
    return chart.finish(runs=of_runs)


def sizes(cells: Cells) -> tuple[list[str], Array]:
    """The names of the counts that multiply to an instance's size, and the size of each instance.

    The counts are those that the cube records, or else those of its files, or else its axes.
    If none of these gives a size, there are no names.
    """
    counted = cells.read("client_count") * cells.read("facility_count")
    if not np.isfinite(counted).any() and "file" in cells.axes:
        files = cells.coordinate("file").tolist()
        known = {file: _size_of_file(cells, file) for file in set(files)}
        counted = np.array([known[file] for file in files], float)
    if np.isfinite(counted).any():
        return ["clients", "facilities"], counted
    axes = [axis for axis in _SIZE_AXES if axis in cells.axes]
    columns = [cells.coordinate(axis) for axis in axes]
    if not axes or any(column.dtype.kind not in "iuf" for column in columns):
        return [], counted
    return axes, np.prod(columns, axis=0, dtype=float)


def _size_of_file(cells: Cells, file: str) -> float:
    """Facilities × clients of the instance in a file, or NaN if that is unknown.

    An older cube does not record sizes, so they are read from its copy of the instance.
    """
    header = Header.from_attributes(cells.cube.attrs, "the cube")
    size = header.sizes.get(file)
    source = cells.cube.encoding.get("source")
    if size is None and source and file in header.files:
        data = read_note(source, content_file(header.files[file]))
        size = list(Content.stored(data).size) if data else None
    return float(np.prod(size)) if size else np.nan
