"""CSV that reads back to the same numbers and names: a matrix, a long table, or points."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from tasks.formats.tables.headings import protect
from tasks.formats.writers.pairs import number, pairs_by_client
from tasks.instance import Instance, client_labels, costs_of, facility_labels, question_of
from tasks.points import PointInstance, point_costs_of

_LARGEST_MATRIX_OF_POINTS = 1_000_000
"""Up to this many pairs, points are written as their matrix, which any program can use."""


def csv_lines(instance: Instance) -> Iterator[str]:
    facilities = [_cell(label) for label in facility_labels(instance)]
    clients = [_cell(label) for label in client_labels(instance)]
    yield from _marked_rows(instance, facilities, clients)
    if not isinstance(instance, PointInstance):
        table = _matrix if costs_of(instance).stores_matrix else _long
        yield from table(instance, facilities, clients)
    elif instance.facilities * instance.clients > _LARGEST_MATRIX_OF_POINTS:
        yield from _points(instance, facilities, clients)
    else:
        yield from _matrix(instance, facilities, clients)


def _marked_rows(instance: Instance, facilities: list[str], clients: list[str]) -> Iterator[str]:
    """The model's fields that are set, as `tasks.formats.marked_rows` reads them."""
    question = question_of(instance)
    if question.max_open is not None:
        yield f"#max_open,{question.max_open}\n"
    if question.failure_probability is not None:
        yield f"#failure_probability,{number(question.failure_probability)}\n"
    elif question.rank_weights is not None:
        yield f"#rank_weights,{_numbers(question.rank_weights.tolist())}\n"
    if len(question.must_open):
        yield f"#must_open,{','.join(facilities[i] for i in question.must_open)}\n"
    penalty = question.penalty
    if penalty is None:
        return
    if (penalty == penalty[0]).all():
        yield f"#penalty,{number(float(penalty[0]))}\n"
        return
    for client, amount in zip(clients, penalty.tolist(), strict=True):
        if amount < np.inf:
            yield f"#penalty,{client},{number(amount)}\n"


def _matrix(instance: Instance, facilities: list[str], clients: list[str]) -> Iterator[str]:
    yield f"facility,opening_cost,{','.join(clients)}\n"
    rows = zip(facilities, instance.opening_cost.tolist(), instance.service_cost, strict=True)
    for facility, opening_cost, costs in rows:
        yield f"{facility},{number(opening_cost)},{_numbers(costs.tolist())}\n"
    yield f"requirement,,{_numbers(instance.requirement.tolist())}\n"


def _long(instance: Instance, facilities: list[str], clients: list[str]) -> Iterator[str]:
    """The facilities come first, which keeps their order, and those that can serve nobody."""
    has_requirements = instance.requirement.max() > 1
    heading, blank = (",requirement", ",") if has_requirements else ("", "")
    yield f"facility,client,cost,opening_cost{heading}\n"
    for facility, opening_cost in zip(facilities, instance.opening_cost.tolist(), strict=True):
        yield f"{facility},,,{number(opening_cost)}{blank}\n"
    for j, pairs in pairs_by_client(instance):
        client = clients[j - 1]
        requirement = f",{instance.requirement[j - 1]}" if has_requirements else ""
        if not pairs:
            yield f",{client},,{requirement}\n"
        yield "".join(f"{facilities[i - 1]},{client},{cost},{requirement}\n" for i, cost in pairs)


def _points(instance: PointInstance, facilities: list[str], clients: list[str]) -> Iterator[str]:
    costs = point_costs_of(instance)
    axes = "longitude,latitude" if costs.distance == "great-circle" else "x,y"
    yield f"#distance,{costs.distance}\nfacility,{axes},opening_cost\n"
    rows = np.column_stack([costs.facility_places, instance.opening_cost])
    for facility, row in zip(facilities, rows, strict=True):
        yield f"{facility},{_numbers(row.tolist())}\n"

    heading = f"client,{axes},requirement"
    rows = np.column_stack([costs.client_places, instance.requirement])
    if costs.demand is not None:
        heading += ",demand"
        rows = np.column_stack([rows, costs.demand])
    yield f"\n{heading}\n"
    for client, row in zip(clients, rows, strict=True):
        yield f"{client},{_numbers(row.tolist())}\n"


def _numbers(values: Iterable[float]) -> str:
    return ",".join(map(number, values))


def _cell(name: str) -> str:
    """Quoted for every delimiter that a reader might try, not for the comma alone."""
    name = protect(name)
    return '"' + name.replace('"', '""') + '"' if re.search('[,;|"\t\r\n]', name) else name
