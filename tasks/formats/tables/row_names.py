"""Which column of a matrix names its rows."""

import re

from tasks.formats.options import KINDS, Kind
from tasks.formats.source import quoted
from tasks.formats.tables.cells import counts_up, is_cost, is_missing, is_whole, series_prefix
from tasks.formats.tables.columns import ColumnRoles, FurtherTables
from tasks.formats.tables.headings import NAMING, bare_heading, is_keyword, means, words_in
from tasks.formats.tables.table import InputTable


def label_column(columns: ColumnRoles, further: FurtherTables) -> int | None:
    """The column of a matrix that names its rows, which must not be mistaken for one of costs."""
    table, first = columns.table, columns.table.first
    usual_places = {first, _second_column(table)} if _has_index(columns) else {first}
    for kind in KINDS:
        if kind not in columns.named:
            continue
        # Elsewhere, the flag may be for the clients' table, and the column here one of costs.
        if (
            kind == "facility"
            or kind not in further
            or usual_places.issuperset(columns.named[kind])
        ):
            return _flagged_label(columns, kind)
    if not table.headed:
        cells = table.cells(first)
        first_row = [cell.strip() for cell in table.sample[0].cells[first:]]
        if not _mostly_numbers(cells):
            return first
        return _numbering(columns, cells, mirrored=cells[:3] == first_row[:3])
    if _has_index(columns) and _names_follow_index(columns, further):
        return _second_column(table)
    for position, heading in enumerate(table.header):
        if means(heading, *NAMING) and not any(map(is_cost, table.cells(position))):
            return position
    return _first_column_if_names(columns)


def _second_column(table: InputTable) -> int:
    """The position of the second column that is not empty."""
    later = range(table.first + 1, len(table.header))
    return next((k for k in later if table.header[k] or table.cells(k)), table.first + 1)


def _has_index(columns: ColumnRoles) -> bool:
    """Whether the first column may be an index, as pandas and R write one."""
    table = columns.table
    corner, *others = table.header[table.first :]
    unheaded = not corner or means(corner, "ignored")
    return bool(others) and unheaded and all(map(is_cost, table.cells(table.first)))


def _names_follow_index(columns: ColumnRoles, further: FurtherTables) -> bool:
    """Whether the column after an index holds names. If not, the index names the rows."""
    table, position = columns.table, _second_column(columns.table)
    heading, *others = table.header[position:]
    cells = table.cells(position)
    if corner_means(heading, "facility", "client", "origin") or bare_heading(heading) == "name":
        return True
    if position in columns.used.values() or len(set(cells)) < len(table.sample):
        return False
    if not any(is_cost(cell) or is_missing(cell) for cell in cells):
        return not means(heading, "remark")
    if not (heading and others and all(map(is_whole, cells))):
        return False
    identifies = means(heading, "code") or words_in(heading)[-1:] in (["id"], ["code"])
    if identifies or _is_key(heading, cells, further):
        return True
    return _guess_by_series(table, heading, others)


def _guess_by_series(table: InputTable, heading: str, others: list[str]) -> bool:
    """Whether whole numbers that all differ are names, as `ward` is beside `Site A`, `Site B`."""
    series = {_series(other) for other in others if other and not is_keyword(other)}
    own = _series(heading)
    if own is not None and own in series:
        return False
    stands_out = len(others) > 1 and len(series) == 1 and None not in series
    index = table.cells(table.first)
    is_counted = len(index) > 2 and counts_up(index)
    these = f"column {quoted(heading)} is taken for"
    if stands_out and is_counted:
        advice = "If it holds costs, put the heading 'name' above the first column."
        table.source.warn(None, f"{these} names, and the one before it for an index. {advice}")
        return True
    if stands_out or is_counted:
        advice = (
            f"give --facility-column {quoted(heading)}, or --client-column if they are clients."
        )
        table.source.warn(None, f"{these} costs. If it names the rows, {advice}")
    return False


def _is_key(heading: str, cells: list[str], further: FurtherTables) -> bool:
    """Whether a further table has a column with this heading and some of these cells."""
    return any(
        position in columns.matches(cells)
        for columns in further.values()
        for position in columns.positions(heading)
    )


def _series(heading: str) -> str | None:
    """What stands before the number or letter in `W1`, `7` or `Site A`. Other names have None."""
    match = re.fullmatch(r"(\D*)\d+|(.+[\W_])[A-Za-z]", heading[:100])
    if not match:
        return None
    return match[1] or match[2] or ""


def _first_column_if_names(columns: ColumnRoles) -> int | None:
    """The first column of a matrix with a header, unless that holds costs."""
    table, first = columns.table, columns.table.first
    corner, second = [*table.header[first:], ""][:2]
    cells = table.cells(first)
    if not corner or corner_means(corner, *NAMING, "code", "ignored"):
        return first
    if not _mostly_numbers(cells):
        return first
    if first in columns.used.values() or _in_one_series(corner, second):
        return None
    if not all(map(is_cost, cells)):
        cause = f"column {quoted(corner)} is taken for names, since not all of it is numbers."
        table.source.warn(None, f"{cause} If it holds costs, fix the cell that is not a number.")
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
        advice = "If it holds costs, put a column of names before it."
        table.source.warn(None, f"column {heading} is taken to number the rows. {advice}")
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
