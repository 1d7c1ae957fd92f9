from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

import tasks
from tasks.algorithms import BUILT_IN, NEEDS_RELAXATION, STEPPED, load, wants
from tasks.algorithms.rr import rr
from tasks.algorithms.ss import ss
from tasks.algorithms.steps.descent import descend
from tasks.evaluation.verify import verify
from tasks.exact.lp.linear import relax
from tests.tasks.algorithms.plain import neighbours
from tests.tasks.cases import KINDS, awkward, cost_of_opening, drawn, triangle


@pytest.mark.parametrize("kind", KINDS)
def test_every_answer_is_feasible_and_no_better_than_the_optimum(kind):
    for seed in range(8):
        instance = awkward(kind, seed, facilities=15, clients=30)
        best = tasks.solve(instance)
        for algorithm in BUILT_IN:
            result = tasks.solve(instance, algorithm=algorithm)
            assert best.lp_bound <= best.cost <= result.cost * (1 + 1e-12)
            assert [len(own) for own in result.assignment] == instance.requirement.tolist()


@pytest.mark.parametrize("algorithm", sorted(NEEDS_RELAXATION))
def test_a_whole_relaxation_is_returned_as_it_is(algorithm):
    instance = drawn(0)
    assert not relax(instance.ranked, "highs").fractional
    result = tasks.solve(instance, algorithm=algorithm)
    assert (result.status, result.cost) == ("optimal", tasks.solve(instance).cost)


def test_ss_stays_within_four_times_the_lp_on_metric_instances():
    fractional = 0
    for seed in range(60):
        # Distances from 1 to 3 obey the triangle inequality, and make fractional LPs.
        rng = np.random.default_rng(seed)
        service = rng.choice([1, 3], (20, 40), p=[0.2, 0.8])
        metric = tasks.Instance(rng.uniform(5, 6, 20), service, rng.integers(1, 4, 40))
        for instance in metric, drawn(seed, clients=30, facilities=20):
            lp = relax(instance.ranked, "highs")
            assert verify(instance, ss(instance, lp)).cost <= 4 * lp.bound
            fractional += lp.fractional
    assert fractional >= 20


def test_ss_keeps_its_own_assignment_on_the_triangle():
    # The first cluster has two facilities, and every client used one of them. So all three go to
    # the one that opens, and one of them pays 9.
    instance = triangle()
    found = verify(instance, ss(instance, relax(instance.ranked, "highs")))
    assert (len(found.open), found.cost) == (1, 13)


def test_ss_finishes_a_client_that_a_forbidden_pair_leaves_short():
    instance = tasks.Instance([4, 4, 4], np.where(triangle().service_cost, np.inf, 0))
    assert verify(instance, ss(instance, relax(instance.ranked, "highs"))).cost == 8


def test_rr_skips_a_tied_facility_that_no_client_still_needs():
    instance = triangle()
    solution = rr(instance, relax(instance.ranked, "highs"))
    assert (solution.open.tolist(), solution.rounds) == ([0, 1], 1)


def test_rr_solves_again_after_opening_the_whole_facilities():
    service = np.full((4, 4), np.inf)
    service[:3, :3], service[3, 3] = triangle().service_cost, 1
    instance = tasks.Instance([4, 4, 4, 2], service)
    solution = rr(instance, relax(instance.ranked, "highs"))
    assert (verify(instance, solution).cost, solution.rounds) == (11, 2)


@pytest.mark.parametrize("kind", KINDS)
def test_a_descent_ends_where_no_move_helps(kind):
    for seed in range(6):
        instance, rng = awkward(kind, seed, 9, 15), np.random.default_rng(seed)
        found = descend(instance.ranked, rng.random(9) < 0.2 * seed, rng)
        opened = set(np.flatnonzero(found).tolist())
        cost = cost_of_opening(instance, opened)
        assert cost < np.inf
        assert all(
            cost_of_opening(instance, o) >= cost * (1 - 1e-12) for o in neighbours(opened, 9)
        )


def test_local_repeats_itself():
    instance = awkward("plain", 0, 40, 60)
    first, second = (tasks.solve(instance, algorithm="local").open.tolist() for _ in range(2))
    assert first == second


def test_the_light_tables_agree_with_the_functions():
    assert {name for name in BUILT_IN if "step" in wants(load(name))} == STEPPED
    assert {name for name in BUILT_IN if "relaxation" in wants(load(name))} == NEEDS_RELAXATION


@pytest.mark.parametrize("function", [lambda: 0, lambda instance, steps: 0, lambda step: 0])
def test_a_function_of_another_form_is_refused(function):
    with pytest.raises(tasks.InputError, match="takes the instance first"):
        tasks.solve(triangle(), algorithm=function)


def test_any_callable_will_do_and_a_partial_keeps_what_it_binds():
    @dataclass
    class FirstFew:
        least: int

        def __call__(self, instance, step):
            return range(self.least + int(step))

    assert len(tasks.solve(triangle(), algorithm=FirstFew(1)).open) == 2
    assert len(tasks.solve(triangle(), algorithm=partial(FirstFew(1), step=2)).open) == 3


def test_a_descent_serves_a_cheap_client_beside_a_vastly_dearer_one():
    instance = tasks.Instance([1e15, 1e-3], [[0, np.inf], [np.inf, 0]])
    assert descend(instance.ranked, np.zeros(2, dtype=bool), np.random.default_rng(0)).all()
