"""Offline facility leasing, as facility location with forbidden pairs."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tasks.arrays import (
    Floats,
    Mask,
    Names,
    check_aligned,
    check_costs,
    first,
    frozen,
    label,
    labels,
    labels_or_numbers,
    matrix_size,
    names,
    numbers,
    one_for_each,
)
from tasks.errors import InputError
from tasks.instance import Instance
from tasks.model.costs.calendar import CalendarCosts
from tasks.model.limits import check_size
from tasks.model.schedule import Booking as Booking  # Older pickles look for it here.
from tasks.model.schedule import Lease

_LONGEST_LEASE = 10**9  # days


class LeasingInstance(Instance):
    """Choose leases so that every client has a facility on each day that it needs one.

    As an `Instance`, its facilities are the offers, in the order given, and its clients are the
    demands, by day and then by client, each with requirement 1. To tell the two apart, attributes
    call the real facilities *sites* and the real clients *customers*.

    Parameters
    ----------
    service_cost : array of shape (facilities, clients)
        The cost of one day's service; inf forbids a pair.
    offers : iterable of Lease
        Each lease on offer, or its four numbers. A table may label them as `Lease` does.
    demand : array of shape (clients, days)
        True where a client needs service.
    facility_names, client_names : iterable, optional
        Names for answers and messages, each different.
    max_open : int, optional
        The most leases that may be taken in all.
    penalty : float, or array of shape (clients,), optional
        What a client pays for each day on which it goes without service.
    must_open : iterable of int, optional
        The indices of the offers that are taken in every solution.
    data : dict, optional
        Side data, as for `Instance`.
    rank_weights, failure_probability
        These are refused, since each demand has only one facility.

    Raises
    ------
    InputError
        If a shape or a number is wrong, or no offer covers some demand.

    Examples
    --------
    >>> offers = [tasks.Lease(0, 0, 3, 5), tasks.Lease(0, 2, 1, 2)]
    >>> instance = tasks.LeasingInstance([[1, 2]], offers, demand=[[1, 0, 1], [0, 1, 0]])
    >>> instance
    <LeasingInstance: 1 facilities, 2 clients, 3 days>
    >>> instance.demands
    ((0, 0), (1, 1), (0, 2))
    """

    daily_cost: Floats
    demand: Mask
    site_names: Names
    customer_names: Names
    customer_penalty: Floats | None = None
    _costs: CalendarCosts

    def __init__(
        self,
        service_cost: ArrayLike,
        offers: Iterable[Sequence[float]] | Floats,
        demand: ArrayLike,
        *,
        facility_names: Iterable[object] | None = None,
        client_names: Iterable[object] | None = None,
        max_open: int | None = None,
        penalty: ArrayLike | None = None,
        must_open: ArrayLike | None = None,
        data: Mapping[str, Any] | None = None,
        rank_weights: None = None,
        failure_probability: None = None,
    ) -> None:
        if rank_weights is not None or failure_probability is not None:
            raise InputError(
                "A leasing instance takes neither rank_weights nor failure_probability: each "
                "demand is served by one lease, so there is no second facility to weigh."
            )
        check_size(matrix_size(service_cost))
        self.daily_cost = numbers("service_cost", service_cost, 2)
        check_costs("service_cost", self.daily_cost, infinity_means="to forbid the pair")
        sites, customers = self.daily_cost.shape
        self.site_names = names("facility_names", facility_names, sites)
        self.customer_names = names("client_names", client_names, customers)
        check_aligned(service_cost, 1, demand=demand, penalty=penalty)
        self.demand = _calendar(demand, customers)
        table = _offers(offers, sites, days=self.demand.shape[1])
        costs = CalendarCosts(self.daily_cost, table, self.demand)
        daily_penalty = np.full(customers, np.inf)
        if penalty is not None:
            self.customer_penalty = one_for_each("penalty", penalty, customers, "client")
            check_costs("penalty", self.customer_penalty, infinity_means="to have it served")
            daily_penalty = self.customer_penalty
        _check_cover(costs, daily_penalty, self.customer_names)
        self._ask(
            costs,
            1,
            np.ones(costs.clients, np.int64),
            max_open=max_open,
            penalty=daily_penalty[costs.customer],
            must_open=must_open,
            data=data,
        )

    @cached_property
    def offers(self) -> tuple[Lease, ...]:
        """The lease that each facility of the reduced instance stands for."""
        return self._costs.leases

    @cached_property
    def demands(self) -> tuple[tuple[int, int], ...]:
        """The (client, day) that each client of the reduced instance stands for."""
        return self._costs.demands

    def replace(self, **changes: Any) -> "LeasingInstance":
        """A new leasing instance, with some arguments of the constructor changed.

        Parameters
        ----------
        **changes
            Any arguments of `LeasingInstance`.

        Examples
        --------
        >>> instance = tasks.LeasingInstance([[3]], [(0, 0, 2, 5)], [[1, 1]])
        >>> instance.replace(demand=[[0, 1]]).demands
        ((0, 1),)
        """
        if "requirement" in changes:
            raise InputError("Each demand of a leasing instance needs one facility, never more.")
        return LeasingInstance(**self._arguments() | changes)

    def __repr__(self) -> str:
        sites, customers = self.daily_cost.shape
        days = self.demand.shape[1]
        return f"<LeasingInstance: {sites} facilities, {customers} clients, {days} days>"

    def _arguments(self) -> dict[str, Any]:
        model = self._shared_arguments()
        if "penalty" in model:
            model["penalty"] = self.customer_penalty
        named = {"facility_names": self.site_names, "client_names": self.customer_names}
        return model | self._costs.arguments() | named

    def _facility_labels(self) -> Sequence[str]:
        """Each offer by its site and its days. Offers that agree in both are numbered."""
        sites = site_labels(self)
        seen = Counter[str]()
        texts = []
        for site, start, duration, _ in self.offers:
            text = f"{sites[site]} days {start}-{start + duration - 1}"
            seen[text] += 1
            texts.append(text if seen[text] == 1 else f"{text} (offer {seen[text]})")
        return texts

    def _client_labels(self) -> Sequence[str]:
        """Each demand by its customer and its day."""
        customers = customer_labels(self)
        return [f"{customers[customer]} day {day}" for customer, day in self.demands]


def site_labels(instance: LeasingInstance) -> Sequence[str]:
    """What files and answers call the sites: their names, or else numbers from 1."""
    return labels_or_numbers(instance.site_names, instance.daily_cost.shape[0])


def customer_labels(instance: LeasingInstance) -> Sequence[str]:
    """What files and answers call the customers: their names, or else numbers from 1."""
    return labels_or_numbers(instance.customer_names, instance.daily_cost.shape[1])


def _check_cover(costs: CalendarCosts, daily_penalty: Floats, customer_names: Names) -> None:
    """Refuse too many pairs, and a demand that has neither an offer nor a penalty."""
    pairs = 0
    allowed = np.isfinite(costs.daily_cost)
    for day, offers, sites, customers in costs.by_day():
        pairs += len(offers) * len(customers)
        check_size(pairs)
        served = allowed[np.unique(sites)[:, None], customers].any(axis=0)
        served |= daily_penalty[customers] < np.inf
        if not served.all():
            customer = customers[served.argmin()]
            which = " from a facility that it may use" if len(offers) else ""
            raise InputError(
                f"Infeasible: client {label(customer_names, customer)} needs service on "
                f"day {day}, but no offer{which} covers that day. Add one, or drop the demand."
            )


def _calendar(demand: ArrayLike, customers: int) -> Mask:
    calendar = numbers("demand", demand, 2)
    if len(calendar) != customers:
        raise InputError(
            f"demand has {len(calendar)} rows, but service_cost has {customers} clients. "
            "It needs a row for each client and a column for each day."
        )
    if (place := first((calendar != 0) & (calendar != 1))) is not None:
        client, day = divmod(place, calendar.shape[1])
        raise InputError(f"demand[{client}, {day}] is {calendar[client, day]:g}. Give 0 or 1.")
    if not calendar.any():
        raise InputError("No client needs service on any day. Add a demand.")
    return frozen(calendar.astype(bool))


def _offers(offers: Any, sites: int, days: int) -> Floats:
    if set(Lease._fields) <= set(labels(offers, 1)):
        offers = offers.loc[:, list(Lease._fields)]
    table = numbers("offers", list(offers) if isinstance(offers, Iterator) else offers, 2)
    if table.shape[1] != len(Lease._fields):
        raise InputError(f"Each offer needs four numbers: {', '.join(Lease._fields)}.")
    ranges = {"facility": (0, sites - 1), "start": (0, days - 1), "duration": (1, _LONGEST_LEASE)}
    for name, (least, most) in ranges.items():
        column = table[:, Lease._fields.index(name)]
        if (row := first(np.clip(np.floor(column), least, most) != column)) is not None:
            raise InputError(
                f"offers[{row}] has {name} {column[row]:g}. "
                f"Give a whole number from {least} to {most:,}."
            )
    check_costs("The price of offers", table[:, 3])
    return table
