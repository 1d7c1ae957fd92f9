"""A table with a row for each facility or each client, and the distances between two such."""

import numpy as np

from tasks.arrays import Floats
from tasks.formats.distances import great_circle, straight_line
from tasks.formats.options import OTHER, PLURAL, Kind
from tasks.formats.parsed import NameList, ParsedInstance, check_size
from tasks.formats.source import listed, quoted
from tasks.formats.tables.cells import counts_up, is_numeric
from tasks.formats.tables.columns import QUANTITIES, TRIP_ENDS, VALUE_ROLES, ColumnRoles
from tasks.formats.tables.headings import LOOKS_LIKE_TOTAL, bare_heading, means, name_in, role_label
from tasks.formats.tables.notation import Notation


def read_points(facility_table: ColumnRoles, client_table: ColumnRoles) -> ParsedInstance:
    if facility_table.table.source.text != client_table.table.source.text:
        _check_kind("facility", facility_table)
        _check_kind("client", client_table)
    facilities = read_name_list("facility", facility_table, placed=True)
    clients = read_name_list("client", client_table, placed=True)
    check_same_coordinates(facilities, clients)
    check_size(clients.source, None, len(facilities.names), len(clients.names))
    assert facilities.points is not None and clients.points is not None
    if facilities.geographic:
        facilities.source.note("distances are along great circles, in kilometres.")
    else:
        _warn_of_degrees(facility_table, np.vstack([facilities.points, clients.points]))
    distance = great_circle if facilities.geographic else straight_line
    return ParsedInstance(facilities, clients, distance(facilities.points, clients.points))


def read_name_list(kind: Kind, columns: ColumnRoles, *, placed: bool) -> NameList:
    """The table's rows. They need coordinates if `placed`."""
    table, source = columns.table, columns.table.source
    if placed and not table.headed:
        _assume_axes(columns)
    axes = columns.find_coordinates()
    if placed and not axes:
        raise table.error(
            "no columns are known as coordinates. Name them with --x-column and --y-column, or "
            f"--longitude-column and --latitude-column; there are {listed(table.header)}."
        )
    for role in VALUE_ROLES[kind]:
        columns.find(role, *(["cost"] if role == "opening_cost" else []))
    numeric = dict(columns.used)
    label = _label_column(kind, columns)
    notation = Notation(table, numeric.values(), columns.options.decimal)

    rows = list(table.rows())
    names = [
        str(number) if label is None else name_in(row.cells[label])
        for number, row in enumerate(rows, 1)
    ]
    members = NameList(kind, source, names, [row.line for row in rows])
    members.unnamed = label is None
    members.check_names()
    if label is not None and means(rows[-1].cells[label].strip(), "total"):
        raise members.error(len(rows) - 1, LOOKS_LIKE_TOTAL)

    def parse(role: str) -> Floats:
        return notation.parse(
            [row.cells[numeric[role]] for row in rows],
            QUANTITIES[role],
            lambda k, fault: source.error(
                rows[k].line, f"the {role_label(role)} of {quoted(names[k])} {fault}"
            ),
        )

    members.values = {role: parse(role) for role in VALUE_ROLES[kind] if role in numeric}
    if axes:
        members.points = np.column_stack([parse(axis) for axis in axes])
        members.geographic = "latitude" in axes
    columns.note(PLURAL[kind])
    return members


def check_same_coordinates(facilities: NameList, clients: NameList) -> None:
    if facilities.points is None or clients.points is None:
        return
    if facilities.geographic != clients.geographic:
        globe, plane = (facilities, clients) if facilities.geographic else (clients, facilities)
        cause = f"this table has x and y, but {globe.source.name} has latitude and longitude."
        raise plane.source.error(None, f"{cause} Use the same in both.")


def _check_kind(kind: Kind, columns: ColumnRoles) -> None:
    """Refuse the two tables in each other's place."""
    signs = {name: any(map(columns.has, (name, *roles))) for name, roles in VALUE_ROLES.items()}
    other = OTHER[kind]
    if signs[other] and not signs[kind] and (columns.has(other) or kind == "client"):
        raise columns.table.error(
            f"this should be the {kind} table, but its columns are those of a {other} table. "
            f"Swap the files, or name its column of names with --{kind}-column."
        )


def _assume_axes(columns: ColumnRoles) -> None:
    """With no header, two columns of numbers are x and y. A third may number the rows."""
    table = columns.table
    numeric = [k for k in columns.free if all(map(is_numeric, table.cells(k)))]
    if len(numeric) == 3 and numeric[0] == table.first and counts_up(table.cells(table.first)):
        del numeric[0]
    if len(numeric) == 2 and not columns.named.keys() & {"x", "y", "longitude", "latitude"}:
        columns.assume("x", numeric[0])
        columns.assume("y", numeric[1])
        x, y = (table.header[k] for k in numeric)
        table.source.warn(None, f"columns {x} and {y} are taken for x and y.")


def _label_column(kind: Kind, columns: ColumnRoles) -> int | None:
    """The column of names: one that is headed so, or else a first column of text."""
    table = columns.table
    label = columns.find(kind, TRIP_ENDS[kind][0], "name", OTHER[kind], TRIP_ENDS[kind][1])
    if label is not None:
        return label if kind in columns.named else _or_identifier(kind, columns, label)
    cells = table.cells(table.first)
    distinct = len(set(cells)) == len(table.sample) and not all(map(is_numeric, cells))
    if distinct and table.first not in columns.used.values():
        return columns.used.setdefault(kind, table.first)
    return None


def _or_identifier(kind: Kind, columns: ColumnRoles, label: int) -> int:
    """Two shops of a chain may have one name. A column of identifiers then tells them apart."""
    header, contents = columns.table.header, columns.contents
    if len(set(contents[label])) == len(contents[label]):
        return label
    for k in columns.free:
        identifies = means(header[k], kind, "code") or bare_heading(header[k]).endswith(
            ("id", "code")
        )
        if identifies and all(contents[k]) and len(set(contents[k])) == len(contents[k]):
            cause = f"{quoted(header[label])} has a name twice, so {quoted(header[k])} names each"
            columns.table.source.warn(None, f"{cause} {kind}. Check that no row is there twice.")
            columns.used[kind] = k
            return k
    return label


def _warn_of_degrees(columns: ColumnRoles, points: Floats) -> None:
    """Degrees have decimals and a small range, and mostly lie in a patch well away from 0, 0."""
    sizes, spread = np.abs(points), np.ptp(points, axis=0).max()
    x, y = (quoted(columns.table.header[columns.used[axis]]) for axis in "xy")
    longitude, latitude = (x, y) if sizes[:, 1].max() <= 90 else (y, x)
    in_range = sizes.max() <= 180 and sizes.max(axis=0).min() <= 90
    if in_range and (points % 1).any() and sizes.min(axis=0).max() > max(spread / 2, 1):
        columns.table.source.warn(
            None,
            f"{x} and {y} are read as a plane, but look like degrees. If so, give "
            f"--longitude-column {longitude} --latitude-column {latitude}.",
        )
