"""From text to rows of cells, before it is known which tables they form."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from statistics import median_high
from typing import TYPE_CHECKING, NamedTuple, Self

from tasks.formats.options import Options
from tasks.formats.source import Source
from tasks.formats.tables.cells import counts_up, is_cost, is_missing, is_numeric
from tasks.formats.tables.headings import NAMING, is_keyword, means

if TYPE_CHECKING:
    from _csv import Reader

SAMPLE_ROWS = 50
"""Every guess about a table's layout is made from this many of its first rows."""

_SAMPLE_COLUMNS = 40
_DELIMITERS = "\t;|,"  # ties go to the first, since a comma may also be a decimal mark


class Row(NamedTuple):
    """The cells of one row, and the line of the file on which it begins."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        """The cells that are not blank."""
        return [cell for cell in map(str.strip, self.cells) if cell]

    @property
    def margin(self) -> int:
        """The number of blank cells before the first that is filled."""
        return next((k for k, cell in enumerate(self.cells) if cell.strip()), len(self.cells))


@dataclass(frozen=True, eq=False)
class CellGrid:
    """The rows of a file, or of a part of one, without empty rows and comments."""

    source: Source
    delimiter: str
    rows: Callable[[], Iterator[Row]]
    """Goes through the rows. To save memory, a file is split again on each call."""
    decimal: str | None
    """The decimal mark, if that is known."""

    def with_rows(self, rows: Sequence[Row]) -> Self:
        return replace(self, rows=lambda: iter(rows))

    @cached_property
    def sample(self) -> list[Row]:
        return list(islice(self.rows(), SAMPLE_ROWS))

    @cached_property
    def body(self) -> list[Row]:
        """The sample from its first row that is as wide as the table, so without any title."""
        rows = [row for row in self.sample if extent(row.cells) > 1]
        if not rows:
            return []
        # Rows may end in blanks that the header has not, so wider rows count too.
        width = median_high(extent(row.cells) for row in rows)
        index = next(k for k, row in enumerate(rows) if extent(row.cells) >= width)
        if index and _is_short_header(rows[index - 1], below=rows[index]):
            index -= 1
        while index + 2 < len(rows) and _is_wide_title(*rows[index : index + 3]):
            index += 1
        return [row for row in self.sample if row.line >= rows[index].line]

    @property
    def title(self) -> list[Row]:
        return self.sample[: len(self.sample) - len(self.body)]


def split_text(source: Source, options: Options) -> CellGrid:
    """The cells of a CSV file, or of a workbook's sheet."""
    delimiter = "\t" if source.from_workbook else _delimiter(source.text, options)
    data = _encoded(source.text, delimiter)
    return CellGrid(source, delimiter, partial(_rows, source, data, delimiter), options.decimal)


def extent(cells: list[str]) -> int:
    """The length of a row without the blanks at its end."""
    length = len(cells)
    while length and not cells[length - 1].strip():
        length -= 1
    return length


def _is_short_header(row: Row, below: Row) -> bool:
    """Several words right above a row with numbers are a header, even if they are too few."""
    words = [cell for cell in row.filled if not is_numeric(cell)]
    return len(words) > 2 and any(map(is_numeric, below.cells))


def _is_wide_title(row: Row, below: Row, third: Row) -> bool:
    """Whether a row of words is a title that has commas in it, since the next row is the header."""
    if row.margin > below.margin or extent(below.cells) < extent(third.cells):
        return False
    if 2 * sum(map(is_numeric, row.filled)) >= len(row.filled) or _is_corner(row.filled[0]):
        return False
    if not any(map(is_numeric, third.cells)):
        return False
    corner, *others = (cell.strip() for cell in below.cells[row.margin : extent(below.cells)])
    if len(others) > 2 and counts_up(others):
        # A facility may really be called Depot, and have the costs 1, 2, 3. So ask for more.
        is_apart = below.line > row.line + 1 or any(" " in cell for cell in row.filled)
        is_unlike_names = corner.islower() and not third.filled[0].islower()
        return not corner or (_is_corner(corner) and (is_apart or is_unlike_names))
    is_words = not any(is_cost(cell) or is_missing(cell) for cell in others)
    keywords = [sum(map(is_keyword, each.filled)) for each in (row, below)]
    return is_words and (keywords[1] > keywords[0] or (not corner and not keywords[0]))


def _is_corner(cell: str) -> bool:
    """Whether a cell is a usual heading for names, as `depot` and `Depot / Customer` are."""
    return means(re.split(r"[/\\]", cell)[0], *NAMING)


def _delimiter(text: str, options: Options) -> str:
    """The delimiter that yields the most numbers or, in a tie, splits the most rows."""
    found = {delimiter: _numbers_and_rows(text[: 2**20], delimiter) for delimiter in _DELIMITERS}
    best = max(found, key=found.__getitem__)
    _, rows_split = found[best]
    return " " if (options.format or options.is_among_places) and not rows_split else best


def _numbers_and_rows(text: str, delimiter: str) -> tuple[int, int]:
    numbers = rows = 0
    with suppress(csv.Error):
        reader = _split(_encoded(text, delimiter), delimiter, strict=False)
        for cells in islice(reader, 4 * SAMPLE_ROWS):
            if len(cells) > 1:
                numbers += sum(map(is_numeric, cells[:_SAMPLE_COLUMNS]))
                rows += 1
    return numbers, rows


def _rows(source: Source, data: bytes, delimiter: str) -> Iterator[Row]:
    reader = _split(data, delimiter)
    line = 1
    try:
        for cells in reader:
            if cells and not _is_blank_or_comment(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(line, f"a quote is stray or never closed ({error}).") from None


def _split(data: bytes, delimiter: str, strict: bool = True) -> "Reader":
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _encoded(text: str, delimiter: str) -> bytes:
    """The text for `_split`, as bytes: a StringIO would take four times the memory."""
    if '" ' in text:  # strict splitting, which catches open quotes, allows no padding after one
        text = re.sub(f'" +(?=[{delimiter}\n]|$)', '"', text)
    return text.encode(errors="replace")


def _is_blank_or_comment(cells: list[str]) -> bool:
    if cells[-1].strip() and len(cells) > 1:
        return False
    length = extent(cells)
    return length == 0 or (length == 1 and cells[0].startswith("# "))
