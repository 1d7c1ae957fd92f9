"""OR-Library's p-median graphs: `vertices edges p`, then each edge's two ends and its length.

Every vertex is a facility and a client, and a cost is the length of a shortest path. Where an edge
appears twice, its last length counts, as OR-Library's notes prescribe.
"""

import re

import numpy as np

from tasks.formats.numbers import AMOUNT, Quantity
from tasks.formats.options import Options
from tasks.formats.parsed import NameList, ParsedInstance, check_size
from tasks.formats.source import Source
from tasks.formats.tokens import Tokens, read_count, without_comments

_OPENING = re.compile(
    r"\s*(\d{1,9})[ \t]+(\d{1,9})[ \t]+\d+[ \t]*\n\s*\d+[ \t]+\d+[ \t]+\S+[ \t]*$", re.M
)


def is_pmed(source: Source) -> bool:
    """Three numbers to a line may also be an OR-Library file, or a table, with tabs or not."""
    text = without_comments(source.text)
    if not (opening := _OPENING.match(text)):
        return False
    vertices, edges, words = int(opening[1]), int(opening[2]), text.split()
    if len(words) == 2 + 2 * vertices + edges * (vertices + 1):
        return False
    ends = words[3::3] + words[4::3]
    return len(words) == 3 + 3 * edges or all(
        end.isdecimal() and len(end) < 10 and 1 <= int(end) <= vertices for end in ends
    )


def read_pmed(source: Source, _: Options) -> ParsedInstance:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    tokens = Tokens(source, without_comments(source.text))
    count, edges, p = (read_count(source, None, word) for word in [*tokens.words, "", "", ""][:3])
    check_size(source, None, count, count)
    tokens.expect(3 + 3 * edges, f"the header and {edges:,} edges of a p-median graph")
    if count > 2 * edges:
        raise tokens.error(0, f"{edges:,} edges cannot reach {count:,} vertices. Check the header.")
    vertex = Quantity(low=1, high=count, whole=True, advice=f"The last vertex is {count}.")
    one, other, length = (
        tokens.numbers(range(start, len(tokens.words), 3), quantity, subject.format)
        for start, quantity, subject in [
            (3, vertex, "an end of edge {}"),
            (4, vertex, "an end of edge {}"),
            (5, AMOUNT, "the length of edge {}"),
        ]
    )
    ends = np.sort([one, other], axis=0).astype(np.int32) - 1
    last = edges - 1 - np.unique(ends[:, ::-1], axis=1, return_index=True)[1]
    graph = csr_array((length[last], (ends[0, last], ends[1, last])), shape=(count, count))
    source.note(f"a p-median graph: costs are shortest paths between its {count:,} vertices.")
    return ParsedInstance(
        NameList.numbered("facility", source, count),
        NameList.numbered("client", source, count),
        dijkstra(graph, directed=False),
        median_count=p,
    )
