"""A leasing solution as a schedule, and a check of it against the calendar alone."""

from math import fsum, isclose

import numpy as np

from tasks.arrays import Ints
from tasks.leasing import Booking, LeasingInstance
from tasks.solution import Assignment, WrongAnswer
from tasks.tolerances import SAME_COST


def bookings(instance: LeasingInstance, taken: Ints, assignment: Assignment) -> tuple[Booking, ...]:
    """The leases taken, by first day and facility, each with the demands that it serves."""
    served: dict[int, list[tuple[int, int]]] = {offer: [] for offer in taken.tolist()}
    for offer, demand in zip(assignment.facility.tolist(), assignment.client.tolist(), strict=True):
        served[offer].append(instance.demands[demand])
    schedule = [Booking(instance.offers[offer], tuple(own)) for offer, own in served.items()]
    return tuple(sorted(schedule, key=lambda booking: (booking.lease.start, booking.lease)))


def check_schedule(instance: LeasingInstance, schedule: tuple[Booking, ...], cost: float) -> None:
    """Raise unless the schedule meets every demand, at this cost."""
    on_offer = set(instance.offers)
    unmet = instance.demand.copy()
    costs = []
    for lease, serves in schedule:
        if lease not in on_offer:
            raise WrongAnswer(f"{lease} is not on offer.")
        costs.append(lease.price)
        for client, day in serves:
            if not lease.start <= day < lease.start + lease.duration:
                raise WrongAnswer(f"{lease} serves client {client} on day {day}, outside its days.")
            unmet[client, day] = False
            costs.append(instance.daily_cost[lease.facility, client])
    if unmet.any():
        client, day = np.argwhere(unmet)[0]
        raise WrongAnswer(f"No lease serves client {client} on day {day}.")
    if not isclose(fsum(costs), cost, rel_tol=SAME_COST):
        raise WrongAnswer(f"The schedule costs {fsum(costs)!r}, not {cost!r}.")
