"""The layouts of files that begin with `facilities clients`, and which of them a file has.

Most hold equally many numbers, so only the line breaks tell them apart.
"""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Ints
from tasks.formats import numbers
from tasks.formats.benchmarks.unknown import describe_lines, is_counted_table, is_set_covering
from tasks.formats.guesses import guess_rows
from tasks.formats.options import Kind, Options
from tasks.formats.tokens import Tokens

NAMES = ("orlib", "holmberg", "vectors", "avella", "coursera")


class FileLayout(NamedTuple):
    """The position of each kind of value among a file's numbers."""

    name: str
    records: list[tuple[int, list[int]]]
    """What follows the header: a count, and the lengths of the records that repeat that often.

    Each record begins on a new line.
    """
    capacity: range
    opening_cost: range
    demand: range
    costs: range = range(0)
    """Where each row of costs begins."""
    rows: Kind = "client"

    @property
    def size(self) -> int:
        return 2 + sum(times * sum(lengths) for times, lengths in self.records)


def layouts(m: int, n: int) -> list[FileLayout]:
    """For m facilities and n clients. Of two with one name, the usual one comes first."""

    def run(start: int, count: int, step: int = 1) -> range:
        return range(2 + start, 2 + start + count * step, step)

    def with_matrix(
        name: str, head: list[tuple[int, list[int]]], *places: range
    ) -> list[FileLayout]:
        capacity, opening_cost, demand = places
        vectors = capacity, opening_cost, demand
        return [
            FileLayout(name, [*head, (m, [n])], *vectors, run(2 * m + n, m, n), "facility"),
            FileLayout(name, [*head, (n, [m])], *vectors, run(2 * m + n, n, m), "client"),
        ]

    orlib = run(0, m, 2), run(1, m, 2), run(2 * m, n, m + 1), run(2 * m + 1, n, m + 1)
    return [
        FileLayout("orlib", [(m, [2]), (n, [1, m])], *orlib),
        FileLayout("orlib", [(m, [2]), (n, [1 + m])], *orlib),
        *with_matrix("holmberg", [(m, [2]), (1, [n])], run(0, m, 2), run(1, m, 2), run(2 * m, n)),
        *with_matrix("vectors", [(1, [m, m, n])], run(0, m), run(m, m), run(2 * m, n))[::-1],
        *with_matrix("avella", [(1, [n, m, m])], run(n, m), run(n + m, m), run(0, n)),
        FileLayout("coursera", [(m, [4]), (n, [3])], run(1, m, 4), run(0, m, 4), run(4 * m, n, 3)),
    ]


def choose_layout(tokens: Tokens, facilities: int, clients: int, options: Options) -> FileLayout:
    known = [
        layout
        for layout in layouts(facilities, clients)
        if options.format in (None, layout.name)
        and (options.row_kind in (None, layout.rows) or layout.name in ("orlib", "coursera"))
    ]
    lined = [layout for layout in known if _fits(layout, tokens)]
    whole = [layout for layout in lined if layout.size == len(tokens.words)]
    whole = [layout for layout in whole if _wraps_evenly(layout, tokens)] or whole
    if options.format:
        chosen = (whole or lined or known)[0]
    else:
        chosen = _likeliest(tokens, known[0], whole, lined)
    ways = {layout.rows for layout in whole or lined or known if layout.name == chosen.name}
    if len(ways) > 1 and min(facilities, clients) > 1 and chosen.size <= len(tokens.words):
        guess_rows(tokens.source, "the rows of costs", None, usual=chosen.rows)
    return chosen


def _likeliest(
    tokens: Tokens, orlib: FileLayout, whole: list[FileLayout], lined: list[FileLayout]
) -> FileLayout:
    """`lined` fit the lines as far as the file goes, and `whole` also end where it does."""
    source, count = tokens.source, len(tokens.words)
    one_width = len(set(np.diff(tokens.line_ends, prepend=0)[:-1].tolist())) <= 1
    if count == orlib.size and (one_width or not whole):
        advice = f"If it has another, name that with --format: {', '.join(NAMES[1:-1])}."
        source.warn(None, f"the line breaks show no layout, so it is read as OR-Library. {advice}")
        return orlib
    if not whole and is_set_covering(tokens):
        raise source.error(
            None,
            "this has OR-Library's layout for set covering, which is not read. Save it as a matrix "
            "of 0 and 1, with a row for each set and a column headed opening_cost. Then give "
            "--format cover.",
        )
    if not lined or not (whole or _may_be_cut_short(tokens, lined)):
        known = f"{', '.join(NAMES)}, simple, pmed"
        cause = f"as OR-Library it would have {orlib.size:,} numbers, not {count:,}"
        raise source.error(
            None, f"the lines fit no known layout ({known}): {cause}. {describe_lines(tokens)}"
        )
    if not whole:
        return lined[0]  # whose reader will say what is missing, or too much
    fitting = list(dict.fromkeys(layout.name for layout in whole))
    other = next((layout for layout in whole if layout.name != "orlib"), None)
    if other is None:
        return orlib
    if count == orlib.size and "orlib" not in fitting and not _wraps_evenly(other, tokens):
        fitting.append("orlib")  # ragged lines may fit by chance
    if "orlib" in fitting:
        chosen = other if whole[0] != orlib and _demands_show(other, orlib, tokens) else orlib
    elif count == orlib.size and _demands_show(orlib, other, tokens):
        chosen = orlib
    elif len(fitting) == 1:
        return other
    else:
        advice = " or ".join(f"--format {name}" for name in fitting)
        raise source.error(None, f"the lines fit {len(fitting)} layouts. Give {advice}.")
    advice = " or ".join(f"--format {name}" for name in fitting if name != chosen.name)
    cause = f"the line breaks leave the layout in doubt, and it is read as {chosen.name}"
    source.warn(None, f"{cause}. If that is wrong, give {advice}.")
    return chosen


def _may_be_cut_short(tokens: Tokens, lined: list[FileLayout]) -> bool:
    """Whether the lines fit one of these layouts by more than chance, as far as they go."""
    lengths = tokens.line_lengths
    if lengths[0] != 2:  # every layout begins with a line of two counts
        return False
    if is_counted_table(tokens) and lengths[1] > 2:  # a count and that many points
        return False
    return any(layout.name == "orlib" or _wraps_evenly(layout, tokens) for layout in lined)


def _bounds(layout: FileLayout, tokens: Tokens) -> Ints:
    """Where each record begins, and where the last one ends, as far as the file goes."""
    count = len(tokens.words)
    lengths = [np.tile(lengths, min(times, count)) for times, lengths in layout.records]
    bounds: Ints = np.concatenate([[2], *lengths]).cumsum()
    return bounds[bounds <= count]


def _fits(layout: FileLayout, tokens: Tokens) -> bool:
    return bool(np.isin(_bounds(layout, tokens), tokens.line_ends).all())


def _wraps_evenly(layout: FileLayout, tokens: Tokens) -> bool:
    """A record runs on to a second line only when the first is about as long as lines get."""
    bounds, ends = _bounds(layout, tokens), tokens.line_ends
    first_line = ends[ends.searchsorted(bounds[:-1], side="right")] - bounds[:-1]
    wrapped = first_line < np.diff(bounds)
    return bool((2 * first_line[wrapped] > np.diff(ends, prepend=0).max()).all())


def _demands_show(layout: FileLayout, rival: FileLayout, tokens: Tokens) -> bool:
    """Whether the demands differ clearly in size from the costs in one layout, and not its rival.

    The measure is the z-score of the demands' mean logarithm.
    """
    words = ["0" if word.isalpha() else word for word in tokens.words]  # such as "capacity"
    sizes = np.log1p(np.abs(numbers.convert(words)).clip(max=1e300))
    body = np.arange(2 + 2 * len(layout.capacity), len(sizes))

    def contrast(demand: range) -> float:
        gap = sizes[demand].mean() - sizes[np.setdiff1d(body, demand)].mean()
        return float(abs(gap) * len(demand) ** 0.5)

    return contrast(layout.demand) > max(3 * float(sizes[body].std()), 2 * contrast(rival.demand))
