"""Whether a table's first row is a header, or already data."""

import re

from tasks.formats.options import Options
from tasks.formats.source import Source
from tasks.formats.tables.cells import counts_up, is_cost
from tasks.formats.tables.headings import bare_heading, is_keyword


def is_header(
    source: Source, line: int, row: list[str], below: list[list[str]], options: Options
) -> bool:
    if not _is_like_data(row, below, options):
        _warn_if_damaged_data(source, line, row, below, options)
        return True
    if options.header is not None:
        return options.header
    corner, *rest = filter(None, row)
    if len(rest) > 1 and counts_up([corner, *rest]):
        cause = "this row may number the columns, or hold costs. Give --header or --no-header."
        raise source.error(line, cause)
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
        mend = f"If it holds costs, put one in place of {odd[0][:60]!r}."
        source.warn(line, f"this row is taken for a header. {mend}")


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
