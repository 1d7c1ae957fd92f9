"""A table that lists facilities or clients, with a row for each: its name, values and place."""

from collections import Counter

import numpy as np

from tasks.arrays import Floats
from tasks.formats.options import OTHER, PLURAL, Kind
from tasks.formats.parsed import NameList
from tasks.formats.source import listed, quoted
from tasks.formats.tables.cells import check_no_error_values, is_numeric
from tasks.formats.tables.columns import QUANTITIES, TRIP_ENDS, VALUE_ROLES, ColumnRoles
from tasks.formats.tables.headings import LOOKS_LIKE_TOTAL, bare_heading, means, role_label
from tasks.formats.tables.notation import Notation


def read_name_list(kind: Kind, columns: ColumnRoles, *, names_are_key: bool) -> NameList:
    """The table's rows. Two may have one name, unless the names are the key to another table."""
    table, source = columns.table, columns.table.source
    axes = columns.find_coordinates()
    for role in VALUE_ROLES[kind]:
        columns.find(role, *(["cost"] if role == "opening_cost" else []))
    numeric = {role: position for role, position in columns.used.items() if role != kind}
    members = _named_rows(kind, columns, names_are_key)
    _, cells = table.by_column
    notation = Notation(table, numeric.values())

    def parse(role: str) -> Floats:
        return notation.parse(
            cells[numeric[role]],
            QUANTITIES[role],
            lambda k, fault: source.error(
                members.line(k), f"the {role_label(role)} of {quoted(members.names[k])} {fault}"
            ),
        )

    members.values = {role: parse(role) for role in VALUE_ROLES[kind] if role in numeric}
    if axes:
        members.points = np.column_stack([parse(axis) for axis in axes])
        members.geographic = "latitude" in axes
    columns.note(PLURAL[kind])
    return members


def _named_rows(kind: Kind, columns: ColumnRoles, names_are_key: bool) -> NameList:
    lines, cells = columns.table.by_column
    label = _label_column(kind, columns)
    if label is None:
        members = NameList.numbered(kind, columns.table.source, len(lines))
        members.lines = lines
        return members
    members = NameList(kind, columns.table.source, columns.table.names(label), lines)
    check_no_error_values(members)
    if not all(members.names):
        members.names = _blanks_filled(members, columns)
    if means(cells[label][-1].strip(), "total"):
        raise members.error(len(lines) - 1, LOOKS_LIKE_TOTAL)
    if not _all_different(members.names):
        if names_are_key:
            _refuse_repeat(members)
        else:
            members.names = _told_apart(members, columns)
        members.check_names()
    return members


def _label_column(kind: Kind, columns: ColumnRoles) -> int | None:
    """The column of names: one with a usual heading, or else a first column of text."""
    table = columns.table
    usual_end, other_end = TRIP_ENDS[kind]
    label = columns.find(kind, usual_end, "name", OTHER[kind], other_end)
    if label is not None:
        return label if kind in columns.named else _or_identifier(kind, columns, label)
    cells = table.cells(table.first)
    distinct = len(set(cells)) == len(table.sample) and not all(map(is_numeric, cells))
    if distinct and table.first not in columns.used.values():
        return columns.used.setdefault(kind, table.first)
    return None


def _or_identifier(kind: Kind, columns: ColumnRoles, label: int) -> int:
    """Two shops of a chain may have one name. A column of identifiers then tells them apart."""
    header, names = columns.table.header, columns.table.names(label)
    given = [name for name in names if name]
    if len(set(given)) == len(given) or (k := _identifier_column(kind, columns)) is None:
        return label
    cause = f"{quoted(header[label])} has a name twice, so {quoted(header[k])} names each"
    columns.table.source.warn(None, f"{cause} {kind}. Check that no row is there twice.")
    columns.used[kind] = k
    return k


def _identifier_column(kind: Kind, columns: ColumnRoles) -> int | None:
    """An unused column that is headed as an identifier, and has a different one in each row."""
    for k in columns.free:
        heading = columns.table.header[k]
        is_headed_so = bare_heading(heading).endswith(("id", "code")) or means(
            heading, kind, "code"
        )
        if is_headed_so and _all_different(columns.table.names(k)):
            return k
    return None


def _blanks_filled(members: NameList, columns: ColumnRoles) -> list[str]:
    """The names, where a row that has none is called by its identifier, if there are any."""
    if (k := _identifier_column(members.kind, columns)) is None:
        return members.names
    columns.used["identifier"] = k
    identifiers, blank = columns.table.names(k), members.names.index("")
    heading, example = quoted(columns.table.header[k]), quoted(identifiers[blank])
    cause = f"a {members.kind} with no name is called by its {heading}, here {example}."
    members.source.warn(members.line(blank), cause)
    return [name or own for name, own in zip(members.names, identifiers, strict=True)]


def _all_different(names: list[str]) -> bool:
    """Whether no name is blank or repeated."""
    return all(names) and len(set(names)) == len(names)


def _refuse_repeat(members: NameList) -> None:
    first_lines: dict[str, int | None] = {}
    for index, name in enumerate(members.names):
        if name and name in first_lines:
            advice = "Add up the rows of one client" if members.kind == "client" else "Keep one row"
            fault = f"appears twice, first on line {first_lines[name]}"
            raise members.error(index, f"{fault}. {advice}, or give each its own name.")
        first_lines[name] = members.line(index)


def _told_apart(members: NameList, columns: ColumnRoles) -> list[str]:
    """The names, where those that repeat get a word from another column, or else a number."""
    counts = Counter(members.names)
    repeats = [k for k, name in enumerate(members.names) if name and counts[name] > 1]
    if not repeats:
        return members.names

    def marked(marks: list[str]) -> list[str]:
        names = members.names.copy()
        for k in repeats:
            names[k] = f"{names[k]} ({marks[k]})"
        return names

    worded = [k for k in columns.free if not any(map(is_numeric, columns.table.cells(k)))]
    choices = (marked(columns.table.names(k)) for k in worded if all(columns.table.names(k)))
    names = next(filter(_all_different, choices), None)
    if names is None:
        names = marked([str(number + 1) for number in range(len(members.names))])
    members.source.warn(
        members.line(repeats[0]),
        f"{PLURAL[members.kind]} that share a name are taken as different ones, and called "
        f"{listed([names[k] for k in repeats], 4)}. Check that no row is there twice.",
    )
    return names
