"""CSV that reads back to the same numbers and names: a matrix, or a long table for leasing."""

import re
from collections.abc import Iterator

from tasks.formats.labels import client_labels, facility_labels
from tasks.formats.tables.headings import protect
from tasks.formats.writers.pairs import number, pairs_by_client
from tasks.instance import Instance
from tasks.leasing import LeasingInstance


def csv_lines(instance: Instance) -> Iterator[str]:
    facilities = [_cell(label) for label in facility_labels(instance)]
    clients = [_cell(label) for label in client_labels(instance)]
    shape = _long if isinstance(instance, LeasingInstance) else _matrix
    return shape(instance, facilities, clients)


def _matrix(instance: Instance, facilities: list[str], clients: list[str]) -> Iterator[str]:
    yield f"facility,opening_cost,{','.join(clients)}\n"
    rows = zip(facilities, instance.opening_cost.tolist(), instance.service_cost, strict=True)
    for facility, opening_cost, costs in rows:
        yield f"{facility},{number(opening_cost)},{','.join(map(number, costs.tolist()))}\n"
    yield f"requirement,,{','.join(map(str, instance.requirement.tolist()))}\n"


def _long(instance: Instance, facilities: list[str], clients: list[str]) -> Iterator[str]:
    """The facilities come first, which keeps their order, and those that can serve nobody."""
    yield "facility,client,cost,opening_cost\n"
    for facility, opening_cost in zip(facilities, instance.opening_cost.tolist(), strict=True):
        yield f"{facility},,,{number(opening_cost)}\n"
    for j, pairs in pairs_by_client(instance):
        yield "".join(f"{facilities[i - 1]},{clients[j - 1]},{cost},\n" for i, cost in pairs)


def _cell(name: str) -> str:
    """Quoted for every delimiter that a reader might try, not for the comma alone."""
    name = protect(name)
    return '"' + name.replace('"', '""') + '"' if re.search('[,;|"\t\r\n]', name) else name
