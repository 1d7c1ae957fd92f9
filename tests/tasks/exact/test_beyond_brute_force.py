"""Instances of 20 to 400 facilities, with all of the model's fields, against the dense model.

Each is solved once with ample work, and then with the deadline at random readings of the clock.
`DENSE_CASES=3000 pytest tests/tasks/exact/test_beyond_brute_force.py` runs more of them, and
`DENSE_FIRST` skips the first ones.
"""

import os
from math import inf, isnan

import numpy as np
import pytest

import tasks
from tasks.exact import choosing
from tasks.exact.settings import SearchSettings
from tests.clocks import AMPLE, count_readings
from tests.tasks.cases import solved
from tests.tasks.exact.dense_model import DenseModel, cost_by_definition

CASES = int(os.environ.get("DENSE_CASES", 100))
QUICK_CASES = 10
DEADLINES = 2
MOST_READINGS = 1000
"""A solve ends at this reading of the clock, so that a hard case takes the same work everywhere."""
PEER_SECONDS = 0.25
"""For the peer's search. Any solution of its tests our bounds, so a slow machine fails nothing."""


def random_costs(rng, facilities, huge):
    """The facilities, the arguments for the costs, and about how many facilities make a cover."""
    kind = rng.choice(["points", "within reach", "sparse", "cover"], p=[0.2, 0.4, 0.2, 0.2])
    if kind == "points":
        facilities = min(facilities, 60)
        sites, clients = 100 * rng.random((facilities, 2)), 100 * rng.random((50, 2))
        distance = rng.choice(["euclidean", "floor", "manhattan", "great-circle"])
        demand = rng.choice([0, 0.1, 1, 2.3], len(clients)) if rng.random() < 0.5 else None
        places = {"facility_points": sites * 0.8, "client_points": clients * 0.8}
        return facilities, places | {"distance": str(distance), "demand": demand}, 5
    clients, usable = int(rng.integers(20, 160)), int(rng.choice([2, 2, 3, 4, 6, 9]))
    if kind == "within reach":
        places = 100 * rng.random((facilities, 2))
        clients, service = facilities, np.hypot(*(places[:, None] - places).T)
        rank = service.argsort(axis=0).argsort(axis=0)
        reach = 100 * np.sqrt(rng.uniform(5, 12) / facilities / np.pi)
        usable = (service <= reach).sum(axis=0)
    else:
        service = rng.uniform(0, 10 if kind == "sparse" else 0, (facilities, clients))
        rank = rng.random(service.shape).argsort(axis=0)
    if (decimals := rng.choice([0, 1, 2, 17])) < 17:
        service = service.round(decimals)
    service[rank >= usable] = inf
    if rng.random() < 0.3:  # a big M in place of some forbidden pairs
        service[(rank >= usable) & (rank < usable + 10)] = rng.choice([1e6, huge])
    return facilities, {"service_cost": service}, min(facilities, clients) * 1.15 / np.mean(usable)


def random_instance(seed):
    rng = np.random.default_rng(seed)
    huge = rng.choice([1e9, 1e9, 1e15])
    facilities, costs, covering = random_costs(rng, int(20 * 20 ** rng.random() ** 0.7), huge)
    clients = len(costs["client_points"] if "distance" in costs else costs["service_cost"].T)
    opening_cost = rng.choice([0, 0.1, 1, 15.8, 50]) * np.ones(facilities)
    if rng.random() < 0.4:
        opening_cost = (opening_cost * rng.uniform(0.7, 1.3, facilities)).round(2)
    ranks = int(rng.choice([1, 1, 2, 3]))
    if "service_cost" in costs:
        ranks = min(ranks, np.isfinite(costs["service_cost"]).sum(axis=0).min())
    model = {"requirement": rng.integers(1, ranks + 1, clients) if rng.random() < 0.5 else ranks}
    if rng.random() < 0.7:  # from too few facilities to a limit that is slack
        model["max_open"] = 3 + int(covering * ranks * rng.uniform(0.7, 1.4))
    if (kind := rng.random()) < 0.15:
        model["rank_weights"] = np.sort(rng.choice([0, 0.1, 0.3, 1, 2], ranks))[::-1]
    elif kind < 0.35:
        model["failure_probability"] = rng.choice([0.01, 0.05, 0.5])
    if (kind := rng.random()) < 0.5:
        model["penalty"] = rng.choice([0.7, 12.3, 1e6, huge, huge, huge])
    elif kind < 0.65:
        model["penalty"] = rng.choice([0, 4.1, 30, rng.choice([huge, inf])], clients)
    if rng.random() < 0.2:
        model["must_open"] = rng.choice(facilities, rng.integers(1, 4), replace=False)

    if "distance" in costs:
        return tasks.PointInstance(opening_cost=opening_cost, **costs, **model)
    service = costs["service_cost"]
    if rng.random() < 0.5:
        return tasks.Instance(opening_cost, service, **model)
    allowed = np.isfinite(service).nonzero()
    return tasks.Instance.from_pairs(opening_cost, *allowed, service[allowed], **model)


def check(instance, options, lp_range, peer_cost):
    """Solve, and hold every number of the result against the peer's. None if nothing was found."""
    try:
        result = solved(instance, time_limit=AMPLE, **options)
    except tasks.InputError as error:
        if str(error).startswith("Infeasible"):
            assert peer_cost == inf
        else:
            assert "time ran out" in str(error)
        return None
    assert result.cost == pytest.approx(cost_by_definition(instance, result.open), rel=1e-12)
    assert result.lower_bound <= min(result.cost, peer_cost) * (1 + 1e-11)
    if result.status == "optimal":
        assert result.lower_bound == result.cost
    if not isnan(result.lp_bound):
        least, most = lp_range
        assert least * (1 - 1e-6) - 1e-6 <= result.lp_bound <= most * (1 + 1e-6) + 1e-6
    return result


def cases():
    for seed in range(int(os.environ.get("DENSE_FIRST", 0)), CASES):
        yield pytest.param(seed, marks=[] if seed < QUICK_CASES else pytest.mark.slow)


@pytest.mark.parametrize("seed", list(cases()))
def test_costs_and_bounds_agree_with_the_dense_model_wherever_the_deadline_falls(seed, monkeypatch):
    instance = random_instance(seed)
    # Short turns bound the work between two readings of the clock, and bring in every step soon.
    settings = SearchSettings(
        threads=3 if seed % 5 == 4 else 1, longest_turn=300_000, shortest_threaded_turn=100_000
    )
    options = {"solver": "cbc" if seed % 4 == 3 else "highs", "settings": settings}
    if seed % 3 == 1 and seed >= QUICK_CASES:  # the path for a few sites among many points
        monkeypatch.setattr(choosing, "LONG_LIST", 0)
        monkeypatch.setattr(choosing, "MANY_PAIRS", 0)
    peer = DenseModel(instance)
    lp_range, peer_cost = peer.lp_range(), peer.best_cost(PEER_SECONDS)

    clock = count_readings(monkeypatch, AMPLE / MOST_READINGS)
    result = check(instance, options, lp_range, peer_cost)
    if result is not None and clock.readings < MOST_READINGS / 2:  # it ended by itself
        assert result.status == "optimal"

    best_known = min(peer_cost, result.cost if result else inf)
    for deadline in np.random.default_rng(seed).integers(1, clock.readings + 1, DEADLINES):
        count_readings(monkeypatch, AMPLE / deadline)
        check(instance, options, lp_range, best_known)
