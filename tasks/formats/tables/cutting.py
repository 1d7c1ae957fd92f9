"""Cut a sheet into its tables, at empty rows and columns.

People also leave rows and columns empty inside one table. So an empty one separates two tables only
if what follows it has a header or names of its own.
"""

import re
from bisect import bisect_right
from itertools import chain, pairwise

from tasks.formats.numbers import plain
from tasks.formats.tables.cells import counts_up, is_cost, is_missing
from tasks.formats.tables.grid import SAMPLE_ROWS, CellGrid, Row, extent
from tasks.formats.tables.headings import NAMING, bare_heading, means

_EMPTY_ROW = re.compile(r'\n[ \t,;|"]*\n')
_MOST_GAPS = 10
"""How many empty columns are examined. A matrix may have one after each of its columns."""


def cut_into_tables(grid: CellGrid) -> list[CellGrid]:
    """The tables in a whole file, from the top and then from the left."""
    # This search is far quicker than going through the rows of a large file.
    bands = _one_above_another(grid) if _EMPTY_ROW.search(grid.source.text) else [grid]
    tables = []
    for band in bands:
        parts = _side_by_side(band)
        if len(parts) > 1:
            parts = [table for part in parts for table in _one_above_another(part)]
        tables += parts
    return tables


def names_in(grid: CellGrid) -> set[str]:
    """What may be names in a table's first rows: its header, its first column and any words."""
    header, *below = (row.filled for row in grid.body)
    words = {cell for cells in below for cell in cells if not is_cost(cell)}
    return {*header, *words, *_first_column(grid)}


def _one_above_another(grid: CellGrid) -> list[CellGrid]:
    starts = _lines_that_begin_tables(grid)
    if not starts:
        return [grid]
    bands: list[list[Row]] = [[] for _ in range(len(starts) + 1)]
    for row in grid.rows():
        bands[bisect_right(starts, row.line)].append(row)
    return [grid.with_rows(rows) for rows in bands]


def _lines_that_begin_tables(grid: CellGrid) -> list[int]:
    """Each further table has an empty row, perhaps a title, a header and a row with numbers."""
    starts: list[int] = []
    above: list[Row] = []  # the first rows of the current table
    line_after_gap = None  # kept until something other than a title follows it
    candidate = None  # that line and the header, until the next row confirms them
    for previous, row in pairwise(chain([Row(0, [])], grid.rows())):
        if line_after_gap is None and row.line > previous.line + 1:
            line_after_gap = row.line
        if len(row.filled) < 2:
            continue
        if candidate and any(map(is_cost, row.cells)):
            start, header = candidate
            starts.append(start)
            above = [header]
        candidate = None
        if line_after_gap and above and _is_new_header(row, above[-1]) and _form_a_table(above):
            candidate = line_after_gap, row
        elif len(above) < SAMPLE_ROWS:
            above.append(row)
        line_after_gap = None
    return starts


def _is_new_header(row: Row, row_above: Row) -> bool:
    cells = row.filled
    if not any(is_cost(cell) or is_missing(cell) for cell in cells):
        return len(set(cells)) > 1
    numbered = len(cells) > 2 and counts_up(cells[1:])  # as a matrix's columns may be
    return numbered and extent(row.cells) > extent(row_above.cells)


def _form_a_table(rows: list[Row]) -> bool:
    """A table has numbers below a header, or several in each of two rows. A title has neither."""
    numbers = [sum(map(is_cost, row.cells)) for row in rows]
    return any(
        (upper == 0 and lower > 0) or min(upper, lower) > 1 for upper, lower in pairwise(numbers)
    )


def _side_by_side(grid: CellGrid) -> list[CellGrid]:
    sample = grid.with_rows(grid.sample)
    filled = sorted({k for row in grid.sample for k, cell in enumerate(row.cells) if cell.strip()})
    after_gaps = [right for left, right in pairwise(filled) if right > left + 1]
    starts = [0]
    for start in after_gaps[:_MOST_GAPS]:
        if _are_two_tables(_columns(sample, starts[-1], start), _columns(sample, start, None)):
            starts.append(start)
    if len(starts) == 1:
        return [grid]
    return [
        _columns(grid, start, stop) for start, stop in zip(starts, [*starts[1:], None], strict=True)
    ]


def _columns(grid: CellGrid, start: int, stop: int | None) -> CellGrid:
    """Some of a grid's columns. Those before them are left blank, so that positions stay."""
    parts = (Row(row.line, [""] * start + row.cells[start:stop]) for row in grid.rows())
    return grid.with_rows([row for row in parts if row.filled])


def _are_two_tables(left: CellGrid, right: CellGrid) -> bool:
    """They are if they share a heading, or the right one has names that are its own."""
    if not (_form_a_table(left.body) and _form_a_table(right.body)):
        return False
    if _holds_only_names(left, header_line=right.body[0].line):
        return False
    if _heading_words(left) & _heading_words(right):
        return True
    right_names, left_names = _first_column(right), _first_column(left)
    heading, *others = right.body[0].filled
    if _lists_the_columns(left, right):
        return True
    if any(map(is_cost, right_names)) and not means(heading, *NAMING):
        # Numbers are names too if they are the left one's, and values follow them.
        has_values = any(means(other, "opening_cost", "requirement", "weight") for other in others)
        return has_values and len(right_names) > 1 and sorted(right_names) == sorted(left_names)
    if [row.line for row in left.body] != [row.line for row in right.body]:
        return True
    # Two sides with the same rows are two tables only if the right one repeats names of the left,
    # and one side lists each name once. That rules out a single table with a row for each pair.
    each_once = any(len(set(names)) == len(names) for names in (left_names, right_names))
    known = set(map(str.casefold, names_in(left)))
    return each_once and not known.isdisjoint(map(str.casefold, right_names))


def _lists_the_columns(left: CellGrid, right: CellGrid) -> bool:
    """Whether the left table describes the columns of a matrix on its right, and not its rows.

    It then has the columns' names in another order. But if each name meets its own column at a
    cost of 0, they are the names of the rows as well.
    """
    names = [name.casefold() for name in _first_column(left)]
    header, *rows = right.body
    positions = {heading.strip().casefold(): k for k, heading in enumerate(header.cells) if heading}
    own_columns = [positions[name] for name in names if name in positions]
    if len(left.body[0].filled) < 2 or len(own_columns) < max(2, len(names) / 2):
        return False
    if not all(map(is_cost, _first_column(right))):
        return False
    if len(rows) != len(names):
        return True
    if all(map(is_cost, names)):  # both sides may be numbered
        return False
    own_costs = [
        "".join(row.cells[positions[name] :][:1]).strip()
        for name, row in zip(names, rows, strict=True)
        if name in positions
    ]
    return own_columns != sorted(own_columns) and any(plain(cost) != 0 for cost in own_costs)


def _holds_only_names(grid: CellGrid, header_line: int) -> bool:
    """Whether all the headings on a line are of names, so that no column is left for values."""
    headings = next((row.filled for row in grid.sample if row.line == header_line), [])
    return bool(headings) and all(means(heading, *NAMING) for heading in headings)


def _heading_words(grid: CellGrid) -> set[str]:
    headings = [heading for heading in grid.body[0].filled if not is_cost(heading)]
    return set(map(bare_heading, headings)) - {""}


def _first_column(grid: CellGrid) -> list[str]:
    """The cells below the header in the first column that is not empty."""
    first = min(row.margin for row in grid.body)
    return [row.cells[first].strip() for row in grid.body[1:] if row.margin == first]
