"""Add what a table of facilities or clients says to the costs from another file."""

from dataclasses import replace

import numpy as np

from tasks.formats.options import PLURAL, flag
from tasks.formats.parsed import NameList
from tasks.formats.source import listed, quoted
from tasks.formats.tables.columns import TRIP_ENDS, VALUE_ROLES, ColumnRoles
from tasks.formats.tables.headings import role_label
from tasks.formats.tables.points import read_name_list


def join(priced: NameList, columns: ColumnRoles) -> NameList:
    """`priced`, in its own order, with the values and points of a table, matched by name."""
    if not priced.unnamed:
        _choose_key(priced, columns)
    described = read_name_list(priced.kind, columns, placed=False)
    if not described.values and described.points is None and columns.weighted:
        option = flag(VALUE_ROLES[priced.kind][-1])
        cause = f"this table adds only names. To use a column of numbers, give {option}-column."
        described.source.warn(None, cause)
    if priced.unnamed:
        priced = _named_in_order(priced, described)
    order = _match(priced, described)
    values = {role: column[order] for role, column in described.values.items()}
    joined = replace(
        described,
        names=priced.names,
        lines=[described.line(index) or 0 for index in order],
        values=priced.values | values,
        points=None if described.points is None else described.points[order],
    )
    for role in priced.values.keys() & values.keys():
        first, second = priced.values[role], values[role]
        for index in np.flatnonzero(np.abs(first - second) > 0)[:1]:
            raise joined.error(
                int(index),
                f"has {role_label(role)} {second[index]:.15g} here, "
                f"but {first[index]:.15g} in {priced.source.name}.",
            )
        joined.values[role] = np.fmax(first, second)
    return joined


def _choose_key(priced: NameList, columns: ColumnRoles) -> None:
    """The column that is headed as one of names, unless none of the names is in it."""
    kind, header, wanted = priced.kind, columns.table.header, set(priced.names)
    known_as = TRIP_ENDS[kind][0], "name"
    headed = columns.candidates(kind, *known_as)
    values = {k for role in VALUE_ROLES[kind] for k in columns.candidates(role)}
    holding = [k for k in columns.holding(priced.names) if k not in values]
    found = [k for k in headed if k in holding]
    if not found and all(wanted.isdisjoint(columns.contents[k]) for k in headed):
        found = holding
    if kind not in columns.named and len({tuple(columns.contents[k]) for k in found}) == 1:
        columns.assume(kind, found[0])
        if found[0] not in headed:
            key = f"{quoted(header[found[0]])} is taken for the {PLURAL[kind]}"
            columns.table.source.warn(None, f"{key}, as it has the names in {priced.source.name}.")
    columns.require(kind, *known_as)


def _named_in_order(priced: NameList, described: NameList) -> NameList:
    costs = f"the {len(priced.names):,} {PLURAL[priced.kind]} in {priced.source.name} have no names"
    if len(priced.names) != len(described.names):
        cause = f"{costs}, so this table needs as many rows, not {len(described.names):,}."
        raise described.source.error(None, cause)
    if set(priced.names) == set(described.names):
        return priced
    described.source.warn(None, f"{costs}, so they are taken to be in this table's order.")
    return replace(priced, names=described.names)


def _match(priced: NameList, described: NameList) -> list[int]:
    index = {name: position for position, name in enumerate(described.names)}
    for position, name in enumerate(priced.names):
        if name not in index:
            raise priced.error(
                position,
                f"is not in {described.source.name}, whose names are like "
                f"{quoted(described.names[0])}. Names must match exactly.",
            )
    order = [index.pop(name) for name in priced.names]
    if index and described.kind == "client":
        cause = f"has no cost in {priced.source.name}, so no facility can serve it."
        raise described.error(min(index.values()), cause)
    if index:
        left_out = f"left out, having no cost in {priced.source.name}: {listed(list(index), 5)}."
        described.source.warn(None, left_out)
    return order
