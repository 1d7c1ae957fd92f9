"""Classes of covering instances, whose LP is weak. Each is a function of a size and a seed.

`KNOWN` holds those on which a plain branch and bound is known to lose to a MIP solver. `FURTHER`
holds ten that were then made up to beat our cuts too.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, product

import numpy as np
from scipy.spatial import KDTree

from tasks import Instance, LeasingInstance

Maker = Callable[[int, int], Instance]


def covering(
    opening_cost: np.ndarray, sets: Iterable[Sequence[int]], requirement: np.ndarray | int = 1
) -> Instance:
    """A client for each set, who may use its facilities for nothing and no others."""
    facilities = np.arange(len(opening_cost))
    usable = np.column_stack([np.isin(facilities, members) for members in sets])
    return Instance(opening_cost, np.where(usable, 0.0, np.inf), requirement)


def shuffled(instance: Instance, seed: int) -> Instance:
    """The same instance with its facilities and clients in a random order."""
    rng = np.random.default_rng(seed)
    if isinstance(instance, LeasingInstance):
        offers = [instance.offers[k] for k in rng.permutation(len(instance.offers))]
        order = rng.permutation(len(instance.demand))
        return LeasingInstance(instance.daily_cost[:, order], offers, instance.demand[order])
    rows, columns = rng.permutation(instance.facilities), rng.permutation(instance.clients)
    costs = instance.service_cost[np.ix_(rows, columns)]
    return Instance(instance.opening_cost[rows], costs, instance.requirement[columns])


def _disc_graph(nodes: int, degree: float, rng: np.random.Generator) -> list[tuple[int, int]]:
    """The edges between random points of a square that are near enough for this mean degree."""
    radius = np.sqrt(degree / (np.pi * nodes))
    return sorted(KDTree(rng.random((nodes, 2))).query_pairs(radius))


def _random_graph(nodes: int, edges: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    ends = np.sort(rng.integers(nodes, size=(edges, 2)), axis=1)
    return sorted({(a, b) for a, b in ends.tolist() if a != b})


def _neighbours(nodes: int, edges: Iterable[tuple[int, int]]) -> list[set[int]]:
    neighbours: list[set[int]] = [set() for _ in range(nodes)]
    for a, b in edges:
        neighbours[a].add(b)
        neighbours[b].add(a)
    return neighbours


def kings(side: int, seed: int) -> Instance:
    """Vertex cover of the squares of a board, joined by a king's moves."""
    squares = KDTree(list(product(range(side), repeat=2)))
    return covering(np.ones(side**2), sorted(squares.query_pairs(1, p=np.inf)))


def discs(nodes: int, seed: int) -> Instance:
    """Vertex cover of a random geometric graph."""
    return covering(np.ones(nodes), _disc_graph(nodes, 8, np.random.default_rng(seed)))


def ring(size: int, seed: int) -> Instance:
    """Any 7 facilities in a row on a ring must hold 3 open ones. Prices are nearly equal."""
    opening_cost = np.random.default_rng(seed).integers(1000, 1005, size)
    return covering(opening_cost, np.add.outer(range(size), range(7)) % size, 3)


def sparse_graph(nodes: int, seed: int) -> Instance:
    """Vertex cover of a random graph just past the density at which it turns hard."""
    edges = _random_graph(nodes, round(1.4 * nodes), np.random.default_rng(seed))
    return covering(np.ones(nodes), edges)


def twins(sites: int, seed: int) -> Instance:
    """Each site has four facilities of nearly one price, and any two sites need three."""
    opening_cost = np.random.default_rng(seed).uniform(np.pi, np.pi + 1e-3, 4 * sites)
    site = np.arange(4 * sites) // 4
    pairs = combinations(range(sites), 2)
    return covering(opening_cost, (np.flatnonzero(np.isin(site, pair)) for pair in pairs), 3)


def tied_calendar(days: int, seed: int, sites: int = 3) -> Instance:
    """Leases of a day and a week cost the same everywhere. Each customer may use two sites."""
    daily_cost = covering(np.ones(sites), combinations(range(sites), 2)).service_cost
    prices = {1: 40, 7: 100}
    terms = product(range(sites), range(days), prices)
    offers = [(site, day, length, prices[length]) for site, day, length in terms]
    demand = np.random.default_rng(seed).random((daily_cost.shape[1], days)) < 0.5
    return LeasingInstance(daily_cost, offers, demand)


def real_weights(nodes: int, seed: int) -> Instance:
    """Vertex cover with prices that have no common unit, so that no bound can be rounded up."""
    rng = np.random.default_rng(seed)
    return covering(rng.uniform(1, 1.5, nodes), _disc_graph(nodes, 14, rng))


def large_numbers(nodes: int, seed: int) -> Instance:
    """Vertex cover with small service costs, and 99999 in place of each forbidden pair."""
    rng = np.random.default_rng(seed)
    cover = covering(np.full(nodes, 500), _disc_graph(nodes, 8, rng))
    costs = cover.service_cost + rng.integers(0, 10, cover.service_cost.shape)
    return cover.replace(service_cost=costs.clip(max=99_999))


def optional_edges(nodes: int, seed: int) -> Instance:
    """Vertex cover in which an edge may stay uncovered for less than a vertex costs."""
    rng = np.random.default_rng(seed)
    cover = covering(np.full(nodes, 10), _disc_graph(nodes, 8, rng))
    costs = np.vstack([cover.service_cost, rng.integers(4, 10, cover.clients)])
    return Instance(np.append(cover.opening_cost, 0), costs)


def double_domination(nodes: int, seed: int) -> Instance:
    """Each node of a geometric graph needs two open among itself and its neighbours."""
    neighbours = _neighbours(nodes, _disc_graph(nodes, 10, np.random.default_rng(seed)))
    sets = [[node, *others] for node, others in enumerate(neighbours)]
    return covering(np.ones(nodes), sets, np.minimum([len(each) for each in sets], 2))


def triangles(nodes: int, seed: int) -> Instance:
    """Each triangle of a geometric graph needs an open corner."""
    edges = _disc_graph(nodes, 7, np.random.default_rng(seed))
    neighbours = _neighbours(nodes, edges)
    corners = [(a, b, c) for a, b in edges for c in sorted(neighbours[a] & neighbours[b]) if c > b]
    return covering(np.ones(nodes), corners)


def edge_cover(nodes: int, seed: int) -> Instance:
    """The facilities are the edges of a graph, and each node needs one: a matching problem."""
    rng = np.random.default_rng(seed)
    edges = np.array(_disc_graph(nodes, 6, rng))
    sets = [np.flatnonzero((edges == node).any(axis=1)) for node in np.unique(edges)]
    return covering(rng.integers(100, 120, len(edges)), sets)


def shifts(hours: int, seed: int) -> Instance:
    """A cyclic roster: up to three workers start each hour, for 9 hours with a break."""
    rng = np.random.default_rng(seed)
    start = np.arange(3 * hours) // 3
    worked = [0, 1, 2, 3, 5, 6, 7, 8]
    sets = [np.flatnonzero(np.isin((hour - start) % hours, worked)) for hour in range(hours)]
    return covering(rng.integers(800, 810, 3 * hours), sets, rng.integers(4, 8, hours))


def unequal_twins(sites: int, seed: int) -> Instance:
    """Twins on a sparse graph of sites, whose service costs differ so that none is the best."""
    rng = np.random.default_rng(seed)
    site = np.arange(3 * sites) // 3
    sets = [np.flatnonzero(np.isin(site, edge)) for edge in _random_graph(sites, 3 * sites, rng)]
    cover = covering(np.full(3 * sites, 1000), sets, 3)
    return cover.replace(
        service_cost=cover.service_cost + rng.integers(0, 5, cover.service_cost.shape)
    )


def irrational_ties(nodes: int, seed: int) -> Instance:
    """Vertex cover of a random graph at prices of π and e: many exact ties, and no unit."""
    rng = np.random.default_rng(seed)
    return covering(rng.choice([np.pi, np.e], nodes), _random_graph(nodes, 2 * nodes, rng))


def two_distances(side: int, seed: int) -> Instance:
    """A metric instance on a board: a king's move costs 1, and anything farther 3."""
    squares = np.array(list(product(range(side), repeat=2)))
    squares = squares[np.random.default_rng(seed).random(len(squares)) < 0.9]
    moves = np.abs(squares[:, None] - squares).max(axis=2)
    return Instance(np.full(len(squares), 7), np.where(moves <= 1, 1, 3), 2)


KNOWN: dict[str, tuple[Maker, tuple[int, ...]]] = {
    "king's graph": (kings, (8, 14, 21)),
    "geometric graph": (discs, (150, 400, 1000)),
    "ring": (ring, (100, 250, 500)),
    "sparse graph": (sparse_graph, (300, 1000, 2000)),
    "near twins": (twins, (6, 8, 12)),
    "tied calendar": (tied_calendar, (30, 60, 90)),
    "tied calendar, four sites": (lambda days, seed: tied_calendar(days, seed, 4), (14, 28, 40)),
}
"""Each class's maker and sizes."""

FURTHER: dict[str, tuple[Maker, tuple[int, ...]]] = {
    "real weights": (real_weights, (300,)),
    "large numbers": (large_numbers, (200,)),
    "optional edges": (optional_edges, (120,)),
    "double domination": (double_domination, (400,)),
    "triangles": (triangles, (120,)),
    "edge cover": (edge_cover, (400,)),
    "shifts": (shifts, (48,)),
    "unequal twins": (unequal_twins, (25,)),
    "irrational ties": (irrational_ties, (150,)),
    "two distances": (two_distances, (12,)),
}
