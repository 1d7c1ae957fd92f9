"""The relaxation and the optimum against answers that share no code with them."""

import subprocess
import sys
import weakref
from dataclasses import replace
from math import fsum

import numpy as np
import pytest

import tasks
from benchmarks.support.classes import side_by_side
from benchmarks.support.peers import dense_in_highspy
from tasks import clock
from tasks.evaluation.stages import Stages
from tasks.exact import PROOFS, SOLVERS
from tasks.exact.backend import Model
from tasks.exact.lp.ascent import Ascent, Estimate
from tasks.exact.lp.linear import relax
from tasks.exact.problem import Problem
from tests.clocks import AMPLE, count_readings
from tests.tasks.cases import (
    KINDS,
    NO_LOCAL_SEARCH,
    awkward,
    brute_force,
    drawn,
    solved,
    steps_of,
    triangle,
)

each_solver = pytest.mark.parametrize("solver", SOLVERS)
each_kind = pytest.mark.parametrize("kind", KINDS)


def same(value):
    return pytest.approx(value, rel=1e-12, abs=0)


@each_solver
def test_the_triangle_has_lp_6_and_optimum_8(solver):
    result = tasks.solve(triangle(), solver=solver)
    assert (result.status, result.cost, result.lower_bound, result.gap) == ("optimal", 8, 8, 0)
    assert result.lp_bound == same(6)
    assert len(result.open) == 2


@each_solver
@each_kind
def test_the_optimum_equals_brute_force(kind, solver):
    for seed in range(12):
        instance = awkward(kind, seed, facilities=7, clients=14)
        result = tasks.solve(instance, solver=solver)
        assert result.status == "optimal"
        assert result.cost == same(brute_force(instance))
        assert result.lp_bound <= result.lower_bound == result.cost


@each_kind
def test_the_lp_and_the_optimum_equal_the_dense_models(kind):
    for seed in range(3):
        instance = awkward(kind, seed, facilities=18, clients=30)
        # The oracle's own tolerances are absolute.
        unit = 1e-9 if kind == "tiny costs" else 1
        scaled = instance.opening_cost / unit, instance.service_cost / unit
        dense = dense_in_highspy(tasks.Instance(*scaled, instance.requirement))
        for solver in SOLVERS:
            result = tasks.solve(instance, solver=solver)
            assert result.lp_bound / unit == pytest.approx(dense.lp_bound, rel=1e-11)
            assert result.cost / unit == pytest.approx(dense.cost, rel=1e-11)


@each_solver
@each_kind
def test_the_duals_certify_the_primal_solution(kind, solver):
    for seed in range(4):
        instance = awkward(kind, seed, facilities=20, clients=40)
        lp = relax(instance.ranked, solver)
        f, c, r = instance.opening_cost, instance.service_cost, instance.requirement
        assert lp.x.sum(axis=0) == pytest.approx(r)
        assert (lp.x <= lp.y[:, None] + 1e-9).all()
        reduced_cost = f - (lp.alpha - c).clip(0).sum(axis=1)
        primal = f @ lp.y + (c[lp.x > 0] * lp.x[lp.x > 0]).sum()
        dual = r @ lp.alpha + reduced_cost.clip(max=0).sum()
        assert primal == pytest.approx(dual, rel=1e-10) == lp.bound


@each_solver
@each_kind
def test_python_mip_finds_the_lp_without_the_ascent(kind, solver, monkeypatch):
    instance = awkward(kind, 1, facilities=10, clients=20)
    expected = relax(instance.ranked, solver).bound
    monkeypatch.setattr(Ascent, "run", lambda ascent, *limits: setattr(ascent, "movement", 0.0))
    assert relax(instance.ranked, solver).bound == pytest.approx(expected, rel=1e-10)


@each_kind
@pytest.mark.parametrize("way", ["tree", "depth first", "highs", "cbc"])
def test_each_way_of_finishing_finds_the_optimum_alone(kind, way):
    settings = replace(NO_LOCAL_SEARCH, memory=0) if way == "depth first" else NO_LOCAL_SEARCH
    options = {"solver": way, "proof": "mip"} if way in SOLVERS else {}
    for seed in range(4):
        instance = awkward(kind, seed, facilities=8, clients=24)
        result = solved(instance, settings, **options)
        assert (result.status, result.cost) == ("optimal", same(brute_force(instance)))


@each_kind
def test_splitting_finds_the_sum_of_the_parts_optima(kind):
    """The last two parts have an integrality gap, so that the whole is sure to need a search."""
    settings = replace(NO_LOCAL_SEARCH, first_turn=0, fewest_fractional=0, dominance=False)
    pieces = [awkward(kind, seed, facilities=8, clients=24) for seed in range(4)]
    unit = np.pi / 100 * max(brute_force(pieces[0]), 1)
    pieces += [tasks.Instance(unit * np.array([4, 4, 5]), unit * triangle().service_cost)] * 2
    result = solved(side_by_side(pieces), settings)
    assert (result.status, result.cost) == ("optimal", same(fsum(map(brute_force, pieces))))
    assert steps_of(result)["parts"].bound_gain > 0


def test_the_awkward_instances_do_need_the_search():
    instances = [awkward(kind, seed, 8, 24) for kind in KINDS for seed in range(4)]
    assert sum(relax(each.ranked, "highs").fractional for each in instances) >= 10


def test_an_offset_of_a_million_does_not_hide_a_cent():
    near_tie = tasks.Instance([1e6, 1e6, 1e6 - 0.01], triangle().service_cost + 1e6)
    result = tasks.solve(near_tie)
    assert result.open.tolist() == [2]
    assert result.cost == same(4e6 + 9 - 0.01)


def test_every_instance_goes_through_python_mip(monkeypatch):
    calls, solve_linear = [], Model.solve_linear
    tasks.solve(triangle())
    monkeypatch.setattr(Model, "solve_linear", lambda *a: calls.append(1) or solve_linear(*a))
    for replicate in range(10):
        calls.clear()
        tasks.solve(drawn(replicate, clients=10, facilities=10))
        assert calls


@each_solver
@pytest.mark.parametrize("proof", PROOFS)
def test_at_the_limit_the_best_cost_and_a_valid_bound_are_kept(solver, proof, monkeypatch):
    instance = drawn(
        0, "uniform", facilities=40, clients=40, max_requirement=1, min_opening_cost=99
    )
    optimum, proven = tasks.solve(instance).cost, []
    count_readings(monkeypatch, tick=AMPLE)  # The MIP solver takes a tick for real seconds.
    for readings in 0, 3, 10:
        stages = Stages(instance, solver, proof)
        stages.relax(np.inf)
        stages.optimise(clock.now() + readings * AMPLE)
        assert stages.lp_bound <= stages.lower_bound <= optimum <= stages.best.cost
        assert stages.best.cost < 1.2 * stages.lp_bound
        assert stages.proven == (stages.lower_bound == stages.best.cost)
        proven.append(stages.proven)
    assert not proven[0]


def test_with_no_time_for_the_lp_there_is_still_a_solution_and_a_bound(monkeypatch):
    count_readings(monkeypatch, tick=1e-6)
    instance = awkward("plain", 0, facilities=40, clients=80)
    rushed, optimum = tasks.solve(instance, time_limit=1e-9), tasks.solve(instance)
    assert rushed.status == "time_limit"
    assert np.isnan(rushed.lp_bound)
    assert 0 < rushed.lower_bound <= optimum.cost <= rushed.cost


def test_any_alpha_gives_a_valid_bound():
    instance = awkward("forbidden pairs", 2, facilities=7, clients=14)
    optimum, rng = brute_force(instance), np.random.default_rng(0)
    for _ in range(50):
        alpha = rng.uniform(-50, 200, instance.clients)
        assert Estimate.at(Problem.of(instance.ranked), alpha, np.zeros(7)).bound <= optimum


@pytest.mark.slow
def test_neither_solver_prints_anything():
    code = (
        "import tasks\n"
        "instance = tasks.Instance([4, 4, 4], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])\n"
        "for p in ('auto', 'mip'):\n"
        "    print(*(tasks.solve(instance, solver=s, proof=p).cost for s in ('highs', 'cbc')))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("8.0 8.0\n8.0 8.0\n", "")


def test_a_mistyped_solver_is_not_taken_for_cbc():
    with pytest.raises(tasks.InputError, match="Did you mean 'highs'"):
        tasks.solve(triangle(), solver="higs")


@each_solver
def test_a_models_native_memory_does_not_wait_for_the_collector(solver):
    model = Model(solver, np.ones(1), np.ones(1))
    model.solve_linear(np.inf)
    native = weakref.ref(model._model.solver)
    del model
    assert native() is None


def test_two_tied_facilities_beside_a_dear_one_are_not_swapped_for_ever():
    service = np.full((6, 5), np.inf)
    service[:3, :3], service[3:, 3:] = triangle().service_cost, [[0, 0], [0.6, 0.5], [2.8, 2.0]]
    assert tasks.solve(tasks.Instance([4, 4, 4, 1e4, 4.8, 1.1], service)).cost == same(13.9)


@each_solver
@pytest.mark.parametrize("huge", [1e12, 1e15])
def test_a_huge_cost_for_forbidden_does_not_mislead_the_mip_solver(solver, huge):
    for seed in range(12):
        sparse = awkward("forbidden pairs", seed, facilities=8, clients=24)
        dense = sparse.replace(service_cost=sparse.service_cost.clip(max=huge))
        result = solved(dense, NO_LOCAL_SEARCH, solver=solver, proof="mip")
        assert result.cost == same(brute_force(sparse))


def test_an_algorithms_answer_is_optimal_only_if_it_meets_the_bound():
    instance = tasks.Instance([1e12, 1e12 + 5], [[0], [0]])
    result = tasks.solve(instance, algorithm=lambda instance: [1])
    assert (result.status, result.lower_bound) == ("feasible", 1e12)


def test_a_label_may_set_parameters_and_a_wrong_one_is_refused():
    assert tasks.solve(triangle(), algorithm="local(effort=2)").cost == 8
    with pytest.raises(tasks.InputError, match="Did you mean 'effort'"):
        tasks.solve(triangle(), algorithm="local(efort=2)")
    with pytest.raises(tasks.InputError, match="effort must be a whole number"):
        tasks.solve(triangle(), algorithm="local(effort=-1)")
    with pytest.raises(tasks.InputError, match="There is no proof 'lp'"):
        tasks.solve(triangle(), proof="lp")
