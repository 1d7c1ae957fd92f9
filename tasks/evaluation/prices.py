"""What a given solution costs, and what that is made of."""

from math import fsum, nan
from typing import Any

import numpy as np

from tasks.errors import InputError
from tasks.evaluation.verify import verify
from tasks.instance import Instance, question_of
from tasks.result import Result
from tasks.solution import Assignment, Solution, WrongAnswer


def price(instance: Instance, solution: Any) -> Result:
    """Verify a solution and sum its cost. Nothing is solved, so this takes only a moment.

    Parameters
    ----------
    instance : Instance
        The problem, which need not be the one for which the solution was found.
    solution : array_like, Solution or Result
        The facilities to open, as indices or booleans: each client then takes its nearest open
        ones. A `Solution` or a `Result` is priced with its own assignment, if it has one.

    Returns
    -------
    Result
        Its status is "feasible", its `lower_bound` is 0, and its `lp_bound` is NaN.

    Raises
    ------
    InputError
        If the solution is not feasible.

    Examples
    --------
    >>> instance = tasks.Instance([3, 6], [[1, 4], [2, 1]])
    >>> tasks.price(instance, [0, 1]).cost
    11.0
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"price needs a tasks.Instance, not {instance!r:.60}. tasks.read_instance reads a file."
        )
    try:
        cost, opened, assignment, schedule = verify(instance, solution)
    except WrongAnswer as error:
        raise InputError(str(error)) from None
    return Result("feasible", cost, 0.0, nan, opened, assignment, schedule)


def breakdown(instance: Instance, solution: Solution) -> dict[str, float]:
    """The three parts of a verified solution's cost, and the share of connections that it makes.

    A connection is made only if it costs no more than the penalty, so those that are made take a
    client's first ranks, and its penalties take the rest.
    """
    assignment, question = solution.assignment, question_of(instance)
    assert isinstance(assignment, Assignment)
    requirement, weights = question.requirement, question.weights
    cost = instance.cost_of(assignment.facility, assignment.client)
    order = np.lexsort((cost, assignment.client))
    client, cost = assignment.client[order], cost[order]
    rank = np.minimum(np.arange(len(client)) - client.searchsorted(client), requirement[client] - 1)
    made = np.minimum(np.bincount(client, minlength=instance.clients), requirement)

    penalties = np.zeros(0)
    if question.penalty is not None:
        short = np.repeat(np.arange(instance.clients), requirement - made)
        unmade_rank = made[short] + np.arange(len(short)) - short.searchsorted(short)
        penalties = question.penalty[short] * weights[unmade_rank]
    real = slice(instance.clients - instance.anchors)
    return {
        "opening_paid": fsum(instance.opening_cost[np.asarray(solution.open)].tolist()),
        "service_paid": fsum((cost * weights[rank]).tolist()),
        "penalty_paid": fsum(penalties.tolist()),
        "served_share": float(made[real].sum() / requirement[real].sum()),
    }
