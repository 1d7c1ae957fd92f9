from functools import cache
from itertools import combinations

import numpy as np
import pytest

from tasks.algorithms import bss
from tasks.relaxation import Relaxation
from tests.tasks.algorithms.hard import SLACK, fractional, nearest_costs
from tests.tasks.cases import drawn

GAMMA = 1.7245


@cache
def spread_thin():
    """Feasible y that are far from optimal, on which clusters nest; optimal ones seldom do."""
    found = []
    for seed in range(12):
        point = {"facilities": 60, "clients": 40, "max_requirement": 6, "decimals": 15}
        instance = drawn(seed, dimensions=1 + seed % 2, **point)
        y = np.random.default_rng(seed).uniform(0.03, 0.4 + seed / 28, 60)
        service = instance.ranked.fill(y)
        no_duals = np.zeros(40), np.zeros(60)
        found.append((instance, Relaxation(0.0, *no_duals, instance.ranked, service, "highs")))
    return found


def clustered(instance, lp):
    weight = np.minimum(1, GAMMA * lp.y)
    clients = bss.needy_clients(instance.ranked, lp, weight, GAMMA)
    return weight, clients, bss.clusters(clients)


def draw(instance, lp, seed):
    opened = bss.bss_rounding(instance, lp, np.random.default_rng(seed)).open
    return np.isin(np.arange(instance.facilities), opened)


def after_scaling(instance, lp):
    """By the definitions: each needy client, its settled and close facilities, and its need."""
    facility, client, x = lp.support
    for j, required in enumerate(instance.requirement):
        own, scaled = facility[client == j], np.minimum(1, GAMMA * x[client == j])
        settled, rest = own[scaled == 1], own[scaled < 1]
        if (need := required - len(settled)) > 0:
            last = np.argmax(scaled[scaled < 1].cumsum() >= need - 1e-7)
            yield j, settled, rest[: last + 1], need


def far_clients(instance, lp, is_open):
    """How many lack their need of open, unsettled facilities within thrice their radius."""
    count = 0
    for j, settled, close, need in after_scaling(instance, lp):
        cost = instance.service_cost[:, j]
        within = is_open & (cost <= 3 * cost[close[-1]] * SLACK)
        within[settled] = False
        count += within.sum() < need
    return count


@pytest.fixture
def uncovered(monkeypatch):
    """The rounding alone has to serve every client."""
    monkeypatch.setattr("tasks.model.ranked.Ranked.completed", lambda ranked, is_open: is_open)


def test_clusters_are_nested_or_disjoint_and_meet_every_need():
    nested = 0
    for instance, lp in fractional() + spread_thin():
        _, clients, made = clustered(instance, lp)
        assert all(client.need <= 0 for client in clients)
        for inner, outer in combinations([cluster.members for cluster in made], 2):
            assert inner < outer or inner.isdisjoint(outer)
            nested += inner < outer
    assert nested >= 20


def test_a_client_in_need_always_holds_enough_fractions(monkeypatch):
    merge = bss._merge

    def checked(parts):
        union = merge(parts)
        for client in (client for client in clients if client.need > 0):
            assert sum(each.fraction for each in client.close) >= client.need - 1e-6
            counted = [each.members for each in client.close + client.borrowed]
            assert all(a.isdisjoint(b) for a, b in combinations(counted, 2))
        return union

    monkeypatch.setattr(bss, "_merge", checked)
    for instance, lp in spread_thin():
        clients = bss.needy_clients(instance.ranked, lp, np.minimum(1, GAMMA * lp.y), GAMMA)
        assert bss.clusters(clients)


def test_only_a_client_that_needs_one_facility_goes_without_a_cluster():
    special = 0
    for instance, lp in fractional() + spread_thin():
        weight, clients, _ = clustered(instance, lp)
        radius = {client.index: client.radius for client in clients}
        for j, _, close, need in after_scaling(instance, lp):
            if weight[close].max() == 1:
                assert (need, j in radius) == (1, False)
                special += 1
            else:
                assert radius.pop(j) == instance.service_cost[close[-1], j]
        assert not radius
    assert special


def test_every_draw_keeps_each_clusters_weight_and_serves_each_client_nearby(uncovered):
    for instance, lp in fractional() + spread_thin():
        weight, _, made = clustered(instance, lp)
        for seed in range(10 if instance.facilities == 60 else 2):
            is_open = draw(instance, lp, seed)
            for members in [list(cluster.members) for cluster in made] + [slice(None)]:
                assert abs(is_open[members].sum() - weight[members].sum()) < 1 - 1e-8
            assert far_clients(instance, lp, is_open) == 0


def test_without_clusters_clients_are_left_far_away(uncovered, monkeypatch):
    monkeypatch.setattr(bss, "clusters", lambda clients: [])
    caught = [any(far_clients(*case, draw(*case, k)) for k in range(10)) for case in spread_thin()]
    assert sum(caught) >= 6


@pytest.mark.parametrize(
    "cases", [slice(1), pytest.param(slice(1, None, 3), marks=pytest.mark.slow)]
)
def test_facilities_open_with_their_weights_and_service_costs_grow_by_gamma_at_most(cases):
    for instance, lp in (spread_thin() + fractional())[cases]:
        draws = np.array([draw(instance, lp, seed) for seed in range(300)])
        weight = np.minimum(1, GAMMA * lp.y)
        error = np.sqrt(weight * (1 - weight) / 300)
        assert (abs(draws.mean(axis=0) - weight) <= 5 * error).all()
        paid = [[own.sum() for own in nearest_costs(instance, is_open)] for is_open in draws]
        facility, client, x = lp.support
        in_the_lp = np.bincount(client, x * instance.cost_of(facility, client))
        noise = 3 * np.std(paid, axis=0) / np.sqrt(300)
        assert (np.mean(paid, axis=0) <= GAMMA * in_the_lp + noise).all()
