"""The rows of a CSV file that begin with #, and hold what a table of costs has no place for.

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
from tasks.formats.tables.headings import name_in

_KEYS = "max_open|rank_weights|failure_probability|penalty|must_open|distance"
# A row is its key, its delimiter, and then cells, of which those in quotes may span lines.
_ROW = re.compile(rf'(?mi)^[ "]*#({_KEYS})[ "]*([,;\t|])((?:"[^"]*"|[^"\n])*+)$')


class MarkedRow(NamedTuple):
    """One row that begins with #, without its empty cells."""

    source: Source
    line: int
    key: str
    cells: list[str]

    def error(self, cause: str) -> InputError:
        return self.source.error(self.line, f"#{self.key} {cause}")

    def amounts(self, cells: list[str]) -> Floats:
        return numbers.parse(cells, numbers.AMOUNT, lambda _, fault: self.error(fault))

    def amount(self) -> float:
        if len(self.cells) != 1:
            raise self.error(f"takes one number, but has {len(self.cells)}.")
        return float(self.amounts(self.cells)[0])

    def place(self, cell: str, index: dict[str, int], kind: str) -> int:
        if (name := name_in(cell)) not in index:
            raise self.error(f"names {quoted(name)}, but the table has no such {kind}.")
        return index[name]


def split_marked_rows(source: Source) -> tuple[Source, list[MarkedRow]]:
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
        rows.append(MarkedRow(source, line, match[1].lower(), filled))
        line_ends = match[0].count("\n")
        pieces += [source.text[position : match.start()], "\n" * line_ends]
        position = match.end()
        line += line_ends
    if not rows:
        return source, []
    return replace(source, text="".join(pieces) + source.text[position:]), rows


def apply_marked_rows(rows: list[MarkedRow], parsed: ParsedInstance) -> None:
    """Add to the parsed table what the rows state."""
    if not rows:
        return
    facilities, clients = _index(parsed.facilities), _index(parsed.clients)
    model, seen = parsed.model, set()
    for row in rows:
        if row.key in seen and row.key not in ("penalty", "must_open"):
            raise row.error("comes twice. Keep one of the rows.")
        seen.add(row.key)
        if row.key == "must_open":
            places = [row.place(cell, facilities, "facility") for cell in row.cells]
            model.setdefault("must_open", []).extend(places)
        elif row.key == "penalty":
            if "penalty" not in model:
                model["penalty"] = np.full(len(clients), np.inf)
            _enter_penalty(row, clients, model["penalty"])
        elif row.key == "rank_weights":
            model[row.key] = row.amounts(row.cells)
        elif row.key == "distance":
            parsed.service_cost = _distance(row, parsed)
        else:
            model[row.key] = row.amount()
    keys = ", ".join(f"#{key}" for key in sorted(seen))
    rows[0].source.note(f"also read: {keys}.")


def _index(members: NameList) -> dict[str, int]:
    return {name: place for place, name in enumerate(members.names)}


def _enter_penalty(row: MarkedRow, clients: dict[str, int], penalty: Floats) -> None:
    if len(row.cells) == 2:
        penalty[row.place(row.cells[0], clients, "client")] = row.amounts(row.cells[1:])[0]
    else:
        penalty[:] = row.amount()


def _distance(row: MarkedRow, parsed: ParsedInstance) -> Distance:
    if not isinstance(parsed.service_cost, Distance):
        raise row.error("is for points, but this file gives the costs themselves.")
    if len(row.cells) != 1 or row.cells[0].lower() not in DISTANCE_NAMES:
        raise row.error(f"takes one of {', '.join(DISTANCE_NAMES)}.")
    return Distance(row.cells[0].lower())
