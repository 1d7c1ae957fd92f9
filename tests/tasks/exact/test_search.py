"""Splitting, ties, tolerances and limits in the search for the optimum."""

from collections import Counter
from dataclasses import replace
from itertools import count
from math import fsum

import numpy as np
import pytest

import tasks
from benchmarks.support import classes
from benchmarks.support.classes import BROAD, SEPARABLE, side_by_side, with_depot
from benchmarks.support.peers import dense_in_highspy
from tasks import clock
from tasks.exact import SOLVERS
from tasks.exact.lp import ascent
from tasks.exact.lp.ascent import Estimate
from tasks.exact.lp.linear import relax, solve_lp
from tasks.exact.problem import Problem
from tasks.exact.search.heuristics.tabu import tabu_search
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.projected import prove_by_mip
from tasks.exact.search.proof import ExactSearch
from tasks.exact.search.tree.tree import Tree
from tests.clocks import AMPLE, count_readings
from tests.tasks.cases import NO_LOCAL_SEARCH, awkward, brute_force, cost_of_opening, relaxed


def joined_triangles(rng):
    """Three triangles, perhaps a depot, and a few clients that join them at random."""
    parts = side_by_side([classes.TRIANGLE] * 3)
    parts = with_depot(parts, 1, rng.integers(1, 5)) if rng.random() < 0.5 else parts
    m = parts.facilities
    links = np.where(rng.random((m, 2)).argsort(axis=0) < 3, rng.integers(0, 4, (m, 2)), np.inf)
    opening = rng.integers(4, 7, m) + rng.choice([0, 1e-9, 1e-5, 1]) * rng.random(m)
    opening[9:] *= 2
    unit, need = rng.choice([1, np.pi, 1e-7, 1e9]), [1] * 9 + rng.integers(1, 3, 2).tolist()
    return tasks.Instance(unit * opening, unit * np.hstack([parts.service_cost, links]), need)


def prove(best, deadline=np.inf, settings=None):
    ExactSearch("highs", deadline, settings).prove(best)


@pytest.fixture
def calls(monkeypatch):
    """How often each step of a tree was taken, and the pairs that all trees visited."""
    counts = Counter()

    def counted(name, method):
        def call(tree, *arguments):
            counts.update({name: 1, "work": -tree.work})
            method(tree, *arguments)
            counts["work"] += tree.work

        return call

    for name in "explore", "drop_first", "branch_first":
        monkeypatch.setattr(Tree, name, counted(name, getattr(Tree, name)))
    return counts


@pytest.mark.parametrize("seeds", [25, pytest.param(400, marks=pytest.mark.slow)])
def test_from_any_start_no_bound_on_the_way_passes_the_optimum(seeds, calls):
    def check():
        assert best.lower_bound <= optimum * (1 + 1e-14)

    for rng in map(np.random.default_rng, range(seeds)):
        instance = joined_triangles(rng)
        ranked, optimum = instance.ranked, brute_force(instance)
        blind = Estimate.initial(Problem.of(ranked))._replace(y=rng.random(instance.facilities))
        for best in relaxed(instance), Incumbent(Problem.of(ranked), blind):
            memory = rng.choice([0, 1e6])
            settings = replace(NO_LOCAL_SEARCH, first_turn=0, fewest_fractional=0, memory=memory)
            ExactSearch("highs", np.inf, settings).improve_until(best, check)
            assert best.proven
            assert ranked.opening(best.is_open).cost == pytest.approx(optimum, rel=1e-12, abs=0)
    assert calls["drop_first"]
    assert calls["branch_first"]


@pytest.mark.parametrize("name", [*SEPARABLE, "districts, useful depot", "chain of triangles"])
def test_what_falls_into_parts_takes_little_work(name, calls):
    assert tasks.solve((SEPARABLE | BROAD)[name](0)).status == "optimal"
    assert calls["work"] < (2e8 if name == "subsets" else 1e7)


def test_districts_cost_their_sum_however_they_are_kept_apart():
    parts = classes.districts(24, seed=1)
    apart, optimum = side_by_side(parts), fsum(map(brute_force, parts))
    for instance in apart, with_depot(apart, 1e5, 500), side_by_side(parts, 999_999):
        result = tasks.solve(instance)
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-12))


def test_exact_ties_without_a_grain_are_settled_by_the_lp(calls):
    """Every y is 1/2, and any choice of one from each pair of twins is optimal."""
    twins = tasks.Instance([np.pi, np.pi], [[np.e], [np.e]])
    ranked = with_depot(side_by_side([twins] * 40), 1, 1.99 + np.e + 2).ranked
    best = Incumbent(
        Problem.of(ranked), Estimate.initial(Problem.of(ranked))._replace(y=np.full(81, 0.5))
    )
    prove(best)
    assert best.proven
    assert best.cost == pytest.approx(40 * (np.pi + np.e), rel=1e-12)
    assert calls["work"] < 1e6


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("offset", [0, 1e6])
def test_the_mip_solver_proves_no_more_than_its_tolerance(solver, offset):
    parts = [
        part.replace(opening_cost=part.opening_cost + offset) for part in classes.near_ties(6, 1)
    ]
    instance, optimum = side_by_side(parts), fsum(map(brute_force, parts))
    best = relaxed(instance)
    prove_by_mip(best, solver, np.inf, lambda: None)
    assert optimum * (1 - 2e-6) < best.lower_bound < optimum * (1 - 1e-7)
    result = tasks.solve(instance, solver=solver, proof="mip")
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-12))


@pytest.mark.parametrize("solver", SOLVERS)
def test_where_costs_have_a_grain_the_mip_solver_needs_no_tree(solver, calls):
    instance = side_by_side([classes.TRIANGLE] * 3)
    result = tasks.solve(instance, solver=solver, proof="mip")
    assert (result.status, result.cost, result.lp_bound) == ("optimal", 24, pytest.approx(18))
    assert not calls


def test_a_start_with_too_many_dear_facilities_is_not_taken_for_optimal():
    ranked = tasks.Instance([1e6, 1e6], [[0, 1], [1, 0]]).ranked
    best = Incumbent(
        Problem.of(ranked), solve_lp(Problem.of(ranked), "highs", np.inf)._replace(y=np.ones(2))
    )
    prove(best)
    assert best.is_open.sum() == 1


@pytest.mark.parametrize("kind", ["plain", "ties", "forbidden pairs"])
def test_tabu_search_alone_finds_the_optimum_of_small_instances(kind):
    for seed in range(6):
        instance = awkward(kind, seed, facilities=8, clients=20)
        found, _ = tabu_search(instance.ranked, np.ones(8, bool), seed, moves=1000, work=10**9)
        assert cost_of_opening(instance, found.nonzero()[0]) == pytest.approx(brute_force(instance))


def test_looking_at_the_clock_between_sweeps_changes_no_digit_of_the_lp(monkeypatch):
    ranked = awkward("plain", 0, facilities=30, clients=60).ranked
    at_once = relax(ranked, "highs")
    monkeypatch.setattr(ascent, "_PAIRS_AT_ONCE", 1)
    assert relax(ranked, "highs").alpha.tolist() == at_once.alpha.tolist()


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_mip_solver_that_stops_at_its_own_limit_leaves_a_valid_bound(solver, monkeypatch):
    parts = classes.districts(24, seed=0)
    best, optimum = relaxed(side_by_side(parts)), fsum(map(brute_force, parts))
    count_readings(monkeypatch, tick=0)  # So the model is built, and the solver gets a microsecond.
    prove_by_mip(best, solver, clock.now() + 1e-6, lambda: None)
    assert best.lower_bound <= optimum <= best.cost * (1 + 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_five_years_of_leases_stop_as_soon_as_the_limit_is_seen(solver, monkeypatch):
    """How long that takes in seconds is measured by `benchmarks.structure`."""
    instance, allowed = classes.calendar(1825, seed=0), 8
    for _ in range(2):  # The first solve loads code, which reads the clock too.
        counting = count_readings(monkeypatch, tick=AMPLE)
        result = tasks.solve(instance, time_limit=allowed * AMPLE, solver=solver)
    for_statistics = 6  # the readings that time the search's first and last steps
    assert counting.readings <= allowed + 10 + for_statistics
    assert result.lower_bound < result.cost < 1.1 * result.lower_bound


@pytest.mark.slow
@pytest.mark.parametrize("name", BROAD)
def test_no_class_is_solved_worse_than_by_the_dense_model(name):
    instance = BROAD[name](0)
    result, peer = tasks.solve(instance, AMPLE), dense_in_highspy(instance, node_limit=1)
    assert result.status == "optimal"
    assert peer.lp_bound * (1 - 1e-9) <= result.cost <= peer.cost * (1 + 1e-12) < np.inf
    assert not peer.proven or result.cost == pytest.approx(peer.cost, rel=1e-9)


def test_wherever_the_time_runs_out_the_bound_is_valid(monkeypatch):
    parts = classes.districts(8, seed=0)
    instance, optimum = side_by_side(parts), fsum(map(brute_force, parts))
    estimate, outcomes = solve_lp(Problem.of(instance.ranked), "highs", np.inf), set()
    for looks in *range(0, 60, 3), 100, 200, np.inf:
        monkeypatch.setattr(clock, "now", count().__next__)
        best = Incumbent(Problem.of(instance.ranked), estimate)
        prove(best, looks, replace(NO_LOCAL_SEARCH, first_turn=0))
        assert best.lower_bound <= optimum * (1 + 1e-14)
        assert not best.proven or best.cost == pytest.approx(optimum, rel=1e-12)
        outcomes.add(best.proven)
    assert outcomes == {False, True}
