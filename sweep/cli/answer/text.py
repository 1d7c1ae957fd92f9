"""The answer for people: a summary, then tables."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from rich.cells import cell_len

from sweep.cli.answer.view import SolutionView, TakenLease
from tasks.formats.writers.leasing import spans


def as_text(answer: SolutionView) -> str:
    if answer.schedule is None:
        parts = [_open_facilities(answer), _assignment(answer)]
    else:
        parts = [_schedule(answer.schedule)]
    return "\n".join([summary(answer), *parts])


def summary(answer: SolutionView) -> str:
    result, leasing = answer.result, answer.schedule is not None
    fixed, taken = ("leases", "Leases") if leasing else ("opening", "Open")
    parts = f"{fixed} {amount(answer.opening_cost)}, service {amount(answer.service_cost)}"
    rows = {
        "Status": verdict(answer),
        "Cost": f"{amount(result.cost)} ({parts})",
        "Lower bound": amount(result.lower_bound),
        "LP bound": amount(result.lp_bound) if math.isfinite(result.lp_bound) else "not reached",
        taken: f"{len(result.open):,} of {answer.instance.facilities:,} "
        + ("offers" if leasing else "facilities"),
    }
    return "".join(f"{label:<13}{value}\n" for label, value in rows.items())


def verdict(answer: SolutionView) -> str:
    result = answer.result
    by = f", by {answer.algorithm}" if answer.algorithm else ""
    if result.status == "optimal":
        return f"optimal{by}"
    status = "time limit reached" if result.status == "time_limit" else result.status
    if not math.isfinite(result.gap):
        return f"{status}{by}; no gap is proven"
    return f"{status}{by}; proven gap {100 * result.gap:.3g}%"


def amount(value: float) -> str:
    """Enough digits to compare with a published optimum, without the noise of a float's sum."""
    return f"{value:.4f}".rstrip("0").rstrip(".") if value >= 1 else f"{value:.5g}"


def _open_facilities(answer: SolutionView) -> str:
    served: dict[int, list[float]] = {facility: [] for facility in answer.result.open.tolist()}
    for links in answer.links:
        for facility, cost in links:
            served[facility].append(cost)
    opening_cost = answer.instance.opening_cost
    return _table(
        {
            "Facility": [answer.facility_names[facility] for facility in served],
            "Opening cost": [opening_cost[facility] for facility in served],
            "Clients": [len(costs) for costs in served.values()],
            "Service cost": [sum(costs) for costs in served.values()],
        }
    )


def _assignment(answer: SolutionView) -> str:
    names = answer.facility_names
    return _table(
        {
            "Client": answer.client_names,
            "Cost": [sum(link.cost for link in links) for links in answer.links],
            "Served by": [", ".join(names[i] for i, _ in links) for links in answer.links],
        }
    )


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
