"""The answers for a range of limits: a row for each limit, as text or as data."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from sweep.cli.answer.data import csv_text, figures
from sweep.cli.answer.text import Column, table, verdict
from sweep.cli.answer.view import SolutionView
from sweep.cli.answer.watching import solve_watched
from sweep.wording import notify
from tasks.errors import InputError
from tasks.exact.solver import LimitInfeasible, NoSolution
from tasks.formats.file_instance import FileInstance
from tasks.instance import Instance
from tasks.result import StepStatistics

_MOST_NAMES = 10
"""The printed table names the open facilities only if no row has more than this many."""
_CSV_COLUMNS = (
    *("max_open", "status", "cost", "lower_bound", "gap", "opened", "covered", "covered_share"),
    *("mean_distance", "greatest_distance", "open"),
)


class CurveRow(NamedTuple):
    """What is kept of the answer for one limit."""

    verdict: str
    figures: dict[str, Any]
    """The keys of the row in JSON. Without a solution, there are only a status and the limit."""
    statistics: Sequence[StepStatistics] = ()


class Curve(NamedTuple):
    """The answers for rising limits."""

    rows: list[CurveRow]
    is_about_coverage: bool
    """Whether the solver maximised the demand covered, so that the curve shows that."""
    interrupted: bool

    def column(self, key: str) -> list[Any]:
        return [row.figures.get(key) for row in self.rows]


def solve_curve(
    file: FileInstance, limits: Sequence[int], seconds: float, algorithm: str | None, **options: Any
) -> Curve:
    """Solve for each limit in turn. Ctrl-C keeps the rows that have an answer by then."""
    rows: list[CurveRow] = []
    latest: SolutionView | None = None
    interrupted = False
    for limit in limits:
        # A solution under a lower limit is still one, so the curve never gets worse.
        start = latest.result if latest and algorithm is None else None
        try:
            limited = file._replace(instance=_limited(file, limit))
            latest = solve_watched(limited, seconds, algorithm, start=start, **options)
        except NoSolution as refusal:
            if limit == limits[-1] and latest is None:
                raise
            rows.append(_without_solution(limit, refusal))
            continue
        except KeyboardInterrupt:
            if latest is None:
                raise
            interrupted = True
            break
        rows.append(CurveRow(verdict(latest), figures(latest), latest.result.statistics))
        if interrupted := latest.interrupted:
            break
    is_about_coverage = any("covered_bound" in row.figures for row in rows)
    return Curve(rows, is_about_coverage, interrupted)


def _limited(file: FileInstance, limit: int) -> Instance:
    try:
        return file.instance.replace(max_open=limit)
    except InputError as refusal:  # a requirement, or the facilities that must be open
        raise LimitInfeasible(str(refusal)) from None


def _without_solution(limit: int, refusal: NoSolution) -> CurveRow:
    if isinstance(refusal, LimitInfeasible):
        return CurveRow("infeasible", {"status": "infeasible", "max_open": limit})
    notify(str(refusal))
    return CurveRow("no solution found in time", {"status": "time_limit", "max_open": limit})


def as_text(curve: Curve) -> str:
    opened = curve.column("open")
    columns: dict[str, Column] = {
        "At most": curve.column("max_open"),
        "Open": [None if names is None else len(names) for names in opened],
    }
    if not curve.is_about_coverage:
        columns["Cost"] = curve.column("cost")
    columns["Covered"] = curve.column("covered")
    columns["Share (%)"] = [
        None if share is None else round(100 * share, 2) for share in curve.column("covered_share")
    ]
    columns["Mean distance"] = curve.column("mean_distance")
    columns["Greatest"] = curve.column("greatest_distance")
    columns["Status"] = [row.verdict for row in curve.rows]
    if all(len(names or ()) <= _MOST_NAMES for names in opened):
        columns["Facilities"] = [", ".join(names or ()) for names in opened]
    return table({name: cells for name, cells in columns.items() if {*cells} != {None}})


def as_json(curve: Curve) -> str:
    keys = dict.fromkeys(key for row in curve.rows[::-1] for key in row.figures)
    rows = [{"max_open": None} | keys | row.figures for row in curve.rows]
    return json.dumps(rows, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def as_csv(curve: Curve) -> str:
    rows = [dict(row.figures) for row in curve.rows]
    for row in rows:
        if "open" in row:
            row["opened"], row["open"] = len(row["open"]), ", ".join(row["open"])
    header = [key for key in _CSV_COLUMNS if any(key in row for row in rows)]
    return csv_text(header, ([row.get(key) for key in header] for row in rows))
