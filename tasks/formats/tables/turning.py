"""Turn a table of facilities or clients that runs across, so that it has a row for each."""

from itertools import zip_longest

from tasks.formats.options import PLURAL, Kind
from tasks.formats.tables.cells import counts_up, is_cost, is_missing
from tasks.formats.tables.columns import QUANTITIES, ColumnRoles, means_or_is_named
from tasks.formats.tables.cutting import names_in
from tasks.formats.tables.grid import SAMPLE_ROWS, CellGrid, Row
from tasks.formats.tables.headings import means

_USUAL_VALUE = {"facility": "opening cost", "client": "demand"}


def running_down(grid: CellGrid, kind: Kind | None, main: ColumnRoles) -> CellGrid:
    """The table, turned if it runs across. `kind` is what it lists, if the user has said."""
    if not 0 < len(grid.body) < SAMPLE_ROWS - len(grid.title):
        return grid
    margin = min(row.margin for row in grid.body)
    rows = [[cell.strip() for cell in row.cells[margin:]] for row in grid.body]
    if _has_labelled_rows(rows, main):
        assumed = ""
    elif kind and _is_bare_vector(rows, main):
        assumed = f", and its numbers are taken for each one's {_USUAL_VALUE[kind]}"
        rows = [[kind, *names] for names in rows[:-1]] + [[_USUAL_VALUE[kind], *rows[-1]]]
    else:
        return grid
    listed = f"one of the {PLURAL[kind]}" if kind else "a facility or a client"
    cause = f"this table runs across, so each column is taken for {listed}{assumed}."
    grid.source.warn(grid.body[0].line, cause)

    columns = [list(cells) for cells in zip_longest(*rows, fillvalue="") if any(cells)]
    columns[1:] = [cells for cells in columns[1:] if not means(cells[0], "remark")]
    if len(rows) == 1:  # a table has two columns at least, so the names get an empty one
        columns = [["", *cells] for cells in columns]
    return grid.with_rows([Row(grid.body[-1].line, cells) for cells in columns])


def _has_labelled_rows(rows: list[list[str]], main: ColumnRoles) -> bool:
    """Whether the headings run down the first column, as in `demand,5,8,3`."""
    corner, *names = rows[0]
    names = [name for name in names if name]
    if len(names) < 2 or any(_heads_values(name, main) for name in names):
        return False
    if any(_heads_values(label, main) and any(map(is_cost, cells)) for label, *cells in rows):
        return True
    # Under a label that is not known, the names above a single row must show it.
    own_corner = not corner or corner != main.table.header[main.table.first]
    one_row = len(rows) == 2 and _is_label(rows[1][0])
    return (
        one_row
        and own_corner
        and not main.has_coordinates
        and _count_known(names, main) == len(names)
    )


def _is_bare_vector(rows: list[list[str]], main: ColumnRoles) -> bool:
    """Whether it is one row of numbers with no label, perhaps below names from the main table."""
    numbers = [cell for cell in rows[-1] if cell]
    if len(rows) > 2 or main.has_coordinates or _is_label(rows[-1][0]):
        return False
    if 2 * sum(map(is_cost, numbers)) <= len(numbers):
        return False
    if len(rows) == 1:
        may_be_a_point = not main.table.headed and len(numbers) <= 3
        return all(map(is_cost, numbers)) and not may_be_a_point
    names = [name for name in rows[0] if name]
    if not main.table.headed or any(_heads_values(name, main) for name in names):
        return False
    if all(map(is_cost, names)) and not (len(names) > 2 and counts_up(names)):
        return False  # two rows of a table with no header
    return _count_known(names, main) > 1


def _is_label(cell: str) -> bool:
    return bool(cell) and not (is_cost(cell) or is_missing(cell))


def _count_known(names: list[str], main: ColumnRoles) -> int:
    """How many of these names are in the first rows of the main table."""
    known = set(map(str.casefold, names_in(main.table.grid)))
    return sum(name.casefold() in known for name in names)


def _heads_values(cell: str, main: ColumnRoles) -> bool:
    return not is_cost(cell) and any(
        means_or_is_named(cell, role, main.options) for role in QUANTITIES
    )
