"""The table of `sweep show --wide`: the means of a measure, with a column for each algorithm."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.statistics.rows import key
from sweep.analysis.statistics.summary import grouping, instance_axes
from sweep.analysis.tables import notes
from sweep.analysis.tables.columns import Columns, axis_columns, numbers, table
from sweep.analysis.tables.render import NO_VALUE, Table
from sweep.analysis.tables.summaries import recorded_summary
from tasks.algorithms.variant import Variant


def wide_table(cells: Cells, by: Sequence[str], measure: str, highest: bool = False) -> Table:
    """A line for each group of instances. The lowest mean of a line is bold, or the `highest`."""
    by = grouping(cells, by, measure)
    axes = instance_axes(by)
    display = cells.display(measure)
    headings = {each.label: _heading(each, axes) for each in cells.configurations}
    # Each row of the summary is one cell of the table.
    means = recorded_summary(cells, by, measure)
    means = means.assign(
        line=means.groupby([*map(key, axes)], dropna=False, sort=False).ngroup() if axes else 0,
        heading=means["label"].map(headings),
        text=numbers(display, means["mean"]),
    )
    means = _ranked(means, highest)
    lines = means.drop_duplicates("line")
    present = set(means["heading"])
    columns = _laid_out(means, len(lines), [each for each in headings.values() if each in present])

    sentences = [f"Means. The {'highest' if highest else 'lowest'} of each row is marked."]
    if means["is_partial"].any():
        sentences.append("† is on fewer instances than others in its row, and does not compete.")
    sentences += [*notes.missing_values(cells, means, measure), notes.omissions(cells)]
    sentences += notes.on_times(cells, measure)
    found = table(display.label, axis_columns(lines, axes), {}, columns, " ".join(sentences))
    winners = means[means["wins"]]
    places = {heading: found.keys + place for place, heading in enumerate(columns)}
    bold = zip(winners["line"].tolist(), winners["heading"].map(places).tolist(), strict=True)
    return found._replace(bold=set(bold))


def _ranked(means: pd.DataFrame, highest: bool) -> pd.DataFrame:
    """Add the columns `wins` and `is_partial`. Means that print the same win together.

    A mean over fewer instances than others in its line may have skipped the hard ones, so it is
    partial, and cannot win.
    """
    is_whole = means["count"] == means.groupby("line")["count"].transform("max")
    competing = means[is_whole & means["mean"].notna()]
    best = competing.sort_values("mean", ascending=not highest).drop_duplicates("line")
    best_text = best[np.isfinite(best["mean"])].set_index("line")["text"]
    return means.assign(
        wins=is_whole & (means["text"] == means["line"].map(best_text)),
        is_partial=~is_whole & (means["count"] > 0),
    )


def _laid_out(means: pd.DataFrame, lines: int, headings: Sequence[str]) -> Columns:
    columns = {heading: [NO_VALUE] * lines for heading in headings}
    for line, heading, text, is_partial in means[["line", "heading", "text", "is_partial"]].values:
        columns[heading][line] = f"{text}†" if is_partial else text
    return columns


def _heading(configuration: Configuration, axes: Sequence[str]) -> str:
    """A configuration's label, without the parameters that name the lines."""
    kept = {k: v for k, v in configuration.variant.parameters.items() if k not in axes}
    step = configuration.label.removeprefix(configuration.run.algorithm)
    return Variant.of(configuration.variant.base, kept).label + step
