"""The rows of a CSV file that begin with #, and hold settings that do not fit in a table.

    #max_open,3
    #rank_weights,1,0.5        or  #failure_probability,0.1
    #penalty,40                or  #penalty,CLIENT,40  for each client that has one
    #must_open,North,South
    #distance,floor

`writers.tables` writes them above the table.
"""

import csv
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats
from tasks.errors import InputError
from tasks.formats import DISTANCE_NAMES, numbers
from tasks.formats.parsed import Distance, NameList, ParsedInstance
from tasks.formats.source import Source, quoted
from tasks.formats.tables.headings import bare_heading, name_in
from tasks.formats.tables.notation import spelled

_KEYS = "max_open|rank_weights|failure_probability|penalty|must_open|distance"
# A row has its key, its delimiter, and then its cells. A cell in quotes may span lines.
_ROW = re.compile(rf'(?mi)^[ "]*#({_KEYS})[ "]*([,;\t|])((?:"[^"]*"|[^"\n])*+)$')
# Likely misspellings of such a row: `# max_open,3`, `#max-open,3` or `#max_open = 3`.
_LIKE_A_ROW = re.compile(rf'(?mi)^[ "]*# *({_KEYS.replace("_", "[ _-]?")})[ "]*([,;\t|=:]| \d)')


class MarkedRow(NamedTuple):
    """One row that begins with #, without its empty cells."""

    source: Source
    line: int
    key: str
    cells: list[str]
    delimiter: str
    decimal: str | None
    """The decimal mark, if the user has given it."""

    def error(self, cause: str) -> InputError:
        return self.source.error(self.line, f"#{self.key} {cause}")

    def amounts(self, cells: list[str]) -> Floats:
        plain = [self._in_plain_notation(cell) for cell in cells]
        return numbers.parse(plain, numbers.AMOUNT, lambda _, fault: self.error(fault))

    def _in_plain_notation(self, cell: str) -> str:
        """A number as a spreadsheet may have saved it, such as 0,5, with a point and no groups."""
        readings = {mark: spelled(cell, mark) for mark in self.decimal or ".,"}
        values = sorted({value for value in readings.values() if value is not None})
        if len(values) > 1 and not (self.delimiter == "," and "." in cell):
            raise self.error(
                f"is {quoted(cell)}, which may be {values[0]} or {values[1]:.0f}. "
                "Give the decimal mark: --decimal . or --decimal ,"
            )
        return repr(values[0]).removesuffix(".0") if values else cell

    def amount(self) -> float:
        if len(self.cells) != 1:
            raise self.error(f"takes one number, but has {len(self.cells)}.")
        return float(self.amounts(self.cells)[0])

    def place(self, cell: str, index: dict[str, int], kind: str) -> int:
        if (name := name_in(cell)) not in index:
            raise self.error(f"names {quoted(name)}, but the table has no such {kind}.")
        return index[name]


def split_marked_rows(source: Source, decimal: str | None) -> tuple[Source, list[MarkedRow]]:
    """The file with blank lines in place of its marked rows, and those rows."""
    rows, pieces = [], []
    position, line = 0, 1
    for match in _ROW.finditer(source.text) if "#" in source.text else ():
        line += source.text.count("\n", position, match.start())
        try:
            [cells] = csv.reader([match[3]], delimiter=match[2], skipinitialspace=True)
        except csv.Error as error:
            raise source.error(line, f"this row is not valid CSV ({error}).") from None
        filled = [cell.strip() for cell in cells if cell.strip()]
        rows.append(MarkedRow(source, line, match[1].lower(), filled, match[2], decimal))
        line_ends = match[0].count("\n")
        pieces += [source.text[position : match.start()], "\n" * line_ends]
        position = match.end()
        line += line_ends
    if rows:
        source = replace(source, text="".join(pieces) + source.text[position:])
    _warn_of_misspelt_rows(source)
    return source, rows


def _warn_of_misspelt_rows(source: Source) -> None:
    """Such a row would be skipped as a title or a comment, and its field lost."""
    if "#" in source.text and (match := _LIKE_A_ROW.search(source.text)):
        key = next(key for key in _KEYS.split("|") if bare_heading(key) == bare_heading(match[1]))
        cause = f"this row sets nothing. If it is meant to, write #{key} alone in its first cell."
        source.warn(source.line_at(match.start()), cause)


def apply_marked_rows(rows: list[MarkedRow], parsed: ParsedInstance) -> None:
    """Add to the parsed table what the rows state."""
    if not rows:
        return
    facilities, clients = _index(parsed.facilities), _index(parsed.clients)
    model, seen = parsed.model, set()
    for row in rows:
        if row.key in seen and row.key not in ("penalty", "must_open"):
            raise row.error("appears twice. Keep one of the rows.")
        seen.add(row.key)
        if row.key == "must_open":
            places = [row.place(cell, facilities, "facility") for cell in row.cells]
            model.setdefault("must_open", []).extend(places)
        elif row.key == "rank_weights":
            model[row.key] = row.amounts(row.cells)
        elif row.key == "distance":
            parsed.service_cost = _distance(row, parsed)
        elif row.key != "penalty":
            model[row.key] = row.amount()
    if "penalty" in seen:
        model["penalty"] = _penalties([row for row in rows if row.key == "penalty"], clients)
    keys = ", ".join(f"#{key}" for key in sorted(seen))
    rows[0].source.note(f"also read: {keys}.")


def _index(members: NameList) -> dict[str, int]:
    return {name: place for place, name in enumerate(members.names)}


def _penalties(rows: list[MarkedRow], clients: dict[str, int]) -> Floats:
    """For each client its own penalty, or else the one for all, in whatever order they come."""
    given: dict[int | None, float] = {}  # None stands for all
    for row in rows:
        if len(row.cells) == 2:
            client = row.place(row.cells[0], clients, "client")
            amount = row.amounts(row.cells[1:])[0]
        else:
            client = None
            amount = row.amount()
        if client in given:
            whom = "all clients" if client is None else quoted(row.cells[0])
            raise row.error(f"appears twice for {whom}. Keep one of the rows.")
        given[client] = amount
    penalty = np.full(len(clients), given.pop(None, np.inf))
    for client, amount in given.items():
        penalty[client] = amount
    return penalty


def _distance(row: MarkedRow, parsed: ParsedInstance) -> Distance:
    if not isinstance(parsed.service_cost, Distance):
        raise row.error("is for points, but this file gives the costs themselves.")
    if len(row.cells) != 1 or row.cells[0].lower() not in DISTANCE_NAMES:
        raise row.error(f"takes one of {', '.join(DISTANCE_NAMES)}.")
    return Distance(row.cells[0].lower())
