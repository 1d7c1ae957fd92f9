"""Tables whose two sides name one set of places: `--pairs symmetric` and `--pairs network`.

Every place becomes both a facility and a client. Further tables may then choose among them.
"""

from dataclasses import replace

import numpy as np

from tasks.arrays import Floats, Ints, Mask, first
from tasks.formats.distances import Pairs, RoadDistances
from tasks.formats.guesses import warn_of_similar_names
from tasks.formats.options import KINDS
from tasks.formats.parsed import NameList, ParsedInstance, check_size
from tasks.formats.source import quoted


def among_places(parsed: ParsedInstance, pairs: str) -> ParsedInstance:
    """The table's costs as `pairs` says to read them. A blank in a matrix has been read as NaN."""
    facilities, clients, cost = parsed.facilities, parsed.clients, parsed.service_cost
    if isinstance(cost, np.ndarray):
        facilities, clients = _named_alike(facilities, clients)
    index = {name: k for k, name in enumerate(dict.fromkeys([*facilities.names, *clients.names]))}
    row, column = (np.array([index[name] for name in side.names]) for side in (facilities, clients))
    places = _of_all(facilities, row, index, clients), _of_all(clients, column, index, facilities)
    warn_of_similar_names(places[0])

    if isinstance(cost, np.ndarray) and pairs == "symmetric":
        return ParsedInstance(*places, _mirrored_matrix(cost, row, column, places[0]))
    if isinstance(cost, np.ndarray):
        cost = _roads_in_matrix(cost, row, column, places[0])
    assert isinstance(cost, Pairs)
    listed = Pairs(row[cost.facility], column[cost.client], cost.cost)
    read = _mirrored_pairs if pairs == "symmetric" else _roads
    return ParsedInstance(*places, read(listed, places[0]))


def empty_triangle(is_empty: Mask) -> Mask | None:
    """The cells on one side of a square matrix's diagonal, if only that side is all empty."""
    if is_empty.shape[0] != is_empty.shape[1]:
        return None
    below = np.tri(len(is_empty), k=-1, dtype=bool)
    empty = [side for side in (below, below.T) if is_empty[side].all()]
    return empty[0] if len(empty) == 1 else None


def _named_alike(facilities: NameList, clients: NameList) -> tuple[NameList, NameList]:
    """The sides of a matrix. If they share no names, they list the same places in one order."""
    is_unnamed = facilities.unnamed or clients.unnamed
    if not (is_unnamed or set(facilities.names).isdisjoint(clients.names)):
        return facilities, clients
    if len(facilities.names) != len(clients.names):
        raise facilities.source.error(
            None,
            "--pairs needs the same places in the rows and the columns, but this matrix is not "
            "square, and its two sides share no names. Leave out --pairs.",
        )
    named = clients if facilities.unnamed else facilities
    if not is_unnamed:
        cause = "the rows and the columns have different names, but are taken for the same places"
        named.source.warn(None, f"{cause} in the same order.")
    return (
        replace(facilities, names=named.names, unnamed=named.unnamed),
        replace(clients, names=named.names, unnamed=named.unnamed),
    )


def _of_all(side: NameList, at: Ints, index: dict[str, int], other: NameList) -> NameList:
    """One side, extended to all the places. Those that it lacked have blank values."""
    values = {role: np.full(len(index), np.nan) for role in side.values}
    for role, given in side.values.items():
        values[role][at] = given
    lines = {
        name: line
        for members in (other, side)
        for name, line in zip(members.names, members.lines or (), strict=False)
    }
    return replace(side, names=list(index), lines=[lines[name] for name in index], values=values)


def _mirrored_matrix(cost: Floats, row: Ints, column: Ints, places: NameList) -> Floats:
    """The matrix with its empty triangle, or its blank cells, filled in from the other side."""
    count = len(places.names)
    check_size(places.source, None, count, count)
    if (triangle := empty_triangle(~np.isfinite(cost) | (cost == 0))) is not None:
        cost = np.where(triangle, np.nan, cost)
    given = np.full((count, count), np.nan)
    given[np.ix_(row, column)] = cost
    _warn_of_own_cost(np.flatnonzero(given.diagonal() > 0), places)
    np.fill_diagonal(given, 0)
    matrix = np.where(np.isnan(given), given.T, given)
    if (blank := first(np.isnan(matrix).ravel())) is not None:
        one, other = divmod(blank, count)
        cause = f"the cost between {_pair(one, other, places)} is missing in both directions."
        raise places.source.error(places.line(one), f"{cause} Write a cost, or inf to forbid it.")
    rows, columns = np.nonzero(matrix > matrix.T)
    _warn_of_two_costs(rows, columns, places)
    places.source.note(f"each cost holds in both directions, among {count:,} places.")
    return matrix


def _mirrored_pairs(listed: Pairs, places: NameList) -> Pairs:
    """The listed pairs, the reverse of each unless it is listed, and each place with itself."""
    count = len(places.names)
    is_own = listed.facility == listed.client
    _warn_of_own_cost(listed.facility[is_own & (listed.cost > 0)], places)
    one, other, cost = listed.only(~is_own)
    own = np.arange(count)
    both = Pairs(
        np.concatenate([one, other, own]),
        np.concatenate([other, one, own]),
        np.concatenate([cost, cost, np.zeros(count)]),
    )
    keys = both.facility * count + both.client
    _, firsts, same_pair = np.unique(keys, return_index=True, return_inverse=True)
    differing = both.only(both.cost != both.cost[firsts][same_pair])
    _warn_of_two_costs(differing.facility, differing.client, places)
    pairs = both.only(firsts)
    places.source.note(f"each cost holds in both directions, among {count:,} places.")
    if missing := count * count - len(firsts):
        cause = f"{missing // 2:,} of the {count * (count - 1) // 2:,} pairs of places have no cost"
        advice = "If the rows are roads, give --pairs network."
        places.source.warn(None, f"{cause}, and so are forbidden. {advice}")
    return pairs


def _roads_in_matrix(cost: Floats, row: Ints, column: Ints, places: NameList) -> Pairs:
    """The roads of an adjacency matrix, in which a blank, inf or 0 means that there is none."""
    if ((cost == 0) & (row[:, None] != column)).any():
        places.source.warn(None, "a 0 between two places is taken to mean that no road joins them.")
    one, other = np.nonzero(np.isfinite(cost) & (cost > 0))
    return Pairs(one, other, cost[one, other])


def _roads(listed: Pairs, places: NameList) -> RoadDistances:
    """The network. Of several roads between two places, only the shortest matters."""
    from scipy.sparse.csgraph import connected_components

    count = len(places.names)
    one, other, length = listed.only((listed.facility != listed.client) & (listed.cost < np.inf))
    low, high = np.minimum(one, other), np.maximum(one, other)
    by_length = length.argsort(kind="stable")
    shortest = by_length[np.unique((low * count + high)[by_length], return_index=True)[1]]
    every = dict.fromkeys((f"{kind}_places" for kind in KINDS), np.arange(count))
    roads = RoadDistances(count, low[shortest], high[shortest], length[shortest], **every)

    source = places.source
    source.note(f"costs are shortest paths over {len(shortest):,} roads among {count:,} places.")
    if len(np.unique(np.column_stack([low, high, length]), axis=0)) > len(shortest):
        cause = "some places are joined by roads of different lengths. Every road is two-way"
        source.warn(None, f"{cause}, so the shortest counts in both directions.")
    pieces, piece = connected_components(roads.graph(), directed=False)
    if pieces > 1:
        in_largest = piece == np.bincount(piece).argmax()
        apart = _pair(int(in_largest.argmin()), int(in_largest.argmax()), places)
        source.warn(None, f"the roads form {pieces:,} separate networks. No path joins {apart}.")
    return roads


def _warn_of_own_cost(costly: Ints, places: NameList) -> None:
    if len(costly):
        cause = f"{quoted(places.names[costly[0]])} has a cost from itself, which is not used"
        places.source.warn(None, f"{cause}: with --pairs symmetric, a place is at 0 from itself.")


def _warn_of_two_costs(one: Ints, other: Ints, places: NameList) -> None:
    if len(one):
        cause = f"the table is not symmetric: {_pair(one[0], other[0], places)} have two costs."
        reading = "Where both directions are given, each keeps its own, from facility to client."
        places.source.warn(None, f"{cause} {reading}")


def _pair(one: int, other: int, places: NameList) -> str:
    return f"{quoted(places.names[one])} and {quoted(places.names[other])}"
