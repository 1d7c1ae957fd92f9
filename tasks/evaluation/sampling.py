"""A solution from a sample of an instance, for when the exact solver has found no good one.

Where few of very many facilities open, the solver's lists must be long, and its time or memory can
run out while they are still far too short. But so few facilities can be placed well from a sample.
"""

import numpy as np

from tasks.algorithms import load
from tasks.arrays import Ints, Mask
from tasks.instance import Instance, costs_of, question_of
from tasks.model.costs.points import PointCosts
from tasks.model.question import Question
from tasks.points import PointInstance

SAMPLED_CLIENTS = 2000
"""The size of the sample, if few facilities open."""
_CLIENTS_FOR_EACH_OPEN = 20
"""A sample with fewer clients than this for each open facility says too little."""
_MOST_CLIENTS = 20_000
"""A larger sample would take more than about a second."""


def solution_from_sample(instance: Instance, likely_open: int) -> Mask | None:
    """The facilities that `swap` opens on a sample; None if the instance has no useful sample."""
    size = max(SAMPLED_CLIENTS, _CLIENTS_FOR_EACH_OPEN * likely_open)
    if size > _MOST_CLIENTS or size >= instance.clients:
        return None
    if not isinstance(costs := costs_of(instance), PointCosts):
        return None
    sample, facilities = sample_of(costs, question_of(instance), size)
    is_open = np.zeros(instance.facilities, dtype=bool)
    is_open[facilities[load("swap")(sample).open]] = True
    return is_open


def sample_of(costs: PointCosts, question: Question, clients: int) -> tuple[PointInstance, Ints]:
    """This many clients, drawn with replacement, and the facilities nearest to them.

    A client with more demand is drawn more often, and weighs less each time. So the sample's costs
    estimate those of the instance, times a constant. Every solution of the sample is also one of
    the instance.
    """
    demand = np.ones(costs.clients) if costs.demand is None else costs.demand
    chance = 1 + demand / (demand.mean() or 1)
    drawn = np.random.default_rng(0).choice(costs.clients, clients, p=chance / chance.sum())
    drawn[0] = question.compulsory.argmax()  # so that enough facilities open
    weight = 1 / chance[drawn]
    requirement = question.requirement[drawn]
    nearest, _ = costs.nearest(question, min(int(requirement.max()), costs.facilities), drawn)
    facilities = np.union1d(nearest, question.must_open)
    sample = PointInstance(
        costs.facility_places[facilities],
        costs.client_places[drawn],
        costs.opening_cost[facilities] * clients / chance.sum(),
        requirement,
        demand[drawn] * weight,
        costs.distance,
        max_open=question.max_open,
        rank_weights=question.weights,
        penalty=None if question.penalty is None else question.penalty[drawn] * weight,
        must_open=facilities.searchsorted(question.must_open),
    )
    return sample, facilities
