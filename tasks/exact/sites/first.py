"""What can be said of a large instance of points at once: how many sites will open, and where."""

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.instance import Instance, costs_of, question_of
from tasks.model.blocks import RULES, centroids, coordinates, nearest, tree_of
from tasks.model.costs.points import PointCosts
from tasks.model.splitting import Hierarchy

_SAMPLED = 2000
"""The clients from which the cost of service is estimated."""
_TRIAL_SITES = 200
"""The number of sites, for each that a client requires, at which that cost is estimated."""
_WELL_PLACED = 0.75
"""Sites that are well placed are nearer than random ones, by about this factor."""
_CHOICE = 4
"""An open site is taken to cost as much as the cheapest of this many times the open ones."""


def points_of(instance: Instance) -> PointCosts:
    """The costs of an instance that is known to be one of points."""
    costs = costs_of(instance)
    assert isinstance(costs, PointCosts)
    return costs


def demand_of(costs: PointCosts) -> Floats:
    return np.ones(costs.clients) if costs.demand is None else costs.demand


def likely_open(instance: Instance) -> int:
    """About how many sites a good solution opens.

    In the plane, k sites serve at a cost of C / √k. One more saves C / (2 k √k), so sites open
    until that is less than they cost. C is estimated by putting sites at random clients.
    """
    costs, question = points_of(instance), question_of(instance)
    rng, demand = np.random.default_rng(0), demand_of(costs)
    ranks = len(question.weights)
    sites = rng.integers(instance.clients, size=_TRIAL_SITES * ranks)
    clients = rng.integers(instance.clients, size=_SAMPLED)
    places = costs.client_places[sites], costs.client_places[clients]
    of_sites, of_clients = (coordinates(costs.distance, each) for each in places)
    found = nearest(RULES[costs.distance], tree_of(of_sites), of_clients, ranks)
    service = costs.rule.between(places[0][found], places[1][:, None])
    if question.penalty is None:
        service *= demand.mean()  # steadier than the sample's own, where a few clients are heavy
    else:
        service = np.minimum(service * demand[clients, None], question.penalty[clients, None])
    is_used = np.arange(ranks) < question.requirement[clients, None]
    total = (
        _WELL_PLACED * (service * question.weights).sum(where=is_used) * instance.clients / _SAMPLED
    )

    counts = np.arange(1, instance.facilities + 1)
    price = np.sort(instance.opening_cost)[np.minimum(_CHOICE * counts, instance.facilities) - 1]
    worth_it = np.count_nonzero(total * len(sites) ** 0.5 / (2 * counts**1.5) > price)
    fewest = max(len(question.must_open), int(question.compulsory.max()), 1)
    return max(
        min(int(worth_it), instance.facilities if question.limit is None else question.limit),
        fewest,
    )


def first_solution(instance: Instance, count: int) -> Mask:
    """A feasible solution of about this many sites, each at the middle of a cell of clients."""
    costs, question = points_of(instance), question_of(instance)
    rule, demand = RULES[costs.distance], demand_of(costs)
    points = coordinates(costs.distance, costs.client_places)
    weight = demand + (1e-9 * demand.mean() or 1)
    cells = Hierarchy.of(points, weight)
    middles = centroids(rule, points[:, cells.order], weight[cells.order], cells.starts(count))
    tree = tree_of(coordinates(costs.distance, costs.facility_places))
    is_open = np.zeros(instance.facilities, dtype=bool)
    is_open[question.must_open] = True
    most = instance.facilities if question.limit is None else question.limit
    wanted = np.unique(nearest(rule, tree, middles, 1))
    is_open[
        within_range(is_open, instance.opening_cost, wanted, question.compulsory.max(), most)
    ] = True
    return is_open


def within_range(fixed: Mask, opening_cost: Floats, wanted: Ints, least: int, most: int) -> Ints:
    """The fixed sites, as many of the wanted as may open, and the cheapest if more are needed."""
    opened = np.append(np.flatnonzero(fixed), wanted[~fixed[wanted]])[:most]
    if len(opened) < least:
        others = np.setdiff1d(opening_cost.argsort(kind="stable"), opened, assume_unique=True)
        opened = np.append(opened, others)[:least]
    return np.sort(opened)
