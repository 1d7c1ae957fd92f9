"""The algorithms under weights, penalties, forced facilities and a limit, and on points."""

import numpy as np
import pytest

import tasks
from tasks.algorithms import BUILT_IN, KEEP_TO_A_LIMIT
from tasks.algorithms.conditions import conditions
from tests.tasks.algorithms.hard import SLACK, answer, solved
from tests.tasks.algorithms.model import (
    cost_of,
    force_short_lists,
    optimum,
    points_and_matrix,
    with_fields,
)
from tests.tasks.cases import drawn, triangle

NO_LIMIT = ("rank_weights", "penalty", "must_open")
ON_NEAR_PAIRS = [label for label, each in BUILT_IN.items() if not each.needs_every_pair]


def fractional_with_fields(seed, **limit):
    """An instance with weights, a penalty and a forced facility, whose LP is often fractional."""
    instance = drawn(seed, "set-system", facilities=16, clients=40, max_requirement=3)
    return instance.replace(rank_weights=[1, 0.6, 0.5], penalty=2.9, must_open=[seed % 16], **limit)


@pytest.mark.parametrize("seeds", [range(16), pytest.param(range(16, 300), marks=pytest.mark.slow)])
def test_every_algorithm_is_feasible_under_weights_penalties_and_forced_facilities(seeds):
    for seed in seeds:
        for instance in with_fields(seed, NO_LIMIT), fractional_with_fields(seed):
            _, lp = solved(instance)
            for label in BUILT_IN:
                found = answer(label, instance, lp, step=1.0)
                assert lp.bound <= cost_of(instance, found.open) * SLACK <= found.cost * SLACK**2


@pytest.mark.parametrize("label", BUILT_IN)
def test_every_algorithm_heeds_a_penalty_the_weights_and_a_facility_that_is_paid_for(label):
    def opened(*arguments, **fields):
        return tasks.solve(tasks.Instance(*arguments, **fields), algorithm=label).open.tolist()

    assert opened([100], [[1, 1]], penalty=5) == []
    assert opened([50, 10], [[1], [2]], must_open=[0]) == [0]
    assert opened([100, 10], [[0], [1000]], rank_weights=[0.01]) == [1]


@pytest.mark.parametrize("label", BUILT_IN)
def test_every_algorithm_runs_on_a_calendar_with_a_penalty(label):
    instance = drawn(0, "leasing", clients=5, facilities=3, days=12).replace(penalty=35)
    assert tasks.solve(instance, algorithm=label).cost * SLACK >= tasks.solve(instance).cost


@pytest.mark.parametrize("label", KEEP_TO_A_LIMIT)
@pytest.mark.parametrize("seeds", [range(32), pytest.param(range(32, 800), marks=pytest.mark.slow)])
def test_a_limit_is_kept_wherever_it_can_be(label, seeds):
    for seed in seeds:
        instance = with_fields(2 * seed + 1)  # the odd seeds have a limit
        if (best := optimum(instance)) == np.inf:
            with pytest.raises(tasks.InputError, match="max_open"):
                tasks.solve(instance, algorithm=label)
        else:
            result = tasks.solve(instance, algorithm=label)
            assert len(result.open) <= instance.max_open
            assert best <= result.cost * SLACK


@pytest.mark.parametrize("label", ["rr", "local"])
def test_a_fractional_relaxation_is_rounded_to_the_limit(label):
    fractional = 0
    for seed in range(30):
        instance, lp = solved(fractional_with_fields(seed, max_open=4 + seed % 4))
        assert len(answer(label, instance, lp).open) <= instance.max_open
        fractional += lp.fractional
    assert fractional >= 6


def test_rr_covers_a_ring_within_the_limit_where_its_rounding_leaves_no_room():
    ring = np.where([np.roll(np.arange(9) < 3, i) for i in range(9)], 0, np.inf)
    for seed in range(10):
        instance = tasks.Instance(np.random.default_rng(seed).random(9), ring, max_open=3)
        assert len(tasks.solve(instance, algorithm="rr").open) == 3


def test_an_algorithm_that_cannot_keep_to_a_limit_is_refused():
    with pytest.raises(tasks.InputError, match=r"jv cannot keep to a limit.*rr, local, swap"):
        tasks.solve(triangle().replace(max_open=2), algorithm="jv")
    assert tasks.solve(triangle().replace(max_open=3), algorithm="jv").cost == 8


@pytest.mark.parametrize(("label", "step"), [("jv", 0), ("jv", 0.3), ("jv", 4), ("jv-2013", 0.3)])
def test_jv_on_short_lists_of_points_gives_the_answer_of_their_matrix(label, step, monkeypatch):
    force_short_lists(monkeypatch)
    for seed in range(32):
        points, matrix = points_and_matrix(seed, NO_LIMIT)
        ours, expected = (answer(label, each, step=step) for each in (points, matrix))
        assert (ours.cost, ours.open.tolist()) == (expected.cost, expected.open.tolist())
        assert not {"ranked", "service_cost"} & vars(points).keys()


@pytest.mark.parametrize("label", ["star-greedy", "jms-greedy", "jms-scaled", "jv-phases"])
def test_an_algorithm_that_needs_every_pair_has_them_on_a_few_points(label):
    for seed in range(8):
        points, matrix = points_and_matrix(seed, NO_LIMIT)
        assert answer(label, points).cost == answer(label, matrix).cost


@pytest.mark.parametrize("label", ["ss", "ssjv", "rr", "local"])
def test_rounding_on_short_lists_is_rounding_on_whole_ones(label, monkeypatch):
    """The relaxation is the same one, and costs do not tie, so nothing else can differ."""
    cases = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        sites, towns = rng.random((2, 150, 2))
        instance = tasks.PointInstance(sites, towns, 0.3, rng.integers(1, 3, 150))
        if (lp := solved(instance)[1]).fractional:
            cases.append((instance, lp))
    assert len(cases) >= 3
    monkeypatch.setattr("tasks.algorithms.local._MOST_PAIRS_OF_POINTS", 0)
    monkeypatch.setattr("tasks.algorithms.steps.reduction._FIRST_LENGTH", 150)
    expected = [answer(label, *case).open.tolist() for case in cases]
    force_short_lists(monkeypatch)
    assert [answer(label, *case).open.tolist() for case in cases] == expected


@pytest.mark.parametrize("label", ON_NEAR_PAIRS)
def test_short_lists_serve_under_every_field(label, monkeypatch):
    force_short_lists(monkeypatch)
    monkeypatch.setattr("tasks.algorithms.local._MOST_PAIRS_OF_POINTS", 0)
    for seed in range(16):
        points, matrix = points_and_matrix(seed)
        if points.max_open is None or label in KEEP_TO_A_LIMIT:
            result = tasks.solve(points, algorithm=label)
            assert result.lp_bound <= cost_of(matrix, result.open) * SLACK <= result.cost * SLACK**2


def too_many_points(side=15_000):
    rng = np.random.default_rng(1)
    sites, towns = rng.random((2, side, 2)) * 10 * side**0.5
    return tasks.PointInstance(sites, towns, rng.uniform(25, 75, side), rng.integers(1, 4, side))


@pytest.mark.parametrize("label", sorted(BUILT_IN.keys() - set(ON_NEAR_PAIRS)))
def test_an_algorithm_that_needs_every_pair_says_so_before_the_lp(label, monkeypatch):
    monkeypatch.setattr("tasks.evaluation.solving.Stages", None)
    with pytest.raises(tasks.InputError, match=f"{label} needs every pair.*nearest.*swap"):
        tasks.solve(too_many_points(), algorithm=label)


@pytest.mark.slow
def test_the_others_run_on_more_points_than_a_matrix_could_hold():
    points = too_many_points()
    demand = np.arange(points.clients) % 10  # some have none
    for instance, lp in map(solved, [points, points.replace(demand=demand)]):
        for label in ON_NEAR_PAIRS:
            assert lp.bound <= answer(label, instance, lp, step=1.0).cost <= 1.3 * lp.bound


def test_the_conditions_of_many_points_need_no_matrix():
    instance = too_many_points()
    assert conditions(instance)["metric_violation"] == 0
    rounded = conditions(instance.replace(distance="floor"))
    assert rounded["metric_violation"] == 0
    assert rounded["rounding_allowance"] == instance.requirement.sum()
    weighed = instance.replace(demand=1 + np.arange(instance.clients))
    assert np.isnan(conditions(weighed)["metric_violation"])
