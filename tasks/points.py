"""An instance whose service costs are the distances between points."""

from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tasks.arrays import (
    LARGEST_COST,
    Floats,
    check_costs,
    first,
    is_one_number,
    labels,
    names,
    numbers,
    one_for_each,
)
from tasks.errors import InputError, suggestion
from tasks.instance import Instance
from tasks.model.costs.points import PointCosts
from tasks.model.distances import DISTANCES
from tasks.model.limits import check_point_count
from tasks.model.side_data import overridable_property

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

    facility_points: Floats
    client_points: Floats
    _costs: PointCosts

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
        self.geographic = distance == "great-circle"
        # A user may assign to these two, which are for maps. That changes no cost.
        self.facility_points = _checked_points("facility_points", facility_points, self.geographic)
        self.client_points = _checked_points("client_points", client_points, self.geographic)
        facilities, clients = len(self.facility_points), len(self.client_points)
        _check_labels(facility_points, opening_cost=opening_cost)
        _check_labels(
            client_points, requirement=requirement, demand=demand, penalty=model.get("penalty")
        )
        opening = one_for_each("opening_cost", opening_cost, facilities, "facility")
        check_costs("opening_cost", opening)
        weight = None if demand is None else one_for_each("demand", demand, clients, "client")
        costs = PointCosts(opening, self.facility_points, self.client_points, weight, str(distance))
        _check_service_costs(costs, self.geographic)
        self.facility_names = names("facility_names", facility_names, facilities)
        self.client_names = names("client_names", client_names, clients)
        self._ask(costs, requirement, costs.usable_counts, **model)

    @overridable_property
    def demand(self) -> Floats | None:
        """What each client's distances are multiplied by, if that was given."""
        return self._costs.demand

    @overridable_property
    def distance(self) -> str:
        """The name of the rule by which distances are measured."""
        return self._costs.distance

    def __repr__(self) -> str:
        return f"<PointInstance: {self.facilities} facilities, {self.clients} clients>"

    def _arguments(self) -> dict[str, Any]:
        kept = "opening_cost", "requirement", "facility_names", "client_names"
        own = {name: getattr(self, name) for name in kept}
        return self._costs.arguments() | own | self._shared_arguments()

    def _needs_matrix(self, changes: Mapping[str, Any]) -> bool:
        without_points = any(
            changes.get(name, ()) is None for name in ("facility_points", "client_points")
        )
        return without_points or "geographic" in changes or super()._needs_matrix(changes)

    def _from_arguments(self, arguments: dict[str, Any]) -> "PointInstance":
        return PointInstance(**arguments)


def point_costs_of(instance: PointInstance) -> PointCosts:
    """The places, the demand and the distance of an instance, whatever a user has assigned."""
    return instance._costs


def _checked_points(name: str, given: ArrayLike, geographic: bool) -> Floats:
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
    if not geographic:
        return points
    if (row := first(np.any(np.abs(points) > _LARGEST_DEGREES, axis=1))) is not None:
        raise InputError(
            f"{name}[{row}] is {points[row].tolist()}, which is no place on Earth. "
            "Great-circle distances need longitude and then latitude, in degrees."
        )
    return points


def _check_service_costs(costs: PointCosts, geographic: bool) -> None:
    """Refuse a bad demand, and costs that could pass the largest."""
    heaviest = 1.0
    if costs.demand is not None:
        check_costs("demand", costs.demand)
        heaviest = float(costs.demand.max())
    points = np.vstack([costs.facility_places, costs.client_places])
    corners = points.min(axis=0), points.max(axis=0)
    if geographic:  # no two places are farther apart than the poles
        corners = np.array([0.0, -90.0]), np.array([0.0, 90.0])
    farthest = float(costs.rule.between(corners[0][None], corners[1][None])[0])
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
