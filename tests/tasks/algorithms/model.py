"""Seeded instances with every combination of the model's fields, and their costs by definition."""

from itertools import combinations
from math import fsum

import numpy as np

import tasks
from tasks.model.costs.points import PointCosts

FIELDS = ("max_open", "rank_weights", "penalty", "must_open")


def question(rng, facilities, requirement, fields):
    """Random values for these fields, with zero weights, and some clients that must be served."""
    must_open = rng.choice(facilities, 2, replace=False) if "must_open" in fields else []
    values = {
        "max_open": int(rng.integers(max(requirement.max(), len(must_open)), facilities)),
        "rank_weights": np.sort(rng.choice([0, 0.3, 1, 1, 2], requirement.max()))[::-1],
        "penalty": rng.choice([0, 2, 5, 8, 1e6, np.inf], len(requirement)),
        "must_open": must_open,
    }
    return {name: values[name] for name in fields}


def some_fields(seed, among=FIELDS):
    return [name for bit, name in enumerate(among) if seed >> bit & 1]


def with_fields(seed, among=FIELDS, facilities=8, clients=14):
    """A matrix with ties and zero costs. Every third has forbidden pairs."""
    rng = np.random.default_rng(seed)
    requirement = rng.integers(1, 2 + rng.integers(3), clients)
    opening = rng.integers(0, 15, facilities) * rng.choice([0, 0.7, 1])
    service = rng.integers(0, 10, (facilities, clients)) * rng.choice([0.7, 1])
    if seed % 3 == 0:
        rank = rng.random(service.shape).argsort(axis=0)
        service[rank >= requirement + rng.integers(1, 5, clients)] = np.inf
    asked = question(rng, facilities, requirement, some_fields(seed, among))
    return tasks.Instance(opening, service, requirement, **asked)


def points_and_matrix(seed, among=FIELDS, facilities=60, clients=80):
    """The same instance twice, with ties, coinciding points, an outlier and some zero demands."""
    rng = np.random.default_rng(seed)
    sites, towns = (rng.random((count, 2)) * 20 for count in (facilities, clients))
    if rng.random() < 0.5:
        sites, towns = (sites / 2).round(), (towns / 2).round()
    towns[0] = 300
    requirement = rng.integers(1, 2 + rng.integers(3), clients)
    opening = rng.integers(0, 15, facilities) * rng.choice([0, 1, 4.1])
    demand = rng.integers(0, 4, clients) if rng.random() < 0.5 else None
    distance = str(rng.choice(["euclidean", "floor", "manhattan"]))
    asked = question(rng, facilities, requirement, some_fields(seed, among))
    points = tasks.PointInstance(sites, towns, opening, requirement, demand, distance, **asked)
    costs = points.cost_of(np.arange(facilities)[:, None], np.arange(clients))
    return points, tasks.Instance(opening, costs, requirement, **asked)


def force_short_lists(monkeypatch):
    """Lists of points start with the least length that serves a client, and are never a matrix."""
    usual = PointCosts.short_lists

    def shortest(costs, question, length, *among, **options):
        return usual(costs, question, np.minimum(length, question.requirement), *among, **options)

    monkeypatch.setattr(PointCosts, "short_lists", shortest)
    monkeypatch.setattr("tasks.algorithms.steps.swap_search.MAX_PAIRS", 0)


def cost_of(instance, opened):
    """The cost of a set of facilities; inf if it is not allowed."""
    opened = sorted(opened)
    if not set(instance.must_open) <= set(opened):
        return np.inf
    if instance.max_open is not None and len(opened) > instance.max_open:
        return np.inf
    greatest = instance.requirement.max()
    lacking = np.full((greatest, instance.clients), np.inf)
    nearest = np.sort(np.vstack([instance.service_cost[opened], lacking]), axis=0)[:greatest]
    if instance.penalty is not None:
        nearest = np.minimum(nearest, instance.penalty)
    rank, client = np.nonzero(np.arange(greatest)[:, None] < instance.requirement)
    if np.isinf(nearest[rank, client]).any():
        return np.inf
    weights = np.ones(greatest) if instance.rank_weights is None else instance.rank_weights
    return fsum([*instance.opening_cost[opened], *(weights[rank] * nearest[rank, client])])


def optimum(instance):
    everything = range(instance.facilities)
    sets = (each for size in range(len(everything) + 1) for each in combinations(everything, size))
    return min(cost_of(instance, each) for each in sets)
