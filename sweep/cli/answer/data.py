"""The answer for other programs: JSON and CSV."""

import csv
import io
import json
import math
from collections.abc import Iterator
from typing import Any

from sweep.cli.answer.view import SolutionView, TakenLease
from tasks.formats.tables.headings import without_formula
from tasks.instance import question_of


def as_json(answer: SolutionView) -> str:
    result, names = answer.result, answer.facility_names
    figures = {
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "lp_bound": result.lp_bound,
        "gap": result.gap,
        "opening_cost": answer.opening_cost,
        "service_cost": answer.service_cost,
    }
    document: dict[str, Any] = {
        "status": result.status,
        "algorithm": answer.algorithm,
        **{key: float(value) if math.isfinite(value) else None for key, value in figures.items()},
        "open": [names[facility] for facility in result.open],
        "assignment": dict(zip(answer.client_names, answer.served_by, strict=True)),
    }
    question = question_of(answer.instance)
    if question.max_open is not None:
        document["max_open"] = question.max_open
    if question.penalty is not None:
        unmade = zip(answer.client_names, answer.unmade.tolist(), strict=True)
        document["unmade"] = {client: count for client, count in unmade if count}
        document["penalty_cost"] = float(answer.penalties.sum())
    if result.rests_on_mip:
        document["rests_on_mip"] = True
    if answer.interrupted:
        document["interrupted"] = True
    if answer.schedule is not None:
        document["schedule"] = [
            lease._asdict() | {"serves": [service._asdict() for service in lease.serves]}
            for lease in answer.schedule
        ]
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def as_csv(answer: SolutionView) -> str:
    rows = _assignment(answer) if answer.schedule is None else _schedule(answer.schedule)
    text = io.StringIO()
    # With text in quotes, no spreadsheet splits a name at a semicolon and finds a formula there.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    text.write(",".join(next(rows)) + "\n")
    for row in rows:
        writer.writerow(without_formula(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue()


def _assignment(answer: SolutionView) -> Iterator[tuple[Any, ...]]:
    yield "client", "facility", "rank", "cost"
    columns = (column.tolist() for column in answer.connections)
    for client, facility, rank, cost in zip(*columns, strict=True):
        yield answer.client_names[client], answer.facility_names[facility], rank + 1, cost


def _schedule(schedule: list[TakenLease]) -> Iterator[tuple[Any, ...]]:
    yield "facility", "start", "duration", "price", "client", "day", "cost"
    for *lease, serves in schedule:
        yield from ((*lease, *service) for service in serves)
        if not serves:
            yield *lease, "", "", ""
