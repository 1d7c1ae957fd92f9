"""Seeded instances of every awkward kind, and answers that need no solver."""

from itertools import product
from math import fsum

import numpy as np

from tasks import Instance
from tasks.evaluation.solving import solve_reporting
from tasks.exact.lp.linear import solve_lp
from tasks.exact.problem import Problem
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.settings import SearchSettings
from tasks.families import FAMILIES

KINDS = (
    "plain",
    "ties",
    "zero costs",
    "all required",
    "forbidden pairs",
    "one client",
    "offsets",
    "offsets and forbidden pairs",
    "tiny costs",
    "big-M costs",
    "covering",
)
NO_LOCAL_SEARCH = SearchSettings(local_search=False, cover_search=False)
"""Only the proof itself can then find the optimum."""


def triangle():
    """Each facility is free for two of three clients. The LP opens all by half, for 6; the
    optimum opens two, for 8."""
    return Instance([4, 4, 4], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])


def awkward(kind, seed, facilities, clients):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    clients = 1 if kind == "one client" else clients
    opening = rng.uniform(60, 120, facilities).round(2)
    service = rng.uniform(0, 100, (facilities, clients)).round(2)
    requirement = rng.integers(1, 2 + seed % 3, clients)
    if kind == "ties":
        opening, service = np.full(facilities, 3), (service / 30).round()
    if kind == "zero costs":
        opening *= rng.random(facilities) < 0.8
        service *= rng.random(service.shape) < 0.8
    if kind == "all required":
        requirement[: 1 + seed % clients] = facilities
    if kind == "tiny costs":
        opening, service = opening * np.pi * 1e-9, service * np.pi * 1e-9
    if kind == "big-M costs":
        service[rng.random(service.shape) < 0.4] = 1e9
        opening[seed % facilities] = 1e10
    if kind == "covering":
        opening, service = np.ones(facilities), np.zeros_like(service)
    if "offsets" in kind:
        opening, service = (opening + 1e6).round(2), (service + 1e6).round(2)
    if "forbidden" in kind or kind == "covering":
        rank = rng.random(service.shape).argsort(axis=0)
        service[rank >= requirement + rng.integers(1, 1 + facilities // 3, clients)] = np.inf
    return Instance(opening, service, requirement)


def relaxed(instance):
    """An incumbent at the root of a plain instance."""
    problem = Problem.of(instance.ranked)
    return Incumbent(problem, solve_lp(problem, "highs", np.inf))


def solved(instance, settings=None, time_limit=60, **options):
    """`tasks.solve`, with these settings for the search."""
    options = {"solver": "highs", "algorithm": None, "step": 1, "proof": "auto"} | options
    return solve_reporting(instance, time_limit, settings=settings, **options)


def steps_of(result):
    """The statistics of each step that had a turn, by its name."""
    return {each.step: each for each in result.statistics}


def drawn(replicate, family="square", **point):
    return FAMILIES[family].from_point(point).instance(1, replicate)


def cost_of_opening(instance, opened):
    """Each client on its nearest open facilities; inf if some client is short."""
    opened = list(opened)
    if len(opened) < instance.requirement.max():
        return np.inf
    nearest = np.sort(instance.service_cost[opened], axis=0)
    used = np.arange(len(opened))[:, None] < instance.requirement
    return fsum([*instance.opening_cost[opened], *nearest[used]])


def brute_force(instance):
    choices = product([False, True], repeat=instance.facilities)
    return min(cost_of_opening(instance, np.flatnonzero(choice)) for choice in choices)
