"""From text to a header and rows: the delimiter, a title above the header, empty rows."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from statistics import median_high
from typing import TYPE_CHECKING, NamedTuple

from tasks.errors import InputError
from tasks.formats.options import Options
from tasks.formats.source import Source, quoted
from tasks.formats.tables.cells import is_numeric
from tasks.formats.tables.headless import is_header

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = "\t;|,"  # ties go to the first, since a comma may also be a decimal mark
_SAMPLE_ROWS = 50
_SAMPLE_COLUMNS = 40


class Row(NamedTuple):
    """The cells of one row, and the line of the file on which it begins."""

    line: int
    cells: list[str]


class InputTable:
    """The cells of a CSV file or of a workbook's sheet. With no header, columns count from 1."""

    def __init__(self, source: Source, options: Options) -> None:
        self.source = source
        self.delimiter = max(_DELIMITERS, key=self._numbers_found_with)
        if source.from_workbook:
            self.delimiter = "\t"
        elif options.format and not self._numbers_found_with(self.delimiter)[1]:
            self.delimiter = " "
        self._data = _encoded(source.text, self.delimiter)
        self.sample = list(islice(self._records(), _SAMPLE_ROWS))
        self.header_line, cells = self._find_header()
        self.header = [cell.strip() for cell in cells[: _extent(cells)]]
        below = [row for row in self.sample if row.line > self.header_line]
        rows = [row.cells for row in below]
        self.headed = is_header(source, self.header_line, self.header, rows, options)
        above = [row for row in self.sample if row.line < self.header_line]
        if above and not self.headed:
            source.warn(
                above[-1].line, "this short row is skipped as a title. If it is data, fill it in."
            )
        self.sample = below if self.headed else [Row(self.header_line, cells), *below]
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
        column = (
            cell.strip() for row in self.sample for cell in row.cells[position : position + 1]
        )
        return list(filter(None, column))

    def rows(self) -> Iterator[Row]:
        """The rows below the header, each as long as it. They are split anew on each call."""
        width = len(self.header)
        for row in self._records():
            if row.line < self.header_line + self.headed:
                continue
            if len(row.cells) != width:
                self._check_length(row)
                del row.cells[width:]
            yield row

    def _check_length(self, row: Row) -> None:
        width, extent = len(self.header), _extent(row.cells)
        header = f"the {'header' if self.headed else 'row'} on line {self.header_line} has {width}"
        if len(row.cells) < width:
            raise self.source.error(
                row.line,
                f"the row {quoted(self.delimiter.join(row.cells))} has {len(row.cells)} cells, "
                f"but {header}. A value is missing, or the file is truncated.",
            )
        if extent > width:
            raise self.source.error(
                row.line,
                f"the row has {extent} cells, but {header}. Give every column a heading, "
                f"and put quotes round a name or number that holds {self.delimiter!r}.",
            )

    def _records(self) -> Iterator[Row]:
        reader = _split(self._data, self.delimiter)
        line = 1
        try:
            for cells in reader:
                if cells and not _is_filler(cells):
                    yield Row(line, cells)
                line = reader.line_num + 1
        except csv.Error as error:
            cause = f"a quote is stray or never closed, or the file is truncated ({error})."
            raise self.source.error(line, cause) from None

    def _numbers_found_with(self, delimiter: str) -> tuple[int, int]:
        """The right delimiter sets the most numbers free; failing that, it splits most rows."""
        numbers = rows = 0
        with suppress(csv.Error):
            head = _encoded(self.source.text[: 2**20], delimiter)
            for cells in islice(_split(head, delimiter, strict=False), 4 * _SAMPLE_ROWS):
                if len(cells) > 1:
                    numbers += sum(map(is_numeric, cells[:_SAMPLE_COLUMNS]))
                    rows += 1
        return numbers, rows

    def _find_header(self) -> Row:
        """The first row that is as wide as the table. What stands above it is a title."""
        rows = [row for row in self.sample if _extent(row.cells) > 1]
        if not rows:
            raise self.source.error(
                self.sample[0].line if self.sample else None,
                "this is not an OR-Library, UflLib, TSPLIB, AMPL or leasing file, "
                "nor a table with commas, semicolons or tabs between its cells.",
            )
        # Rows may end in blanks that the header has not, so wider rows count too.
        width = median_high(_extent(row.cells) for row in rows)
        for index, row in enumerate(rows):
            if _extent(row.cells) >= width:
                if index and _looks_like_data(row, below=rows[index - 1]):
                    return rows[index - 1]  # a header that is too short, for `rows` to refuse
                return row
        raise AssertionError("some row is as wide as the median")


def _looks_like_data(row: Row, below: Row) -> bool:
    words = [cell for cell in below.cells if cell.strip() and not is_numeric(cell)]
    return len(words) > 2 and any(map(is_numeric, row.cells))


def _split(data: bytes, delimiter: str, strict: bool = True) -> "Reader":
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _encoded(text: str, delimiter: str) -> bytes:
    """The text for `_split`, as bytes: a StringIO would take four times the memory."""
    if '" ' in text:  # strict splitting, which catches open quotes, allows no padding after one
        text = re.sub(f'" +(?=[{delimiter}\n]|$)', '"', text)
    return text.encode(errors="replace")


def _extent(cells: list[str]) -> int:
    """The length of a row without the blanks at its end."""
    extent = len(cells)
    while extent and not cells[extent - 1].strip():
        extent -= 1
    return extent


def _is_filler(cells: list[str]) -> bool:
    """Whether a row is blank or a comment."""
    if cells[-1].strip() and len(cells) > 1:
        return False
    extent = _extent(cells)
    return extent == 0 or (extent == 1 and cells[0].startswith("# "))
