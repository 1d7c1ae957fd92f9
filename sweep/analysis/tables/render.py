"""A table of finished text, and its plain, Markdown and LaTeX forms."""

import re
import textwrap
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import accumulate
from math import isfinite, isnan
from types import MappingProxyType
from typing import NamedTuple

NO_VALUE = "–"

_PAGE_POINTS = 345  # the width of the text in the article class
_PAGE_LINES = 40
# From roomy to tight: the font, about how many points a character takes, and the column padding.
_SIZES = [("footnotesize", 4.2, 6), ("footnotesize", 4.2, 3), ("scriptsize", 3.85, 2)]

_SYMBOLS = {"±": "pm", "×": "times", "≤": "le", "≥": "ge", "≈": "approx"}
_SYMBOLS |= {"†": "dagger", "…": "ldots"}
# These are symbols only where they stand alone. In Αθήνα or col·legi they are part of a word.
_LETTERS = {"γ": "gamma", "α": "alpha", "ε": "varepsilon", "·": "cdot"}
_WORD = re.compile(r"(?:[^\W\d_]|[\u0300-\u036f·])+")  # letters, with any combining accents
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}"}
    | {"−": "$-$", "–": "--"}
    | {symbol: f"$\\{name}$" for symbol, name in _SYMBOLS.items()}
)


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

    def _repr_markdown_(self) -> str:
        return as_markdown(self)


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
    header, *rows = ("  ".join(row).rstrip() for row in _aligned(table, str, "*{}"))
    lines = [table.title, "", header, "-" * len(header), *rows]
    if table.note:
        lines += ["", *textwrap.wrap(table.note, 100)]
    return "\n".join(lines)


def as_markdown(table: Table) -> str:
    header, *rows = _aligned(table, _markdown, "**{}**")
    dashes = ["-" * max(2, len(cell) - 1) for cell in header]
    rule = [f":{d}" if column < table.keys else f"{d}:" for column, d in enumerate(dashes)]
    lines = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    return f"**{_markdown(table.title)}**\n\n{lines}\n\n{_markdown(table.note)}".rstrip()


def _aligned(table: Table, escape: Callable[[str], str], bold: str) -> list[list[str]]:
    """Padded cells. They are never cut to fit a terminal: a shortened number is a wrong one."""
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


def as_latex(table: Table) -> str:
    """For a portrait page: a table that is too wide or too long continues in further ones."""
    lines = _in_lines(table)
    _, *plain = _aligned(table, _latex, r"\textbf{{{}}}")
    rows = [
        [_stacked(cell, "t", "l") if cell[1:] else text for cell, text in zip(*row, strict=True)]
        for row in zip(lines[1:], plain, strict=True)
    ]
    sides = ["l" if column < table.keys else "r" for column in range(len(table.header))]
    header = [_stacked(cell, "b", side) for cell, side in zip(lines[0], sides, strict=True)]
    symbols = [(table.short[each], each) for each in table.header if each in table.short]
    legend = [f"{short} is {full}." for short, full in symbols if "." not in short]
    caption = " ".join([f"{table.title}.", *legend, table.note]).strip()
    floats = []
    widths = _widths(lines)
    heights = [max(map(len, row), default=1) for row in lines[1:]]
    pages = [(end - 1) // _PAGE_LINES for end in accumulate(heights)]
    for columns in _column_groups(widths, table.keys):
        own = [widths[column] for column in columns]
        font, _, padding = next(
            (size for size in _SIZES if _points(own, *size[1:]) <= _PAGE_POINTS), _SIZES[-1]
        )
        narrower = rf"\setlength{{\tabcolsep}}{{{padding}pt}}" if padding < 6 else ""
        for page in dict.fromkeys([0, *pages]):
            part = [header, *(row for row, on in zip(rows, pages, strict=True) if on == page)]
            top, *body = (rf"    {' & '.join(row[k] for k in columns)} \\" for row in part)
            floats += [
                r"\begin{table}  % needs \usepackage{booktabs}",
                rf"  \centering\{font}{narrower}",
                rf"  \caption{{{_latex(caption)}}}",
                rf"  \begin{{tabular}}{{{''.join(sides[k] for k in columns)}}}",
                *(r"    \toprule", top, r"    \midrule", *body, r"    \bottomrule"),
                r"  \end{tabular}",
                r"\end{table}",
            ]
            caption = f"{table.title}, continued."
    return "\n".join(floats)


def _in_lines(table: Table) -> list[list[list[str]]]:
    """The lines of each cell. Headings break if the table is too wide, and then long names do."""
    headings = [table.short.get(heading, heading) for heading in table.header]
    lines = [[[" ".join(cell.split())] for cell in row] for row in (headings, *table.rows)]
    if _points(_widths(lines), *_SIZES[1][1:]) > _PAGE_POINTS:
        lines[0] = [_broken(cell[0], 6) for cell in lines[0]]
    if _points(_widths(lines), *_SIZES[-1][1:]) > _PAGE_POINTS:
        for row in lines[1:]:
            row[: table.keys] = [_broken(cell[0], 20) for cell in row[: table.keys]]
    return lines


def _broken(text: str, width: int) -> list[str]:
    """Lines of about this width, broken between words and between a label's parameters."""
    lines = [""]
    for piece in re.split(r"(?<=[ /])|(?<=,)(?! )|(?=\()", text):
        if lines[-1] and len((lines[-1] + piece).strip()) > width:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]


def _widths(lines: Sequence[Sequence[Sequence[str]]]) -> list[int]:
    return [max(len(line) for cell in cells for line in cell) for cells in zip(*lines, strict=True)]


def _points(widths: Sequence[int], character: float, padding: int) -> float:
    return sum(widths) * character + 2 * padding * len(widths)


def _column_groups(widths: Sequence[int], keys: int) -> Iterator[list[int]]:
    """As many columns at a time as fit, each group behind those that name the row."""

    def fit(columns: Sequence[int]) -> bool:
        return _points([widths[column] for column in columns], *_SIZES[-1][1:]) <= _PAGE_POINTS

    group = list(range(keys))
    for column in range(keys, len(widths)):
        if len(group) > keys and not fit([*group, column]):
            yield group
            group = list(range(keys))
        group.append(column)
    yield group


def _stacked(lines: Sequence[str], level: str, side: str) -> str:
    text = r"\\".join(map(_latex, lines))
    if len(lines) == 1:
        return text
    return rf"\begin{{tabular}}[{level}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"


def _latex(text: str) -> str:
    def symbol(word: re.Match[str]) -> str:
        return f"$\\{_LETTERS[word[0]]}$" if word[0] in _LETTERS else word[0]

    return _WORD.sub(symbol, text.translate(_ESCAPES))


FORMS: dict[str, Callable[[Table], str]] = {
    "text": as_text,
    "markdown": as_markdown,
    "latex": as_latex,
}
