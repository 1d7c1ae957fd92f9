"""The facts about an instance that guarantees depend on."""

from math import nan, prod

import numpy as np

from tasks.arrays import Floats
from tasks.instance import Instance, costs_of, question_of
from tasks.model.costs.calendar import CalendarCosts
from tasks.tolerances import SAME_COST

MODEL_FIELDS = {
    "has_limit": "max_open is below the number of facilities",
    "has_weights": "some rank has a weight other than 1",
    "has_penalty": "some client may pay a penalty",
    "has_must_open": "some facility must be open",
}
CONDITIONS = {
    "metric_violation": "distance from metric, beyond rounding",
    "rounding_allowance": "cost that rounding can account for",
    "greatest_requirement": "greatest requirement",
    "equal_requirements": "all requirements are equal",
    "is_leasing": "the instance is one of leasing",
    "every_start_day": "each lease is on offer on every day at one price",
    "client_count": "number of clients",
    "has_opening_costs": "some facility costs something to open",
    **MODEL_FIELDS,
}

_MOST_STEPS = 1e10
"""Checking m × n costs, with m ≤ n, takes m² n steps. This many take about ten seconds."""
_MOST_DECIMALS = 9


def conditions(instance: Instance) -> dict[str, float]:
    """The value of each of `CONDITIONS`.

    Costs are metric if c_ij ≤ c_ij' + c_i'j' + c_i'j throughout; in leasing, the daily costs.
    `metric_violation` is the most by which that fails, less what rounding explains, as a share of
    the greatest cost. It is 0 if they are metric, 1 if a forbidden pair has such a detour, and NaN
    if the instance is too large to check. Distances between points need no check.

    Adding half the greatest violation to every service cost makes rounded costs exactly metric.
    `rounding_allowance` is what that adds to any solution, so a guarantee of ρ on the metric costs
    bounds the cost by ρ × LP + (ρ − 1) × `rounding_allowance`.
    """
    violation, from_rounding = _violation(instance)
    requirement, question = instance.requirement, question_of(instance)
    return {
        "metric_violation": violation,
        "rounding_allowance": from_rounding / 2 * float(requirement.sum()),
        "greatest_requirement": float(requirement.max()),
        "equal_requirements": float(requirement.min() == requirement.max()),
        "is_leasing": float(isinstance(costs_of(instance), CalendarCosts)),
        "every_start_day": float(_every_start_day(instance)),
        "client_count": float(instance.clients),
        "has_opening_costs": float(instance.opening_cost.any()),
        "has_limit": float(question.limit is not None),
        "has_weights": float((question.weights != 1).any()),
        "has_penalty": float(question.penalty is not None),
        "has_must_open": float(len(question.must_open) > 0),
    }


def _violation(instance: Instance) -> tuple[float, float]:
    """The share that rounding does not explain, and the amount that it does."""
    if (rounding := costs_of(instance).distance_rounding()) == 0:
        return 0.0, 0.0
    source = costs_of(instance)
    calendar = source if isinstance(source, CalendarCosts) else None
    shape = calendar.daily_cost.shape if calendar else (instance.facilities, instance.clients)
    if prod(shape) * min(shape) > _MOST_STEPS:
        return (nan, nan) if rounding is None else (0.0, rounding)
    from tasks.algorithms.metric import greatest_violation

    costs = calendar.daily_cost if calendar else instance.service_cost
    if not (violation := greatest_violation(costs)):
        return 0.0, 0.0
    if violation == np.inf:
        return 1.0, 0.0
    finite = costs[costs < np.inf]
    greatest = float(finite.max())
    # Each of the four costs in the inequality may be off by half a unit.
    explained = 2 * _unit(finite)
    if violation <= explained + SAME_COST * greatest:
        return 0.0, violation
    return (violation - explained) / greatest, explained


def _unit(costs: Floats) -> float:
    """What the costs seem rounded to: 1, 0.1, 0.01 and so on, or 0.

    Costs that average under ten units, such as 1s and 5s, are taken as exact.
    """
    for decimals in range(_MOST_DECIMALS + 1):
        if np.allclose(costs.round(decimals), costs, rtol=1e-14, atol=0):
            unit = 10.0**-decimals
            return unit if costs.mean() >= 10 * unit else 0.0
    return 0.0


def _every_start_day(instance: Instance) -> bool:
    if not isinstance(calendar := costs_of(instance), CalendarCosts):
        return True
    offers = np.unique(calendar.offers, axis=0)
    site, _, duration, price = offers.T
    kinds = len(np.unique([site, duration], axis=1).T)
    priced_kinds = len(np.unique([site, duration, price], axis=1).T)
    return priced_kinds == kinds and len(offers) == kinds * calendar.days
