import numpy as np
import pytest

from tasks import Instance
from tasks.algorithms.steps.augmentation import augment, total_cost
from tasks.exact.incidence import by_facility
from tests.tasks.algorithms.hard import fractional, nearest_costs
from tests.tasks.cases import awkward, cost_of_opening


def added(instance, is_open):
    return augment(instance.ranked, by_facility(instance.ranked), np.array(is_open)).tolist()


def gains(instance, is_open):
    far = [own[-1] for own in nearest_costs(instance, is_open)]
    savings = np.maximum(0, far - instance.service_cost).sum(axis=1)
    return np.where(is_open, 0, savings - instance.opening_cost)


def test_each_step_has_the_greatest_gain_for_its_cost_and_saves_just_that():
    steps, kinds = 0, ("plain", "big-M costs", "forbidden pairs")
    others = [awkward(kind, seed, 12, 30) for kind in kinds for seed in range(3)]
    for instance in [instance for instance, _ in fractional()] + others:
        instance = instance.replace(opening_cost=instance.opening_cost / 2)
        is_open, f = np.arange(instance.facilities) < 4, instance.opening_cost
        is_open = instance.ranked.completed(is_open)
        cost = total_cost(instance.ranked, is_open)
        for i in added(instance, is_open):
            gain = gains(instance, is_open)
            assert 0 < gain[i] / f[i] == pytest.approx((gain / f).max())
            is_open[i], steps, cost = True, steps + 1, cost - gain[i]
            assert cost == pytest.approx(cost_of_opening(instance, is_open.nonzero()[0]))
        assert gains(instance, is_open).max() < 1e-9
    assert steps > 50


def test_a_free_facility_comes_first_but_only_if_it_saves_something():
    instance = Instance([1, 0.001, 0, 0], [[9], [0], [9], [8]])
    assert added(instance, [True, False, False, False]) == [3, 1]


def test_a_short_client_gets_the_facilities_that_are_cheapest_to_open_and_use():
    instance, is_open = Instance([9, 1, 2, 1], [[0], [5], [3], [np.inf]], 2), np.zeros(4, bool)
    is_open = instance.ranked.completed(is_open)
    assert total_cost(instance.ranked, is_open) == 11
    assert is_open.tolist() == [False, True, True, False]
