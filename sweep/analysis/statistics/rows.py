"""The columns that name the rows of a statistic, and the index that users get from them.

A user's axis may have any name, even "mean" or "count". So until a table is handed out, the values
of an axis are in the column `key(axis)`, which no statistic can have.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.data.dimensions import RUN_DIMENSIONS
from sweep.analysis.data.samples import Array

_PREFIX = "by "


def key(name: str) -> str:
    """The column for an axis, or for a parameter of algorithms."""
    return name if name in RUN_DIMENSIONS else _PREFIX + name


def grouped(cells: Cells, axes: Sequence[str]) -> tuple[Array, pd.DataFrame]:
    """The group of each instance, and a sorted row of keys for each group."""
    codes, coordinates = cells.groups(axes)
    return codes, coordinates.rename(columns=key)


def configuration_columns(configurations: Sequence[Configuration]) -> pd.DataFrame:
    """A row for each configuration. Its `label` includes the step if the cube has several."""
    return pd.DataFrame(
        {
            "algorithm": [configuration.run.algorithm for configuration in configurations],
            "step": np.array([configuration.run.step for configuration in configurations], float),
            "label": [configuration.label for configuration in configurations],
        }
    )


def indexed(rows: pd.DataFrame, by: Sequence[str], cells: Cells) -> pd.DataFrame:
    """Rows of groups and perhaps of configurations, indexed by what tells them apart."""
    if "label" not in rows:
        levels = [key(axis) for axis in dict.fromkeys(by) if axis not in RUN_DIMENSIONS]
        return _named(rows.set_index(levels)) if levels else rows.set_axis(["all"] * len(rows))
    of_runs = ["algorithm", "step"] if cells.cube.sizes.get("step", 1) > 1 else ["algorithm"]
    levels = list(dict.fromkeys([*map(key, by), *of_runs]))
    rows = rows.drop(columns=[name for name in ("label", "step") if name not in levels])
    if len(levels) == 1:
        return rows.set_index(levels)
    in_order = sorted(cells.configurations, key=lambda configuration: configuration.order)
    return sorted_index(rows, levels, {"algorithm": [each.run.algorithm for each in in_order]})


def sorted_index(
    rows: pd.DataFrame, levels: Sequence[str], orders: Mapping[str, Sequence[str]]
) -> pd.DataFrame:
    """Rows indexed by several columns, some of which have an order of their own.

    The index is sorted, since pandas warns when an unsorted one is used.
    """
    texts = {level: pd.Index(order).unique() for level, order in orders.items()}
    ranks = {level: order.get_indexer(pd.Index(rows[level])) for level, order in texts.items()}
    rows = rows.assign(**ranks).set_index(list(levels)).sort_index()
    index = rows.index
    assert isinstance(index, pd.MultiIndex)
    for level, order in texts.items() if len(rows) else ():
        used = index.levels[levels.index(level)].to_numpy(int)
        index = index.set_levels(order.take(used).tolist(), level=level)
    return _named(rows.set_axis(index))


def _named(rows: pd.DataFrame) -> pd.DataFrame:
    """Give the levels of the index their users' names. A level of ours then gives way with "_"."""
    levels = [str(level) for level in rows.index.names]
    users = {level.removeprefix(_PREFIX) for level in levels if level.startswith(_PREFIX)}
    names = [f"{level}_" if level in users else level.removeprefix(_PREFIX) for level in levels]
    return rows.rename_axis(index=names)
