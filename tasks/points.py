"""An instance whose service costs are the distances between points."""

from collections.abc import Iterable, Mapping, Sized
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tasks.arrays import (
    LARGEST_COST,
    Floats,
    Ints,
    Mask,
    check_costs,
    first,
    is_one_number,
    labels,
    names,
    numbers,
    one_for_each,
)
from tasks.distances import DISTANCES
from tasks.errors import InputError, suggestion
from tasks.instance import Instance
from tasks.limits import MAX_PAIRS, check_point_count
from tasks.model.side_data import overridable_property

if TYPE_CHECKING:
    from tasks.lists import ShortLists
    from tasks.neighbours import Neighbours
    from tasks.ranked import Ranked

_SAMPLED = 3000
"""The points a side from which the mean cost of a huge instance is estimated."""
_USUAL_LIST_LENGTH = 32
"""About so many of each client's nearest facilities matter to the solver, without a limit."""
_LARGEST_DEGREES = (360, 90)
"""The greatest size of a longitude and of a latitude."""


class PointInstance(Instance):
    """An instance in which serving a client costs its demand times its distance from the facility.

    It is the same instance as its matrix of costs, but that matrix is never needed: each client's
    nearest facilities come from a k-d tree. So it can have millions of points a side.

    Parameters
    ----------
    facility_points, client_points : array of shape (count, 2)
        The places, as x and y or as longitude and latitude.
    opening_cost : float, or array of shape (facilities,)
        The cost of opening each facility, or one number for all.
    requirement : int, or array of shape (clients,)
        How many different open facilities each client needs, or one number for all.
    demand : array of shape (clients,), optional
        What each client's distances are multiplied by. A penalty is not multiplied.
    distance : {"euclidean", "floor", "round", "ceil", "manhattan", "great-circle"}
        "floor", "round" and "ceil" are Euclidean distances made whole. "great-circle" takes
        longitude and latitude in degrees, and gives kilometres.
    facility_names, client_names : iterable, optional
        Names for answers and messages, each different.
    **model
        Any of `max_open`, `rank_weights`, `failure_probability`, `penalty`, `must_open` and `data`,
        as for `Instance`.

    Raises
    ------
    InputError
        If a shape or a number is wrong, or there are more than 5,000,000 points a side.

    Examples
    --------
    >>> towns = [[0, 0], [3, 4], [30, 40], [33, 44], [36, 48]]
    >>> result = tasks.solve(tasks.PointInstance(towns, towns, opening_cost=0, max_open=2))
    >>> result.cost, result.assignment[4].tolist()
    (15.0, [3])
    """

    _stores_matrix = False
    facility_points: Floats
    client_points: Floats

    def __init__(
        self,
        facility_points: ArrayLike,
        client_points: ArrayLike,
        opening_cost: ArrayLike,
        requirement: ArrayLike = 1,
        demand: ArrayLike | None = None,
        distance: str = "euclidean",
        *,
        facility_names: Iterable[object] | None = None,
        client_names: Iterable[object] | None = None,
        **model: Any,
    ) -> None:
        if not isinstance(distance, str) or distance not in DISTANCES:
            raise InputError(
                f"There is no distance {distance!r}. {suggestion(str(distance), DISTANCES)}"
            )
        self._distance = str(distance)
        self.geographic = distance == "great-circle"
        self._facility_places = self._checked_points("facility_points", facility_points)
        self._client_places = self._checked_points("client_points", client_points)
        # A user may assign to the public names, which are for maps. That must change no cost.
        self.facility_points, self.client_points = self._facility_places, self._client_places
        facilities, clients = len(self._facility_places), len(self._client_places)
        _check_labels(facility_points, opening_cost=opening_cost)
        _check_labels(
            client_points, requirement=requirement, demand=demand, penalty=model.get("penalty")
        )
        self._opening_cost = one_for_each("opening_cost", opening_cost, facilities, "facility")
        check_costs("opening_cost", self._opening_cost)
        self._demand = None if demand is None else one_for_each("demand", demand, clients, "client")
        self._check_demand_and_costs()
        self.facility_names = names("facility_names", facility_names, facilities)
        self.client_names = names("client_names", client_names, clients)
        self._ask(requirement, np.full(clients, facilities), **model)

    @overridable_property
    def demand(self) -> Floats | None:
        """What each client's distances are multiplied by, if that was given."""
        return self._demand

    @overridable_property
    def distance(self) -> str:
        """The name of the rule by which distances are measured."""
        return self._distance

    @cached_property
    def service_cost(self) -> Floats:
        """The matrix of facilities by clients, built on first use. The solver never asks for it."""
        return self._built_matrix()

    @cached_property
    def mean_service_cost(self) -> float:
        """The mean over all pairs. Past 200 million pairs, it is the mean of a fixed sample."""
        if self.facilities * self.clients <= MAX_PAIRS:
            total = sum(float(rows.sum()) for rows in self._matrix_in_blocks())
            return total / (self.facilities * self.clients)
        rng = np.random.default_rng(0)
        facility = rng.integers(self.facilities, size=(_SAMPLED, 1))
        return float(self.cost_of(facility, rng.integers(self.clients, size=_SAMPLED)).mean())

    @cached_property
    def ranked(self) -> "Ranked":
        """Whole ranked lists, as for the matrix. `nearest` works at any size."""
        from tasks.ranked import rank

        return rank(self.opening_cost, self._built_matrix(), self.requirement)

    @property
    def _usable_counts(self) -> Ints:
        """For each client, the number of facilities that may serve it: all of them."""
        return np.full(self.clients, self.facilities)

    def cost_of(self, facility: Ints, client: Ints) -> Floats:
        """The service cost of each given pair, from the points.

        Parameters
        ----------
        facility, client : array of int
            The indices of the pairs, which broadcast together.

        Examples
        --------
        >>> instance = tasks.PointInstance([[0, 0]], [[3, 4], [6, 8]], 1, demand=[1, 10])
        >>> instance.cost_of(np.array([0, 0]), np.array([0, 1])).tolist()
        [5.0, 100.0]
        """
        between = DISTANCES[self._distance].between
        distance = between(self._facility_places[facility], self._client_places[client])
        return distance if self._demand is None else distance * self._demand[client]

    @property
    def _expected_pairs(self) -> int:
        per_client = _USUAL_LIST_LENGTH
        if max_open := self._question.max_open:
            per_client += 2 * int(self.requirement.max()) * self.facilities // max_open
        return min(self.clients * min(per_client, self.facilities), MAX_PAIRS)

    def _prepare(self) -> None:
        """Nothing is shared: each run finds the neighbours that it needs."""

    def _short_lists(
        self, length: Ints, among: Mask | None = None, *, ties_in_order: bool = True
    ) -> "ShortLists":
        from tasks.lists import ShortLists
        from tasks.neighbours import NearestPoints
        from tasks.ranked import Ranked

        neighbours = self._all_neighbours if among is None else self._neighbours(among.nonzero()[0])
        source = NearestPoints(neighbours, self._client_places, self._demand, ties_in_order)
        no_pairs = np.zeros(self.clients + 1, np.int64), np.zeros(0, np.int32), np.zeros(0)
        empty = Ranked(self.opening_cost.copy(), self.requirement.copy(), *no_pairs)
        lists = ShortLists(empty, source)
        lists.lengthen(length)
        return lists

    def _worth_opening(self) -> Mask:
        """Where facilities coincide, no client needs more than the cheapest few of them."""
        from tasks.neighbours import earlier_copies

        by_price = self.opening_cost.argsort(kind="stable")
        worth = np.empty(self.facilities, dtype=bool)
        worth[by_price] = earlier_copies(self._facility_places[by_price]) < self.requirement.max()
        worth[self._question.must_open] = True
        return worth

    def _distance_rounding(self) -> float | None:
        demand = np.ones(1) if self._demand is None else self._demand
        if demand.min() < demand.max():
            return None
        return DISTANCES[self._distance].rounding * float(demand[0])

    def _orders_for_speed(self) -> tuple[Ints, Ints]:
        from tasks.neighbours import spatial_order

        rule = DISTANCES[self._distance]
        return spatial_order(self._facility_places, rule), spatial_order(self._client_places, rule)

    def _sample(self, clients: int) -> tuple["PointInstance", Ints]:
        """So many clients, drawn with replacement, and the facilities nearest to them.

        A client with more demand is drawn more often, and weighs less each time. So the sample's
        costs estimate those of this instance, times a constant.
        """
        question = self._question
        demand = np.ones(self.clients) if self._demand is None else self._demand
        chance = 1 + demand / (demand.mean() or 1)
        drawn = np.random.default_rng(0).choice(self.clients, clients, p=chance / chance.sum())
        drawn[0] = question.compulsory(self.requirement).argmax()  # so that enough facilities open
        weight = 1 / chance[drawn]
        requirement = self.requirement[drawn]
        nearest, _ = self._nearest(min(int(requirement.max()), self.facilities), drawn)
        facilities = np.union1d(nearest, question.must_open)
        sample = PointInstance(
            self._facility_places[facilities],
            self._client_places[drawn],
            self.opening_cost[facilities] * clients / chance.sum(),
            requirement,
            demand[drawn] * weight,
            self._distance,
            max_open=question.max_open,
            rank_weights=question.weights(requirement),
            penalty=None if question.penalty is None else question.penalty[drawn] * weight,
            must_open=facilities.searchsorted(question.must_open),
        )
        return sample, facilities

    def _nearest(self, count: int, clients: Ints) -> tuple[Ints, Floats]:
        facility, distance = self._all_neighbours.nearest(self._client_places[clients], count)
        cost = distance if self._demand is None else distance * self._demand[clients, None]
        return facility, cost

    def _nearest_open(self, is_open: Mask) -> tuple[Ints, Ints]:
        return self._nearest_open_to(np.arange(self.clients), is_open)

    def _nearest_open_without_demand(self, is_open: Mask) -> tuple[Ints, Ints] | None:
        if self._demand is None or self._demand.all():
            return None
        return self._nearest_open_to(np.flatnonzero(self._demand == 0), is_open)

    def _nearest_open_to(self, chosen: Ints, is_open: Mask) -> tuple[Ints, Ints]:
        """As `_nearest_open`, for the `chosen` clients.

        It goes by distance, so that a client with no demand also gets the facilities nearest to it.
        """
        if not is_open.any():
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        neighbours = self._neighbours(is_open.nonzero()[0])
        counts = np.minimum(self.requirement[chosen], len(neighbours))
        facility, client = [], []
        for count in np.unique(counts).tolist():
            clients = chosen[counts == count]
            facility.append(neighbours.nearest(self._client_places[clients], count)[0].ravel())
            client.append(clients.repeat(count))
        return np.concatenate(facility), np.concatenate(client)

    @cached_property
    def _all_neighbours(self) -> "Neighbours":
        return self._neighbours(np.arange(self.facilities))

    def _neighbours(self, facilities: Ints) -> "Neighbours":
        from tasks.neighbours import Neighbours

        return Neighbours(self._facility_places, DISTANCES[self._distance], facilities)

    def _source_of_costs(self) -> list[NDArray[Any]]:
        demand = np.ones(self.clients) if self._demand is None else self._demand
        rule = np.array(list(self._distance.encode()))
        return [self._facility_places, self._client_places, demand, rule]

    def _arguments(self) -> dict[str, Any]:
        return {
            "facility_points": self._facility_places,
            "client_points": self._client_places,
            "distance": self._distance,
            "facility_names": self.facility_names,
            "client_names": self.client_names,
            "opening_cost": self.opening_cost,
            "requirement": self.requirement,
            "demand": self._demand,
        } | self._shared_arguments()

    def _needs_matrix(self, changes: Mapping[str, Any]) -> bool:
        without_points = any(
            changes.get(name, ()) is None for name in ("facility_points", "client_points")
        )
        return without_points or "geographic" in changes or super()._needs_matrix(changes)

    @classmethod
    def _from_arguments(cls, arguments: dict[str, Any]) -> "PointInstance":
        return PointInstance(**arguments)

    def __repr__(self) -> str:
        return f"<PointInstance: {self.facilities} facilities, {self.clients} clients>"

    def _checked_points(self, name: str, given: ArrayLike) -> Floats:
        if isinstance(given, Sized) and not is_one_number(given):
            check_point_count(len(given))
        points = numbers(name, given, 2)
        if points.shape[1] != 2:
            raise InputError(
                f"{name} has shape {points.shape}. Give one row of two coordinates for each point."
            )
        if (row := first(~np.all(np.abs(points) <= LARGEST_COST, axis=1))) is not None:
            raise InputError(
                f"{name}[{row}] is {points[row].tolist()}. Give finite coordinates, up to "
                f"{LARGEST_COST:g} in size."
            )
        if not self.geographic:
            return points
        if (row := first(np.any(np.abs(points) > _LARGEST_DEGREES, axis=1))) is not None:
            raise InputError(
                f"{name}[{row}] is {points[row].tolist()}, which is no place on Earth. "
                "Great-circle distances need longitude and then latitude, in degrees."
            )
        return points

    def _check_demand_and_costs(self) -> None:
        """Refuse a bad demand, and costs that could pass the largest."""
        heaviest = 1.0
        if self._demand is not None:
            check_costs("demand", self._demand)
            heaviest = float(self._demand.max())
        points = np.vstack([self._facility_places, self._client_places])
        corners = points.min(axis=0), points.max(axis=0)
        if self.geographic:  # no two places are farther apart than the poles
            corners = np.array([0.0, -90.0]), np.array([0.0, 90.0])
        farthest = float(DISTANCES[self._distance].between(corners[0][None], corners[1][None])[0])
        if farthest * heaviest > LARGEST_COST:
            raise InputError(
                f"A distance of {farthest:g} times a demand of {heaviest:g} would pass the largest "
                f"cost, {LARGEST_COST:g}. Give the points or the demand in a larger unit."
            )


def _check_labels(points: object, **arguments: object) -> None:
    """Entries are taken by position, so labelled arguments must be in the order of the points."""
    wanted = labels(points, 0)
    for name, values in arguments.items():
        own = labels(values, 0)
        if own != wanted and set(own) == set(wanted):
            raise InputError(
                f"{name} has the labels of its points in another order. Put both in one order, "
                "since entries are taken by position."
            )
