"""A leasing solution as a schedule, and a check of it against the calendar alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.solution import Assignment, WrongAnswer


class Lease(NamedTuple):
    """An offer of one facility for a run of days.

    Parameters
    ----------
    facility : int
        The facility's index, from 0.
    start : int
        The first day. Days count from 0.
    duration : int
        The number of days, which may run past the last one.
    price : float
        The price of the whole lease.

    Examples
    --------
    >>> tasks.Lease(facility=0, start=4, duration=3, price=25.0)  # days 4, 5 and 6
    Lease(facility=0, start=4, duration=3, price=25.0)
    """

    facility: int
    start: int
    duration: int
    price: float


class Booking(NamedTuple):
    """A lease that is taken, with the demands that it serves. `Result.schedule` holds these.

    Parameters
    ----------
    lease : Lease
        The offer that is taken.
    serves : tuple of (int, int)
        The client and the day of each demand.

    Examples
    --------
    >>> booking = tasks.Booking(tasks.Lease(0, 4, 3, 25.0), serves=((0, 4), (0, 6)))
    >>> [day for client, day in booking.serves]
    [4, 6]
    """

    lease: Lease
    serves: tuple[tuple[int, int], ...]


def bookings(
    offers: Sequence[Lease], demands: Sequence[tuple[int, int]], taken: Ints, assignment: Assignment
) -> tuple[Booking, ...]:
    """The leases taken, by first day and facility, each with the demands that it serves."""
    served: dict[int, list[tuple[int, int]]] = {offer: [] for offer in taken.tolist()}
    for offer, demand in zip(assignment.facility.tolist(), assignment.client.tolist(), strict=True):
        served[offer].append(demands[demand])
    schedule = [Booking(offers[offer], tuple(own)) for offer, own in served.items()]
    return tuple(sorted(schedule, key=lambda booking: (booking.lease.start, booking.lease)))


def costs_by_calendar(
    schedule: tuple[Booking, ...], demand: Mask, daily_cost: Floats, penalty: Floats
) -> list[float]:
    """The terms of a schedule's cost. Raises if it leaves a demand unmet that has no penalty."""
    unmet = demand.copy()
    costs = []
    for lease, serves in schedule:
        costs.append(lease.price)
        for client, day in serves:
            if not lease.start <= day < lease.start + lease.duration:
                raise WrongAnswer(f"{lease} serves client {client} on day {day}, outside its days.")
            unmet[client, day] = False
            costs.append(daily_cost[lease.facility, client])
    for client, day in np.argwhere(unmet).tolist():
        if penalty[client] == np.inf:
            raise WrongAnswer(f"No lease serves client {client} on day {day}.")
        costs.append(penalty[client])
    return costs
