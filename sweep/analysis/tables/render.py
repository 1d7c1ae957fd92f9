"""A table of finished text, and its plain and Markdown forms."""

import re
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import groupby
from math import isfinite, isnan
from types import MappingProxyType
from typing import NamedTuple

NO_VALUE = "–"
_GAP = "  "


class Table(NamedTuple):
    """A table whose cells are already text, ready to be printed in any form."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    keys: int  # leading columns that name the row; the others hold numbers
    note: str = ""
    bold: Collection[tuple[int, int]] = ()  # rows and columns; plain text gives them a star
    short: Mapping[str, str] = MappingProxyType({})  # headings as a printed page has them
    is_alarming: bool = False  # so that a report never folds it away
    groups: Sequence[str] = ()  # if given, each column's shared heading, or "" for none

    def spans(self, columns: Iterable[int] | None = None) -> list[tuple[str, list[int]]]:
        """Each shared heading with its neighbouring columns, among these columns or all."""
        groups = self.groups or [""] * len(self.header)
        among = range(len(groups)) if columns is None else columns
        return [(name, list(own)) for name, own in groupby(among, groups.__getitem__)]

    def _repr_markdown_(self) -> str:
        return as_markdown(self)


def number(value: float, digits: int = 3) -> str:
    """A value to this many significant digits. Only a very small one gets an exponent."""
    if not isfinite(value):
        return NO_VALUE if isnan(value) else str(value)
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    return scientific if exponent < -4 else f"{value:,.{max(0, digits - 1 - exponent)}f}"


def as_text(table: Table) -> str:
    cells = aligned(table, str, "*{}")
    above = _shared_headings(table, cells) if table.groups else []
    header, *rows = (_GAP.join(row).rstrip() for row in cells)
    lines = [table.title, "", *above, header, "-" * len(header), *rows]
    if table.note:
        lines += ["", *textwrap.wrap(table.note, 100)]
    return "\n".join(lines)


def _shared_headings(table: Table, cells: list[list[str]]) -> list[str]:
    """Two lines: the shared headings, and rules beneath them. Columns are widened to fit them."""
    names, rules = [], []
    for name, columns in table.spans():
        width = len(_GAP.join(cells[0][column] for column in columns))
        if (lacking := len(name) - width) > 0:
            for row in cells:
                row[columns[0]] = " " * lacking + row[columns[0]]
            width = len(name)
        names.append(name.center(width))
        rules.append("-" * width if name else " " * width)
    return [_GAP.join(names).rstrip(), _GAP.join(rules).rstrip()]


def as_markdown(table: Table) -> str:
    if table.groups:  # Markdown has no cells that span columns.
        joined = [f"{a} {b}".strip() for a, b in zip(table.groups, table.header, strict=True)]
        table = table._replace(header=joined)
    header, *rows = aligned(table, _markdown, "**{}**")
    dashes = ["-" * max(2, len(cell) - 1) for cell in header]
    rule = [f":{d}" if column < table.keys else f"{d}:" for column, d in enumerate(dashes)]
    lines = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    return f"**{_markdown(table.title)}**\n\n{lines}\n\n{_markdown(table.note)}".rstrip()


def aligned(table: Table, escape: Callable[[str], str], bold: str) -> list[list[str]]:
    """The header and the rows as padded cells. No cell is cut, since that would change a number."""
    rows = [[escape(" ".join(cell.split())) for cell in row] for row in (table.header, *table.rows)]
    for row, column in table.bold:
        rows[row + 1][column] = bold.format(rows[row + 1][column])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        [
            cell.ljust(width) if column < table.keys else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        for row in rows
    ]


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*|<>\[\]$&~]|\b_|_\b", r"\\\g<0>", text)
