"""UflLib's simple format.

`FILE: name`, then `facilities clients 0`, then a row for each facility: its number from 1, its
opening cost, and its cost to every client.
"""

import re

import numpy as np

from tasks.formats.numbers import AMOUNT
from tasks.formats.options import Options
from tasks.formats.parsed import NameList, ParsedInstance
from tasks.formats.source import Source, quoted
from tasks.formats.tokens import Tokens, read_sizes, without_comments


def read_simple(source: Source, _: Options) -> ParsedInstance:
    text = re.sub(r"(?i)\A(\s*)FILE\s*:[^\n]*", r"\1", without_comments(source.text))
    facilities, clients = read_sizes(source, text)
    tokens = Tokens(source, text)
    rows = range(3, 3 + facilities * (clients + 2), clients + 2)
    _check_numbering(tokens, rows, clients)
    tokens.expect(rows.stop, f"{facilities:,} facilities and {clients:,} clients")

    opening_cost = tokens.numbers(
        range(4, rows.stop, rows.step), AMOUNT, "the opening cost of facility {}".format
    )
    costs = [tokens.costs(at + 2, clients, facility=i) for i, at in enumerate(rows, 1)]
    return ParsedInstance(
        NameList.numbered("facility", source, facilities, opening_cost=opening_cost),
        NameList.numbered("client", source, clients),
        np.vstack(costs),
    )


def _check_numbering(tokens: Tokens, rows: range, clients: int) -> None:
    """A row's number in the expected place shows that the row before had the right length."""
    for number, word in enumerate(tokens.words[rows.start : rows.stop : rows.step], 1):
        if word.lstrip("0") == str(number):
            continue
        if number == 1:
            raise tokens.error(3, f"facility 1 should follow the header, not {quoted(word)}.")
        raise tokens.error(
            rows[number - 2],
            f"facility {number - 1} should have an opening cost and {clients:,} costs, and then "
            f"facility {number} should begin, but the file has {quoted(word)}. "
            "A cost or a row is missing, or there is one too many.",
        )
