"""An instance of facility location: how it is given, checked, copied and recognised.

Two things are kept apart. Where the costs come from is the class: a matrix here, or else points
(`tasks.points`), a list of pairs (`tasks.pairs`) or a calendar (`tasks.leasing`). `CostSource` says
how any of them is read. What is asked is a `Question`, which all of them share.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tasks.arrays import (
    Digest,
    Floats,
    Ints,
    check_aligned,
    check_costs,
    checked_points,
    frozen,
    matrix_size,
    names,
    numbers,
)
from tasks.errors import InputError
from tasks.limits import check_size
from tasks.model.cost_source import CostSource
from tasks.model.question import ask
from tasks.model.side_data import SideData, overridable_property


class Instance(CostSource):
    """Facility i costs f_i to open; client j needs r_j different open facilities, at c_ij each.

        min Σ f_i y_i + Σ c_ij x_ij    Σ_i x_ij ≥ r_j,   0 ≤ x_ij ≤ y_i ≤ 1,   y integer

    The keywords from `max_open` on turn this into the field's other problems, in any combination.
    Client j then pays Σ_k w_k · min(cost of its k-th nearest open facility, π_j), for k up to r_j.

    An instance is checked once, here, so its arrays are read-only copies. Entries are taken by
    position; pandas and xarray objects whose labels are in different orders are refused.

    Parameters
    ----------
    opening_cost : array of shape (facilities,)
        f.
    service_cost : array of shape (facilities, clients)
        c, where inf forbids a pair.
    requirement : int, or array of shape (clients,)
        r, or one number for all clients.
    facility_names, client_names : iterable, optional
        Names for answers and messages, each different. They are kept as text.
    facility_points, client_points : array of shape (count, 2), optional
        Places, for maps only.
    geographic : bool
        Whether points are longitude and latitude, rather than x and y.
    max_open : int, optional
        The most facilities that may be open.
    rank_weights : array, optional
        w, never rising: one weight for each rank up to the greatest requirement.
    failure_probability : float, optional
        q, in place of `rank_weights`. Facilities fail independently, so w_k = (1 − q) q^(k−1).
        The cost of the case in which all r_j facilities fail is left out.
    penalty : float, or array of shape (clients,), optional
        π, the price of each connection that is not made. Use inf for a client that must be served.
    must_open : iterable of int, optional
        The facilities that are open, and paid for, in every solution.
    data : dict, optional
        Numbers and arrays for algorithms and measures to read, such as predictions. They are kept,
        read-only, in `instance.data`. They count in the fingerprint, but not in the problem.
    anchors : int
        How many of the last clients are anchors. An anchor is a client of requirement 1 that one
        facility alone can serve, at no cost. `must_open` says the same more simply.

    Raises
    ------
    InputError
        If a shape or a number is wrong, or a client cannot have the facilities that it needs.

    Examples
    --------
    >>> instance = tasks.Instance([10, 8], [[2, 3, np.inf], [9, 7, 1]], requirement=[1, 2, 1])
    >>> instance
    <Instance: 2 facilities, 3 clients>
    >>> instance.requirement.tolist()
    [1, 2, 1]
    """

    facility_points: Floats | None = None
    client_points: Floats | None = None
    geographic = False
    data: Mapping[str, Any] = SideData({})

    def __init__(
        self,
        opening_cost: ArrayLike,
        service_cost: ArrayLike,
        requirement: ArrayLike = 1,
        *,
        facility_names: Iterable[object] | None = None,
        client_names: Iterable[object] | None = None,
        facility_points: ArrayLike | None = None,
        client_points: ArrayLike | None = None,
        geographic: bool = False,
        max_open: int | None = None,
        rank_weights: ArrayLike | None = None,
        failure_probability: float | None = None,
        penalty: ArrayLike | None = None,
        must_open: ArrayLike | None = None,
        data: Mapping[str, Any] | None = None,
        anchors: int = 0,
    ) -> None:
        check_aligned(service_cost, 0, opening_cost=opening_cost, facility_points=facility_points)
        check_aligned(
            service_cost, 1, requirement=requirement, client_points=client_points, penalty=penalty
        )
        self._opening_cost = numbers("opening_cost", opening_cost, 1)
        check_size(matrix_size(service_cost))
        self._service_cost = numbers("service_cost", service_cost, 2)
        facilities, clients = self._service_cost.shape
        if facilities != self.facilities:
            raise InputError(
                f"service_cost has {facilities} rows, but opening_cost has {self.facilities} "
                "facilities. It needs a row for each facility and a column for each client."
            )
        check_costs("opening_cost", self._opening_cost)
        check_costs("service_cost", self._service_cost, infinity_means="to forbid the pair")
        self.facility_names = names("facility_names", facility_names, facilities)
        self.client_names = names("client_names", client_names, clients)
        self.facility_points = checked_points("facility_points", facility_points, facilities)
        self.client_points = checked_points("client_points", client_points, clients)
        self.geographic = geographic
        self.anchors = _anchors(anchors, self._service_cost)
        self._ask(
            requirement,
            self._usable_counts,
            max_open=max_open,
            rank_weights=rank_weights,
            failure_probability=failure_probability,
            penalty=penalty,
            must_open=must_open,
            data=data,
        )

    @staticmethod
    def from_pairs(
        opening_cost: ArrayLike,
        facility: ArrayLike,
        client: ArrayLike,
        cost: ArrayLike,
        requirement: ArrayLike = 1,
        **keywords: Any,
    ) -> "Instance":
        """An instance in which only the listed pairs are allowed. It needs no matrix.

        Parameters
        ----------
        opening_cost : array of shape (facilities,)
            The cost of opening each facility.
        facility, client, cost : array of shape (pairs,)
            The two indices and the service cost of each pair, in any order.
        requirement : int, or array of shape (clients,)
            How many facilities each client needs, or one number for all.
        **keywords
            Any keywords of `Instance` but `anchors`.

        Examples
        --------
        >>> tasks.Instance.from_pairs([5, 3], [0, 1, 1], [0, 0, 1], [1, 4, 2]).service_cost.tolist()
        [[1.0, inf], [4.0, 2.0]]
        """
        from tasks.pairs import PairInstance

        return PairInstance(opening_cost, facility, client, cost, requirement, **keywords)

    @overridable_property
    def max_open(self) -> int | None:
        """The most facilities that may be open, if there is a limit."""
        return self._question.max_open

    @overridable_property
    def rank_weights(self) -> Floats | None:
        """The weight of each rank, as given or as `failure_probability` sets it."""
        return self._question.rank_weights

    @overridable_property
    def failure_probability(self) -> float | None:
        """The chance that a facility fails, if that was given."""
        return self._question.failure_probability

    @overridable_property
    def penalty(self) -> Floats | None:
        """What each client pays for a connection that is not made; None if all must be made."""
        return self._question.penalty

    @overridable_property
    def must_open(self) -> Ints:
        """The rising indices of the facilities that are open in every solution."""
        return self._question.must_open

    @cached_property
    def fingerprint(self) -> int:
        """A hash of the numbers, which tells whether a regenerated instance is the same."""
        state = Digest()
        self._hash_costs(state)
        state.add(*self._question.fingerprint_parts(self.facilities, self.requirement))
        if isinstance(self.data, SideData):
            self.data.add_to(state)
        return state.value

    def replace(self, **changes: Any) -> "Instance":
        """A new instance of the same kind, with some arguments of its constructor changed.

        Parameters
        ----------
        **changes
            Any arguments of `Instance`.

        Examples
        --------
        >>> tasks.Instance([10, 8], [[2, 3], [9, 1]]).replace(requirement=2).requirement.tolist()
        [2, 2]
        """
        if "service_cost" in changes:  # a matrix in place of any other source of costs
            return Instance(**self._arguments_beside_matrix() | changes)
        if self._needs_matrix(changes):
            return self.replace(service_cost=self.service_cost, **changes)
        changed = self._from_arguments(self._arguments() | changes)
        if changes.keys().isdisjoint({"facility", "client", "cost"}):
            changed._unweighted = self._unweighted
        return changed

    def __repr__(self) -> str:
        return f"<Instance: {self.facilities} facilities, {self.clients} clients>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _REBUILT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for value in *state.values(), *self._question:
            if isinstance(value, np.ndarray):
                frozen(value)

    def _ask(self, requirement: ArrayLike, usable: Ints, data: Any = None, **model: Any) -> None:
        """Set the requirement, the question and the side data. `usable` is as for `ask`."""
        if data is not None:
            self.data = SideData(data)
        self._requirement, self._question = ask(
            self.facilities, usable, self.client_names, self.anchors, requirement, **model
        )

    def _shared_arguments(self) -> dict[str, Any]:
        """The keywords that every kind of instance takes, less those left at their default."""
        arguments = self._question.arguments()
        if isinstance(self.data, SideData) and self.data:
            arguments["data"] = self.data
        return arguments

    def _sample(self, clients: int) -> "tuple[Instance, Ints] | None":
        """A small instance like this one, and which facilities it has, if such a one is known.

        Every solution of it must also be a solution of this instance.
        """
        return None

    def _needs_matrix(self, changes: Mapping[str, Any]) -> bool:
        """Whether this instance must be turned into its matrix to take these changes."""
        return "anchors" in changes and not self._stores_matrix

    def _arguments(self) -> dict[str, Any]:
        """What the constructor needs to make this instance again. Cubes store them by name."""
        return {"service_cost": self.service_cost} | self._arguments_beside_matrix()

    def _arguments_beside_matrix(self) -> dict[str, Any]:
        kept = ["opening_cost", "requirement", "facility_names", "client_names"]
        kept += ["facility_points", "client_points", "geographic"]
        if self.anchors:
            kept.append("anchors")
        return {name: getattr(self, name) for name in kept} | self._shared_arguments()

    @classmethod
    def _from_arguments(cls, arguments: dict[str, Any]) -> "Instance":
        return Instance(**arguments)


_REBUILT = ("ranked", "service_cost", "_all_neighbours")
"""Large cached values, which a pickle leaves out."""


def _anchors(count: int, service_cost: Floats) -> int:
    if not count:
        return 0
    if count in range(service_cost.shape[1]):
        last = service_cost[:, -int(count) :]
        if (np.isfinite(last).sum(axis=0) == 1).all() and not last.min(axis=0).any():
            return int(count)
    raise InputError(
        f"anchors is {count}, so that many last clients must each have one facility, at cost 0, "
        "and other clients must come before them."
    )
