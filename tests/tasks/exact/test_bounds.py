"""No false proof: bounds that cannot be true, and MIP solvers that are stopped at any point."""

import time

import mip
import numpy as np
import pytest

import tasks
from benchmarks.support import classes
from tasks import clock
from tasks.evaluation.stages import Stages
from tasks.exact import SOLVERS
from tasks.exact.backend import Model, OutOfTime, Rows
from tasks.exact.bounds import ImpossibleBound
from tasks.exact.lp.ascent import Estimate
from tasks.exact.problem import Problem
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.projected import prove_by_mip
from tasks.exact.search.tree.tree import Tree
from tasks.exact.solver import ExactSolver
from tasks.exact.stopping import Turn
from tests.tasks.cases import brute_force, relaxed


def triangle():
    """Its LP is 6.5 and its optimum 8, which rounding the bound up does not reach."""
    return tasks.Instance([4, 4, 5], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])


@pytest.mark.parametrize("bound", [8.001, np.inf, np.nan])
def test_a_bound_above_the_best_cost_raises(bound):
    best = relaxed(triangle())
    best.offer(np.array([True, True, False]))
    with pytest.raises(ImpossibleBound, match=r"a solution that costs 8\.0"):
        best.raise_bound(bound)
    assert not best.proven


def test_a_solution_below_the_bound_raises():
    problem = Problem.of(tasks.Instance([4, 4], [[0, 1], [1, 0]]).ranked)
    best = Incumbent(problem, Estimate.initial(problem))
    best.cost = 7  # as if a worse solution had been the best, and a false bound had met it
    best.raise_bound(7)
    with pytest.raises(ImpossibleBound):
        best.offer(np.array([True, False]))


def test_an_inflated_bound_of_the_tree_is_no_proof(monkeypatch):
    honest = Tree.bound.fget
    monkeypatch.setattr(Tree, "bound", property(lambda tree: 1.5 * honest(tree)))
    with pytest.raises(ImpossibleBound):
        tasks.solve(triangle())


def test_a_bound_that_passes_a_solution_verified_earlier_raises(monkeypatch):
    def search(solver, deadline, progress, *arguments, **options):
        plain(solver, deadline, progress, *arguments, **options)
        stages._keep(solver.is_open)
        solver.lower_bound = 9

    plain, stages = ExactSolver.search, Stages(triangle(), "highs")
    monkeypatch.setattr(ExactSolver, "search", search)
    stages.relax(np.inf)
    with pytest.raises(ImpossibleBound):
        stages.optimise(np.inf)


def test_a_bound_of_the_mip_solver_above_the_best_cost_is_discarded(monkeypatch):
    monkeypatch.setattr(Model, "solve_integer", lambda *_: (None, 1e9, True))
    best = relaxed(triangle())
    prove_by_mip(best, "highs", np.inf, lambda: None)
    assert (best.lower_bound, best.rests_on_mip) == (7, False)


def weighted_cover(facilities, clients):
    """A set cover with a weak LP: the instance, and a maker of its model."""
    rng = np.random.default_rng(1)
    members = rng.random((clients, facilities)).argsort(axis=1)[:, :5].ravel()
    price, client = rng.integers(10, 21, facilities).astype(float), np.arange(clients).repeat(5)

    def model(solver):
        made = Model(solver, price, np.ones(facilities), integers=facilities)
        start = np.arange(0, len(members) + 1, 5)
        made.add(Rows(start, members, np.ones(len(members)), np.full(clients, 2.0)))
        return made

    instance = tasks.Instance.from_pairs(
        opening_cost=price, facility=members, client=client, cost=0 * client, requirement=2
    )
    return instance, model


@pytest.mark.parametrize("points", [6, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize("solver", SOLVERS)
def test_wherever_a_mip_solver_is_stopped_its_bound_is_sound(solver, points):
    """The limits span a few times this machine's time for the root LP, where CBC goes wrong."""
    instance, model = weighted_cover(100, 300)
    feasible = tasks.solve(instance, algorithm="local").cost
    lp, began = model("cbc"), time.monotonic()
    lp.solve_linear(np.inf)
    longest = min(8 * (time.monotonic() - began), 0.2)
    for seconds in np.linspace(0, longest, points):
        stopped = model(solver)
        try:
            _, bound, _ = stopped.solve_integer(clock.now() + seconds, np.ones(100), 0.5)
        except OutOfTime:
            continue
        assert bound <= feasible, seconds


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_wherever_a_turn_ends_its_bound_is_sound(solver):
    instance, model = weighted_cover(30, 90)
    result, bounds = tasks.solve(instance), []
    for steps in range(0, 3000, 300):
        turn = Turn(steps, steps, np.inf)
        bounds.append(model(solver).solve_integer(np.inf, np.ones(30), 0.5, turn)[1])
    assert result.lp_bound < max(bounds) <= result.cost


@pytest.mark.parametrize("status", ["FEASIBLE", "OPTIMAL"])
def test_cbc_is_not_believed_once_its_time_has_run_out(status, monkeypatch):
    """It then reports the cost of its start as a bound, which this test makes it do every time."""
    model = weighted_cover(10, 10)[1]("cbc")
    monkeypatch.setattr(Model, "_optimize", lambda *_: mip.OptimizationStatus[status])
    monkeypatch.setattr(Model, "_values", lambda _: np.ones(10))
    for name in "objective_value", "objective_bound":
        monkeypatch.setattr(mip.Model, name, 150.0)
    assert model.solve_integer(clock.now(), np.ones(10), 0.5)[1:] == (-np.inf, False)
    if status == "FEASIBLE":
        assert model.solve_integer(np.inf, None, 0.5, Turn(1, 1, 0))[1:] == (-np.inf, False)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_result_says_when_its_proof_rests_on_the_mip_solver(solver):
    assert not tasks.solve(triangle(), solver=solver).rests_on_mip
    assert tasks.solve(triangle(), solver=solver, proof="mip").rests_on_mip
    # Without a unit of cost, the tree must close the last millionth, and so proves it all.
    uneven = classes.TRIANGLE.replace(opening_cost=np.pi + np.arange(3) / np.e)
    result = tasks.solve(uneven, solver=solver, proof="mip")
    assert (result.cost, result.rests_on_mip) == (pytest.approx(brute_force(uneven)), False)
