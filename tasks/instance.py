"""An instance of facility location: how it is given, checked, copied and recognised.

An instance holds its `Costs` and its `Question`, which are in `tasks.model`. This class and its
two subclasses only build those, and show them to users. The package reads them through `costs_of`
and `question_of`. These are functions because users keep their own values on instances, under any
public name: `instance.costs` and even `instance.penalty` may be theirs.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tasks.arrays import (
    Digest,
    Floats,
    Ints,
    Names,
    check_aligned,
    checked_points,
    frozen,
    is_one_number,
    labels_or_numbers,
    names,
)
from tasks.errors import InputError
from tasks.model.costs.base import Costs
from tasks.model.costs.matrix import MatrixCosts
from tasks.model.costs.pairs import PairCosts, stated_clients
from tasks.model.limits import check_size
from tasks.model.old_pickles import upgraded
from tasks.model.question import Question, ask
from tasks.model.side_data import SideData, overridable_property

if TYPE_CHECKING:
    from tasks.model.ranked import Ranked


class Instance:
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

    facility_names: Names = None
    client_names: Names = None
    facility_points: Floats | None = None
    client_points: Floats | None = None
    geographic = False
    anchors = 0
    """The number of last clients that only force a facility open. `must_open` replaces them."""
    data: Mapping[str, Any] = SideData({})
    _costs: Costs
    _question: Question
    _overrides_numbers = False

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
        costs = MatrixCosts.checked(opening_cost, service_cost, anchors)
        self.anchors = costs.anchors
        self._compose(
            costs,
            requirement,
            facility_names=facility_names,
            client_names=client_names,
            facility_points=facility_points,
            client_points=client_points,
            geographic=geographic,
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
        if (client_names := keywords.get("client_names")) is not None:
            keywords["client_names"] = list(client_names)
        per_client = map(keywords.get, ("client_names", "client_points", "penalty"))
        clients = stated_clients(requirement, *per_client)
        instance = object.__new__(Instance)
        costs = PairCosts.checked(opening_cost, facility, client, cost, clients)
        instance._compose(costs, requirement, **keywords)
        return instance

    @property
    def opening_cost(self) -> Floats:
        """The cost of opening each facility."""
        return self._costs.opening_cost

    @property
    def service_cost(self) -> Floats:
        """The costs, of shape (facilities, clients); inf where a pair is forbidden.

        For pairs, points and leasing it is built on first use. The solver never asks for it.
        """
        return self._costs.matrix

    @property
    def requirement(self) -> Ints:
        """How many different open facilities each client needs."""
        return self._question.requirement

    @property
    def facilities(self) -> int:
        """The number of facilities."""
        return self._costs.facilities

    @property
    def clients(self) -> int:
        """The number of clients, with any anchors."""
        return self._costs.clients

    @property
    def mean_service_cost(self) -> float:
        """The mean over the pairs that are not forbidden, without anchors.

        For leasing it is that of one day's service. For more than 200 million pairs of points, it
        is the mean of a fixed sample.
        """
        return costs_of(self).mean

    @cached_property
    def ranked(self) -> "Ranked":
        """For each client, its usable facilities by rising cost, as compiled code takes them."""
        return costs_of(self).ranked(question_of(self))

    def cost_of(self, facility: Ints, client: Ints) -> Floats:
        """The service cost of each given pair; inf where it is forbidden.

        Parameters
        ----------
        facility, client : array of int
            The indices of the pairs, which broadcast together. For leasing, they are indices
            into `offers` and `demands`.

        Examples
        --------
        >>> instance = tasks.Instance([10, 8], [[2, np.inf], [9, 1]])
        >>> instance.cost_of(np.array([0, 1]), np.array([1, 1])).tolist()
        [inf, 1.0]
        """
        return costs_of(self).of(facility, client)

    def nearest(self, count: int, clients: ArrayLike | None = None) -> tuple[Ints, Floats]:
        """The nearest facilities of clients, and their costs. It works at any size.

        Both arrays have a row for each client, by rising cost and then by index. A client with
        fewer usable facilities has its row filled up with −1 and inf. Among points, a client of
        demand 0 gets its facilities by distance.

        Parameters
        ----------
        count : int
            How many facilities to give for each client.
        clients : array of int, optional
            The indices of the clients; by default all.

        Examples
        --------
        >>> facility, cost = tasks.Instance([1, 1, 1], [[5, 2], [3, np.inf], [4, 7]]).nearest(2)
        >>> facility.tolist(), cost.tolist()
        ([[1, 2], [0, 2]], [[3.0, 4.0], [2.0, 7.0]])
        """
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"count is {count!r}. Ask for a whole number, 1 or more.")
        chosen = np.arange(self.clients)
        if clients is not None:
            chosen = np.atleast_1d(chosen[np.asarray(clients)] if np.size(clients) else chosen[:0])
        check_size(len(chosen) * count)
        facility, cost = costs_of(self).nearest(
            question_of(self), min(count, self.facilities), chosen
        )
        if (missing := count - self.facilities) > 0:
            facility = np.pad(facility, ((0, 0), (0, missing)), constant_values=-1)
            cost = np.pad(cost, ((0, 0), (0, missing)), constant_values=np.inf)
        return facility, cost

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
        state = _problem_digest(self)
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
        costs = costs_of(self)
        if "service_cost" in changes:  # a matrix in place of any other kind of costs
            return Instance(**self._arguments_beside_service() | changes)
        if self._needs_matrix(changes):
            return self.replace(service_cost=self.service_cost, **changes)
        if "client" not in changes and is_one_number(changes.get("requirement")):
            # Among listed pairs, this keeps the clients that have none.
            changes["requirement"] = np.full(self.clients, changes["requirement"])
        changed = self._from_arguments(self._arguments() | changes)
        if changes.keys().isdisjoint({"facility", "client", "cost"}):
            changed._costs.unweighted = costs.unweighted
        return changed

    def __repr__(self) -> str:
        return f"<Instance: {self.facilities} facilities, {self.clients} clients>"

    def __getstate__(self) -> dict[str, Any]:
        rebuilt = "ranked", "_as_overridden"
        return {name: value for name, value in vars(self).items() if name not in rebuilt}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgraded(state) if "_opening_cost" in state else state)
        for value in *state.values(), *self._question:
            if isinstance(value, np.ndarray):
                frozen(value)

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        numbers = "opening_cost", "service_cost", "requirement"
        cls._overrides_numbers = any(getattr(cls, n) is not getattr(Instance, n) for n in numbers)

    @cached_property
    def _as_overridden(self) -> "Instance":
        """A plain instance with the costs and requirements that a user's subclass computes."""
        return Instance(service_cost=self.service_cost, **self._arguments_beside_service())

    def _compose(
        self,
        costs: Costs,
        requirement: ArrayLike,
        *,
        facility_names: Iterable[object] | None = None,
        client_names: Iterable[object] | None = None,
        facility_points: ArrayLike | None = None,
        client_points: ArrayLike | None = None,
        geographic: bool = False,
        **model: Any,
    ) -> None:
        """Take checked costs, and check the other arguments of the constructor."""
        self.facility_names = names("facility_names", facility_names, costs.facilities)
        self.client_names = names("client_names", client_names, costs.clients)
        self.facility_points = checked_points("facility_points", facility_points, costs.facilities)
        self.client_points = checked_points("client_points", client_points, costs.clients)
        self.geographic = bool(geographic)
        self._ask(costs, requirement, costs.usable_counts, **model)

    def _ask(
        self, costs: Costs, requirement: ArrayLike, usable: Ints, data: Any = None, **model: Any
    ) -> None:
        """Set the costs, the question and the side data. `usable` is as for `ask`."""
        if data is not None:
            self.data = SideData(data)
        self._costs = costs
        self._question = ask(
            costs.facilities, usable, self.client_names, self.anchors, requirement, **model
        )

    def _facility_labels(self) -> Sequence[str]:
        return labels_or_numbers(self.facility_names, self.facilities)

    def _client_labels(self) -> Sequence[str]:
        return labels_or_numbers(self.client_names, self.clients)

    def _needs_matrix(self, changes: Mapping[str, Any]) -> bool:
        """Whether this instance must be turned into its matrix to take these changes."""
        return "anchors" in changes and not self._costs.stores_matrix

    def _arguments(self) -> dict[str, Any]:
        return costs_of(self).arguments() | self._arguments_beside_service()

    def _arguments_beside_service(self) -> dict[str, Any]:
        kept = ["opening_cost", "requirement", "facility_names", "client_names"]
        kept += ["facility_points", "client_points", "geographic"]
        if self.anchors:
            kept.append("anchors")
        return {name: getattr(self, name) for name in kept} | self._shared_arguments()

    def _shared_arguments(self) -> dict[str, Any]:
        """The keywords that every kind of instance takes, less those left at their default."""
        arguments = self._question.arguments()
        if isinstance(self.data, SideData) and self.data:
            arguments["data"] = self.data
        return arguments

    def _from_arguments(self, arguments: dict[str, Any]) -> "Instance":
        is_listed = isinstance(self._costs, PairCosts)
        return Instance.from_pairs(**arguments) if is_listed else Instance(**arguments)


def problem_fingerprint(instance: Instance) -> int:
    """The fingerprint that the instance would have without its `data`."""
    return _problem_digest(instance).value if instance.data else instance.fingerprint


def _problem_digest(instance: Instance) -> Digest:
    state = Digest()
    costs_of(instance).add_to(state, question_of(instance))
    state.add(*question_of(instance).fingerprint_parts())
    return state


def costs_of(instance: Instance) -> Costs:
    """The opening and service costs of an instance."""
    return (instance._as_overridden if instance._overrides_numbers else instance)._costs


def question_of(instance: Instance) -> Question:
    """The requirements, the limit, the weights and the penalties of an instance."""
    return (instance._as_overridden if instance._overrides_numbers else instance)._question


def arguments_of(instance: Instance) -> dict[str, Any]:
    """What its constructor needs to make an instance again. Cubes store them by name."""
    return instance._arguments()


def facility_labels(instance: Instance) -> Sequence[str]:
    """What files and answers call the facilities: their names, or else numbers from 1."""
    return instance._facility_labels()


def client_labels(instance: Instance) -> Sequence[str]:
    """What files and answers call the clients: their names, or else numbers from 1."""
    return instance._client_labels()
