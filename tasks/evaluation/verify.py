"""The one verifier. It reads the instance's own numbers, never the ranked lists of the kernels."""

from collections.abc import Mapping
from math import fsum
from typing import Any, NamedTuple

import numpy as np

from tasks.arrays import Ints, Mask, first, label
from tasks.instance import Instance
from tasks.leasing import Booking, LeasingInstance
from tasks.result import Result
from tasks.schedule import bookings, check_schedule
from tasks.solution import Assignment, Solution, WrongAnswer
from tasks.tolerances import BOUND_ROUNDING


class Verified(NamedTuple):
    """A feasible solution, and its cost summed afresh."""

    cost: float
    open: Ints
    assignment: Assignment
    schedule: tuple[Booking, ...] | None


def verify(instance: Instance, answer: Any, lower_bound: float = 0.0) -> Verified:
    """Check what an algorithm returned: a `Solution`, a `Result`, or the facilities to open."""
    solution = answer if isinstance(answer, Solution | Result) else Solution(answer)
    is_open = _opened(instance, solution.open)
    assignment = _assignment(instance, solution, is_open)
    service = _service(instance, assignment, is_open)
    cost = fsum(instance.opening_cost[is_open].tolist() + service)
    if cost < lower_bound * (1 - BOUND_ROUNDING):
        raise WrongAnswer(f"The cost {cost!r} is below the proven bound {lower_bound!r}.")
    opened, schedule = is_open.nonzero()[0], None
    if isinstance(instance, LeasingInstance):
        schedule = bookings(instance, opened, assignment)
        check_schedule(instance, schedule, cost)
    return Verified(cost, opened, assignment, schedule)


def _opened(instance: Instance, given: Any) -> Mask:
    indices = _facilities(instance, given, "The facilities to open")
    if len(indices) == instance.facilities > 2 and indices.max() <= 1:
        raise WrongAnswer(
            "The facilities to open are a 0 or 1 for each facility, which could also be indices. "
            "Return booleans, or each index once."
        )
    is_open = np.zeros(instance.facilities, dtype=bool)
    is_open[indices] = True
    return is_open


def _facilities(instance: Instance, given: Any, what: str) -> Ints:
    """Indices, from any collection of them or from a boolean for each facility."""
    try:
        array = given if isinstance(given, np.ndarray) else np.array(list(given))
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype == bool and array.shape == (instance.facilities,):
        return array.nonzero()[0]
    if (
        isinstance(given, Mapping)
        or array.ndim != 1
        or (array.size and array.dtype.kind not in "iu")
    ):
        raise WrongAnswer(f"{what} must be a list of whole indices, not {given!r:.80}.")
    if array.size and not 0 <= array.min() <= array.max() < instance.facilities:
        stray = array[(array < 0) | (array >= instance.facilities)][0]
        raise WrongAnswer(
            f"{what} include {stray}; indices run from 0 to {instance.facilities - 1}."
        )
    return array.astype(np.int64, copy=False)


def _assignment(instance: Instance, solution: Solution | Result, is_open: Mask) -> Assignment:
    given = solution.assignment
    if given is None:
        ranked = instance.ranked
        nearest = ranked.opening(is_open).positions
        return Assignment(*ranked.pairs_at(nearest), instance.clients)
    if isinstance(given, Mapping):
        given = [given.get(j, ()) for j in range(instance.clients)]
    elif not isinstance(given, Assignment):
        given = list(given)
    if len(given) != instance.clients:
        raise WrongAnswer(
            f"The assignment has {len(given)} entries; it needs one for each of the "
            f"{instance.clients} clients."
        )
    if isinstance(given, Assignment):
        return given
    rows = [
        _facilities(instance, [row] if np.isscalar(row) else row, f"The facilities of client {j}")
        for j, row in enumerate(given)
    ]
    client = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    return Assignment(np.concatenate(rows), client, instance.clients)


def _service(instance: Instance, assignment: Assignment, is_open: Mask) -> list[float]:
    """The cost of each pair of a feasible assignment."""
    facility, client = assignment.facility, assignment.client
    served = np.bincount(client, minlength=instance.clients)
    if (j := first(served < instance.requirement)) is not None:
        raise WrongAnswer(
            f"Infeasible: client {label(instance.client_names, j)} has {served[j]} of the "
            f"{instance.requirement[j]} facilities that it needs."
        )
    cost = instance.cost_of(facility, client)
    pair = client * instance.facilities + facility
    order = pair.argsort(kind="stable")
    repeated = np.zeros(len(pair), dtype=bool)
    repeated[order[1:]] = pair[order[1:]] == pair[order[:-1]]
    for faulty, fault in (
        (~is_open[facility], ", which is not open"),
        (cost == np.inf, ", which is forbidden to it"),
        (repeated, " twice"),
    ):
        if (k := first(faulty)) is not None:
            raise WrongAnswer(
                f"Infeasible: client {label(instance.client_names, client[k])} uses facility "
                f"{label(instance.facility_names, facility[k])}{fault}."
            )
    costs: list[float] = cost.tolist()
    return costs
