"""A long table: a row for each allowed pair, with its facility, client and cost."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from tasks.arrays import Floats, Ints, first
from tasks.formats.distances import Pairs
from tasks.formats.guesses import warn_of_similar_names
from tasks.formats.numbers import SERVICE_COST, first_repeat
from tasks.formats.options import KINDS, Kind, Options
from tasks.formats.parsed import NameList, ParsedInstance
from tasks.formats.source import Source, quoted
from tasks.formats.tables.cells import check_no_error_values
from tasks.formats.tables.columns import QUANTITIES, VALUE_ROLES, ColumnRoles, FurtherTables
from tasks.formats.tables.headings import name_in, role_label
from tasks.formats.tables.notation import Notation
from tasks.formats.tables.orientation import choose_ends
from tasks.formats.tables.table import ROWS_AT_ONCE

_FORBID = "To forbid the pair, write inf or leave the row out."
_QUANTITIES = {**QUANTITIES, "cost": replace(SERVICE_COST, may_be_blank=True, advice=_FORBID)}


def read_long(columns: ColumnRoles, further: FurtherTables) -> ParsedInstance:
    source = columns.table.source
    columns.require("cost", "distance")
    for role in ("opening_cost", "requirement", "weight"):
        columns.find(role)
    choose_ends(columns, further)
    names = {kind: _NameIndex() for kind in KINDS}
    lines, indices, values = _read_columns(columns, names)
    facilities, clients = (
        _name_list(kind, source, list(names[kind].index), indices[kind], lines, values)
        for kind in KINDS
    )
    pairs = _pairs(facilities, clients, lines, indices, values["cost"], columns.options)
    columns.note("a long table")
    possible = len(facilities.names) * len(clients.names)
    forbidden = possible - int(np.isfinite(pairs.cost).sum())
    if forbidden and not columns.options.is_among_places:
        source.note(f"{forbidden:,} of {possible:,} pairs have no cost, and so are forbidden.")
    return ParsedInstance(facilities, clients, pairs)


class _NameIndex(dict[str, int]):
    """Numbers the names in a column in the order of their first appearance. A blank gets -1."""

    def __init__(self) -> None:
        self.index: dict[str, int] = {}

    def __missing__(self, cell: str) -> int:
        name = name_in(cell)
        self[cell] = self.index.setdefault(name, len(self.index)) if name else -1
        return self[cell]


def _read_columns(
    columns: ColumnRoles, names: dict[Kind, _NameIndex]
) -> tuple[Ints, dict[Kind, Ints], dict[str, Floats]]:
    """For every row: its line, the indices of its facility and client, and its numbers by role."""
    table = columns.table
    numeric = {role: k for role, k in columns.used.items() if role not in KINDS}
    notation = Notation(table, numeric.values())

    nulls: list[int] = []

    def parse(role: str, cells: Sequence[str], lines: Sequence[int]) -> Floats:
        if role == "cost" and "NULL" in cells:  # as QGIS marks a pair with no route
            nulls.append(lines[cells.index("NULL")])
            cells = ["inf" if cell == "NULL" else cell for cell in cells]
        return notation.parse(
            cells,
            _QUANTITIES[role],
            lambda k, fault: table.source.error(lines[k], f"the {role_label(role)} {fault}"),
        )

    all_lines = []
    indices: dict[Kind, list[Ints]] = {kind: [] for kind in KINDS}
    values: dict[str, list[Floats]] = {role: [] for role in numeric}
    rows = table.rows()
    while block := list(islice(rows, ROWS_AT_ONCE)):
        lines, records = zip(*block, strict=True)
        cells = list(zip(*records, strict=True))
        all_lines.append(np.array(lines))
        for kind in KINDS:
            places = map(names[kind].__getitem__, cells[columns.used[kind]])
            indices[kind].append(np.fromiter(places, np.int64))
        for role, position in numeric.items():
            values[role].append(parse(role, cells[position], lines))
    if nulls:
        table.source.warn(nulls[0], "a cost of NULL is taken to forbid the pair.")
    return (
        np.concatenate(all_lines),
        {kind: np.concatenate(parts) for kind, parts in indices.items()},
        {role: np.concatenate(parts) for role, parts in values.items()},
    )


def _name_list(
    kind: Kind,
    source: Source,
    names: list[str],
    index: Ints,
    lines: Ints,
    values: dict[str, Floats],
) -> NameList:
    """The facilities or the clients, with the values that their rows give them."""
    if not names:
        raise source.error(int(lines[0]), f"no row names a {kind}.")
    rows = np.flatnonzero(index >= 0)
    members = NameList(kind, source, names, lines[_first_rows(index, rows)].tolist())
    check_no_error_values(members)
    for role in (role for role in VALUE_ROLES[kind] if role in values):
        members.values[role] = _agreed(members, role, index, lines, values[role])
    warn_of_similar_names(members)
    return members


def _agreed(members: NameList, role: str, index: Ints, lines: Ints, given: Floats) -> Floats:
    """Each name's value, which its rows may repeat or leave blank, but not contradict."""
    rows = np.flatnonzero((index >= 0) & ~np.isnan(given))
    firsts = _first_rows(index, rows)
    agreed = np.full(len(members.names), np.nan)
    agreed[index[firsts]] = given[firsts]
    contradicting = rows[given[rows] != agreed[index[rows]]]
    if contradicting.size:
        row = contradicting[0]
        earlier = firsts[index[firsts] == index[row]][0]
        name = quoted(members.names[index[row]])
        raise members.source.error(
            int(lines[row]),
            f"the {role_label(role)} of {name} is {given[row]:.15g} here, "
            f"but {given[earlier]:.15g} on line {lines[earlier]}.",
        )
    return agreed


def _first_rows(index: Ints, rows: Ints) -> Ints:
    """Of `rows`, the first for each name."""
    return rows[np.unique(index[rows], return_index=True)[1]]


def _pairs(
    facilities: NameList,
    clients: NameList,
    lines: Ints,
    index: dict[Kind, Ints],
    cost: Floats,
    options: Options,
) -> Pairs:
    source = facilities.source
    i, j = index["facility"], index["client"]
    paired = (i >= 0) & (j >= 0)  # the other rows only declare a facility or a client
    if (row := first(paired == np.isnan(cost))) is not None:
        cause = (
            f"the cost is missing. {_FORBID}"
            if paired[row]
            else f"the row has a cost but no {'facility' if i[row] < 0 else 'client'}."
        )
        raise source.error(int(lines[row]), cause)
    i, j, cost, lines = i[paired], j[paired], cost[paired], lines[paired]
    may_repeat = options.pairs == "network"  # two roads may join the same places
    if not may_repeat and (again := first_repeat(i * len(clients.names) + j)) is not None:
        earlier = lines[(i == i[again]) & (j == j[again])][0]
        pair = f"{quoted(facilities.names[i[again]])} and {quoted(clients.names[j[again]])}"
        cause = f"the pair of {pair} appears twice, first on line {earlier}."
        raise source.error(int(lines[again]), cause)
    return Pairs(i, j, cost)
