"""A table as LaTeX that fits a portrait page."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate

from sweep.analysis.tables.render import Table, aligned

_PAGE_POINTS = 345  # the width of the text in the article class
_PAGE_LINES = 40
_NAME_WIDTH = 20  # characters in a line of a long name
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


def as_latex(table: Table) -> str:
    """One float, or several if the table is too wide or too long for a page."""
    lines = _in_lines(table)
    _, *plain = aligned(table, _latex, r"\textbf{{{}}}")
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
    widths = _widened(_widths(lines), table)
    heights = [max(map(len, row), default=1) for row in lines[1:]]
    pages = [(end - 1) // _PAGE_LINES for end in accumulate(heights)]
    for columns in _columns_of_floats(widths, table):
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
                r"  \setlength{\belowcaptionskip}{4pt}",
                rf"  \caption{{{_latex(caption)}}}",
                rf"  \begin{{tabular}}{{{''.join(sides[k] for k in columns)}}}",
                r"    \toprule",
                *_shared_headings(table, columns),
                *(top, r"    \midrule", *body, r"    \bottomrule"),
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
            row[: table.keys] = [_broken(cell[0], _NAME_WIDTH) for cell in row[: table.keys]]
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


def _widened(widths: list[int], table: Table) -> list[int]:
    """The widths, with room for each shared heading in the last of its columns."""
    for name, columns in table.spans():
        longest_line = max(map(len, _broken(name, _NAME_WIDTH)))
        widths[columns[-1]] += max(0, longest_line - sum(widths[column] for column in columns))
    return widths


def _columns_of_floats(widths: Sequence[int], table: Table) -> Iterator[list[int]]:
    """As many columns at a time as fit. Those under one shared heading stay together.

    Each float repeats the columns that name the row and, if there are groups, those before them.
    """

    def fit(columns: Sequence[int]) -> bool:
        return _points([widths[column] for column in columns], *_SIZES[-1][1:]) <= _PAGE_POINTS

    if table.groups:
        repeated = [column for column, name in enumerate(table.groups) if not name]
        units = [columns for name, columns in table.spans() if name]
    else:
        repeated = list(range(table.keys))
        units = [[column] for column in range(table.keys, len(widths))]
    taken: list[int] = []
    for unit in units:
        if taken and not fit([*repeated, *taken, *unit]):
            yield repeated + taken
            taken = []
        taken += unit
    yield repeated + taken


def _shared_headings(table: Table, columns: Sequence[int]) -> list[str]:
    """The row of shared headings above some columns, and the rules beneath it."""
    if not table.groups:
        return []
    cells, rules = [], []
    for name, own in table.spans(columns):
        text = _stacked(_broken(name, _NAME_WIDTH), "b", "c")
        cells.append(rf"\multicolumn{{{len(own)}}}{{c}}{{{text}}}")
        if name:
            first = columns.index(own[0]) + 1
            rules.append(rf"\cmidrule(lr){{{first}-{first + len(own) - 1}}}")
    return [rf"    {' & '.join(cells)} \\", f"    {' '.join(rules)}"]


def _stacked(lines: Sequence[str], level: str, side: str) -> str:
    text = r"\\".join(map(_latex, lines))
    if len(lines) == 1:
        return text
    return rf"\begin{{tabular}}[{level}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"


def _latex(text: str) -> str:
    def symbol(word: re.Match[str]) -> str:
        return f"$\\{_LETTERS[word[0]]}$" if word[0] in _LETTERS else word[0]

    quoted = re.sub(r'"([^"]*)"', r"``\1''", text)
    return _WORD.sub(symbol, quoted.translate(_ESCAPES))
