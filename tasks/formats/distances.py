"""The distances that a file gives, before demand multiplies them.

A file gives them as a matrix, as a list of pairs, as points or as roads. Each form answers two
questions without building a matrix: which pairs are within a radius, and how far each client is
from the nearest of some facilities.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tasks.arrays import Floats, Ints, row_blocks
from tasks.errors import InputError
from tasks.model.distances import DISTANCES, EARTH_RADIUS_KM

MAX_COVERING_PAIRS = 50_000_000
"""The most pairs that may be within a radius."""

_SOURCES_AT_ONCE = 64
_MARGIN = 1 + 1e-12
"""This keeps roads of 0.1 and 0.2 within a radius of 0.3, although their sum is rounded up."""


class Pairs(NamedTuple):
    """Service costs as a list, with each pair at most once. The others are forbidden."""

    facility: Ints
    client: Ints
    cost: Floats

    def only(self, kept: Any) -> "Pairs":
        """The pairs that a mask or a list of positions selects."""
        return Pairs(self.facility[kept], self.client[kept], self.cost[kept])


class MatrixDistances(NamedTuple):
    """The distance of every pair, with a row for each facility."""

    matrix: Floats

    def within(self, radius: float, facilities: Ints) -> Pairs:
        def of_rows(rows: slice) -> Pairs:
            distances = self.matrix[facilities[rows]]
            row, client = np.nonzero(distances <= radius * _MARGIN)
            return Pairs(facilities[rows][row], client, distances[row, client])

        return _joined(map(of_rows, row_blocks(len(facilities), self.matrix.shape[1])), radius)

    def to_nearest(self, facilities: Ints) -> Floats:
        nearest = np.full(self.matrix.shape[1], np.inf)
        for facility in facilities:
            np.minimum(nearest, self.matrix[facility], out=nearest)
        return nearest


class ListedDistances(NamedTuple):
    """The distances of the pairs that a long table lists."""

    facility: Ints
    client: Ints
    distance: Floats
    clients: int

    def within(self, radius: float, facilities: Ints) -> Pairs:
        kept = (self.distance <= radius * _MARGIN) & np.isin(self.facility, facilities)
        return Pairs(self.facility, self.client, self.distance).only(kept)

    def to_nearest(self, facilities: Ints) -> Floats:
        nearest, kept = np.full(self.clients, np.inf), np.isin(self.facility, facilities)
        np.minimum.at(nearest, self.client[kept], self.distance[kept])
        return nearest


class PointDistances(NamedTuple):
    """The distances between points, which SciPy's k-d tree searches."""

    facility_points: Floats
    client_points: Floats
    rule: str

    def within(self, radius: float, facilities: Ints) -> Pairs:
        rule = DISTANCES[self.rule]
        sites, clients = (
            self._tree(self.facility_points[facilities]),
            self._tree(self.client_points),
        )
        # The tree measures in its own way, so it searches a little farther and the rule decides.
        reach = radius + rule.rounding
        if self.rule == "great-circle":  # the tree holds unit vectors, and measures chords
            reach = 2 * math.sin(min(radius / EARTH_RADIUS_KM, math.pi) / 2) + 1e-12
        reach *= 1 + 1e-9
        _check_count(int(sites.count_neighbors(clients, reach, p=rule.norm)), radius)
        found = sites.sparse_distance_matrix(clients, reach, p=rule.norm, output_type="ndarray")
        facility, client = facilities[found["i"]], found["j"].astype(np.int64)
        distance = rule.between(self.facility_points[facility], self.client_points[client])
        return Pairs(facility, client, distance).only(distance <= radius * _MARGIN)

    def to_nearest(self, facilities: Ints) -> Floats:
        if not len(facilities):
            return np.full(len(self.client_points), np.inf)
        # A tree is slow where many points coincide.
        rule, sites = DISTANCES[self.rule], np.unique(self.facility_points[facilities], axis=0)
        _, nearest = self._tree(sites).query(rule.coordinates(self.client_points), p=rule.norm)
        return rule.between(sites[nearest], self.client_points)

    def _tree(self, points: Floats) -> Any:
        from scipy.spatial import KDTree

        return KDTree(DISTANCES[self.rule].coordinates(points))


class RoadDistances(NamedTuple):
    """The lengths of the shortest paths over two-way roads, by SciPy's Dijkstra.

    The roads join numbered places, and no two roads join the same two. Some of the places are
    facilities and some are clients.
    """

    places: int
    one_end: Ints
    other_end: Ints
    length: Floats
    facility_places: Ints
    client_places: Ints

    def within(self, radius: float, facilities: Ints) -> Pairs:
        sites, clients = self.facility_places[facilities], self.client_places
        if len(sites) <= len(clients):  # a search starts from each place of the smaller side
            site, client, distance = _joined(self._paths_within(radius, sites, clients), radius)
        else:
            client, site, distance = _joined(self._paths_within(radius, clients, sites), radius)
        return Pairs(facilities[site], client, distance)

    def to_nearest(self, facilities: Ints) -> Floats:
        from scipy.sparse.csgraph import dijkstra

        if not len(facilities):
            return np.full(len(self.client_places), np.inf)
        sources = self.facility_places[facilities]
        nearest: Floats = dijkstra(self.graph(), indices=sources, min_only=True)
        return nearest[self.client_places]

    def matrix(self) -> Floats:
        """The distance of every pair, with a row for each facility. It is inf without a path."""
        from scipy.sparse.csgraph import dijkstra

        sources, targets, graph = self.facility_places, self.client_places, self.graph()
        matrix = by_source = np.empty((len(sources), len(targets)))
        if len(sources) > len(targets):
            sources, targets, by_source = targets, sources, matrix.T
        for rows in row_blocks(len(sources), self.places):
            by_source[rows] = dijkstra(graph, indices=sources[rows])[:, targets]
        return matrix

    def graph(self) -> Any:
        """The roads in both directions, as SciPy's graph routines take them."""
        from scipy.sparse import csr_array

        ends = np.array([self.one_end, self.other_end], np.int32)
        both_ways = np.tile(self.length, 2), tuple(np.hstack([ends, ends[::-1]]))
        return csr_array(both_ways, shape=(self.places, self.places))

    def _paths_within(self, radius: float, sources: Ints, targets: Ints) -> Iterator[Pairs]:
        """The pairs of a source and a target that are within a radius, by their positions.

        Dijkstra returns a row over all places for each source. So a few sources at a time search
        only the part of the network that is within their reach.
        """
        from scipy.sparse.csgraph import dijkstra

        graph, limit = self.graph(), radius * _MARGIN
        target_at = np.full(self.places, -1)
        target_at[targets] = np.arange(len(targets))
        for begin in range(0, len(sources), _SOURCES_AT_ONCE):
            some = sources[begin : begin + _SOURCES_AT_ONCE]
            near = np.flatnonzero(
                dijkstra(graph, indices=some, limit=limit, min_only=True) < np.inf
            )
            paths = dijkstra(graph[near][:, near], indices=near.searchsorted(some), limit=limit)
            row, column = np.nonzero((paths < np.inf) & (target_at[near] >= 0))
            yield Pairs(begin + row, target_at[near[column]], paths[row, column])


Distances: TypeAlias = MatrixDistances | ListedDistances | PointDistances | RoadDistances
"""`within` gives the pairs of some facilities whose distance is at most a radius. `to_nearest`
gives each client's distance from the nearest of some facilities, or inf if it can use none."""


def _joined(blocks: Iterable[Pairs], radius: float) -> Pairs:
    """The pairs of all the blocks, which are counted as they come."""
    found = [Pairs(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
    count = 0
    for block in blocks:
        count += len(block.cost)
        _check_count(count, radius)
        found.append(block)
    facility, client, distance = map(np.concatenate, zip(*found, strict=True))
    return Pairs(facility, client, distance)


def _check_count(pairs: int, radius: float) -> None:
    if pairs > MAX_COVERING_PAIRS:
        raise InputError(
            f"more than {MAX_COVERING_PAIRS:,} pairs are within the radius of {radius:g}, which is "
            "the limit. Use fewer candidate sites, merge nearby clients, or lower the radius."
        )
