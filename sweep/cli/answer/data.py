"""The answer for other programs: JSON and CSV."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sweep.cli.answer.view import SolutionView, TakenLease
from tasks.formats.tables.headings import without_formula


def figures(answer: SolutionView) -> dict[str, Any]:
    """The answer without what it says of each client. A number that is not finite is None."""
    result = answer.result
    numbers = {
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "lp_bound": result.lp_bound,
        "gap": answer.gap,
        "opening_cost": answer.opening_cost,
        "service_cost": answer.service_cost,
    }
    if answer.instance.penalty is not None:
        numbers["penalty_cost"] = float(answer.penalties.sum())
    if answer.radius is not None:
        numbers["radius"] = answer.radius
    if coverage := answer.coverage:
        numbers["demand"] = coverage.demand
        numbers["covered"] = coverage.covered
        numbers["covered_share"] = coverage.share
        if coverage.bound is not None:
            numbers["covered_bound"] = coverage.bound
    numbers["mean_distance"] = answer.reach.mean if answer.reach else math.nan
    numbers["greatest_distance"] = answer.reach.greatest if answer.reach else math.nan
    document: dict[str, Any] = {
        "status": result.status,
        "algorithm": answer.algorithm,
        **{key: float(value) if math.isfinite(value) else None for key, value in numbers.items()},
        "open": [answer.facility_names[facility] for facility in result.open],
    }
    if answer.instance.max_open is not None:
        document["max_open"] = answer.instance.max_open
    if result.rests_on_mip:
        document["rests_on_mip"] = True
    if answer.certificate:
        document["certificate"] = answer.certificate._asdict()
    if answer.interrupted:
        document["interrupted"] = True
    return document


def as_json(answer: SolutionView) -> str:
    document = figures(answer)
    document["assignment"] = dict(zip(answer.client_names, answer.served_by, strict=True))
    if answer.instance.penalty is not None:
        unmade = zip(answer.client_names, answer.unmade.tolist(), strict=True)
        document["unmade"] = {client: count for client, count in unmade if count}
    if answer.schedule is not None:
        document["schedule"] = [
            lease._asdict() | {"serves": [service._asdict() for service in lease.serves]}
            for lease in answer.schedule
        ]
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def as_csv(answer: SolutionView) -> str:
    rows = _assignment(answer) if answer.schedule is None else _schedule(answer.schedule)
    return csv_text(next(rows), rows)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    # With text in quotes, no spreadsheet splits a name at a semicolon and finds a formula there.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    text.write(",".join(header) + "\n")
    for row in rows:
        writer.writerow(without_formula(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue()


def _assignment(answer: SolutionView) -> Iterator[tuple[Any, ...]]:
    header, columns = ["client", "facility", "rank", "cost"], list(answer.connections)
    if answer.radius is not None:
        header.append("distance")
        columns.append(answer.covering_distances)
    yield tuple(header)
    for client, facility, rank, *amounts in zip(*(each.tolist() for each in columns), strict=True):
        yield answer.client_names[client], answer.facility_names[facility], rank + 1, *amounts


def _schedule(schedule: list[TakenLease]) -> Iterator[tuple[Any, ...]]:
    yield "facility", "start", "duration", "price", "client", "day", "cost"
    for *lease, serves in schedule:
        yield from ((*lease, *service) for service in serves)
        if not serves:
            yield *lease, "", "", ""
