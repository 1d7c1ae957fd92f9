"""The answer for people: a summary, then tables."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np
from rich.cells import cell_len

from sweep.cli.answer.view import SolutionView, TakenLease
from tasks.formats.writers.leasing import spans
from tasks.instance import question_of

_MOST_ROWS = 2000
"""A table of more facilities or clients than this is not printed."""


def as_text(answer: SolutionView) -> str:
    parts = [summary(answer)]
    if answer.schedule is not None:
        parts += [_schedule(answer.schedule), _unserved_days(answer)]
    elif max(answer.instance.clients, len(answer.result.open)) > _MOST_ROWS:
        parts.append(
            f"The {answer.instance.clients:,} clients and their facilities are not listed. "
            "Save them with -o FILE.csv or -o FILE.json.\n"
        )
    else:
        parts += [_open_facilities(answer), _assignment(answer)]
    return "\n".join(part for part in parts if part)


def summary(answer: SolutionView) -> str:
    instance, result = answer.instance, answer.result
    is_leasing = answer.schedule is not None
    penalties = float(answer.penalties.sum())
    parts = [
        f"{'leases' if is_leasing else 'opening'} {amount(answer.opening_cost)}",
        f"service {amount(float(answer.connections.cost.sum()))}",
    ]
    question = question_of(instance)
    if question.penalty is not None:
        parts.append(f"penalties {amount(penalties)}")
    rows = {
        "Status": verdict(answer),
        "Cost": f"{amount(result.cost)} ({', '.join(parts)})",
        "Lower bound": amount(result.lower_bound),
        "LP bound": amount(result.lp_bound) if math.isfinite(result.lp_bound) else "not reached",
    }
    if result.rests_on_mip:
        rows["Lower bound"] += " (rests on the MIP solver's word)"
    chosen = f"{len(result.open):,} of {instance.facilities:,}"
    if is_leasing:
        rows["Leases"] = f"{chosen} offers{limit(answer)}"
    else:
        rows["Open"] = f"{chosen} facilities{limit(answer)}"
    if question.penalty is not None:
        rows["Unmade"] = f"{answer.unmade.sum():,} of {instance.requirement.sum():,} connections"
    return "".join(f"{label:<13}{value}\n" for label, value in rows.items())


def limit(answer: SolutionView) -> str:
    """What follows the number of open facilities, if there is a limit to it."""
    max_open = question_of(answer.instance).max_open
    return "" if max_open is None else f" (at most {max_open:,})"


def verdict(answer: SolutionView) -> str:
    result = answer.result
    by = f", by {answer.algorithm}" if answer.algorithm else ""
    if result.status == "optimal":
        return f"optimal{by}"
    status: str = result.status
    if answer.interrupted:
        status = "interrupted"
    elif result.status == "time_limit":
        status = "time limit reached"
    if not math.isfinite(result.gap):
        return f"{status}{by}; no gap is proven"
    return f"{status}{by}; proven gap {percentage(result.gap)}"


def percentage(share: float) -> str:
    """Three figures, but no exponent for a large share."""
    return f"{100 * share:.3g}%" if share < 1 else f"{share:,.0%}"


def amount(value: float) -> str:
    """Enough digits to compare with a published optimum, without the noise of a float's sum."""
    return f"{value:.4f}".rstrip("0").rstrip(".") if value >= 1 else f"{value:.5g}"


def _open_facilities(answer: SolutionView) -> str:
    instance, opened = answer.instance, answer.result.open
    _, facility, _, cost = answer.connections
    return _table(
        {
            "Facility": [answer.facility_names[i] for i in opened],
            "Opening cost": instance.opening_cost[opened].tolist(),
            "Clients": np.bincount(facility, minlength=instance.facilities)[opened].tolist(),
            "Service cost": np.bincount(facility, cost, instance.facilities)[opened].tolist(),
        }
    )


def _assignment(answer: SolutionView) -> str:
    columns: dict[str, Sequence[str] | Sequence[float]] = {
        "Client": answer.client_names,
        "Cost": answer.client_costs.tolist(),
    }
    if answer.unmade.any():
        columns["Unmade"] = answer.unmade.tolist()
    return _table(columns | {"Served by": [", ".join(names) for names in answer.served_by]})


def _unserved_days(answer: SolutionView) -> str:
    demands = np.flatnonzero(answer.unmade)
    names = [answer.client_names[demand] for demand in demands.tolist()]
    return _table({"Not served": names, "Penalty": answer.penalties[demands].tolist()})


def _schedule(schedule: list[TakenLease]) -> str:
    return _table(
        {
            "Facility": [lease.facility for lease in schedule],
            "From day": [lease.start for lease in schedule],
            "Days": [lease.duration for lease in schedule],
            "Price": [lease.price for lease in schedule],
            "Serves (on days)": [", ".join(_days_by_client(lease)) for lease in schedule],
        }
    )


def _days_by_client(lease: TakenLease) -> Iterator[str]:
    for client, services in groupby(lease.serves, key=lambda service: service.client):
        yield f"{client} ({', '.join(spans(service.day for service in services))})"


def _table(columns: dict[str, Sequence[str] | Sequence[float]]) -> str:
    """Plain columns. rich would take seconds over a long table, and wrap or cut names."""
    if not any(map(len, columns.values())):
        return ""
    padded = [_column(heading, values) for heading, values in columns.items()]
    return "".join("  ".join(row).rstrip() + "\n" for row in zip(*padded, strict=True))


def _column(heading: str, values: Sequence[str | float]) -> list[str]:
    if isinstance(values[0], str):
        cells = [heading, *(printable(str(value)) for value in values)]
        width = max(map(cell_len, cells))
        return [cell + " " * (width - cell_len(cell)) for cell in cells]
    cells = [heading, *_aligned([float(value) for value in values])]
    width = max(map(len, cells))
    return [cell.rjust(width) for cell in cells]


def _aligned(values: list[float]) -> Iterable[str]:
    """Numbers with equal decimals: the fewest that are exact, or six figures of the largest."""
    most = max(2, 5 - math.floor(math.log10(max(values) or 1)))
    exact = (d for d in range(most) if all(round(v, d) == round(v, most) for v in values))
    decimals = next(exact, most)
    return (f"{value:.{decimals}f}" for value in values)


def printable(name: str) -> str:
    """A name on one line, with nothing in it that a terminal would obey."""
    return name if name.isprintable() else repr(name)[1:-1]
