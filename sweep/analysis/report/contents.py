"""Choosing the report's tables and figures by the cube's axes, algorithms and measures."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sweep.analysis.data.cells import Cells
from sweep.analysis.figures.against_parameter import against_parameter, steps
from sweep.analysis.figures.along import MAX_NAMES, along
from sweep.analysis.figures.chart import Chart, by_base, parameters
from sweep.analysis.figures.cost_against_time import cost_against_time, is_anytime
from sweep.analysis.figures.cost_plane import cost_plane
from sweep.analysis.figures.error_against_gap import error_against_gap
from sweep.analysis.figures.errors import errors
from sweep.analysis.figures.heat_map import fractional_share, heat_map
from sweep.analysis.figures.over_time import convergence, time_to_target
from sweep.analysis.figures.profiles import profiles
from sweep.analysis.figures.time_against_size import sizes, time_against_size
from sweep.analysis.tables import summaries
from sweep.analysis.tables.breakdown import breakdown_table
from sweep.analysis.tables.guarantees import guarantee_table
from sweep.analysis.tables.per_instance import per_instance_table
from sweep.analysis.tables.render import Table
from sweep.analysis.thesis.tables import against_thesis
from sweep.cube.format.variables import OF_BREAKDOWN
from tasks.evaluation.protocol import Status
from tasks.tolerances import SAME_COST

MAX_ROWS = 400  # of a table by an axis; `sweep show --by` prints longer ones
MAX_OPEN_ROWS = 25
MAX_GROUPS = 8  # of columns, in the table of each instance


class Picture(NamedTuple):
    """A figure of the report, with its title."""

    name: str  # of its file
    title: str
    figure: Figure


class Folded(NamedTuple):
    """A table that stays closed until the reader opens it."""

    table: Table


Item = Table | Folded | Picture


def sections(cells: Cells) -> dict[str, list[Item]]:
    if not (cells.status > Status.PENDING).any():
        return {}
    found = {
        "Algorithms": _apart(cells, _algorithms),
        "Each instance": _each_instance(cells),
        "Quality against time": _apart(cells, _over_time),
        "Parameters": _apart(cells, _parameters),
        "Guarantees": filter(None, [guarantee_table(cells)]),
        "Breakdown": _breakdown(cells),
        "Own measures": _own_measures(cells),
        "Relaxation": _apart(cells, _relaxation),
        "Along each axis": _axes(cells),
        "Against the thesis": _thesis(cells),
    }
    return {title: items for title, each in found.items() if (items := list(map(_tidied, each)))}


def pictures(found: dict[str, list[Item]]) -> list[Picture]:
    return [item for items in found.values() for item in items if isinstance(item, Picture)]


def _tidied(item: Item) -> Item:
    """Make a name fit for a file, and fold a long table unless it shows a broken guarantee."""
    if isinstance(item, Picture):
        return item._replace(name=re.sub(r"[^\w.-]", "_", item.name))
    if isinstance(item, Table) and len(item.rows) > MAX_OPEN_ROWS and not item.is_alarming:
        return Folded(item)
    return item


def _at_one_step(cells: Cells) -> tuple[Cells, str]:
    """A line for every step would crowd a figure, so most figures take the step nearest to 1."""
    used = [e.run.step for e in cells.configurations if e.run.step is not None]
    if len(set(used)) < 2:
        return cells, ""
    step = min(used, key=lambda step: max(step, 1 / step) if step else np.inf)
    return cells.selected({"step": cells.cube["step"].values == step}), f", at step {step:g}"


def _apart(cells: Cells, items_of: Callable[[Cells], Iterator[Item]]) -> Iterator[Item]:
    """Items for each geometry in turn: their results differ so much that pooling would mislead."""
    if "geometry" not in cells.varying or (along := cells.axes["geometry"]).ndim != 1:
        yield from items_of(cells)
        return
    for geometry in cells.varying["geometry"]:
        for item in items_of(cells.selected({along.dims[0]: along.values == geometry})):
            if isinstance(item, Picture):
                yield Picture(f"{item.name}-{geometry}", f"{item.title} ({geometry})", item.figure)
            elif isinstance(item, Table):
                yield item._replace(title=f"{item.title} ({geometry})")


def _algorithms(cells: Cells) -> Iterator[Item]:
    if not cells.configurations:
        return
    if (
        len(cells.configurations) > MAX_OPEN_ROWS
        and len(leaders := _leaders(cells)) <= MAX_OPEN_ROWS
    ):
        table = summaries.algorithm_table(cells, [], cells.error_measure)
        rows = [row for row in table.rows if row[0] in leaders]
        if len(rows) < len(table.rows):
            title = f"{table.title}, with only the best of many variants"
            yield table._replace(title=title, rows=rows)
    for measure in summaries.usual_measures(cells):
        if measure not in cells.own_measures:
            yield summaries.algorithm_table(cells, [], measure)
    plain, at_step = _at_one_step(cells)
    if len(cells) > 1:
        yield Picture("errors", f"Distribution of the error{at_step}", errors(Chart(plain)))
    if len(cells) > 1 and len(plain.configurations) > 1:
        pairs = summaries.comparison_table(plain, [])
        yield pairs._replace(title=pairs.title + at_step)
        yield Picture("profiles", f"Performance profiles{at_step}", profiles(Chart(plain)))
    if at_step:
        yield Picture("steps", "Error and time against the step", steps(Chart(cells)))
    if pd.Series(sizes(cells)[1]).nunique() > 1:
        figure = time_against_size(Chart(plain))
        yield Picture("time-against-size", f"Time against size{at_step}", figure)


def _each_instance(cells: Cells) -> Iterator[Item]:
    """Only for named files or a few instances, and for few enough algorithms to fit a page."""
    most = MAX_ROWS if "file" in cells.axes else MAX_OPEN_ROWS
    plain, at_step = _at_one_step(cells)
    if cells.count() <= most and len(plain.configurations) <= MAX_GROUPS:
        table = per_instance_table(plain)
        yield table._replace(title=table.title + at_step)


def _over_time(cells: Cells) -> Iterator[Item]:
    needed = "error_at" if cells.error_measure == "error" else "cost_at"
    if cells.configurations and cells.checkpoints and needed in cells.timed:
        plain, at_step = _at_one_step(cells)
        yield Picture("convergence", f"Convergence{at_step}", convergence(Chart(plain)))
        yield Picture("time-to-target", f"Time to target{at_step}", time_to_target(Chart(plain)))


def _leaders(cells: Cells) -> set[str]:
    lines = Chart(cells).lines(cells.error_measure, cells.configurations)
    return {line.configuration.label for line in lines if not line.faint}


def _parameters(cells: Cells) -> Iterator[Item]:
    plain, at_step = _at_one_step(cells)
    tuned = False
    for base, variants in by_base(plain.configurations).items():
        values = parameters(variants)
        varied = sorted((k for k in values if values[k][1:]), key=lambda k: -len(values[k]))
        for name in varied:
            tuned = True
            measures = [plain.error_measure, "seconds"]
            figure = against_parameter(Chart(plain, algorithms=base), name, measures)
            yield Picture(f"{base}-against-{name}", f"{base} against {name}{at_step}", figure)
        if len(varied) > 1 and any({*varied[:2]} <= {*e.variant.parameters} for e in variants):
            figure = heat_map(Chart(plain, algorithms=base), *varied[:2])
            title = f"{base} by {varied[0]} and {varied[1]}{at_step}"
            yield Picture(f"{base}-heat-map", title, figure)
    if tuned or any(is_anytime(plain, configuration) for configuration in plain.configurations):
        figure = cost_against_time(Chart(plain))
        yield Picture("cost-against-time", f"Error against time{at_step}", figure)


def _breakdown(cells: Cells) -> Iterator[Item]:
    if (table := breakdown_table(cells, [])) is None:
        return
    yield table
    parts = [
        name
        for name, variable in OF_BREAKDOWN.items()
        if not variable.per_run and cells.has_built_in(name) and np.nansum(cells.read(name)) > 0
    ]
    for axis in _telling_axes(cells) if parts else ():
        figure = along(Chart(cells), axis, parts)
        yield Picture(f"breakdown-along-{axis}", f"The optimum along {axis}", figure)


def _measured(cells: Cells) -> list[str]:
    """The user's measures that have a value among these cells."""
    return [name for name in cells.own_measures if not np.isnan(cells.read(name)).all()]


def _own_measures(cells: Cells) -> Iterator[Item]:
    plain, at_step = _at_one_step(cells)
    for name in _measured(cells):
        yield summaries.algorithm_table(cells, [], name)
        if len(cells) > 1:
            title = f"Distribution of {name}{at_step if cells.of_runs(name) else ''}"
            yield Picture(f"measure-{name}", title, errors(Chart(plain), name))


def _relaxation(cells: Cells) -> Iterator[Item]:
    yield summaries.instance_table(cells, [])
    if len(cells) == 1:
        return
    if len(axes := _telling_axes(cells)) > 1:
        longest = sorted(axes, key=lambda axis: -len(cells.varying[axis]))[:2]
        figure = fractional_share(Chart(cells), *_names_upright(cells, *longest))
        yield Picture("fractional-share", "Where the LP is fractional", figure)
    if not cells.configurations and pd.Series(sizes(cells)[1]).nunique() > 1:
        yield Picture("time-against-size", "Time against size", time_against_size(Chart(cells)))
    yield Picture("cost-plane", "Fractional instances by their costs", cost_plane(Chart(cells)))
    if cells.configurations and (cells.sample("integrality_gap").values > 1 + SAME_COST).any():
        plain, at_step = _at_one_step(cells)
        title = f"Error against the integrality gap{at_step}"
        yield Picture("error-against-gap", title, error_against_gap(Chart(plain)))


def _telling_axes(cells: Cells) -> list[str]:
    """The varying axes that are worth a figure.

    An axis is not if it is zipped with an earlier one, or is only set or unset as another decides.
    """
    names, levels = list(cells.varying), cells.varying

    def follows(axis: str, other: str) -> bool:
        if len(cells.groups([axis, other])[1]) > len(levels[other]):
            return False
        if len(levels[axis]) == len(levels[other]):
            return names.index(other) < names.index(axis)
        return bool(pd.notna(levels[axis]).sum() < 2)

    return [axis for axis in names if not any(follows(axis, other) for other in names)]


def _has_many_names(cells: Cells, axis: str) -> bool:
    return len(cells.varying[axis]) > MAX_NAMES and isinstance(cells.varying[axis][0], str)


def _names_upright(cells: Cells, x: str, y: str) -> tuple[str, str]:
    return (y, x) if _has_many_names(cells, x) else (x, y)


def _axes(cells: Cells) -> Iterator[Item]:
    plain, at_step = _at_one_step(cells)
    split = "geometry" if "geometry" in cells.varying and len(cells.varying) > 1 else None
    axes = [axis for axis in _telling_axes(cells) if axis != split]
    for axis in axes:
        by = [split, axis] if split else [axis]
        title = f"Along {axis}{at_step}"
        if _has_many_names(cells, axis) and len(leaders := _leaders(plain)) > MAX_NAMES:
            chosen = [
                configuration.label
                for configuration in plain.configurations
                if configuration.label in leaders
            ]
            figure = heat_map(Chart(plain, algorithms=chosen), "algorithm", axis)
        else:
            figure = along(Chart(plain), axis, split=split)
        yield Picture(f"along-{axis}", title, figure)
        if own := _measured(cells):
            figure = along(Chart(plain), axis, own, split=split)
            yield Picture(f"measures-along-{axis}", f"Own measures along {axis}{at_step}", figure)
        for table in (summaries.instance_table(cells, by), *summaries.algorithm_tables(cells, by)):
            if len(table.rows) <= MAX_ROWS:
                yield Folded(table._replace(title=f"{table.title}, by {' and '.join(by)}"))
        if axis in cells.paired and cells.configurations:
            pairs = summaries.comparison_table(plain, [], along=axis)
            if len(pairs.rows) <= MAX_ROWS:
                yield Folded(pairs._replace(title=pairs.title + at_step))
    shape = [m for m in ("clients_per_facility", "distinct_x") if np.isfinite(cells.read(m)).any()]
    if axes and shape:
        axis = "max_requirement"
        axis = axis if axis in axes else max(axes, key=lambda name: len(cells.varying[name]))
        figure = along(Chart(cells), axis, shape, split=split)
        yield Picture("solution-shape", f"Shape of the solutions along {axis}", figure)


def _thesis(cells: Cells) -> Iterator[Item]:
    found = against_thesis(cells)
    if found and len(found[0].rows) > 2:  # not a point that the study met by chance
        *by_row, last = found
        yield last
        yield from map(Folded, by_row)
