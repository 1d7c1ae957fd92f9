"""`jv-phases` and `nw-leasing`, which share their ascent."""

from functools import cache

import numpy as np
import pytest

import tasks
from tasks.algorithms.jv_phases import CONTINUOUS, phases
from tasks.algorithms.nw import nw_leasing
from tasks.algorithms.steps.dual_ascent import ResidualNetwork, ascend
from tests.tasks.algorithms.hard import SLACK, answer, fractional, solved
from tests.tasks.cases import drawn


def squares():
    point = {"facilities": 15, "clients": 30, "max_requirement": 4, "decimals": 15}
    return [solved(drawn(seed, cost_ratio=1 + seed % 4, **point)) for seed in range(8)]


@cache
def calendars():
    """Metric daily costs, with every lease on offer on every day."""
    found = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        daily = abs(rng.random((3, 1)) - rng.random(5)) * (seed % 4)
        menu = [(i, days, rng.uniform(2, 4) * days**0.5) for i in range(3) for days in (1, 3, 9)]
        offers = [(i, start, days, price) for i, days, price in menu for start in range(30)]
        demand = rng.random((5, 30)) < rng.uniform(0.05, 0.3)
        found.append(tasks.LeasingInstance(daily, offers, demand))
    return found


def test_each_ascent_overpays_nothing_and_stops_clients_at_tight_facilities():
    for instance, _ in fractional() + squares():
        ranked, f, c = instance.ranked, instance.opening_cost.copy(), instance.service_cost.copy()
        for clients, ascent, connections in phases(ranked):
            alpha, witness = ascent.stop_time, ranked.facility[ascent.witness]
            payments = np.maximum(0, alpha - c[:, clients])
            assert (payments.sum(axis=1) <= f + 1e-9).all()
            assert payments.sum(axis=1)[ascent.tight] == pytest.approx(f[ascent.tight])
            assert (np.where(f == 0, 0, ascent.tight_at)[witness] <= alpha).all()
            assert (c[witness, clients] <= alpha).all()
            payers = np.nonzero(payments[ascent.tight] > 1e-9)
            expected = set(zip(ascent.tight[payers[0]], clients[payers[1]], strict=True))
            assert set(zip(*ranked.pairs_at(ascent.paid.nonzero()[0]), strict=True)) == expected
            f[ranked.facility[connections]], c[ranked.pairs_at(connections)] = 0, np.inf


def test_each_phase_is_paid_for_by_its_share_of_the_lp():
    for instance, lp in fractional() + squares():
        ranked, unpaid, lacking = instance.ranked, instance.opening_cost.copy(), []
        need = instance.requirement.copy()
        for clients, ascent, connections in phases(ranked):
            lacking.append(need.max())
            assert clients.tolist() == np.flatnonzero(need == need.max()).tolist()
            alpha, opened = ascent.stop_time, np.unique(ranked.facility[connections])
            service = ranked.cost[connections]
            assert (service <= 3 * alpha * SLACK).all()
            assert 3 * unpaid[opened].sum() + service.sum() <= 3 * alpha.sum() * SLACK
            assert need.max() * alpha.sum() <= lp.bound * SLACK
            unpaid[opened] = 0
            need[ranked.pairs_at(connections)[1]] -= 1
        assert lacking == list(range(instance.requirement.max(), 0, -1))


def test_jv_phases_comes_near_three_on_its_tight_example_where_jv_is_optimal():
    n, epsilon = 50, 0.01
    instance = tasks.Instance([epsilon, (n + 1) * epsilon], [[1] + [3] * (n - 1), [1] * n])
    found, optimum = answer("jv-phases", instance).cost, n + (n + 1) * epsilon
    assert found == pytest.approx(3 * n - 2 + epsilon)
    assert found / solved(instance)[1].bound == pytest.approx(2.930, abs=5e-4)
    assert answer("jv", instance).cost == pytest.approx(optimum, abs=1.5 * epsilon)


def test_a_client_that_may_use_no_kept_facility_opens_its_witness():
    instance = tasks.Instance([1, 3], [[0, np.inf], [0, 0]])
    assert answer("jv-phases", instance).open.tolist() == [0, 1]


def alphas(instance):
    return ascend(
        ResidualNetwork.of(instance.ranked), CONTINUOUS, np.arange(instance.clients)
    ).stop_time


def test_nw_leasing_serves_each_demand_within_thrice_its_alpha_with_no_repair():
    for instance in calendars():
        alpha, bought = alphas(instance), nw_leasing(instance, prune=False)
        assert bought.rounds == 0
        assert (instance.service_cost[bought.open].min(axis=0) <= 3 * alpha * SLACK).all()
        whole = answer("nw-leasing(prune=false)", instance).cost
        assert answer("nw-leasing", instance).cost <= whole <= 3 * alpha.sum() * SLACK
        assert alpha.sum() <= solved(instance)[1].bound * SLACK


def test_where_copies_are_not_on_offer_demands_buy_their_witnesses():
    repairs = 0
    for replicate in range(20):
        instance = drawn(replicate, "leasing", clients=8, facilities=4, days=30)
        bought = nw_leasing(instance)
        nearest = instance.service_cost[bought.open].min(axis=0)
        assert (nearest <= 3 * alphas(instance) * SLACK).all()
        repairs += bought.rounds
    assert repairs


@pytest.mark.parametrize(("day", "starts"), [(8, [1, 5, 9]), (0, [0, 4]), (19, [12, 16])])
def test_a_kept_lease_is_bought_thrice_within_the_calendar(day, starts):
    offers = [(0, start, 4, 7) for start in range(20)]
    instance = tasks.LeasingInstance([[0]], offers, [np.arange(20) == day])
    assert answer("nw-leasing(prune=false)", instance).open.tolist() == starts
    assert answer("nw-leasing", instance).cost == solved(instance)[1].bound == 7
