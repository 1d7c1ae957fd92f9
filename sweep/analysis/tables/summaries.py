"""The tables that `sweep show` prints and the report holds."""

from collections.abc import Iterable, Mapping, Sequence
from math import isnan

import numpy as np
import pandas as pd

from sweep.analysis.data.blocks import run_dimensions
from sweep.analysis.data.captions import caption_of, coordinate_text, shown
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.data.samples import LEFT_OUT
from sweep.analysis.data.variants import label_columns
from sweep.analysis.statistics.compare import COLUMNS, compare
from sweep.analysis.statistics.summary import grouping, instance_axes, summarise
from sweep.analysis.tables.omissions import omissions
from sweep.analysis.tables.render import NO_VALUE, Table, number
from tasks.algorithms.variant import Variant
from tasks.evaluation.protocol import Status

Columns = dict[str, list[str]]

_ERRORS = ("error", "error_bound")
_BOUND = "Cost / lower bound − 1 needs no optimum, and is never below the true error."


def instance_table(cells: Cells, by: Sequence[str]) -> Table:
    axes = _of_instances(cells, by)

    def of(measure: str) -> pd.DataFrame:
        return summarise(cells, axes, measure)

    gap = of("integrality_gap")
    columns = key_columns(gap, axes) | {
        "instances": counts(gap[["count", *LEFT_OUT]].sum(axis=1)),
        "fractional %": numbers("fractional", of("fractional")["mean"]),
    }
    note = "Means."
    if cells.error_measure == "error":
        note = "Means, but for the maximum. The gap is optimum / LP bound − 1."
        columns |= {
            "gap %": numbers("integrality_gap", gap["mean"]),
            "max gap %": numbers("integrality_gap", gap["max"]),
        }
    else:
        gap["unproven"] = 0  # no optimum was sought
    for heading, measure in (
        ("clients/facility", "clients_per_facility"),
        ("distinct x", "distinct_x"),
        ("LP s", "lp_seconds"),
        ("exact s", "exact_seconds"),
        *((name, name) for name in cells.own_measures if not cells.of_runs(name)),
    ):
        if (means := of(measure)["mean"]).notna().any():
            columns[heading] = numbers(measure, means)
    note += " " + omissions(cells, runs=False)
    return table("Instances", columns | left_out_columns(gap), len(axes), note)


def usual_measures(cells: Cells) -> list[str]:
    """Errors; where optima are unproven, their bounds too; and the user's measures of runs."""
    if not cells.configurations:
        return []
    measures = [cells.error_measure]
    if cells.error_measure == "error" and (cells.status == Status.TIME_LIMIT).any():
        measures.append("error_bound")  # which leaves no hard instance out
    return [*measures, *filter(cells.of_runs, cells.own_measures)]


def algorithm_tables(cells: Cells, by: Sequence[str]) -> list[Table]:
    return [algorithm_table(cells, by, measure) for measure in usual_measures(cells)]


def algorithm_table(cells: Cells, by: Sequence[str], measure: str) -> Table:
    """A row for each group, and for each algorithm that records the measure if it is of runs."""
    by = grouping(cells, by, measure) if cells.of_runs(measure) else _of_instances(cells, by)
    rows = _recorded(cells, summarise(cells, by, measure), measure)
    percent = _percent_sign(measure)
    keys = key_columns(rows, instance_axes(by))
    if "label" in rows:
        keys["algorithm"] = rows["label"].tolist()
    columns = keys | {
        "count": counts(rows["count"]),
        f"mean{percent}": numbers(measure, rows["mean"]),
        "±": _margins(measure, rows["ci_high"] - rows["ci_low"]),
        f"median{percent}": numbers(measure, rows["median"]),
        f"max{percent}": numbers(measure, rows["max"]),
    }
    notes = [_BOUND] if measure == "error_bound" else []
    notes.append("± is half the 95% confidence interval.")
    if measure == "error":
        columns["optimal %"] = [number(100 * share) for share in rows["share_optimal"]]
    if measure in _ERRORS:
        columns["seconds"] = numbers("seconds", rows["seconds"])
        notes.append("Seconds are means, with the LP if it is needed.")
    if measure in cells.timed:
        columns["no answer"] = counts(rows["no_answer"])
    notes += _missing_values(cells, rows, measure)
    notes += [*_shared_draws(cells, by), omissions(cells, runs="label" in rows)]
    columns |= left_out_columns(rows, measure)
    return table(_title(measure), columns, len(keys), " ".join(notes))


def wide_table(cells: Cells, by: Sequence[str], measure: str, highest: bool = False) -> Table:
    """The means of a measure of runs, a column for each algorithm, the best of a row in bold."""
    by = grouping(cells, by, measure)
    rows = _recorded(cells, summarise(cells, by, measure), measure)
    axes = instance_axes(by)
    headings = {
        configuration.label: _without(configuration, axes) for configuration in cells.configurations
    }
    rows = rows.assign(
        heading=rows["label"].map(headings),
        line=rows.groupby(axes, dropna=False, sort=False).ngroup() if axes else 0,
        text=numbers(measure, rows["mean"]),
    )
    # A mean over fewer instances may have skipped the hard ones, so it cannot win.
    whole = rows["count"] == rows.groupby("line")["count"].transform("max")
    best = rows["mean"].where(whole).groupby(rows["line"]).transform("max" if highest else "min")
    wins = whole & np.isfinite(best) & (rows["text"] == numbers(measure, best))
    partial = ~whole & (rows["count"] > 0)
    present = set(rows["heading"])
    order = pd.Index([each for each in dict.fromkeys(headings.values()) if each in present])
    grid = np.full((rows["line"].nunique(), len(order)), NO_VALUE, object)
    line = rows["line"].to_numpy(int)
    column = order.get_indexer(pd.Index(rows["heading"]))
    grid[line, column] = [
        f"{text}†" if few else text for text, few in zip(rows["text"], partial, strict=True)
    ]
    keys = key_columns(rows.drop_duplicates("line"), axes)
    notes = [f"Means. The {'highest' if highest else 'lowest'} of each row is marked."]
    if partial.any():
        notes.append("† is on fewer instances than others in its row, and does not compete.")
    return Table(
        caption_of(measure).label,
        [*keys, *order],
        list(zip(*keys.values(), *grid.T, strict=True)),
        len(keys),
        " ".join([*notes, *_missing_values(cells, rows, measure), omissions(cells)]),
        set(zip(line[wins].tolist(), (column[wins] + len(keys)).tolist(), strict=True)),
    )


def comparison_table(
    cells: Cells, by: Sequence[str], measure: str | None = None, along: str | None = None
) -> Table:
    measure = measure or cells.error_measure
    rows = compare(cells, None, None, _of_instances(cells, by), measure, along=along)
    keys = [str(name) for name in rows if name not in COLUMNS]
    best = rows.attrs.get("best")
    rows = _recorded(cells, rows, measure)
    wins = (
        "wins" if measure in (*_ERRORS, *cells.timed, "cost", "seconds") and not along else "lower"
    )
    columns = key_columns(rows, keys) | {
        "count": counts(rows["count"]),
        "a − b": numbers(measure, rows["difference"] + caption_of(measure).origin),
        "±": _margins(measure, rows["ci_high"] - rows["ci_low"]),
        f"a {wins}": counts(rows["wins"]),
        "ties": counts(rows["ties"]),
        f"b {wins}": counts(rows["losses"]),
        "p": ["< 0.0001" if p < 1e-4 else number(p, 2) for p in rows["p_holm"]],
    }
    unit = " in percentage points," if _percent_sign(measure) else ""
    notes = [
        f"The mean difference on the same {'random draws' if along else 'instances'},{unit}",
        "± half its 95% interval. p is Wilcoxon's signed-rank test with Holm's correction across",
        "all pairs of variants, since a was chosen for its mean." if best else "these rows.",
        *_missing_values(cells, rows, measure),
        *_shared_draws(cells, [*by, along] if along else by),
    ]
    what = f"between values of {along}" if along else "pair by pair"
    title = f"{_title(measure)}, {'the lowest against the rest' if best else what}"
    return table(title, columns | left_out_columns(rows, measure), len(keys), " ".join(notes))


def _of_instances(cells: Cells, by: Sequence[str]) -> list[str]:
    """Without the parameters of algorithms, and `checkpoint`, which do not tell instances apart."""
    of_labels = label_columns(
        [configuration.run.algorithm for configuration in cells.configurations]
    )
    return [
        axis for axis in instance_axes(by) if axis not in (*of_labels, *run_dimensions(cells.cube))
    ]


def _recorded(cells: Cells, rows: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Without the algorithms that finish, but never give this measure on any run."""
    if measure in _ERRORS or not cells.of_runs(measure):
        return rows
    silent = [
        configuration.label
        for configuration in cells.configurations
        if not cells.records(measure, configuration)
        and (cells.read("run_status")[configuration.rows] == Status.DONE).any()
    ]
    names = ["a", "b"]
    if "label" in rows:
        names = ["label"]
    elif "algorithm" in rows:  # a comparison along an axis, whose a and b are its values
        names = ["algorithm"]
    kept = ~rows[names].isin(silent).any(axis=1)
    return rows[kept] if kept.any() else rows


def _missing_values(cells: Cells, rows: pd.DataFrame, measure: str) -> list[str]:
    """What a reader must know where some runs give no value of a measure."""
    if measure in cells.timed:
        return ["A run with no answer by the checkpoint counts as infinite."]
    if measure in _ERRORS or not cells.of_runs(measure) or not rows["unproven"].any():
        return []
    return [f"An instance has no value where its run, or any repeat of it, lacks {measure}."]


def _without(configuration: Configuration, parameters: Sequence[str]) -> str:
    """Its label, less the parameters that name the row."""
    kept = {k: v for k, v in configuration.variant.parameters.items() if k not in parameters}
    step = configuration.label.removeprefix(configuration.run.algorithm)
    return Variant.of(configuration.variant.base, kept).label + step


def _shared_draws(cells: Cells, by: Sequence[str]) -> list[str]:
    axes = [axis for axis in by if axis in cells.axes]
    if cells.draws(axes) is None:
        return []
    *others, last = (axis for axis in cells.paired if axis not in by)
    pooled = f"{', '.join(others)} and {last}" if others else last
    return [f"Instances that differ only in {pooled} share a draw, and are one observation."]


def _title(measure: str) -> str:
    return caption_of(measure).title if _percent_sign(measure) else caption_of(measure).label


def _percent_sign(measure: str) -> str:
    return " %" if caption_of(measure).unit == "%" else ""


def _margins(measure: str, widths: pd.Series) -> list[str]:
    return numbers(measure, widths / 2 + caption_of(measure).origin, digits=2)


def table(title: str, columns: Mapping[str, Sequence[str]], keys: int, note: str) -> Table:
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), keys, note)


def key_columns(rows: pd.DataFrame, names: Sequence[str]) -> Columns:
    return {name: [coordinate_text(value) for value in rows[name].tolist()] for name in names}


def left_out_columns(rows: pd.DataFrame, measure: str = "error") -> Columns:
    needs_optimum = measure in ("error", "error_at", "optimum", "integrality_gap")
    headings = {"time_limit": "time limit", "unproven": "unproven" if needs_optimum else "no value"}
    return {headings.get(why, why): counts(rows[why]) for why in LEFT_OUT if rows[why].any()}


def counts(values: Iterable[float]) -> list[str]:
    return [number(value) if isnan(value) else f"{value:,.0f}" for value in values]


def numbers(measure: str, values: pd.Series, digits: int = 3) -> list[str]:
    return [number(value, digits) for value in shown(measure, values)]
