"""The one verifier. It prices an answer from the instance's own numbers, never the solver's."""

from collections.abc import Mapping
from math import fsum
from typing import Any, NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints, Mask, first, label
from tasks.compiled import kernel
from tasks.instance import Instance, costs_of, question_of
from tasks.model.costs.calendar import CalendarCosts
from tasks.model.schedule import Booking
from tasks.model.sums import add
from tasks.result import Result
from tasks.solution import Assignment, Solution, WrongAnswer
from tasks.tolerances import BOUND_ROUNDING


class Verified(NamedTuple):
    """A feasible solution, and its cost summed afresh."""

    cost: float
    open: Ints
    assignment: Assignment
    schedule: tuple[Booking, ...] | None


def verify(
    instance: Instance, answer: Any, lower_bound: float = 0.0, known: Verified | None = None
) -> Verified:
    """Check what an algorithm returned: a `Solution`, a `Result`, or the facilities to open.

    An answer that repeats a `known` solution of this instance, pair for pair, is not priced again.
    """
    solution = answer if isinstance(answer, (Solution, Result)) else Solution(answer)
    found = known if known and _repeats(solution, known) else _checked(instance, solution)
    if found.cost < lower_bound * (1 - BOUND_ROUNDING):
        raise WrongAnswer(f"The cost {found.cost!r} is below the proven bound {lower_bound!r}.")
    return found


def _repeats(solution: Solution | Result, known: Verified) -> bool:
    given, made = solution.assignment, known.assignment
    if type(given) is not Assignment or len(given) != len(made):
        return False
    pairs = (
        (solution.open, known.open),
        (given.facility, made.facility),
        (given.client, made.client),
    )
    return all(
        type(own) is np.ndarray
        and (own.dtype, own.shape) == (other.dtype, other.shape)
        and own.tobytes() == other.tobytes()
        for own, other in pairs
    )


def _checked(instance: Instance, solution: Solution | Result) -> Verified:
    is_open = _opened(instance, solution.open)
    assignment = _assignment(instance, solution, is_open)
    service = _service(instance, assignment, is_open)
    costs, question = costs_of(instance), question_of(instance)
    if (nearest := costs.nearest_open_without_demand(question, is_open)) is not None:
        assignment = _reassigned(assignment, *nearest)
        service = _service(instance, assignment, is_open)
    assignment, service = _priced(instance, assignment, service)
    opened = is_open.nonzero()[0]
    terms = np.concatenate([costs.opening_cost[opened], service])
    total, is_exact = _sum(terms)
    cost = total if is_exact else fsum(terms.tolist())
    schedule = None
    if isinstance(costs, CalendarCosts):
        schedule = costs.schedule(question, opened, assignment, cost)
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
    question = question_of(instance)
    is_open[question.must_open] = True
    if question.max_open is not None and is_open.sum() > question.max_open:
        raise WrongAnswer(
            f"Infeasible: it opens {is_open.sum()} facilities, but max_open is {question.max_open}."
        )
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
    if array.size and (k := first((array < 0) | (array >= instance.facilities))) is not None:
        raise WrongAnswer(
            f"{what} include {array[k]}; indices run from 0 to {instance.facilities - 1}."
        )
    return array.astype(np.int64, copy=False)


def _assignment(instance: Instance, solution: Solution | Result, is_open: Mask) -> Assignment:
    given = solution.assignment
    if given is None:
        return Assignment(
            *costs_of(instance).nearest_open(question_of(instance), is_open), instance.clients
        )
    if not isinstance(given, Assignment):
        clients = range(instance.clients)
        given = [given.get(j, ()) for j in clients] if isinstance(given, Mapping) else list(given)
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


def _reassigned(assignment: Assignment, facility: Ints, client: Ints) -> Assignment:
    """The assignment, with these pairs in place of all those that their clients had."""
    stays = ~np.isin(assignment.client, client)
    facilities = np.append(assignment.facility[stays], facility)
    return Assignment(facilities, np.append(assignment.client[stays], client), len(assignment))


def _service(instance: Instance, assignment: Assignment, is_open: Mask) -> Floats:
    """The cost of each pair of a feasible assignment."""
    facility, client = assignment.facility, assignment.client
    short, closed, repeated = _faults(facility, client, is_open, question_of(instance).compulsory)
    if short >= 0:
        raise WrongAnswer(
            f"Infeasible: client {label(instance.client_names, short)} has "
            f"{np.count_nonzero(client == short)} of the {instance.requirement[short]} facilities "
            "that it needs."
        )
    cost = instance.cost_of(facility, client)
    forbidden = first(cost == np.inf)
    for k, fault in (
        (closed, ", which is not open"),
        (-1 if forbidden is None else forbidden, ", which is forbidden to it"),
        (repeated, " twice"),
    ):
        if k >= 0:
            raise WrongAnswer(
                f"Infeasible: client {label(instance.client_names, client[k])} uses facility "
                f"{label(instance.facility_names, facility[k])}{fault}."
            )
    return cost


@kernel
def _faults(facility: Ints, client: Ints, is_open: Mask, compulsory: Ints) -> tuple[int, int, int]:
    """The first client that is short, pair with a closed facility, and pair that is repeated.

    Each is −1 if there is none. The pairs are in the order of their clients.
    """
    served = np.zeros(len(compulsory), np.int64)
    last_client = np.full(len(is_open), -1)
    short = closed = repeated = -1
    for k in range(len(client)):
        i, j = facility[k], client[k]
        if not (0 <= i < len(is_open) and 0 <= j < len(served)):
            raise WrongAnswer("The assignment has a facility or a client that the instance lacks.")
        if closed < 0 and not is_open[i]:
            closed = k
        if repeated < 0 and last_client[i] == j:
            repeated = k
        last_client[i] = j
        served[j] += 1
    for j in range(len(served)):
        if short < 0 and served[j] < compulsory[j]:
            short = j
    return short, closed, repeated


@kernel
def _sum(terms: Floats) -> tuple[float, bool]:
    """The sum, and whether it is the float nearest to the exact sum, as `fsum` would give.

    It is, if the rounding errors could be added up without any error of their own.
    """
    total = errors = 0.0
    is_exact = True
    for term in terms:
        total, error = add(total, 0.0, term)
        errors, lost = add(errors, 0.0, error)
        is_exact &= lost == 0
    return total + errors, is_exact


def _priced(instance: Instance, assignment: Assignment, cost: Floats) -> tuple[Assignment, Floats]:
    """The connections that are made, and all that the clients pay, under weights and penalties.

    A connection that costs more than the client's penalty is not made. One beyond the client's
    requirement is charged at the weight of its last rank.
    """
    question = question_of(instance)
    penalty, requirement = question.penalty, instance.requirement
    if penalty is None and question.rank_weights is None:
        return assignment, cost
    client = assignment.client
    if penalty is not None:
        made = cost <= penalty[client]
        assignment = Assignment(assignment.facility[made], client[made], instance.clients)
        unmade = (requirement - np.bincount(client[made], minlength=instance.clients)).clip(0)
        client = np.append(client[made], np.arange(instance.clients).repeat(unmade))
        cost = np.append(cost[made], penalty.repeat(unmade))
    order = np.lexsort((cost, client))
    client, cost = client[order], cost[order]
    rank = np.arange(len(client)) - client.searchsorted(client)
    weights = question.weights
    return assignment, cost * weights[np.minimum(rank, requirement[client] - 1)]
