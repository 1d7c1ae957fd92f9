"""Candidates, moves, ratings, worsened costs and simplifying, each on its own."""

import random

import numpy as np
import pytest

import tasks
from sweep.adversary import moves, optimum
from sweep.adversary.anneal import anneal
from sweep.adversary.candidate import LARGEST_COST, Candidate, shortest_paths
from sweep.adversary.certificate import Certificate
from sweep.adversary.factor_revealing import worsen_costs
from sweep.adversary.simplify import choose, simplify
from tasks.exact.lp.linear import relax
from tests.sweep.adversary.bench import SPACE, candidate_of, is_metric, judge_of

K_MEDIAN = SPACE._replace(max_open=2)
TRIANGLE = candidate_of([[200, 100, 110, 300], [210, 300, 120, 90], [220, 80, 280, 100]])


def cheapest(instance):
    return [instance.opening_cost.argmin()]


def candidates(count, space=SPACE):
    rng = np.random.default_rng(1)
    return [moves.random_candidate(space, rng) for _ in range(count)]


def test_a_cost_falls_to_that_of_a_path_of_any_length():
    chain = np.where(np.eye(4) + np.eye(4, k=1), 1.0, 99.0)
    assert not is_metric(chain)
    assert shortest_paths(chain)[3].tolist() == [7, 5, 3, 1]


def test_every_move_gives_a_metric_instance_in_whole_numbers_even_when_perturbed():
    rng, [candidate] = np.random.default_rng(0), candidates(1)
    for _ in range(100):
        slope = rng.normal(size=candidate.costs.shape)
        for candidate in (  # noqa: B020
            moves.step(SPACE, candidate, slope, rng),
            moves.blend(SPACE, candidate, rng),
            moves.jump(SPACE, candidate, rng),
        ):
            assert is_metric(candidate.costs[:, 1:])
            assert set(candidate.costs.ravel()) <= set(range(LARGEST_COST + 1))
            assert set(candidate.requirement) <= {1, 2}
            assert is_metric(SPACE.perturbed(candidate, rng).costs[:, 1:])


@pytest.mark.parametrize("table", [10**6, 0])
@pytest.mark.parametrize("space", [SPACE._replace(max_requirement=4), K_MEDIAN])
def test_the_optimum_is_the_solvers_whether_or_not_all_sets_are_tried(monkeypatch, table, space):
    monkeypatch.setattr(optimum, "_LARGEST_TABLE", table)
    for candidate in candidates(20, space):
        usage = optimum.optimal_usage(space, candidate)
        assert (usage[:, 1:].sum(axis=0) == candidate.requirement).all()
        assert (usage * candidate.costs).sum() == tasks.solve(space.instance(candidate)).cost


def test_a_step_can_keep_the_solution_of_the_lp_optimal():
    rng, slid = np.random.default_rng(0), []
    for candidate in [TRIANGLE, *candidates(15)]:
        known = Certificate.of(relax(SPACE.instance(candidate).ranked, "highs"))
        slid += [
            moves.step_keeping_lp(SPACE, candidate, known, candidate.costs, rng) for _ in range(4)
        ]
    assert sum(map(bool, slid)) > 30
    for candidate, known in filter(None, slid):
        instance = SPACE.instance(candidate)
        value = relax(instance.ranked, "highs").bound
        assert is_metric(instance.service_cost)
        assert known.relaxation(instance).bound == pytest.approx(value)
        assert (known.solution * candidate.costs).sum() == pytest.approx(value)


def test_a_ratio_that_hangs_on_a_tie_is_not_confirmed():
    judge = judge_of(cheapest)
    assert judge.confirm(candidate_of([[1, 9], [1, 1]]), 20) == (1, False)
    assert judge.confirm(candidate_of([[1, 9], [2, 0]]), 20) == (5, True)


def by_rng(instance, rng):
    return [rng.integers(2)]


def by_global_state(instance):
    return [random.randrange(2)]


@pytest.mark.parametrize("function", [by_rng, by_global_state])
def test_a_randomised_algorithm_is_rated_by_its_mean(function):
    judge, candidate = judge_of(function), candidate_of([[1, 0], [1, 2]])
    for _ in range(10):  # two runs may agree by chance
        judge.confirm(candidate, 1)
    assert judge.confirm(candidate, 50)[0] == pytest.approx(2, abs=0.2)


def test_worsening_a_triangle_gives_its_greatest_gap():
    """With near costs d, far costs 3d and opening costs 2d: 7d against an LP of 6d."""
    judge = judge_of("gap")
    start = judge.rate(TRIANGLE)
    found = worsen_costs(SPACE, judge, start)
    assert start.ratio < 1.13
    assert 1.15 < found.ratio <= 7 / 6
    assert is_metric(found.candidate.costs[:, 1:])


def test_worsening_takes_random_instances_far_for_an_algorithm_that_follows_the_lp():
    judge, space = judge_of("rr"), SPACE._replace(facilities=7, clients=7)
    starts = [judge.rate(candidate) for candidate in candidates(40, space)]
    best = max(worsen_costs(space, judge, start).ratio for start in starts)
    assert max(start.ratio for start in starts) < 1.5 < best


@pytest.mark.parametrize("algorithm", ["ssjv", "jv"])
def test_annealing_from_random_instances_finds_true_ratios(algorithm):
    judge = judge_of(algorithm, 300, step=0)
    anneal(SPACE, judge, np.random.default_rng(0), None)
    ratio, candidate = judge.monitor.report.findings[-1]
    instance = SPACE.instance(candidate)
    paid = tasks.solve(instance, algorithm=algorithm, step=0).cost
    assert paid / tasks.solve(instance).cost >= ratio > 1.1


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["gap", "rr"])
def test_annealing_under_a_limit_finds_true_ratios_without_opening_costs(algorithm):
    space = K_MEDIAN._replace(facilities=4, clients=6, max_requirement=1)
    judge = judge_of(algorithm, 400, space=space)
    anneal(space, judge, np.random.default_rng(0), None)
    ratio, candidate = judge.monitor.report.findings[-1]
    instance = space.instance(candidate)
    best = tasks.solve(instance)
    assert is_metric(instance.service_cost) and not instance.opening_cost.any()
    if algorithm == "gap":
        assert best.cost / best.lp_bound == pytest.approx(ratio)
    else:
        assert tasks.solve(instance, algorithm=algorithm).cost / best.cost >= ratio
    assert ratio > 1.02


def test_simplifying_drops_what_does_not_matter_and_keeps_the_ratio():
    judge = judge_of(cheapest)
    start = candidate_of([[997, 4013, 1210], [1003, 7, 2980], [5555, 3777, 2891]])
    simplify(SPACE._replace(metric=False), judge, np.random.default_rng(0), start, 4.0)
    ratio, candidate = judge.monitor.report.findings[-1]
    assert candidate.costs.shape == (2, 2)
    assert candidate.costs.max() <= 10
    assert candidate.costs[0, 0] < candidate.costs[1, 0]
    assert candidate.costs[0].sum() / candidate.costs[1].sum() == ratio >= 4


def test_the_finalist_that_only_a_tie_made_worst_is_passed_over():
    judge, sound = judge_of(cheapest), candidate_of([[1, 5], [2, 0]])
    choose(SPACE, judge, None, [candidate_of([[1, 9], [1, 0]]), sound])
    assert judge.monitor.report.findings[-1].ratio == 3


def test_a_failed_run_keeps_the_instance_that_it_was_given():
    def nothing(instance):
        return []

    judge = judge_of(nothing)
    assert judge.rate(TRIANGLE).ratio == 0
    message, candidate = judge.monitor.report.failure
    assert message.startswith("Infeasible")
    assert isinstance(candidate, Candidate)
    assert candidate.costs == pytest.approx(TRIANGLE.costs, rel=1e-3)
