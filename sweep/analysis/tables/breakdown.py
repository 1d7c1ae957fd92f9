"""What the solutions of the optimum and of each algorithm pay for, from the measure "breakdown"."""

from collections.abc import Sequence

import pandas as pd

from sweep.analysis.data.cells import Cells
from sweep.analysis.statistics.rows import key
from sweep.analysis.statistics.summary import summarise
from sweep.analysis.tables import notes
from sweep.analysis.tables.columns import axis_columns, counts, numbers, table
from sweep.analysis.tables.render import Table
from sweep.analysis.tables.summaries import axes_of_instances
from tasks.evaluation.measures import OF_OPTIMUM

_HEADINGS = {
    "cost": "cost",
    "opening_paid": "opening",
    "service_paid": "service",
    "penalty_paid": "penalties",
    "served_share": "served %",
    "opened": "open facilities",
}


def breakdown_table(cells: Cells, by: Sequence[str]) -> Table | None:
    """In each group, a row for the optimum and one for each algorithm. None if not measured."""
    axes = axes_of_instances(cells, by)
    of_runs = {name: name for name in _HEADINGS}
    of_optimum = {name: OF_OPTIMUM + name for name in _HEADINGS} | {"cost": "optimum"}
    parts = []
    if cells.has_built_in(of_optimum["opening_paid"]):
        parts.append(_means(cells, axes, of_optimum).assign(label="optimum"))
    if cells.has_built_in("opening_paid") and cells.configurations:
        parts.append(_means(cells, axes, of_runs))
    if not parts or not (rows := pd.concat(parts))["count"].any():
        return None
    rows = rows[rows["count"] > 0].sort_values([*map(key, axes)], kind="stable")
    columns = {"count": counts(rows["count"])}
    for name, heading in _HEADINGS.items():
        if name in rows:
            shown_as = name if cells.has_built_in(name) else of_optimum[name]
            columns[heading] = numbers(cells.display(shown_as), rows[name])
    note = f"Means. Served is the share of the connections that are made. {notes.omissions(cells)}"
    names = {"solution": rows["label"].tolist()}
    return table("What solutions pay for", axis_columns(rows, axes), names, columns, note)


def _means(cells: Cells, axes: Sequence[str], measures: dict[str, str]) -> pd.DataFrame:
    """The rows of a summary, with a column for the mean of each of these variables that exists."""
    summaries = {
        name: summarise(cells, axes, measure)
        for name, measure in measures.items()
        if cells.has_built_in(measure)
    }
    return summaries["opening_paid"].assign(**{k: rows["mean"] for k, rows in summaries.items()})
