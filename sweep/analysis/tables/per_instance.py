"""The table of `sweep show --per-instance`, with a row for each instance."""

from collections.abc import Sequence
from math import floor, inf, isfinite, log10
from posixpath import basename
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.analysis.data.cells import Cells
from sweep.analysis.statistics import per_instance
from sweep.analysis.statistics.rows import key
from sweep.analysis.tables import notes
from sweep.analysis.tables.columns import Columns, axis_columns, table
from sweep.analysis.tables.render import NO_VALUE, Table, number
from tasks.tolerances import SAME_COST

_DIGITS = 6
"""The significant digits of a row's costs, unless fewer show them exactly."""
_SHORT = {"replicate": "repl.", "seconds": "sec."}


class _Group(NamedTuple):
    """The columns of one algorithm. The first holds its best cost."""

    label: str
    columns: Columns
    has_hit: Sequence[bool]


def per_instance_table(cells: Cells) -> Table:
    """Each instance's optimum, and then a group of columns for each algorithm."""
    known = per_instance.instances(cells)
    results = {each.label: per_instance.runs(cells, each, known) for each in cells.configurations}
    results = {label: runs for label, runs in results.items() if _was_requested(runs)}
    decimals = _decimals(known, list(results.values()))
    groups = [_group(label, runs, decimals) for label, runs in results.items()]

    columns = _of_optimum(known, decimals, with_lp=not groups)
    sentences = [*_explanations(known, list(results.values())), notes.omissions(cells, rule=False)]
    sentences += notes.on_times(cells, "seconds") if groups else []
    found = table("Costs by instance", _names(cells, known), {}, columns, " ".join(sentences))

    header, spans = list(found.header), [""] * len(found.header)
    body: list[Sequence[str]] = []
    bold: set[tuple[int, int]] = set()
    for group in groups:
        bold |= {(row, len(header)) for row, has_hit in enumerate(group.has_hit) if has_hit}
        header += group.columns
        spans += [group.label] * len(group.columns)
        body += group.columns.values()
    rows = [(*start, *rest) for start, *rest in zip(found.rows, *body, strict=True)]
    shared = spans if groups else ()
    return found._replace(header=header, rows=rows, groups=shared, bold=bold, short=_SHORT)


def _was_requested(runs: pd.DataFrame) -> bool:
    return bool((runs["repeats"] + runs["pending"]).any())


def _names(cells: Cells, known: pd.DataFrame) -> Columns:
    """The coordinates that tell the rows apart. Files lose their folder if their names differ."""
    axes = [axis for axis in cells.axes if known[key(axis)].nunique(dropna=False) > 1]
    if "file" in cells.axes and "file" not in axes:
        axes.insert(0, "file")
    columns = axis_columns(known, axes)
    if "file" in columns and len({*map(basename, columns["file"])}) == len({*columns["file"]}):
        columns["file"] = [basename(file) for file in columns["file"]]
    return columns


def _of_optimum(known: pd.DataFrame, decimals: Sequence[int], with_lp: bool) -> Columns:
    is_unproven = known["optimum"].isna() & known["best_known"].notna()
    costs = _costs(known["best_known"], decimals)
    marked = [f"{cost}†" if mark else cost for cost, mark in zip(costs, is_unproven, strict=True)]
    columns = {"optimum": marked} if known["optimum"].notna().any() else {"best known": costs}
    # A bound is seldom a whole number, even where the costs are.
    of_bounds = [max(places, 1) for places in decimals]
    if is_unproven.any():
        columns["lower bound"] = _costs(known["lower_bound"], of_bounds)
    if with_lp:
        columns["LP bound"] = _costs(known["lp_bound"], of_bounds)
    return columns


def _group(label: str, runs: pd.DataFrame, decimals: Sequence[int]) -> _Group:
    if _is_repeated(runs):
        hits = zip(runs["hits"], runs["repeats"], strict=True)
        columns = {
            "best": _costs(runs["best"], decimals),
            "mean": _costs(runs["mean"], [max(places, 1) for places in decimals]),
            "worst": _costs(runs["worst"], decimals),
            "hits": [f"{count}/{repeats}" if repeats else NO_VALUE for count, repeats in hits],
        }
    else:
        columns = {"cost": _costs(runs["best"], decimals)}
    columns["seconds"] = [number(seconds, digits=2) for seconds in runs["seconds"]]
    return _Group(label, columns, (runs["hits"] > 0).tolist())


def _is_repeated(runs: pd.DataFrame) -> bool:
    return bool((runs["repeats"] + runs["pending"] > 1).any())


def _decimals(known: pd.DataFrame, results: Sequence[pd.DataFrame]) -> list[int]:
    """For each row, the decimal places of its costs."""
    extremes = [runs[name] for runs in results for name in ("best", "worst")]
    rows = np.column_stack([known["best_known"], *extremes]).tolist()
    return [_places(best_known, others) for best_known, *others in rows]


def _places(best_known: float, others: Sequence[float]) -> int:
    """The fewest decimal places that show these costs exactly, or else to `_DIGITS` digits.

    There are more if a cost that misses the best known one would print the same as it.
    """
    costs = [cost for cost in (best_known, *others) if 0 < cost < inf]
    most = max(1, _DIGITS - 1 - floor(log10(max(costs, default=1))))
    for places in range(most):
        if all(abs(cost - round(cost, places)) <= SAME_COST * cost for cost in costs):
            return places
    misses = [cost for cost in others if cost > best_known * (1 + SAME_COST)]
    while misses and round(min(misses), most) == round(best_known, most):
        most += 1
    return most


def _costs(values: pd.Series, decimals: Sequence[int]) -> list[str]:
    return [
        f"{value:,.{places}f}" if isfinite(value) else NO_VALUE
        for value, places in zip(values, decimals, strict=True)
    ]


def _explanations(known: pd.DataFrame, results: Sequence[pd.DataFrame]) -> list[str]:
    is_proven = known["optimum"].notna()
    target = "the optimum" if is_proven.any() else "the best known cost"
    sentences = []
    if any(map(_is_repeated, results)):
        sentences.append(f"Hits are the runs that reach {target}.")
    if results:
        sentences.append(f"A best cost that reaches {target} is marked.")
        sentences.append("Seconds are the mean of a run, with the LP if it is needed.")
    if is_proven.any() and (~is_proven & known["best_known"].notna()).any():
        sentences.append("† is not proven: it is the best known cost, and hits are of that.")
    if any(_is_repeated(runs) and (runs["failed"] + runs["time_limit"]).any() for runs in results):
        sentences.append("A run with no answer is a miss, and leaves no mean or worst cost.")
    return sentences
