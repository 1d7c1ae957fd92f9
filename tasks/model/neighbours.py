"""Finding the facilities that are nearest to a place, with SciPy's k-d tree."""

import numpy as np
from scipy.spatial import KDTree

from tasks.arrays import Floats, Ints, Mask, row_blocks
from tasks.model.distances import DistanceRule
from tasks.tolerances import NEAR_TIE

_SPARE = (1, 16, 256)
"""How many further neighbours are looked at, in turn, to find all that tie for the last place."""


class Neighbours:
    """Some of an instance's facilities, ready to be searched by distance."""

    def __init__(self, points: Floats, rule: DistanceRule, facilities: Ints) -> None:
        """`points` are those of all facilities, and `facilities` the rising indices to search."""
        self._points, self.rule, self._facilities = points, rule, facilities
        self._earlier_copies = earlier_copies(points[facilities])
        self._trees: dict[int, KDTree] = {}

    def __len__(self) -> int:
        return len(self._facilities)

    def around(self, places: Floats, count: int) -> tuple[Ints, Floats]:
        """The `count` nearest facilities of each place and their distances, one row for each.

        Distances rise along a row. Facilities at the same distance come in no particular order.
        """
        # A tree is slow where many points coincide, and only `count` of those can be wanted.
        facilities = self._facilities[self._earlier_copies < count]
        if len(facilities) not in self._trees:
            coordinates = self.rule.coordinates(self._points[facilities])
            self._trees[len(facilities)] = KDTree(coordinates)
        tree = self._trees[len(facilities)]
        facility = np.empty((len(places), count), np.int64)
        distance = np.empty((len(places), count))
        for rows in row_blocks(len(places), count):
            _, found = tree.query(self.rule.coordinates(places[rows]), count, p=self.rule.norm)
            facility[rows] = facilities[np.reshape(found, (-1, count))]
            ends = self._points.take(facility[rows], axis=0)
            distance[rows] = self.rule.between(ends, places[rows, None])
        # The tree's own sums can differ from the rule's in the last digit.
        _sort_rows(facility, distance, np.any(distance[:, 1:] < distance[:, :-1], axis=1))
        return facility, distance

    def nearest(self, places: Floats, count: int) -> tuple[Ints, Floats]:
        """As `around`, but ties go to the lowest index, as they do in a matrix.

        If more than 256 facilities in different places tie for the last place, the choice among
        them is the tree's.
        """
        facility = np.empty((len(places), count), np.int64)
        distance = np.empty((len(places), count))
        unsettled = np.arange(len(places))
        for spare in _SPARE:
            wider = min(count + spare, len(self))
            tied = np.zeros(len(unsettled), dtype=bool)
            for block in row_blocks(len(unsettled), wider):
                rows = unsettled[block]
                found, apart = self.around(places[rows], wider)
                _put_ties_in_order(found, apart)
                facility[rows], distance[rows] = found[:, :count], apart[:, :count]
                tied[block] = apart[:, -1] <= apart[:, count - 1] * (1 + NEAR_TIE)
            unsettled = unsettled[tied]
            if wider == len(self) or not len(unsettled):
                break
        return facility, distance


class NearestPoints:
    """The source from which a `PointInstance` fills its short lists."""

    def __init__(
        self, neighbours: Neighbours, places: Floats, demand: Floats | None, ties_in_order: bool
    ) -> None:
        """`places` and `demand` are the clients'."""
        self._neighbours, self._places, self._demand = neighbours, places, demand
        self._ties_in_order = ties_in_order
        self.count = len(neighbours)
        self.costless = np.zeros(len(places), dtype=bool) if demand is None else demand == 0
        # Queries for places near each other find the tree's nodes in the processor's cache.
        self.client_order = spatial_order(places, neighbours.rule)

    def of(self, clients: Ints, count: int) -> tuple[Ints, Floats]:
        facility, cost = self._neighbours.around(self._places[clients], count)
        if self._demand is not None:
            cost *= self._demand[clients, None]
        if self._ties_in_order:
            _put_ties_in_order(facility, cost)
        return facility, cost


def _put_ties_in_order(facility: Ints, cost: Floats) -> None:
    """In each row of rising costs, put the facilities of equal cost in the order of their index."""
    swapped = (cost[:, 1:] == cost[:, :-1]) & (facility[:, 1:] < facility[:, :-1])
    _sort_rows(facility, cost, swapped.any(axis=1))


def _sort_rows(facility: Ints, cost: Floats, rows: Mask) -> None:
    order = np.lexsort((facility[rows], cost[rows]))
    facility[rows] = np.take_along_axis(facility[rows], order, axis=1)
    cost[rows] = np.take_along_axis(cost[rows], order, axis=1)


def earlier_copies(points: Floats) -> Ints:
    """For each point, how many earlier points have the very same coordinates."""
    order = np.lexsort(points.T)
    is_new_place = np.append(True, (points[order[1:]] != points[order[:-1]]).any(axis=1))
    position = np.arange(len(points))
    rank = np.empty(len(points), np.int64)
    rank[order] = position - np.maximum.accumulate(np.where(is_new_place, position, 0))
    return rank


def spatial_order(points: Floats, rule: DistanceRule) -> Ints:
    """An order of the points in which near ones mostly come together: that of a tree's leaves."""
    return KDTree(rule.coordinates(points)).indices.astype(np.int64)
