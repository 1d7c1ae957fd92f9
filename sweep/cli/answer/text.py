"""The answer for people: a summary, then tables."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import TypeAlias

import numpy as np
from rich.cells import cell_len

from sweep.cli.answer.view import CheckedFile, Coverage, SolutionView, TakenLease
from sweep.wording import counted
from tasks.formats.writers.leasing import spans

Column: TypeAlias = Sequence[str] | Sequence[float | None]
"""The cells of a printed column. None leaves a cell blank."""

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
    elif answer.is_covering:
        parts += [_covering_facilities(answer), _covered_clients(answer)]
    else:
        parts += [_open_facilities(answer), _assignment(answer)]
    return "\n".join(part for part in parts if part)


def summary(answer: SolutionView) -> str:
    instance, result = answer.instance, answer.result
    rows = {"Status": verdict(answer)}
    if answer.coverage:
        rows |= _coverage_rows(answer, answer.coverage)
    rows["Cost"] = f"{amount(result.cost)} ({_parts_of_cost(answer)})"
    rows |= _bound_rows(answer)
    if answer.certificate:
        rows["Certificate"] = _what_is_certified(answer.certificate)
    chosen = f"{len(result.open):,} of {instance.facilities:,}"
    if answer.schedule is not None:
        rows["Leases"] = f"{chosen} offers{limit(answer)}"
    else:
        rows["Open"] = f"{chosen} facilities{limit(answer)}"
    if instance.penalty is not None and not answer.is_covering:
        rows["Unmade"] = f"{answer.unmade.sum():,} of {instance.requirement.sum():,} connections"
    if reach := answer.reach:
        rows["Distance"] = f"mean {amount(reach.mean)}, greatest {amount(reach.greatest)}"
        if reach.unreached:
            rows["Distance"] += f" (without {counted(reach.unreached, 'client')} out of reach)"
    return "".join(f"{label:<13}{value}\n" for label, value in rows.items())


def _coverage_rows(answer: SolutionView, coverage: Coverage) -> dict[str, str]:
    unit = "clients" if answer.file is None or answer.file.demand is None else "demand"

    def part(covered: float) -> str:
        share = covered_percentage(covered / coverage.demand if coverage.demand else 1)
        return f"{amount(covered)} of {amount(coverage.demand)} {unit} ({share}){within(answer)}"

    rows = {"Covered": part(coverage.covered)}
    if answer.instance.requirement.max() > 1:
        rows["Covered"] += ", as often as required"
        if coverage.covered_once > coverage.covered:
            rows["Covered once"] = f"{part(coverage.covered_once)}, or more often"
    return rows


def _parts_of_cost(answer: SolutionView) -> str:
    if answer.costs_what_is_left_out:
        if answer.instance.requirement.max() > 1:
            return "the demand left out, once for each facility that it lacks"
        return f"the demand left out, at {counted(int(answer.unmade.sum()), 'client')}"
    parts = [f"{'opening' if answer.schedule is None else 'leases'} {amount(answer.opening_cost)}"]
    if not answer.is_covering:
        parts.append(f"service {amount(float(answer.connections.cost.sum()))}")
    if answer.instance.penalty is not None:
        parts.append(f"penalties {amount(float(answer.penalties.sum()))}")
    return ", ".join(parts)


def _bound_rows(answer: SolutionView) -> dict[str, str]:
    result = answer.result
    trust = " (rests on the MIP solver's word)" if result.rests_on_mip else ""
    if answer.coverage and answer.coverage.bound is not None:
        return {"Upper bound": f"{amount(answer.coverage.bound)} covered{trust}"}
    return {
        "Lower bound": amount(result.lower_bound) + trust,
        "LP bound": amount(result.lp_bound) if math.isfinite(result.lp_bound) else "not reached",
    }


def _what_is_certified(certificate: CheckedFile) -> str:
    file, status, cost, lower_bound = certificate
    if status == "certified":
        return f"certified: {file} proves that the optimum costs {amount(cost)}"
    if status == "contradicted":
        return f"contradicted: {file} has a solution of cost {cost!r}. Please report this fault"
    gap = f", a gap of {percentage(cost / lower_bound - 1)}" if lower_bound > 0 else ""
    return f"bounded: {file} proves only that no cost is below {amount(lower_bound)}{gap}"


def within(answer: SolutionView) -> str:
    """What follows the demand covered, if there is a radius."""
    return "" if answer.radius is None else f" within {amount(answer.radius)}"


def covered_percentage(share: float) -> str:
    """A share of the demand. It reads 100% only if nobody is left out."""
    return percentage(min(share, 0.999) if share < 1 else share)


def limit(answer: SolutionView) -> str:
    """What follows the number of open facilities, if there is a limit to it."""
    max_open = answer.instance.max_open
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
    if not math.isfinite(answer.gap):
        return f"{status}{by}; no gap is proven"
    return f"{status}{by}; proven gap {percentage(answer.gap)}"


def percentage(share: float) -> str:
    """Three figures, but no exponent for a large share."""
    return f"{100 * share:.3g}%" if share < 1 else f"{share:,.0%}"


def amount(value: float) -> str:
    """Enough digits to compare with a published optimum, without the noise of a float's sum."""
    return f"{value:.4f}".rstrip("0").rstrip(".") if value >= 1 else f"{value:.5g}"


def _open_facilities(answer: SolutionView) -> str:
    instance, opened = answer.instance, answer.result.open
    _, facility, _, cost = answer.connections
    return table(
        {
            "Facility": [answer.facility_names[i] for i in opened],
            "Opening cost": instance.opening_cost[opened].tolist(),
            "Clients": np.bincount(facility, minlength=instance.facilities)[opened].tolist(),
            "Service cost": np.bincount(facility, cost, instance.facilities)[opened].tolist(),
        }
    )


def _assignment(answer: SolutionView) -> str:
    columns: dict[str, Column] = {
        "Client": answer.client_names,
        "Cost": answer.client_costs.tolist(),
    }
    if answer.unmade.any():
        columns["Unmade"] = answer.unmade.tolist()
    return table(columns | {"Served by": [", ".join(names) for names in answer.served_by]})


def _covering_facilities(answer: SolutionView) -> str:
    instance, opened = answer.instance, answer.result.open
    client, facility, _, _ = answer.connections
    columns: dict[str, Column] = {"Facility": [answer.facility_names[i] for i in opened]}
    if not answer.costs_what_is_left_out:
        columns["Opening cost"] = instance.opening_cost[opened].tolist()
    columns["Clients"] = np.bincount(facility, minlength=instance.facilities)[opened].tolist()
    if answer.file and answer.file.demand is not None:
        served = np.bincount(facility, answer.demand[client], instance.facilities)
        columns["Demand"] = served[opened].tolist()
    return table(columns)


def _covered_clients(answer: SolutionView) -> str:
    columns: dict[str, Column] = {"Client": answer.client_names}
    if answer.file and answer.file.demand is not None:
        columns["Demand"] = answer.demand.tolist()
    if answer.distance is not None:
        columns["Distance"] = [d if d < math.inf else None for d in answer.distance.tolist()]
    columns["Covered by"] = [
        _covered_by(names, lacking)
        for names, lacking in zip(answer.served_by, answer.unmade.tolist(), strict=True)
    ]
    return table(columns)


def _covered_by(names: list[str], lacking: int) -> str:
    if not names:
        return "(left out)"
    return f"{', '.join(names)} ({lacking} too few)" if lacking else ", ".join(names)


def _unserved_days(answer: SolutionView) -> str:
    demands = np.flatnonzero(answer.unmade)
    names = [answer.client_names[demand] for demand in demands.tolist()]
    return table({"Not served": names, "Penalty": answer.penalties[demands].tolist()})


def _schedule(schedule: list[TakenLease]) -> str:
    return table(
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


def table(columns: dict[str, Column]) -> str:
    """Plain columns. rich would take seconds over a long table, and wrap or cut names."""
    if not any(map(len, columns.values())):
        return ""
    padded = [_column(heading, values) for heading, values in columns.items()]
    return "".join("  ".join(row).rstrip() + "\n" for row in zip(*padded, strict=True))


def _column(heading: str, values: Column) -> list[str]:
    if isinstance(values[0], str):
        cells = [heading, *(printable(str(value)) for value in values)]
        width = max(map(cell_len, cells))
        return [cell + " " * (width - cell_len(cell)) for cell in cells]
    numbers = iter(_aligned([float(value) for value in values if value is not None]))
    cells = [heading, *("" if value is None else next(numbers) for value in values)]
    width = max(map(len, cells))
    return [cell.rjust(width) for cell in cells]


def _aligned(values: list[float]) -> Iterable[str]:
    """Numbers with equal decimals: the fewest that are exact, or six figures of the largest."""
    most = max(2, 5 - math.floor(math.log10(max(values, default=0) or 1)))
    exact = (d for d in range(most) if all(round(v, d) == round(v, most) for v in values))
    decimals = next(exact, most)
    return (f"{value:.{decimals}f}" for value in values)


def printable(name: str) -> str:
    """A name on one line, with nothing in it that a terminal would obey."""
    return name if name.isprintable() else repr(name)[1:-1]
