"""Service costs that are distances between points, found with a k-d tree and never stored."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import Floats, Indices, Ints, Mask
from tasks.model.costs.base import Costs
from tasks.model.distances import DISTANCES, DistanceRule
from tasks.model.limits import MAX_PAIRS
from tasks.model.question import Question

if TYPE_CHECKING:
    from tasks.model.lists import ShortLists
    from tasks.model.neighbours import Neighbours

_SAMPLED = 3000
"""The points a side from which the mean cost of a huge instance is estimated."""
_USUAL_LIST_LENGTH = 32
"""About this many of each client's nearest facilities matter to the solver, without a limit."""
_MOST_LISTED_AT_ONCE = 10_000_000
"""Where few sites open, the solver rules out most of them first, and seldom lists more pairs."""


class PointCosts(Costs):
    """Serving a client costs its demand times its distance from the facility."""

    has_whole_lists = False
    _rebuilt_after_pickling = (*Costs._rebuilt_after_pickling, "_all_neighbours")

    def __init__(
        self,
        opening_cost: Floats,
        facility_places: Floats,
        client_places: Floats,
        demand: Floats | None,
        distance: str,
    ) -> None:
        super().__init__(opening_cost, len(client_places))
        self.facility_places, self.client_places = facility_places, client_places
        self.demand, self.distance = demand, distance

    @property
    def rule(self) -> DistanceRule:
        """How distances are measured."""
        return DISTANCES[self.distance]

    @property
    def depends_on_processor(self) -> bool:
        # With AVX-512, NumPy has an arcsine of its own. Stored cubes have fingerprints from both.
        return self.distance == "great-circle"

    def of(self, facility: Ints, client: Ints) -> Floats:
        distance = self.rule.between(self.facility_places[facility], self.client_places[client])
        return distance if self.demand is None else distance * self.demand[client]

    @property
    def mean(self) -> float:
        """The mean over all pairs. Past 200 million pairs, it is the mean of a fixed sample."""
        return self._mean

    @property
    def usable_counts(self) -> Ints:
        return np.full(self.clients, self.facilities)

    def prepare(self, question: Question) -> None:
        """Nothing is shared: each run finds the neighbours that it needs."""

    def short_lists(
        self,
        question: Question,
        length: Ints,
        among: Mask | None = None,
        *,
        ties_in_order: bool = True,
    ) -> "ShortLists":
        from tasks.model.lists import ShortLists
        from tasks.model.neighbours import NearestPoints
        from tasks.model.ranked import Ranked

        neighbours = self._all_neighbours if among is None else self._neighbours(among.nonzero()[0])
        source = NearestPoints(neighbours, self.client_places, self.demand, ties_in_order)
        no_pairs = np.zeros(self.clients + 1, np.int64), np.zeros(0, np.int32), np.zeros(0)
        empty = Ranked(self.opening_cost.copy(), question.requirement.copy(), *no_pairs)
        lists = ShortLists(empty, source)
        lists.lengthen(length)
        return lists

    def expected_pairs(self, question: Question) -> int:
        per_client = _USUAL_LIST_LENGTH
        if question.max_open:
            places = 2 * int(question.requirement.max()) * self.facilities // question.max_open
            per_client += min(places, max(_MOST_LISTED_AT_ONCE // self.clients, _USUAL_LIST_LENGTH))
        return min(self.clients * min(per_client, self.facilities), MAX_PAIRS)

    def nearest(self, question: Question, count: int, clients: Ints) -> tuple[Ints, Floats]:
        facility, distance = self._all_neighbours.nearest(self.client_places[clients], count)
        cost = distance if self.demand is None else distance * self.demand[clients, None]
        return facility, cost

    def nearest_open(self, question: Question, is_open: Mask) -> tuple[Ints, Ints]:
        return self._nearest_open_to(np.arange(self.clients), question.requirement, is_open)

    def nearest_open_without_demand(
        self, question: Question, is_open: Mask
    ) -> tuple[Ints, Ints] | None:
        if self.demand is None or self.demand.all():
            return None
        chosen = np.flatnonzero(self.demand == 0)
        return self._nearest_open_to(chosen, question.requirement, is_open)

    def worth_opening(self, question: Question) -> Mask:
        """Where facilities coincide, no client needs more than the cheapest few of them."""
        from tasks.model.neighbours import earlier_copies

        by_price = self.opening_cost.argsort(kind="stable")
        cheaper_copies = earlier_copies(self.facility_places[by_price])
        worth = np.empty(self.facilities, dtype=bool)
        worth[by_price] = cheaper_copies < question.requirement.max()
        worth[question.must_open] = True
        return worth

    def orders_for_speed(self) -> tuple[Ints, Ints]:
        from tasks.model.neighbours import spatial_order

        facility_order = spatial_order(self.facility_places, self.rule)
        return facility_order, spatial_order(self.client_places, self.rule)

    def distance_rounding(self) -> float | None:
        demand = np.ones(1) if self.demand is None else self.demand
        if demand.min() < demand.max():
            return None
        return self.rule.rounding * float(demand[0])

    def arguments(self) -> dict[str, Any]:
        return {
            "facility_points": self.facility_places,
            "client_points": self.client_places,
            "distance": self.distance,
            "opening_cost": self.opening_cost,
            "demand": self.demand,
        }

    @cached_property
    def _mean(self) -> float:
        if self.facilities * self.clients <= MAX_PAIRS:
            total = sum(float(rows.sum()) for rows in self._matrix_in_blocks())
            return total / (self.facilities * self.clients)
        rng = np.random.default_rng(0)
        facility = rng.integers(self.facilities, size=(_SAMPLED, 1))
        return float(self.of(facility, rng.integers(self.clients, size=_SAMPLED)).mean())

    def _nearest_open_to(self, chosen: Ints, requirement: Ints, is_open: Mask) -> tuple[Ints, Ints]:
        """As `nearest_open`, for the `chosen` clients.

        It goes by distance, so that a client with no demand also gets the facilities nearest to it.
        """
        if not is_open.any():
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        neighbours = self._neighbours(is_open.nonzero()[0])
        counts = np.minimum(requirement[chosen], len(neighbours))
        facility, client = [], []
        for count in np.unique(counts).tolist():
            clients = chosen[counts == count]
            facility.append(neighbours.nearest(self.client_places[clients], count)[0].ravel())
            client.append(clients.repeat(count))
        return np.concatenate(facility), np.concatenate(client)

    @cached_property
    def _all_neighbours(self) -> "Neighbours":
        return self._neighbours(np.arange(self.facilities))

    def _neighbours(self, facilities: Ints) -> "Neighbours":
        from tasks.model.neighbours import Neighbours

        return Neighbours(self.facility_places, self.rule, facilities)

    def _sorted_pairs(self) -> tuple[Ints, Indices, Floats]:
        from tasks.model.sorting import sorted_pairs

        return sorted_pairs(self._built_matrix())

    def _stored_arrays(self) -> list[NDArray[Any]]:
        demand = np.ones(self.clients) if self.demand is None else self.demand
        rule = np.array(list(self.distance.encode()))
        return [self.facility_places, self.client_places, demand, rule]
