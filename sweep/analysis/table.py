"""A table of finished text, and its plain, Markdown and LaTeX forms."""

import re
import textwrap
from collections.abc import Callable, Sequence
from math import isfinite, isnan
from typing import NamedTuple

NO_VALUE = "–"


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    keys: int  # leading columns that name the row; the others hold numbers
    note: str = ""


def number(value: float, digits: int = 3) -> str:
    """So many significant digits, with an exponent only for the very small."""
    if not isfinite(value):
        return NO_VALUE if isnan(value) else str(value)
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    return scientific if exponent < -4 else f"{value:,.{max(0, digits - 1 - exponent)}f}"


def as_text(table: Table) -> str:
    header, *rows = ("  ".join(row).rstrip() for row in _aligned(table, str))
    note = textwrap.wrap(table.note, 100)
    return "\n".join([table.title, "", header, "-" * len(header), *rows, *[""] * bool(note), *note])


def as_markdown(table: Table) -> str:
    header, *rows = _aligned(table, _markdown)
    dashes = ["-" * max(2, len(cell) - 1) for cell in header]
    rule = [f":{d}" if column < table.keys else f"{d}:" for column, d in enumerate(dashes)]
    lines = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    return f"**{_markdown(table.title)}**\n\n{lines}\n\n{_markdown(table.note)}".rstrip()


def as_latex(table: Table) -> str:
    header, *rows = (rf"    {' & '.join(row)} \\" for row in _aligned(table, _latex))
    columns = "l" * table.keys + "r" * (len(table.header) - table.keys)
    return "\n".join(
        [
            r"\begin{table}  % needs \usepackage{booktabs}",
            r"  \centering\footnotesize",
            rf"  \caption{{{_latex(f'{table.title}. {table.note}'.strip())}}}",
            rf"  \begin{{tabular}}{{{columns}}}",
            *(r"    \toprule", header, r"    \midrule", *rows, r"    \bottomrule"),
            r"  \end{tabular}",
            r"\end{table}",
        ]
    )


FORMS: dict[str, Callable[[Table], str]] = {
    "text": as_text,
    "markdown": as_markdown,
    "latex": as_latex,
}


def _aligned(table: Table, escape: Callable[[str], str]) -> list[list[str]]:
    """Padded cells. They are never cut to fit a terminal: a shortened number is a wrong one."""
    rows = [[escape(" ".join(cell.split())) for cell in row] for row in (table.header, *table.rows)]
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


_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}"}
    | {"±": r"$\pm$", "×": r"$\times$", "−": "$-$", "–": "--"}
)


def _latex(text: str) -> str:
    return text.translate(_LATEX)
