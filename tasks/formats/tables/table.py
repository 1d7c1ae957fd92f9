"""One table: its header, if it has one, and the rows below."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice

from tasks.errors import InputError
from tasks.formats.missing import MissingFlag
from tasks.formats.options import Options
from tasks.formats.source import Source, quoted
from tasks.formats.tables.cells import counts_up, is_cost
from tasks.formats.tables.grid import CellGrid, Row, extent
from tasks.formats.tables.headings import bare_heading, is_keyword, means, name_in

ROWS_AT_ONCE = 500  # holding more rows as lists keeps the garbage collector busy


class InputTable:
    """A table in a user's file. If it has no header, its columns are called 1, 2, 3 and so on.

    `sample` holds the first rows below the header, and `first` is the position of the first
    column that is not empty. If a reader sets `pads_rows`, short rows are filled up with blanks.
    """

    def __init__(self, grid: CellGrid, options: Options) -> None:
        self.grid = grid
        self.source = grid.source
        self.pads_rows = False
        self._names: dict[int, list[str]] = {}
        if not grid.body:
            raise _no_table(grid)
        top, *below = grid.body
        self.header_line = top.line
        self.header = [cell.strip() for cell in top.cells[: extent(top.cells)]]
        rows = [row.cells for row in below]
        self.headed = _is_header(self.source, top.line, self.header, rows, options)
        if grid.title and not self.headed:
            cause = "this short row is skipped as a title. If it is data, fill it in."
            self.source.warn(grid.title[-1].line, cause)
        elif setting := next(filter(_is_setting, grid.title), None):
            text = quoted(", ".join(setting.filled))
            self.source.warn(setting.line, f"{text} is skipped as a title, and sets nothing.")
        elif grid.title and extent(grid.title[-1].cells) >= len(self.header):
            cause = f"this row is skipped as a title, since line {top.line} looks like the header."
            self.source.warn(grid.title[-1].line, cause)
        self.sample = below if self.headed else grid.body
        if not self.sample:
            raise self.error("no rows follow the header.")
        if not self.headed:
            self.header = [str(k + 1) if self.cells(k) else "" for k in range(len(self.header))]
        self.first = next(k for k, heading in enumerate(self.header) if heading or self.cells(k))

    def error(self, cause: str) -> InputError:
        """An error in the header."""
        return self.source.error(self.header_line, cause)

    def cells(self, position: int) -> list[str]:
        """The first cells of a column that are not blank."""
        column = (row.cells[position].strip() for row in self.sample if position < len(row.cells))
        return [cell for cell in column if cell]

    def rows(self) -> Iterator[Row]:
        """The rows below the header, each as long as it."""
        width = len(self.header)
        skipped = len(self.grid.sample) - len(self.sample)
        for row in islice(self.grid.rows(), skipped, None):
            if len(row.cells) == width:
                yield row
            elif len(row.cells) < width and self.pads_rows:
                yield Row(row.line, row.cells + [""] * (width - len(row.cells)))
            else:
                self._check_length(row)
                yield Row(row.line, row.cells[:width])

    @cached_property
    def by_column(self) -> tuple[list[int], list[list[str]]]:
        """The line of every row, and all the cells of each column. It is not for a large matrix."""
        # The blocks are tuples, since the garbage collector would search growing lists many times.
        line_blocks, cell_blocks = [], []
        rows = self.rows()
        while block := list(islice(rows, ROWS_AT_ONCE)):
            lines, cells = zip(*block, strict=True)
            line_blocks.append(lines)
            cell_blocks.append(tuple(zip(*cells, strict=True)))
        columns = [list(chain(*blocks)) for blocks in zip(*cell_blocks, strict=True)]
        return list(chain(*line_blocks)), columns

    def names(self, position: int) -> list[str]:
        """All the cells of a column, as names."""
        if position not in self._names:
            _, cells = self.by_column
            self._names[position] = list(map(name_in, cells[position]))
        return self._names[position]

    def is_last(self, row: Row) -> bool:
        return all(other.line <= row.line for other in self.grid.rows())

    def _check_length(self, row: Row) -> None:
        width, delimiter = len(self.header), self.grid.delimiter
        header = f"the {'header' if self.headed else 'row'} on line {self.header_line} has {width}"
        if len(row.cells) < width:
            or_truncated = ", or the file is truncated" if self.is_last(row) else ""
            raise self.source.error(
                row.line,
                f"the row {quoted(delimiter.join(row.cells))} has {len(row.cells)} cells, "
                f"but {header}. A value is missing{or_truncated}.",
            )
        if extent(row.cells) > width:
            raise self.source.error(
                row.line,
                f"the row has {extent(row.cells)} cells, but {header}. Give every column a "
                f"heading, and put quotes around a name or number that contains {delimiter!r}.",
            )


def _is_setting(row: Row) -> bool:
    """Whether a row of a title may be meant to count, as `Sites to open, 3` or `#open, Mill` is."""
    label, *values = row.filled
    return bool(values) and (label.startswith("#") or any(map(is_cost, values)))


def _no_table(grid: CellGrid) -> InputError:
    """The error for text in which no row has a second cell."""
    line = grid.sample[0].line if grid.sample else None
    rows = [row.cells[0].split() for row in grid.sample]
    widths = {len(words) for words in rows[1:]}
    if len(widths) == 1 and min(widths) > 1 and all(is_cost(words[-1]) for words in rows[1:]):
        has_points = widths == {2} or any(means(word, "x", "longitude") for word in rows[0])
        formats = ["points"] if has_points else ["matrix", "long", "points"]
        advice = " or ".join(f"--format {name}" for name in formats)
        cause = f"this looks like a table of {min(widths)} columns with spaces between its cells."
        return grid.source.error(line, f"{cause} To read it as one, give {advice}.")
    if len(grid.sample) > 1 and all(is_cost(row.cells[0]) for row in grid.sample[1:]):
        return grid.source.error(
            line,
            "this is one column of numbers. Make it a table: put a column of names before it, "
            "and a header above, such as client,demand.",
        )
    return grid.source.error(
        line,
        "this is not an OR-Library, UflLib, TSPLIB, AMPL or leasing file, "
        "nor a table with commas, semicolons or tabs between its cells.",
    )


def _is_header(
    source: Source, line: int, row: list[str], below: list[list[str]], options: Options
) -> bool:
    if not _is_like_data(row, below, options):
        _warn_if_damaged_data(source, line, row, below, options)
        return True
    if options.header is not None:
        return options.header
    corner, *rest = filter(None, row)
    if len(rest) > 1 and counts_up([corner, *rest]):
        need = "--header or --no-header"
        refusal = source.error(
            line, f"this row may number the columns, or hold costs. Give {need}."
        )
        raise MissingFlag(refusal, need, header=True)
    if not is_cost(corner) and len(rest) > 2 and counts_up(rest):
        source.warn(line, "this row is taken for a header. If it is data, give --no-header.")
        return True
    source.warn(
        line,
        "this row is taken for data, so columns are called 1, 2, 3 and so on. "
        "If it is a header, give --header.",
    )
    return False


def _warn_if_damaged_data(
    source: Source, line: int, row: list[str], below: list[list[str]], options: Options
) -> None:
    """One blank or stray word among nothing but numbers makes its row look like a header."""
    odd = [cell for cell in row if not is_cost(cell)]
    cells = [cell.strip() for cells in below for cell in cells[: len(row)]]
    if len(odd) != 1 or is_keyword(odd[0]) or options.header or options.columns:
        return
    names, first_column = [cell for cell in row if is_cost(cell)], cells[:: len(row)]
    if all(map(is_cost, cells)) and not counts_up(names) and not {*first_column} <= {*names}:
        advice = f"If it holds costs, put one in place of {odd[0][:60]!r}."
        source.warn(line, f"this row is taken for a header. {advice}")


def _is_like_data(row: list[str], below: list[list[str]], options: Options) -> bool:
    """It has numbers wherever the rows below have them, and no word that heads a column."""
    named = {bare_heading(heading) for headings in options.columns.values() for heading in headings}
    for position, cell in enumerate(row):
        column = [
            each for cells in below for each in cells[position : position + 1] if each.strip()
        ]
        if is_cost(cell) or not (cell or column):
            continue
        if (
            not cell
            or bare_heading(cell) in named
            or any(map(is_keyword, re.split(r"[/\\]", cell)))
        ):
            return False
        if cell.startswith("'") or (column and all(map(is_cost, column))):
            return False
    return any(map(is_cost, row))
