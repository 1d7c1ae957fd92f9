"""Ask whether a table is plausible as what it was taken for, or looks like something else.

Each check returns what the table looks like, with the flags for that reading. That becomes a
warning if the table was read, and the end of the message if it was refused. So the checks look at
the table's first rows, and at the instance only where there is one. None changes the reading.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tasks.formats.distances import Pairs
from tasks.formats.guesses import kind_named
from tasks.formats.numbers import plain
from tasks.formats.options import KINDS
from tasks.formats.parsed import Distance, ParsedInstance
from tasks.formats.source import listed, quoted
from tasks.formats.tables.cells import is_cost, is_numeric, is_whole, truth_in
from tasks.formats.tables.columns import ColumnRoles, FurtherTables
from tasks.formats.tables.headings import means
from tasks.formats.tables.orientation import road_columns
from tasks.formats.tables.places import empty_triangle
from tasks.formats.tables.row_names import corner_means
from tasks.formats.tables.shapes import columns_set_apart, names_head_the_columns

_VALUES = ("opening_cost", "requirement", "weight")
_MOST_FEATURES = 10
"""A matrix with more columns than this is not doubted for being narrow."""


class Reading(NamedTuple):
    """How a table was read. `parsed` is None if it was refused."""

    shape: str
    columns: ColumnRoles
    further: FurtherTables
    parsed: ParsedInstance | None


def doubt_about(reading: Reading) -> str | None:
    """What else the table looks like, if anything. The first check that has a doubt decides."""
    checks = {
        "matrix": [_covers, _triangle, _roads, _points, _header_as_data, _glued_tables],
        "long": [_missing_pairs if reading.parsed else _roads],
        "points": [_square_matrix, _matrix_beside_points, _radians],
    }
    return next(filter(None, (check(reading) for check in checks.get(reading.shape, ()))), None)


def _cost_cells(columns: ColumnRoles) -> list[list[str]]:
    """The first rows of a matrix, without the names and the rows and columns of other values."""
    table = columns.table
    positions = _cost_positions(columns)
    rows = [[cell.strip() for cell in row.cells] for row in table.sample]
    return [
        [row[k] if k < len(row) else "" for k in positions]
        for row in rows
        if not any(means(label, *_VALUES) for label in row[table.first : table.first + 1])
    ]


def _cost_positions(columns: ColumnRoles) -> list[int]:
    table = columns.table
    taken = {k for role, k in columns.used.items() if role in (*KINDS, *_VALUES)}
    corner, cells = table.header[table.first], table.cells(table.first)
    is_text = not any(is_cost(cell) or truth_in(cell) is not None for cell in cells)
    if is_text or means(corner, *KINDS, "name", "ignored"):
        taken.add(table.first)
    return [
        k
        for k, heading in enumerate(table.header)
        if heading and k not in taken and not means(heading, *_VALUES, "ignored")
    ]


def _covers(reading: Reading) -> str | None:
    if reading.parsed and isinstance(cost := reading.parsed.service_cost, np.ndarray):
        is_binary = cost.max() == 1 and cost.min() == 0 and np.isin(cost, (0, 1)).all()
    else:
        cells = [cell for row in _cost_cells(reading.columns) for cell in row]
        is_binary = {truth_in(cell) for cell in cells} == {True, False}
    if not is_binary:
        return None
    return (
        "the matrix holds only 0 and 1, which as costs make 0 the better. If 1 means that a "
        "facility covers a client, give --format cover."
    )


def _triangle(reading: Reading) -> str | None:
    if reading.columns.options.pairs:
        return None
    if reading.parsed and isinstance(cost := reading.parsed.service_cost, np.ndarray):
        is_empty, least_size = cost == 0, 3
    else:
        rows = _cost_cells(reading.columns)
        corner = [row[: len(rows)] for row in rows]  # the sample may be the top of a larger matrix
        is_empty = np.array([[not cell or plain(cell) == 0 for cell in row] for row in corner])
        least_size = 2
    if len(is_empty) < least_size or empty_triangle(is_empty) is None:
        return None
    return (
        "one triangle of the matrix is all zeros or blanks. If each cost holds in both "
        "directions, give --pairs symmetric."
    )


def _roads(reading: Reading) -> str | None:
    """Two columns of a narrow table name the same places, and no row joins a place to itself."""
    columns, table = reading.columns, reading.columns.table
    if columns.options.pairs or not 3 <= len(table.header) <= min(len(table.sample), 15):
        return None
    if not (found := road_columns(ColumnRoles(table, columns.options))):
        return None
    one, other = table.cells(found.one_end), table.cells(found.other_end)
    are_names = all(is_whole(cell) or not is_numeric(cell) for cell in [*one, *other])
    has_loop = any(a == b for a, b in zip(one, other, strict=False))
    if not are_names or has_loop or not _are_same_places(one, other, columns):
        return None
    ends = f"{quoted(table.header[found.one_end])} and {quoted(table.header[found.other_end])}"
    length = "" if found.length is not None else ", and name their lengths with --cost-column"
    return (
        f"the columns {ends} name the same places. If each row is a road between two of them, "
        f"give --pairs network{length}."
    )


def _are_same_places(one: Sequence[str], other: Sequence[str], columns: ColumnRoles) -> bool:
    """Whether two lists share most names. Numbered facilities and clients do so by chance."""
    if all(map(is_whole, one)) and all(
        any(means(heading, kind) for heading in columns.table.header) for kind in KINDS
    ):
        return False
    return 2 * len({*one} & {*other}) >= max(min(len({*one}), len({*other})), 1)


def _missing_pairs(reading: Reading) -> str | None:
    assert reading.parsed
    facilities, clients = reading.parsed.facilities.names, reading.parsed.clients.names
    pairs = reading.parsed.service_cost
    if reading.columns.options.pairs or not isinstance(pairs, Pairs):
        return None
    is_complete = len(pairs.cost) == len(facilities) * len(clients)
    if is_complete or not _are_same_places(facilities, clients, reading.columns):
        return None
    index = {name: k for k, name in enumerate({*facilities, *clients})}
    one = np.array([index[name] for name in facilities])[pairs.facility]
    other = np.array([index[name] for name in clients])[pairs.client]
    keys = np.minimum(one, other) * len(index) + np.maximum(one, other)
    cause = "both columns name the same places, and the pairs that have no row are forbidden."
    if len(np.unique(keys[one != other])) == math.comb(len(index), 2):
        advice = (
            "If each cost holds in both directions, and a place is at 0 from itself, give "
            "--pairs symmetric."
        )
    else:
        advice = "If the rows are roads, and costs are shortest paths, give --pairs network."
    return f"{cause} {advice} If the table is right as it is, give --pairs listed."


def _points(reading: Reading) -> str | None:
    """A matrix of many rows and few columns, with nothing to say that either side is a facility."""
    columns, table, options = reading.columns, reading.columns.table, reading.columns.options
    if options.format or options.rows or options.columns.keys() & {*KINDS} or reading.further:
        return None
    positions = [k for k in _cost_positions(columns) if any(map(is_numeric, table.cells(k)))]
    headings, labels = [table.header[k] for k in positions], table.cells(table.first)
    is_narrow = 0 < len(positions) <= _MOST_FEATURES and len(table.sample) > 2 * max(
        len(positions), 2
    )
    has_evidence = (
        corner_means(table.header[table.first], *KINDS)
        or kind_named(headings)
        or kind_named(labels)
    )
    if not is_narrow or has_evidence:
        return None
    cause = f"a matrix with many rows and only the columns {listed(headings, 5)} is unusual."
    if len(positions) == 1:
        return f"{cause} If the rows are points, add their coordinates, under x and y."
    one, other = map(quoted, headings[:2])
    flags = f"--x-column {one} --y-column {other}"
    sizes = [max(abs(plain(cell) or 0) for cell in table.cells(k)) for k in positions[:2]]
    if len(positions) <= 3 and max(sizes) <= 180 and min(sizes) <= 90:
        latitude, longitude = (one, other) if sizes[0] <= 90 else (other, one)
        flags += f", or for degrees --latitude-column {latitude} --longitude-column {longitude}"
    if len(positions) == 2:
        return f"{cause} If the rows are points, give {flags}."
    return (
        f"{cause} If the rows are points, name their two coordinates, as in {flags}. Points in "
        "more than two dimensions are not solved: compute their distances, and give that matrix."
    )


def _header_as_data(reading: Reading) -> str | None:
    """The first row of costs is labelled as a header is, and the row above it is not."""
    table = reading.columns.table
    corner, labels = table.header[table.first], table.cells(table.first)
    if not (table.headed and corner and labels) or corner_means(corner, *KINDS, "name"):
        return None
    if not corner_means(labels[0], *KINDS) or kind_named(labels[1:]):
        return None
    return (
        f"the row {quoted(labels[0])} is taken for costs, but looks like a header. If it is one, "
        f"remove the title on line {table.header_line}."
    )


def _glued_tables(reading: Reading) -> str | None:
    """A list of clients stands left of an empty column, and the same names head the costs."""
    table = reading.columns.table
    beyond = {table.header[k].casefold() for k in columns_set_apart(table)}
    names = {name.casefold() for name in table.cells(table.first)}
    if not reading.parsed or 2 * len(names & beyond) <= len(names):
        return None
    cost = reading.parsed.service_cost
    if not isinstance(cost, np.ndarray) or not reading.parsed.clients.values:
        return None
    if np.array_equal(cost, cost.T):
        return None
    return (
        "the tables on both sides of the empty column are read as one, row by row. If the left one "
        "describes the columns of the matrix, save it as a file of its own, for --clients."
    )


def _square_matrix(reading: Reading) -> str | None:
    if reading.columns.options.format or not names_head_the_columns(reading.columns.table):
        return None
    return (
        "the table is taken for points, but its rows and its columns have the same names. If it "
        "is a cost matrix, give --format matrix."
    )


def _matrix_beside_points(reading: Reading) -> str | None:
    columns = reading.columns
    unused = [k for k in columns_set_apart(columns.table) if k in columns.free]
    if columns.options.format or reading.further or len(unused) < 2:
        return None
    headings = listed([columns.table.header[k] for k in unused], 4)
    return (
        f"costs are taken to be distances, but the columns {headings} stand apart like a matrix. "
        "If they hold the costs, give --format matrix."
    )


def _radians(reading: Reading) -> str | None:
    if not (parsed := reading.parsed):
        return None
    distance = reading.columns.options.distance
    if (Distance(distance) if distance else parsed.service_cost) != Distance("great-circle"):
        return None
    assert parsed.facilities.points is not None and parsed.clients.points is not None
    points = np.vstack([parsed.facilities.points, parsed.clients.points])
    if (np.abs(points) > (2 * math.pi, math.pi / 2)).any() or not (points % 1).any():
        return None
    return (
        "the coordinates are read as degrees, but are all small enough to be radians. If they "
        f"are radians, multiply them by {math.degrees(1):.8g}."
    )
