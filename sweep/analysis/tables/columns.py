"""Turning the columns of a statistic into the text of a table."""

from collections.abc import Iterable, Sequence
from math import isnan

import pandas as pd

from sweep.analysis.data.captions import Display, coordinate_text
from sweep.analysis.data.samples import LEFT_OUT
from sweep.analysis.statistics.rows import key
from sweep.analysis.tables.render import Table, number

Columns = dict[str, list[str]]
"""The cells of some columns, by heading."""


def table(title: str, axes: Columns, names: Columns, values: Columns, note: str) -> Table:
    """A table whose rows are named by some `axes`, and then by `names` such as the algorithm.

    An axis that has the heading of another column is marked as an axis.
    """
    others = names | values
    columns = {f"{name} (axis)" if name in others else name: axes[name] for name in axes} | others
    rows = list(zip(*columns.values(), strict=True))
    return Table(title, list(columns), rows, len(axes) + len(names), note)


def axis_columns(rows: pd.DataFrame, axes: Sequence[str]) -> Columns:
    return {axis: texts(rows[key(axis)]) for axis in axes}


def left_out_columns(rows: pd.DataFrame, measure: str = "error") -> Columns:
    """A count for each reason why some instances have no value."""
    needs_optimum = measure in ("error", "error_at", "optimum", "integrality_gap")
    headings = {"time_limit": "time limit", "unproven": "unproven" if needs_optimum else "no value"}
    return {headings.get(why, why): counts(rows[why]) for why in LEFT_OUT if rows[why].any()}


def texts(values: pd.Series) -> list[str]:
    return [coordinate_text(value) for value in values.tolist()]


def counts(values: Iterable[float]) -> list[str]:
    return [number(value) if isnan(value) else f"{value:,.0f}" for value in values]


def numbers(display: Display, values: pd.Series) -> list[str]:
    return [number(value) for value in display.values(values)]


def percentages(shares: pd.Series) -> list[str]:
    return [number(100 * share) for share in shares]


def margins(display: Display, rows: pd.DataFrame) -> list[str]:
    """Half the width of each row's confidence interval."""
    halves = (rows["ci_high"] - rows["ci_low"]) / 2
    return [number(value, digits=2) for value in display.differences(halves)]


def title_of(display: Display) -> str:
    """A title for the table of a measure. Its headings will have any percent sign."""
    return display.caption.title if display.is_percent else display.label
