"""Which side of a table of costs is the facilities, and which column names each side."""

import re
from collections.abc import Sequence
from typing import TypeAlias

from tasks.formats.guesses import agreed, guess_rows, rows_by_names
from tasks.formats.options import KINDS, OTHER, PLURAL, Kind
from tasks.formats.source import quoted
from tasks.formats.tables.cells import counts_up, is_cost, series_prefix
from tasks.formats.tables.columns import TRIP_ENDS, ColumnRoles
from tasks.formats.tables.headings import bare_heading, means, name_in

FurtherTables: TypeAlias = dict[Kind, ColumnRoles]
"""The tables that list the facilities or the clients, beside the main one."""

_NAMING = ("facility", "client", "origin", "destination", "name")


def evidence(rows: Sequence[str], columns: Sequence[str], further: FurtherTables) -> Kind | None:
    """What the rows are: by the table that lists one side and not the other, or by the names."""
    votes = [
        kind if table.holding(rows) else OTHER[kind]
        for kind, table in further.items()
        if bool(table.holding(rows)) != bool(table.holding(columns))
    ]
    return agreed(votes) or rows_by_names(rows, columns)


def choose_ends(columns: ColumnRoles, further: FurtherTables) -> None:
    """Find the facility and the client among the columns of a long table."""
    table, given = columns.table, columns.options.row_kind
    told = [kind for kind in KINDS if columns.has(kind)]
    for kind in told:
        columns.require(kind)
    if told:
        for kind in (kind for kind in KINDS if kind not in told):
            _require_end(columns, kind, *TRIP_ENDS[kind], "name")
        if given:
            table.source.warn(None, "--rows is not used: the headings say which is the facility.")
        return
    if table.headed and not (columns.has("origin") or columns.has("destination")):
        columns.require("facility")
    if not table.headed:
        columns.assume("facility", columns.free[0] if columns.free else table.first)
    origin = _require_end(columns, "facility", "origin", "name")
    destination = _require_end(columns, "client", "destination", "name")
    one, other = ([*map(name_in, table.cells(position))] for position in (origin, destination))
    origins = f"those under {quoted(table.header[origin])}"
    if (given or guess_rows(table.source, origins, evidence(one, other, further))) == "client":
        columns.used |= {"client": origin, "facility": destination}


def _require_end(columns: ColumnRoles, kind: Kind, *known_as: str) -> int:
    if not columns.has(kind, *known_as) and len(free := columns.free) == 1:
        columns.assume(kind, free[0])
        if columns.table.headed:
            heading = quoted(columns.table.header[free[0]])
            cause = f"{heading} is the only column left, so it is taken for the {PLURAL[kind]}."
            columns.table.source.warn(None, cause)
    return columns.require(kind, *known_as)


def label_column(columns: ColumnRoles) -> int | None:
    """The column of a matrix that names its rows, which must not be mistaken for one of costs."""
    table, first = columns.table, columns.table.first
    for kind in KINDS:
        elsewhere = kind == "client" and columns.options.clients  # the flag may be for that table
        if kind in columns.named and not (elsewhere and columns.named[kind] != [first]):
            return _flagged_label(columns, kind)
    if not table.headed:
        cells = table.cells(first)
        first_row = [cell.strip() for cell in table.sample[0].cells[first:]]
        if not _mostly_numbers(cells):
            return first
        return _numbering(columns, cells, mirrored=cells[:3] == first_row[:3])
    if _is_index_before_names(columns):
        return first + 1
    for position, heading in enumerate(table.header):
        if means(heading, *_NAMING) and not any(map(is_cost, table.cells(position))):
            return position
    return _first_column_if_names(columns)


def _is_index_before_names(columns: ColumnRoles) -> bool:
    """Whether the first column is an index, as pandas and R write one, and the second has names."""
    table = columns.table
    corner, second = [*table.header[table.first :], ""][:2]
    if (corner and not means(corner, "ignored")) or not all(map(is_cost, table.cells(table.first))):
        return False
    return means(second, "facility", "client", "origin") or bare_heading(second) == "name"


def _first_column_if_names(columns: ColumnRoles) -> int | None:
    """The first column of a matrix with a header, unless that holds costs."""
    table, first = columns.table, columns.table.first
    corner, second = [*table.header[first:], ""][:2]
    cells = table.cells(first)
    if not corner or corner_means(corner, *_NAMING, "code", "ignored"):
        return first
    if not _mostly_numbers(cells):
        return first
    if first in columns.used.values() or _in_one_series(corner, second):
        return None
    if not all(map(is_cost, cells)):
        cause = f"column {quoted(corner)} is taken for names, since not all of it is numbers."
        table.source.warn(None, f"{cause} If it holds costs, mend the cell that is none.")
        return first
    # If the columns have numbers for names, or the rows have the columns' names, it holds names.
    others = [heading for heading in table.header[first + 1 :] if heading]
    if others and not is_cost(corner) and (all(map(is_cost, others)) or {*cells} <= {*others}):
        return first
    return _numbering(columns, cells, mirrored=False)


def _mostly_numbers(cells: list[str]) -> bool:
    return 2 * sum(map(is_cost, cells)) > len(cells)


def _in_one_series(one: str, other: str) -> bool:
    return series_prefix(one) != "" and series_prefix(one) == series_prefix(other)


def _flagged_label(columns: ColumnRoles, kind: Kind) -> int:
    """The column that the user named, with a warning if it is `x1` beside `x2` and `x3`."""
    label, header = columns.require(kind), columns.table.header
    series = [heading for heading in header if _in_one_series(heading, header[label])]
    if len(series) > 1 and all(map(is_cost, columns.table.cells(label))):
        cause = f"{quoted(header[label])} is taken for names, but looks like a column of costs."
        columns.table.source.warn(None, f"{cause} If it is, leave out --{kind}-column.")
    return label


def _numbering(columns: ColumnRoles, cells: list[str], mirrored: bool) -> int | None:
    """A first column of numbers holds costs, unless it counts the rows.

    If it is `mirrored` by the first row, as in a symmetric matrix, it holds costs even then.
    """
    table = columns.table
    heading = quoted(table.header[table.first])
    if len(cells) > 2 and counts_up(cells) and not mirrored:
        mend = "If it holds costs, put a column of names before it."
        table.source.warn(None, f"column {heading} is taken to number the rows. {mend}")
        return table.first
    table.source.warn(
        None,
        f"column {heading} is taken for costs, so the rows are called 1, 2, 3 and so on. If it "
        f"names them, give --facility-column {heading}, or --client-column if they are clients.",
    )
    return None


def corner_means(corner: str, *roles: str) -> bool:
    """A corner such as `Depot / Customer` names the rows first."""
    return means(re.split(r"[/\\]", corner)[0], *roles)
