"""The limit, weights, penalties and forced facilities, against brute force."""

import os
import pickle
from dataclasses import replace
from itertools import combinations
from math import fsum

import numpy as np
import pytest

import tasks
from tasks.exact import growing
from tasks.exact.choosing import relax_instance
from tasks.exact.settings import SearchSettings
from tests.clocks import AMPLE
from tests.tasks.cases import NO_LOCAL_SEARCH, solved, steps_of

INF = np.inf
CASES = int(os.environ.get("MODEL_CASES", 3000))
"""For the slow test. `MODEL_CASES=20000 pytest tests/tasks/test_model.py` runs more."""


def cost_by_definition(opening, service, requirement, model, opened):
    """The model's objective, written out. It shares no code with the solver or the verifier."""
    weights = model.get("rank_weights", np.ones(requirement.max()))
    if "failure_probability" in model:
        q = model["failure_probability"]
        weights = [(1 - q) * q**k for k in range(requirement.max())]
    penalty = np.broadcast_to(model.get("penalty", INF), requirement.shape)
    terms = [opening[i] for i in opened]
    for j, need in enumerate(requirement):
        nearest = sorted(service[i, j] for i in opened) + [INF] * need
        for k in range(need):
            if min(nearest[k], penalty[j]) == INF:
                return INF
            terms.append(weights[k] * min(nearest[k], penalty[j]))
    return fsum(terms)


def brute_force(opening, service, requirement, model):
    facilities, forced = len(opening), set(model.get("must_open", ()))
    sizes = range(min(model.get("max_open", facilities), facilities) + 1)
    sets = (each for size in sizes for each in combinations(range(facilities), size))
    costs = [
        cost_by_definition(opening, service, requirement, model, each)
        for each in sets
        if forced <= set(each)
    ]
    return min(costs, default=INF)


def random_model(rng, facilities, requirement):
    model, ranks = {}, requirement.max()
    if rng.random() < 0.7:
        model["max_open"] = int(rng.integers(ranks - 1, facilities + 1) + (rng.random() < 0.1))
    if (kind := rng.random()) < 0.3:
        model["rank_weights"] = np.sort(rng.choice([0, 0.25, 1, 1, 2, rng.random()], ranks))[::-1]
    elif kind < 0.5:
        model["failure_probability"] = rng.choice([0, 0.05, 0.5, 0.9])
    if (kind := rng.random()) < 0.2:
        model["penalty"] = rng.choice([0, 3, 7.5, 1000])
    elif kind < 0.4:
        model["penalty"] = rng.choice([0, 2, 5, 20, INF], len(requirement))
    if rng.random() < 0.3:
        model["must_open"] = rng.choice(facilities, rng.integers(1, 3), replace=False).tolist()
    return model


def random_case(seed):
    rng = np.random.default_rng(seed)
    facilities, clients = rng.integers(3, 9), rng.integers(1, 16)
    opening = rng.uniform(0, 15, facilities) * (rng.random(facilities) < rng.choice([0, 0.7, 1]))
    service = rng.uniform(0, 10, (facilities, clients))
    service *= rng.random(service.shape) < rng.choice([0.1, 0.7, 1, 1])
    if rng.random() < 0.5:
        opening, service = (opening / 3).round(), (service / 2).round()
    requirement = rng.integers(1, 1 + rng.integers(1, 4), clients)
    if rng.random() < 0.5:
        usable = requirement + rng.integers(0, 3, clients)
        service[rng.random(service.shape).argsort(axis=0) >= usable] = rng.choice([INF, INF, 1e6])
    return opening, service, requirement, random_model(rng, facilities, requirement)


def check(make, case, seed, **options):
    """Returns whether the case has a solution."""
    optimum = brute_force(*case)
    if optimum == INF:
        with pytest.raises(tasks.InputError, match="Infeasible"):
            solved(make(), **options)
        return False
    instance = make()
    result = solved(instance, **options)
    assert result.status == "optimal", seed
    assert result.cost == pytest.approx(optimum, rel=4e-12, abs=0), seed
    assert cost_by_definition(*case, result.open) == pytest.approx(optimum, rel=4e-12, abs=0), seed
    assert result.lp_bound <= result.cost
    assert len(result.assignment) == len(case[2])
    assert set(result.open) <= set(range(len(case[0])))
    return True


def check_matrix(seed, **options):
    case = random_case(seed)
    return check(lambda: tasks.Instance(*case[:3], **case[3]), case, seed, **options)


@pytest.mark.parametrize("cases", [200, pytest.param(CASES, marks=pytest.mark.slow)])
@pytest.mark.timeout(3600)
def test_any_combination_of_fields_equals_brute_force(cases):
    feasible = sum(check_matrix(seed) for seed in range(cases))
    assert 0.5 * cases < feasible < cases


@pytest.mark.parametrize("cases", [100, pytest.param(1000, marks=pytest.mark.slow)])
def test_the_tree_alone_finds_the_optimum(cases):
    for seed in range(cases):
        check_matrix(100_000 + seed, settings=replace(NO_LOCAL_SEARCH, first_turn=0))


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_the_mip_solver_agrees(solver):
    for seed in range(40):
        check_matrix(200_000 + seed, settings=NO_LOCAL_SEARCH, solver=solver, proof="mip")


def test_a_list_of_pairs_is_the_same_instance_as_its_matrix():
    for seed in range(60):
        opening, service, requirement, model = case = random_case(seed)
        pairs = np.argwhere(service < INF)
        facility, client = np.random.default_rng(seed).permutation(pairs).T
        arguments = opening, facility, client, service[facility, client], requirement

        def make(arguments=arguments, model=model):
            return tasks.Instance.from_pairs(*arguments, **model)

        if check(make, case, seed):
            listed, matrix = make(), tasks.Instance(*case[:3], **model)
            assert listed.fingerprint == matrix.fingerprint
            assert np.array_equal(listed.service_cost, service)
            assert all(map(np.array_equal, listed.ranked, matrix.ranked))


def random_points(rng, count, layout):
    if layout == "globe":
        longitude = rng.choice([-180, -179.9, 179.8, 180, 0, 45], count)
        return np.column_stack([longitude, rng.choice([-90, -89.9, 0.1, 0, 89.8, 90], count)])
    points = rng.random((count, 2)) * 10
    if layout == "few places":
        return (points / 6).round() * 4
    if layout == "clusters":
        return (points / 6).round() * 8 + rng.random((count, 2)) * 1e-3
    if layout == "outlier":
        points[0] *= 1e6
    return points


@pytest.mark.parametrize("cases", [120, pytest.param(2000, marks=pytest.mark.slow)])
def test_points_are_the_same_instance_as_their_matrix(cases, monkeypatch):
    monkeypatch.setattr(growing, "first_length", lambda instance: np.ones(instance.clients, int))
    monkeypatch.setattr(growing, "FIRST_SPARE", 0)
    monkeypatch.setattr(growing, "SPARE_SHARE", 0)
    for seed in range(cases):
        rng = np.random.default_rng(seed)
        monkeypatch.setattr(growing, "_LEAST_RENUMBERED", rng.choice([0, 100]))
        layout = rng.choice(["uniform", "uniform", "few places", "clusters", "outlier", "globe"])
        distance = rng.choice(["euclidean", "floor", "manhattan", "round", "ceil"])
        distance = "great-circle" if layout == "globe" else str(distance)
        facilities, clients = rng.integers(3, 10), rng.integers(1, 16)
        places = random_points(rng, facilities, layout), random_points(rng, clients, layout)
        opening = rng.uniform(5, 15, facilities).round() * rng.choice([0, 1, 1, 100])
        requirement = rng.integers(1, 1 + rng.integers(1, 4), clients)
        demand = rng.choice([0, 1, 2.5], clients) if rng.random() < 0.4 else None
        plain = tasks.PointInstance(*places, opening, requirement, demand, distance)
        model = random_model(rng, facilities, requirement)
        case = opening, plain.service_cost, requirement, model
        if check(lambda plain=plain, model=model: plain.replace(**model), case, seed):
            points, matrix = plain.replace(**model), tasks.Instance(*case[:3], **model)
            ours, theirs = relax_instance(points, "highs"), relax_instance(matrix, "highs")
            # A dual value can be as large as an outlier's cost, whose last digits the bound loses.
            rounding = max(1e-9, 1e-14 * plain.service_cost.max())
            assert ours.bound == pytest.approx(theirs.bound, rel=1e-10, abs=rounding), seed
            assert points.fingerprint == matrix.fingerprint
            if "penalty" not in model:
                assert ours.x.sum(axis=0) == pytest.approx(requirement), seed
            if demand is None:
                assert all(map(np.array_equal, points.nearest(2), matrix.nearest(2))), seed


def test_neutral_values_keep_the_fingerprint_and_others_change_it():
    plain = tasks.Instance([4, 4, 4], [[0, 0, 9], [9, 0, 0], [0, 9, 0]], [1, 2, 1])
    neutral = plain.replace(max_open=3, rank_weights=[1, 1], penalty=INF, must_open=[])
    assert neutral.fingerprint == plain.fingerprint
    changes = [{"max_open": 2}, {"failure_probability": 0}, {"rank_weights": [1, 0.5]}]
    changes += [{"penalty": 5}, {"must_open": [0]}, {"must_open": [1]}, {}]
    variants = [plain.replace(**change) for change in changes]
    assert len({each.fingerprint for each in variants}) == len(changes)
    for variant in variants:
        assert pickle.loads(pickle.dumps(variant)).replace().fingerprint == variant.fingerprint


def test_must_open_has_the_fingerprint_that_cubes_stored_for_anchors():
    anchored = tasks.Instance([4, 5], [[1, 2, INF], [3, 4, 0]], [2, 1, 1], anchors=1)
    forced = tasks.Instance([4, 5], [[1, 2], [3, 4]], [2, 1], must_open=[1])
    assert forced.fingerprint == anchored.fingerprint
    assert tasks.solve(forced).cost == tasks.solve(anchored).cost == 15


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"max_open": 1}, "requirement 2, but max_open is 1. Raise max_open to 2"),
        ({"max_open": 2, "must_open": [0, 1, 2]}, "3 facilities must be open, but max_open is 2"),
        ({"max_open": 2.5}, "whole number"),
        ({"max_open": "2"}, "whole number"),
        ({"rank_weights": [1, 2]}, "rise from 1 to 2"),
        ({"rank_weights": [1, -1]}, r"rank_weights\[1\] is -1"),
        ({"rank_weights": [1]}, "a weight for each rank"),
        ({"rank_weights": [1, 1], "failure_probability": 0.1}, "Give only one"),
        ({"failure_probability": 1}, "from 0 up to"),
        ({"penalty": [1, 2]}, "one penalty for each client"),
        ({"penalty": np.nan}, r"penalty\[0\] is nan"),
        ({"must_open": [3]}, "includes 3"),
        ({"must_open": ["York"]}, "indices of facilities"),
    ],
)
def test_bad_fields_are_named(model, message):
    with pytest.raises(tasks.InputError, match=message):
        tasks.Instance([4, 4, 4], np.ones((3, 3)), 2, **model)


def test_a_limit_below_the_least_cover_is_infeasible():
    each_its_own = np.where(np.eye(3), 0, INF)
    with pytest.raises(tasks.InputError, match=r"max_open = 2.*at least 3 facilities"):
        tasks.solve(tasks.Instance([0, 0, 0], each_its_own, max_open=2))


def test_an_answer_that_opens_too_many_fails_with_both_numbers():
    instance = tasks.Instance([1, 1, 1], np.ones((3, 2)), max_open=2, must_open=[2])
    with pytest.raises(Exception, match="opens 3 facilities, but max_open is 2"):
        tasks.solve(instance, algorithm=lambda instance: [0, 1])


def test_an_unmade_connection_is_absent_and_charged():
    instance = tasks.Instance([1, 1], [[1, 9], [2, INF]], 2, penalty=5, rank_weights=[1, 0.5])
    result = tasks.solve(instance)
    assert result.cost == 2 + (1 + 0.5 * 2) + (5 + 0.5 * 5)
    assert [each.tolist() for each in result.assignment] == [[0, 1], []]


def test_leasing_takes_a_limit_and_a_penalty_but_no_weights():
    arguments = [[1]], [(0, 0, 1, 2), (0, 1, 1, 2), (0, 0, 2, 9)], [[1, 1]]
    assert tasks.solve(tasks.LeasingInstance(*arguments)).cost == 6
    assert tasks.solve(tasks.LeasingInstance(*arguments, max_open=1)).cost == 11
    assert tasks.solve(tasks.LeasingInstance(*arguments, max_open=1, penalty=4)).cost == 7
    assert tasks.solve(tasks.LeasingInstance([[1]], [(0, 0, 1, 2)], [[1, 1]], penalty=4)).cost == 7
    with pytest.raises(tasks.InputError, match="no second facility"):
        tasks.LeasingInstance(*arguments, failure_probability=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("cases", [12, pytest.param(300, marks=pytest.mark.slow)])
def test_pricing_the_limit_agrees_with_the_tree(cases):
    """Points near a grid have an LP that is fractional in several places."""
    settings, gained = SearchSettings(first_turn=0, least_priced_budget=0), 0
    for rng in map(np.random.default_rng, range(cases)):
        places = np.indices((10, 10)).reshape(2, -1).T * 10 + rng.random((100, 2)) * 3
        model = {"max_open": rng.integers(10, 35), "requirement": rng.integers(1, 3)}
        distance = str(rng.choice(["floor", "floor", "euclidean"]))
        opening = rng.choice([0, 3])
        instance = tasks.PointInstance(places, places, opening, distance=distance, **model)
        by_tree = solved(instance, settings.without("pricing"), AMPLE)
        result = solved(instance, settings, AMPLE)
        assert result.cost == pytest.approx(by_tree.cost, rel=4e-12)
        gained += "pricing" in steps_of(result) and steps_of(result)["pricing"].bound_gain > 0
    assert gained
