"""Capacitated benchmarks, read without their capacities: OR-Library's, and those that look alike.

`layouts.py` says where each has its numbers. Coursera's have points in place of costs. In Avella
and Boccia's a cost is for one unit of demand, and in the others for all of it.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from tasks.arrays import Floats
from tasks.errors import InputError
from tasks.formats.benchmarks.layouts import FileLayout, choose_layout
from tasks.formats.guesses import warn_unused, warn_weighted
from tasks.formats.numbers import AMOUNT
from tasks.formats.options import Options
from tasks.formats.parsed import Distance, NameList, ParsedInstance
from tasks.formats.source import Source
from tasks.formats.tokens import Tokens, read_sizes, without_comments


def read_capacitated(source: Source, options: Options) -> tuple[str, ParsedInstance]:
    """The name of the file's layout, and what it holds."""
    text = without_comments(source.text)
    with _or_a_table(is_possible=not options.format):
        m, n = read_sizes(source, text)
    tokens = Tokens(source, text)
    layout = choose_layout(tokens, m, n, options)
    has_extra_line = tokens.line_ends[-2:].tolist() == [layout.size, layout.size + 1]
    if layout.name == "holmberg" and has_extra_line:
        source.warn(
            None, f"the last line, {tokens.words.pop()[:30]}, is taken for a known optimum."
        )
    with _or_a_table(is_possible=not options.format and set(tokens.line_lengths) == {2}):
        tokens.expect(layout.size, f"{m:,} facilities and {n:,} clients")

    opening_cost = tokens.numbers(
        layout.opening_cost, AMOUNT, "the opening cost of facility {}".format
    )
    facilities = NameList.numbered("facility", source, m, opening_cost=opening_cost)
    clients = NameList.numbered("client", source, n)
    demand = tokens.numbers(layout.demand, AMOUNT, "the demand of client {}".format)
    capacity = _capacities(tokens, layout)
    cost: Floats | Distance
    if layout.name == "coursera":
        facilities.points = tokens.points(range(4, 2 + 4 * m, 4), 2, "facility")
        clients.points = tokens.points(range(3 + 4 * m, layout.size, 3), 2, "client")
        cost = Distance("euclidean")
    elif layout.rows == "facility":
        cost = np.vstack([tokens.costs(at, n, facility=i) for i, at in enumerate(layout.costs, 1)])
    else:
        cost = np.vstack([tokens.costs(at, m, client=j) for j, at in enumerate(layout.costs, 1)]).T

    if layout.name == "avella" and not options.unweighted:
        clients.values["weight"] = demand
        warn_weighted(source)
    # OR-Library's uncapacitated files hold capacities too: 0, or enough for all the demand.
    if layout.name != "orlib" or (capacity.any() and capacity.min() < demand.sum()):
        unused = "the capacities" if "weight" in clients.values else "the capacities and demands"
        warn_unused(source, f"{unused} of the {layout.name} layout")
    return layout.name, ParsedInstance(facilities, clients, cost)


@contextmanager
def _or_a_table(*, is_possible: bool) -> Iterator[None]:
    """A table of whole numbers with no header begins as these layouts do. A refusal says so."""
    try:
        yield
    except InputError as refusal:
        if not is_possible:
            raise
        advice = "If this is a table with no header, give --format points or --format matrix."
        raise InputError(f"{refusal} {advice}") from None


def _capacities(tokens: Tokens, layout: FileLayout) -> Floats:
    for position in layout.capacity:
        if tokens.words[position].lower() == "capacity":  # OR-Library's large files leave it open
            tokens.words[position] = "0"
    return tokens.numbers(layout.capacity, AMOUNT, "the capacity of facility {}".format)
