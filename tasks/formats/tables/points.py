"""Tables of the facilities' and the clients' points, where costs are distances."""

import numpy as np

from tasks.arrays import Floats
from tasks.formats.options import OTHER, Kind
from tasks.formats.parsed import Distance, NameList, ParsedInstance
from tasks.formats.source import listed, quoted
from tasks.formats.tables.cells import counts_up, is_numeric
from tasks.formats.tables.columns import AXES, VALUE_ROLES, ColumnRoles
from tasks.formats.tables.listing import read_name_list


def read_points(facility_table: ColumnRoles, client_table: ColumnRoles) -> ParsedInstance:
    if facility_table.table.sample != client_table.table.sample:
        _check_kind("facility", facility_table)
        _check_kind("client", client_table)
    facilities = _read_placed("facility", facility_table)
    clients = _read_placed("client", client_table)
    check_same_coordinates(facilities, clients)
    assert facilities.points is not None and clients.points is not None
    if facility_table.options.distance is None and not facilities.geographic:
        _warn_of_degrees(facility_table, np.vstack([facilities.points, clients.points]))
    distance = Distance("great-circle" if facilities.geographic else "euclidean")
    return ParsedInstance(facilities, clients, distance)


def _read_placed(kind: Kind, columns: ColumnRoles) -> NameList:
    table = columns.table
    if not table.headed:
        _assume_axes(columns)
    columns.read_words_for_coordinates()
    if not columns.find_coordinates():
        raise columns.missing(
            "no columns are known as coordinates. Name them with --x-column and --y-column, or "
            f"--longitude-column and --latitude-column; there are {listed(table.header)}.",
            ["x", "y"],
            columns.free[::-1],
        )
    return read_name_list(kind, columns, names_are_key=False)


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
    if len(numeric) == 2 and not columns.named.keys() & set(AXES):
        columns.assume("x", numeric[0])
        columns.assume("y", numeric[1])
        x, y = (table.header[k] for k in numeric)
        table.source.warn(None, f"columns {x} and {y} are taken for x and y.")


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
