import numpy as np
import pytest

import tasks
from tasks.algorithms.steps.swap_search import SwapSearch
from tasks.algorithms.swap import swap
from tasks.instance import question_of
from tests.tasks.algorithms.model import (
    cost_of,
    force_short_lists,
    optimum,
    points_and_matrix,
    with_fields,
)
from tests.tasks.algorithms.plain import neighbours
from tests.tasks.cases import KINDS, awkward


def assert_no_move_helps(instance, opened):
    opened = set(opened.tolist())
    cost = cost_of(instance, opened)
    assert cost < np.inf
    best = min(cost_of(instance, other) for other in neighbours(opened, instance.facilities))
    assert best >= cost * (1 - 1e-12) - 1e-7


@pytest.mark.parametrize(
    "seeds", [range(160), pytest.param(range(160, 3000), marks=pytest.mark.slow)]
)
def test_it_ends_where_no_move_helps_or_else_there_is_no_solution(seeds):
    for instance in map(with_fields, seeds):
        try:
            assert_no_move_helps(instance, swap(instance).open)
        except tasks.InputError:
            assert optimum(instance) == np.inf


@pytest.mark.parametrize("kind", KINDS)
def test_a_search_from_any_start_ends_where_no_move_helps_and_knows_its_cost(kind):
    for seed in range(6):
        instance = awkward(kind, seed, 9, 15)
        start = np.random.default_rng(seed).random(9) < 0.2 * seed
        is_open, cost = SwapSearch(instance, 3).improve(start)
        assert_no_move_helps(instance, is_open.nonzero()[0])
        assert cost == pytest.approx(cost_of(instance, is_open.nonzero()[0]), rel=1e-12)


def test_points_pairs_and_their_matrix_give_the_same_answer(monkeypatch):
    force_short_lists(monkeypatch)
    for seed in range(64):
        points, matrix = points_and_matrix(seed)
        facility, client = np.nonzero(matrix.service_cost < np.inf)
        listed = facility, client, matrix.service_cost.ravel(), matrix.requirement
        pairs = tasks.Instance.from_pairs(
            matrix.opening_cost, *listed, **question_of(matrix).arguments()
        )
        expected = swap(matrix).open.tolist()
        assert swap(points).open.tolist() == swap(pairs).open.tolist() == expected
        assert "service_cost" not in vars(points)


def test_with_one_facility_allowed_it_finds_the_best():
    for seed in range(10):
        costs = np.random.default_rng(seed).random((20, 30))
        instance = tasks.Instance(np.zeros(20), costs, max_open=1)
        assert swap(instance).open.tolist() == [costs.sum(axis=1).argmin()]


def test_with_none_allowed_every_client_pays_its_penalty():
    instance = tasks.Instance([1, 1], [[1], [2]], requirement=3, max_open=0, penalty=7)
    assert swap(instance).open.tolist() == []


def test_it_says_so_if_it_cannot_serve_everyone_within_the_limit():
    instance = tasks.Instance([1, 1], [[0, np.inf], [np.inf, 0]], max_open=1)
    with pytest.raises(tasks.InputError, match=r"at most 1 facilities.*Raise max_open"):
        swap(instance)


@pytest.mark.parametrize(("penalty", "cost"), [(1000, 1), (0.5, 0.5), (np.inf, 1)])
def test_a_client_without_demand_still_counts_its_penalty(penalty, cost):
    sites = [[x, 0] for x in range(200)]
    instance = tasks.PointInstance(sites, [[0, 0]], 1, demand=[0], penalty=penalty)
    assert tasks.solve(instance, algorithm="swap").cost == cost
