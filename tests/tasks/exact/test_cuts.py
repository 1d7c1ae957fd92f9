"""Cuts, dominance, the cover search and turns of the MIP solver, against brute force."""

from dataclasses import replace
from itertools import combinations, count, product

import numpy as np
import pytest

import tasks
from benchmarks.support import covering_classes
from benchmarks.support.classes import side_by_side
from benchmarks.support.covering_classes import FURTHER, KNOWN, covering, shuffled
from benchmarks.support.peers import dense_in_highspy
from tasks import clock
from tasks.exact import SOLVERS
from tasks.exact.cuts.cliques import clique_cuts
from tasks.exact.cuts.modular import modular_cuts
from tasks.exact.cuts.rounding import count_cut, rounded_sum
from tasks.exact.cuts.rows import CoveringRows
from tasks.exact.cuts.separation import violated_cuts
from tasks.exact.lp.ascent import Estimate
from tasks.exact.node import Node
from tasks.exact.problem import Problem
from tasks.exact.search import counting
from tasks.exact.search.dominance import with_dominant_open
from tasks.exact.search.proof import ExactSearch
from tasks.exact.settings import SWITCHES, SearchSettings
from tests.clocks import AMPLE
from tests.tasks.cases import relaxed, solved, steps_of

SEEDS = [40, pytest.param(400, marks=pytest.mark.slow)]


def at_once(switch):
    """Settings under which this is the only step beside the tree, and begins before it."""
    return SearchSettings(first_turn=0, patience=0).without(*set(SWITCHES) - {switch, "dominance"})


def after_turns(turns, instance, settings, solver="highs", deadline=np.inf):
    """The incumbent after this many turns. In the first, the tree does no work."""
    best, seen = relaxed(instance), count()
    ExactSearch(solver, deadline, settings).improve_until(best, lambda: next(seen) == turns)
    return best


def small_cover(seed):
    """Up to 12 facilities, in groups of twins or alone, with short lists and a weak LP."""
    rng = np.random.default_rng(seed)
    twins = rng.choice([1, 1, 2, 3])
    sites = rng.integers(9, 13) // twins
    site = np.arange(sites * twins) // twins
    lengths = rng.choice([2, 2, 2, 3], rng.integers(sites, 3 * sites))
    sets = [np.flatnonzero(np.isin(site, rng.permutation(sites)[:length])) for length in lengths]
    requirement = [rng.choice([1, twins, twins, len(each) - 1]) for each in sets]
    opening = 10 + rng.choice([0, 1e-7, 1e-3, 1, 4]) * rng.integers(0, 4, len(site))
    costs = covering(opening, sets).service_cost
    costs = costs + rng.choice([0, 0, 0.1, 1]) * rng.integers(0, 3, costs.shape)
    costs = costs.clip(max=rng.choice([np.inf, np.inf, 1e6, 9]))
    unit = rng.choice([1, 1, np.pi])
    return tasks.Instance(unit * opening, unit * costs, requirement)


def all_solutions(ranked):
    """Every set of facilities, and its cost: inf if it leaves a client short."""
    sets = np.array(list(product([False, True], repeat=ranked.facilities)))
    costs = sets @ ranked.opening_cost
    for j, need in enumerate(ranked.requirement):
        own = slice(ranked.start[j], ranked.start[j + 1])
        is_open = sets[:, ranked.facility[own]]
        used = is_open & (is_open.cumsum(axis=1) <= need)
        costs += np.where(used.sum(axis=1) == need, used @ ranked.cost[own], np.inf)
    return sets, costs


def rows_of(instance, y):
    y = np.broadcast_to(y, instance.facilities).astype(float)
    return CoveringRows.of(instance.ranked, np.zeros(instance.facilities, bool), y)


def stated(rows, cuts):
    return {(cut.least, *rows.members(cut).tolist()) for cut in cuts}


def cycle(size):
    return covering(np.ones(size), [(k, (k + 1) % size) for k in range(size)])


def test_a_clique_keeps_all_but_one_open():
    rows = rows_of(covering(np.ones(5), [*combinations(range(4), 2), (3, 4)]), 0.5)
    assert stated(rows, clique_cuts(rows)) == {(3, 0, 1, 2, 3)}


def test_a_clique_of_twins_keeps_two_at_each_site_but_one():
    rows = rows_of(covering_classes.twins(5, seed=0), 1.5 / 4)
    assert stated(rows, clique_cuts(rows)) == {(9, *range(20))}


@pytest.mark.parametrize(("size", "cuts"), [(7, {(4, *range(7))}), (8, set())])
def test_only_an_odd_cycle_gives_a_cut(size, cuts):
    rows = rows_of(cycle(size), 0.5)
    assert stated(rows, modular_cuts(rows, 2)) == cuts


def test_four_triples_add_up_in_thirds():
    rows = rows_of(covering(np.ones(4), combinations(range(4), 3), 2), 2 / 3)
    assert stated(rows, modular_cuts(rows, 3)) == {(3, 0, 1, 2, 3)}


def test_the_count_of_a_ring_is_rounded_up():
    rows = rows_of(covering_classes.ring(100, seed=0), 3 / 7)
    assert stated(rows, [count_cut(rows, "highs", np.inf)]) == {(43, *range(100))}


@pytest.mark.parametrize("seeds", SEEDS)
def test_no_solution_breaks_a_cut_whatever_y_and_weights_it_came_from(seeds):
    found = 0
    for seed in range(seeds):
        rng, instance = np.random.default_rng(seed), small_cover(seed)
        fixed = rng.random(instance.facilities) < 0.1
        problem = Problem.of(instance.ranked, fixed)
        sets, costs = all_solutions(problem.ranked)
        solutions = sets[(costs < np.inf) & sets[:, fixed].all(axis=1)]
        for y in relaxed(instance).root.estimate.y, rng.random(instance.facilities):
            cuts = violated_cuts(problem, y, "highs", np.inf)
            assert all(y[facilities].sum() < least for least, facilities in cuts)
            found += len(cuts)
            rows = CoveringRows.of(problem.ranked, fixed, y)
            used, down = np.arange(len(rows.least)), rng.random(len(rows.size)) < 0.3
            arbitrary = rounded_sum(rows, used, rng.integers(0, 3, len(used)), 5, down)
            for least, facilities in [*cuts, (arbitrary.least, rows.members(arbitrary))]:
                assert solutions[:, facilities].sum(axis=1).min() >= least, seed
    assert found > seeds


@pytest.mark.parametrize("seeds", SEEDS)
def test_dominance_keeps_an_optimum_of_every_size(seeds):
    opened = 0
    for seed in range(seeds):
        root = relaxed(small_cover(seed)).root
        fixed = with_dominant_open(root).problem.fixed
        sets, costs = all_solutions(root.ranked)
        for size in range(root.ranked.facilities + 1):
            allowed = sets.sum(axis=1) <= size
            kept = costs[allowed & sets[:, fixed].all(axis=1)].min(initial=np.inf)
            assert kept == pytest.approx(costs[allowed].min(), rel=1e-12), seed
        opened += fixed.any()
    assert opened > seeds / 10


@pytest.mark.parametrize("seeds", SEEDS)
def test_weighting_alone_finds_the_cheapest_cover(seeds):
    settings, searched = at_once("cover_search").without("dominance"), 0
    for seed in range(seeds):
        instance = small_cover(seed)
        instance = instance.replace(service_cost=np.where(instance.service_cost < 9, 0, np.inf))
        best, optimum = after_turns(2, instance, settings), all_solutions(instance.ranked)[1].min()
        assert best.original_cost == pytest.approx(optimum, rel=1e-8), seed
        searched += best.cost < relaxed(instance).cost
    assert searched > seeds / 4


def test_a_bound_between_two_counts_of_facilities_is_raised_to_the_greater():
    problem = Problem.of(tasks.Instance([100, 101, 102], [[1, 5], [3, 2], [4, 9]]).ranked)
    bounds = [counting.rounded_up_by_count(problem, each) for each in (50, 110, 115, 116, 210)]
    assert bounds == pytest.approx([103, 110, 115, 204, 210])


def test_a_node_that_has_used_up_the_limit_opens_no_costless_facility():
    ranked = tasks.Instance([0, 0, 0], [[0, 2], [1, 1], [2, 0]]).ranked
    problem, middle = Problem.of(ranked, budget=1), np.array([False, True, False])
    node = Node(problem, 0.0, Estimate.initial(problem)).decided(middle, np.zeros(3, bool))
    assert (node.problem.fixed.tolist(), node.bound) == (middle.tolist(), 2)


@pytest.mark.parametrize("seeds", [20, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize("method", ["cuts", *SOLVERS])
def test_with_a_method_forced_on_the_optimum_equals_brute_force(method, limited, seeds):
    switch, step = ("mip", "MIP solver") if method in SOLVERS else ("cuts", "cuts")
    solver, gained = method if method in SOLVERS else "highs", 0
    for seed in range(seeds):
        instance = small_cover(seed)
        if limited and seed % 4 == 0:
            instance = instance.replace(opening_cost=np.zeros(instance.facilities))
        sets, costs = all_solutions(instance.ranked)
        if limited:
            sizes = sets.sum(axis=1)
            limit = int(sizes[costs < np.inf].min() + seed % 3)
            instance, costs = instance.replace(max_open=limit), costs[sizes <= limit]
        result = solved(instance, at_once(switch), solver=solver)
        assert result.status == "optimal", seed
        assert result.cost == pytest.approx(costs.min(), rel=4e-12, abs=0), seed
        gained += step in steps_of(result) and steps_of(result)[step].bound_gain > 0
        assert method in SOLVERS or not result.rests_on_mip
    assert gained > seeds / 10


def test_cuts_prove_that_a_limit_is_too_low():
    with pytest.raises(tasks.InputError, match="at least 27 facilities"):
        solved(covering_classes.twins(14, seed=0).replace(max_open=26), at_once("cuts"))


@pytest.mark.slow
def test_wherever_the_time_runs_out_among_cuts_the_bound_is_valid(monkeypatch):
    instance = covering_classes.tied_calendar(14, seed=0, sites=4)
    optimum, outcomes = dense_in_highspy(instance).cost, set()
    for looks in *range(0, 60, 4), 100, 200, 400, np.inf:
        best = relaxed(instance)
        with monkeypatch.context() as patch:
            patch.setattr(clock, "now", count().__next__)
            ExactSearch("highs", looks, at_once("cuts")).prove(best)
        assert best.lower_bound <= optimum <= best.cost
        outcomes.add(best.proven)
    assert outcomes == {False, True}


@pytest.mark.parametrize("forbidden", [np.inf, 99_999])
@pytest.mark.parametrize("max_open", [None, 24])
def test_cuts_are_found_where_forbidden_is_a_large_number(forbidden, max_open):
    twins = covering_classes.twins(12, seed=0)
    costs = twins.service_cost.clip(max=forbidden)
    result = tasks.solve(twins.replace(service_cost=costs, max_open=max_open))
    assert (result.status, len(result.open)) == ("optimal", 23)
    assert steps_of(result)["cuts"].bound_gain > 0


def test_cuts_leave_the_lp_bound_as_it_is():
    result = tasks.solve(covering_classes.ring(100, seed=0).replace(opening_cost=np.ones(100)))
    assert (result.cost, result.lp_bound) == (43, pytest.approx(300 / 7))


def test_an_easy_instance_meets_none_of_the_stronger_methods():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        instance = tasks.Instance(rng.uniform(50, 100, 30), rng.uniform(0, 100, (30, 40)), 2)
        result = tasks.solve(instance)
        assert result.status == "optimal"
        assert not steps_of(result).keys() & {"cover search", "cuts", "MIP solver"}


def test_the_mip_solver_proves_costs_without_a_unit_exactly():
    """Its own tolerance would leave a gap of a millionth."""
    instance = covering_classes.real_weights(40, seed=0)
    best = after_turns(2, instance, at_once("mip"))
    assert (best.proven, best.rests_on_mip) == (True, True)
    assert best.cost == pytest.approx(dense_in_highspy(instance).cost, rel=1e-12)


def test_a_proof_rests_on_the_mip_solver_if_that_of_one_part_does():
    pieces = [covering_classes.real_weights(40, seed) for seed in range(2)]
    settings = replace(at_once("mip"), parts=True, fewest_fractional=0)
    result = solved(side_by_side(pieces), settings)
    assert (result.status, result.rests_on_mip) == ("optimal", True)
    assert list(steps_of(result)) == ["tree", "parts"]


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_turn_of_the_mip_solver_ends_at_the_same_point_whatever_the_limit(solver):
    instance, ends = covering_classes.optional_edges(50, seed=0), set()
    for seconds in 1000, np.inf:
        best = after_turns(2, instance, at_once("mip"), solver, clock.now() + seconds)
        ends.add((best.bound, best.is_open.tobytes()))
    assert len(ends) == 1
    assert best.bound > best.root.bound


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in KNOWN | FURTHER if name != "optional edges"])
def test_each_covering_class_is_proven_with_bounded_effort(name):
    make, sizes = (KNOWN | FURTHER)[name]
    instance = shuffled(make(sizes[0], 1), 1)
    result = tasks.solve(instance, AMPLE)
    assert result.status == "optimal"
    assert sum(each.effort for each in result.statistics) < 3e9
    if name in KNOWN:
        assert result.cost == pytest.approx(dense_in_highspy(instance).cost, rel=1e-9)
