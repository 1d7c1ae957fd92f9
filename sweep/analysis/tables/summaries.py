"""The usual tables of `sweep show` and the report: of instances, of a measure, and of pairs."""

from collections.abc import Sequence

import pandas as pd

from sweep.analysis.data.captions import ERRORS
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.dimensions import run_dimensions
from sweep.analysis.data.samples import LEFT_OUT
from sweep.analysis.data.variants import label_columns
from sweep.analysis.statistics.compare import compare
from sweep.analysis.statistics.summary import grouping, instance_axes, summarise
from sweep.analysis.tables import notes
from sweep.analysis.tables.columns import (
    Columns,
    axis_columns,
    counts,
    left_out_columns,
    margins,
    numbers,
    percentages,
    table,
    texts,
    title_of,
)
from sweep.analysis.tables.render import Table, number
from tasks.evaluation.protocol import Status

_MEANS_OF_INSTANCES = {
    "connections/facility": "clients_per_facility",
    "distinct x": "distinct_x",
    "LP s": "lp_seconds",
    "exact s": "exact_seconds",
}


def instance_table(cells: Cells, by: Sequence[str]) -> Table:
    """A row for each group of instances, with the means of what is known of them."""
    axes = axes_of_instances(cells, by)

    def means(measures: dict[str, str]) -> Columns:
        """A column for each of these measures that has a value, under the heading given."""
        found = {
            heading: summarise(cells, axes, name)["mean"] for heading, name in measures.items()
        }
        return {
            heading: numbers(cells.display(measures[heading]), values)
            for heading, values in found.items()
            if values.notna().any()
        }

    gap = summarise(cells, axes, "integrality_gap")
    columns = {"instances": counts(gap[["count", *LEFT_OUT]].sum(axis=1))}
    if not cells.configurations:  # The optimum is then what the study is about.
        columns |= means({"optimum": "optimum"})
    fractional = summarise(cells, axes, "fractional")["mean"]
    columns["fractional %"] = numbers(cells.display("fractional"), fractional)
    sentences = ["Means."]
    if cells.error_measure == "error":
        sentences = ["Means, except for the maximum. The gap is optimum / LP bound − 1."]
        columns["gap %"] = numbers(cells.display("integrality_gap"), gap["mean"])
        columns["max gap %"] = numbers(cells.display("integrality_gap"), gap["max"])
    else:
        gap["unproven"] = 0  # no optimum was sought
    columns |= means(_MEANS_OF_INSTANCES)
    left_out = left_out_columns(gap)
    own = [name for name in cells.own_measures if not cells.of_runs(name)]
    taken = {*columns, *left_out}
    columns |= means({f"{name} (measure)" if name in taken else name: name for name in own})
    sentences.append(notes.omissions(cells, runs=False))
    sentences += notes.on_times(cells, "exact_seconds")
    return table("Instances", axis_columns(gap, axes), {}, columns | left_out, " ".join(sentences))


def usual_measures(cells: Cells) -> list[str]:
    """The error, its bound if some optima are unproven, and the user's measures of runs."""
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
    of_runs = cells.of_runs(measure)
    by = grouping(cells, by, measure) if of_runs else axes_of_instances(cells, by)
    rows = recorded_summary(cells, by, measure)
    display = cells.display(measure)
    percent = " %" if display.is_percent else ""
    columns = {
        "count": counts(rows["count"]),
        f"mean{percent}": numbers(display, rows["mean"]),
        "±": margins(display, rows),
        f"median{percent}": numbers(display, rows["median"]),
    }
    sentences = []
    if measure == "error_bound":
        sentences.append(
            "Cost / lower bound − 1 needs no optimum, and is never below the true error."
        )
    sentences.append("± is half the 95% confidence interval.")
    if "max_run" in rows:
        columns |= _columns_with_repeats(cells, rows, measure)
        if measure == "error":
            sentences.append("A hit is a run that reaches the optimum.")
    else:
        columns[f"max{percent}"] = numbers(display, rows["max"])
        if measure == "error":
            columns["optimal %"] = percentages(rows["share_optimal"])
    if measure in cells.timed:
        columns["no answer"] = counts(rows["no_answer"])
    elif measure in ERRORS and of_runs:
        columns["seconds"] = numbers(cells.display("seconds"), rows["seconds"])
        sentences.append("Seconds are the mean of a run, with the LP if it is needed.")
    sentences += notes.missing_values(cells, rows, measure)
    sentences += [*notes.shared_draws(cells, by), notes.omissions(cells, runs=of_runs)]
    sentences += notes.on_times(cells, "seconds" if "seconds" in columns else measure)
    columns |= left_out_columns(rows, measure)
    names = {"algorithm": rows["label"].tolist()} if of_runs else {}
    axes = axis_columns(rows, instance_axes(by))
    return table(title_of(display), axes, names, columns, " ".join(sentences))


def _columns_with_repeats(cells: Cells, rows: pd.DataFrame, measure: str) -> Columns:
    """In place of "max" and "optimal", which would be taken to be of single runs."""
    display = cells.display(measure)
    percent = " %" if display.is_percent else ""
    columns = {f"max of {cells.repeat_rule}s{percent}": numbers(display, rows["max"])}
    extreme = "worst" if measure in (*ERRORS, "cost") else "max"
    columns[f"{extreme} run{percent}"] = numbers(display, rows["max_run"])
    if measure == "error":
        columns["runs that hit %"] = percentages(rows["share_runs_optimal"])
        columns["instances hit %"] = percentages(rows["share_ever_optimal"])
    return columns


def comparison_table(
    cells: Cells, by: Sequence[str], measure: str | None = None, along: str | None = None
) -> Table:
    """Paired tests of the algorithms, or of the values of the axis `along`."""
    measure = measure or cells.error_measure
    display = cells.display(measure)
    axes = axes_of_instances(cells, by)
    rows = compare(cells, None, None, axes, measure, along=along)
    best = rows.attrs.get("best")
    names = [name for name in ("algorithm", "a", "b") if name in rows]
    rows = _recorded(cells, rows, measure, ["algorithm"] if along else ["a", "b"])
    lower_wins = measure in ("error", "error_bound", *cells.timed, "cost", "seconds") and not along
    wins = "wins" if lower_wins else "lower"
    columns = {
        "count": counts(rows["count"]),
        "a − b": [number(value) for value in display.differences(rows["difference"])],
        "±": margins(display, rows),
        f"a {wins}": counts(rows["wins"]),
        "ties": counts(rows["ties"]),
        f"b {wins}": counts(rows["losses"]),
        "p": ["< 0.0001" if p < 1e-4 else number(p, 2) for p in rows["p_holm"]],
    }
    unit = " in percentage points," if display.is_percent else ""
    sentences = [
        f"The mean difference on the same {'random draws' if along else 'instances'},{unit}",
        "± half its 95% interval. p is Wilcoxon's signed-rank test with Holm's correction across",
        "all pairs of variants, since a was chosen for its mean." if best else "these rows.",
        *notes.missing_values(cells, rows, measure),
        *notes.shared_draws(cells, [*by, along] if along else by),
        *(notes.on_repeats(cells) if cells.of_runs(measure) else ()),
        *notes.on_times(cells, measure),
    ]
    what = f"between values of {along}" if along else "pair by pair"
    return table(
        f"{title_of(display)}, {'the lowest against the rest' if best else what}",
        axis_columns(rows, axes),
        {name: texts(rows[name]) for name in names},
        columns | left_out_columns(rows, measure),
        " ".join(sentences),
    )


def recorded_summary(cells: Cells, by: Sequence[str], measure: str) -> pd.DataFrame:
    """The rows of `summarise`, without the algorithms that do not record the measure."""
    return _recorded(cells, summarise(cells, by, measure), measure, ["label"])


def _recorded(cells: Cells, rows: pd.DataFrame, measure: str, labels: list[str]) -> pd.DataFrame:
    """Leave out the rows of algorithms that finish, but never give this measure on any run.

    The columns `labels` name the algorithms of a row. If no row would be left, all stay.
    """
    if measure in ("error", "error_bound") or not cells.of_runs(measure):
        return rows
    silent = [
        configuration.label
        for configuration in cells.configurations
        if not cells.records(measure, configuration)
        and (cells.read("run_status")[configuration.rows] == Status.DONE).any()
    ]
    kept = ~rows[labels].isin(silent).any(axis=1)
    return rows[kept] if kept.any() else rows


def axes_of_instances(cells: Cells, by: Sequence[str]) -> list[str]:
    """`by` without `checkpoint` and algorithms' parameters, which do not tell instances apart."""
    parameters = label_columns([each.run.algorithm for each in cells.configurations])
    of_runs = {*parameters, *run_dimensions(cells.cube)}
    return [axis for axis in instance_axes(by) if axis not in of_runs]
