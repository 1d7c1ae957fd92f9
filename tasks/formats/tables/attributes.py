"""Tell the properties of facilities and clients, such as `Max_Capacity`, from their names."""

from collections import Counter
from collections.abc import Sequence

from tasks.formats.guesses import warn_unused
from tasks.formats.parsed import NameList
from tasks.formats.source import Source, listed, quoted
from tasks.formats.tables.cells import counts_up, is_cost, is_missing, series_prefix
from tasks.formats.tables.columns import ColumnRoles
from tasks.formats.tables.grid import SAMPLE_ROWS
from tasks.formats.tables.headings import (
    attribute_words,
    is_attribute,
    means,
    words_in,
)
from tasks.formats.tables.table import InputTable

_MODEL_FLAGS = "To set the model's fields, give --penalty, --open, --max-open or the like"
_STATUS_FLAGS = (
    "Name the facilities that must be open with --open, and any others to omit with --closed"
)


def names_among(headings: Sequence[str], line: str, source: Source) -> list[int]:
    """Which rows or columns of a matrix hold costs. The others are left out, with a warning."""
    property_words = [
        {word for word in words_in(name) if attribute_words(word)} for name in headings
    ]
    counts = Counter(word for own in property_words for word in own)
    # A word that most headings have, as in `Cost to Leeds`, is part of the names.
    common = {word for word, count in counts.items() if 2 * count > max(len(headings), 2)}
    common -= {"capacity"}
    suspect = [k for k, own in enumerate(property_words) if own - common]
    left_out = {k for k in suspect if is_attribute(headings[k])}
    left_out |= {
        k for k, name in enumerate(headings) if means(name, "ignored", "requirement", "weight")
    }
    advice = "If it is a name, put an apostrophe before it"
    if left_out:
        warn_unused(
            source, f"the {line} {listed([headings[k] for k in sorted(left_out)])}. {advice}"
        )
    if doubts := [headings[k] for k in suspect if k not in left_out]:
        source.warn(
            None, f"the {line} {listed(doubts)} is taken for costs. Remove it if it is not."
        )
    kept = [k for k in range(len(headings)) if k not in left_out]
    if not kept:
        raise source.error(None, f"there is no {line} of costs.")
    return kept


def warn_of_keywords(headings: Sequence[str], line: str, source: Source) -> None:
    """Point out rows or columns of costs that are headed as capacities or the model's fields."""
    if fields := [name for name in headings if means(name, "model")]:
        source.warn(None, f"the {line} {listed(fields)} is taken for costs. {_MODEL_FLAGS}.")
    if capacities := list(filter(_is_capacity, headings)):
        cause = f"the {line} {listed(capacities)} is taken for costs."
        source.warn(None, f"{cause} Remove it if it is not.")


def _is_capacity(heading: str) -> bool:
    return "capacity" in attribute_words(heading) and is_attribute(heading)


def warn_of_odd_one(members: NameList) -> None:
    """Beside C1, C2 and C3, a name such as `Area` is likely a property that has no known word."""
    prefixes = [series_prefix(name) or name.isdecimal() for name in members.names]
    odd = [name for name, own in zip(members.names, prefixes, strict=True) if not own]
    if 0 < len(odd) <= 2 < len(prefixes) - len(odd) and len(set(filter(None, prefixes))) == 1:
        cause = f"{quoted(odd[0])} is taken for a {members.kind}, though the others are numbered."
        members.source.warn(None, f"{cause} Remove it if it is something else.")


def check_unheaded_column(table: InputTable, label: int | None) -> None:
    """Point out an unused first column with no heading, unless it just numbers the rows.

    If it has the names of the column `label` in another order, the two belong to different tables.
    """
    cells = [cell.casefold() for cell in table.cells(table.first)]
    if all(map(str.isdecimal, cells)):
        return
    names = [] if label is None else [cell.casefold() for cell in table.cells(label)]
    if label is not None and cells != names and sorted(cells) == sorted(names):
        raise table.error(
            f"columns {table.first + 1} and {label + 1} have the same names in different orders. "
            "If these are two tables, leave an empty column between them."
        )
    unused = f"column {table.first + 1}, which has no heading"
    if label is not None:
        unused += f". The rows are named by {quoted(table.header[label])}"
    warn_unused(table.source, unused)


def warn_of_unused_columns(tables: Sequence[ColumnRoles]) -> None:
    """Any column of numbers, such as `capacity`, might change the answer if it were used."""
    for index, columns in enumerate(tables):
        table = columns.table
        # One table may list both the facilities and the clients.
        same = [k for k, other in enumerate(tables) if other.table.sample == table.sample]
        if index != same[0]:
            continue
        used = {position for k in same for position in tables[k].used.values()}
        free = [position for position in range(len(table.header)) if position not in used]
        fields = [k for k in free if means(table.header[k], "model")]
        if fields:
            headings = [table.header[k] for k in fields]
            warn_unused(table.source, f"the column {listed(headings)}. {_MODEL_FLAGS}")
        if statuses := [k for k in free if {*words_in(table.header[k])} & {"status", "existing"}]:
            headings = [table.header[k] for k in statuses]
            warn_unused(table.source, f"the column {listed(headings)}. {_STATUS_FLAGS}")
        unused = [
            table.header[position] or str(position + 1)
            for position, cells in _first_cells(table, free).items()
            if position not in fields + statuses and _may_matter(columns, position, cells)
        ]
        if unused:
            advice = "To use one, name it with --weight-column or --opening-cost-column"
            warn_unused(table.source, f"the column {listed(unused)}. {advice}")


def _first_cells(table: InputTable, positions: list[int]) -> dict[int, list[str]]:
    """Some filled cells of each column. One with a heading may be blank in all the first rows."""
    cells = {position: table.cells(position) for position in positions}
    blank = [position for position in positions if table.header[position] and not cells[position]]
    for row in table.rows() if blank else ():
        for position in blank:
            if len(cells[position]) < SAMPLE_ROWS and (cell := row.cells[position].strip()):
                cells[position].append(cell)
    return cells


def _may_matter(columns: ColumnRoles, position: int, cells: list[str]) -> bool:
    table = columns.table
    heading = table.header[position]
    if means(heading, "weight") and not columns.weighted:
        return False  # the user has said so, or has been told already
    if attribute_words(heading) - {"place"}:
        return True
    if position == table.first and (
        not heading or (counts_up(cells) and means(heading, "ignored"))
    ):
        return False  # an index
    return 2 * sum(is_cost(cell.rstrip("%")) or is_missing(cell) for cell in cells) > len(cells)
