"""Long sums of decimals, and penalties far above all other costs."""

from math import fsum, isnan

import numpy as np
import pytest

import tasks
from tasks.evaluation.evaluate import evaluate
from tasks.evaluation.protocol import Measured, Request, Solved
from tasks.exact.backend import Model, SolverFailure
from tasks.exact.lp.ascent import Estimate, first_multiplier
from tasks.exact.node import Node
from tasks.exact.problem import Problem
from tasks.model.ranked import Ranked
from tests.tasks.cases import triangle

MANY = 200_000


def separate_clients(opening_cost, service_cost, one_facility=False):
    """Each client has one pair: with a facility of its own, or all with the same."""
    facility = np.arange(MANY, dtype=np.int32) * (not one_facility)
    opening = np.full(facility[-1] + 1, opening_cost)
    ones = np.ones(MANY, np.int64)
    return Ranked(opening, ones, np.arange(MANY + 1), facility, np.full(MANY, service_cost))


@pytest.mark.parametrize("price", [0.1, 0.7, 15.8])
def test_costs_and_bounds_of_many_equal_decimals_do_not_drift(price):
    ranked, everything = separate_clients(price, 0.3), np.ones(MANY, dtype=bool)
    total = pytest.approx(fsum([price, 0.3] * MANY), rel=1e-13)
    problem = Problem.of(ranked)
    estimate = Estimate.at(problem, np.full(MANY, 2 * price + 0.3), np.ones(MANY))
    assert ranked.opening(everything).cost == total
    assert estimate.bound == total
    assert Node(problem, 0.0, estimate).decided(everything, ~everything).spent == total


def test_the_payments_of_many_clients_to_one_facility_do_not_drift():
    problem = Problem.of(separate_clients(0.1 * MANY, 0.0, one_facility=True))
    estimate = Estimate.at(problem, np.full(MANY, 0.1), np.ones(1))
    assert abs(estimate.reduced_cost[0]) < 1e-13 * 0.1 * MANY


@pytest.mark.slow
@pytest.mark.parametrize(
    "count, price, optimum", [(20_000, 0.1, 72626.38485099308), (100_000, 0.3, 188830.68473270859)]
)
def test_many_points_with_one_decimal_opening_cost_are_proven(count, price, optimum):
    points = 1000 * np.random.default_rng(1).random((count, 2))
    result = tasks.solve(tasks.PointInstance(points, points, price, 2), "1h")
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-12))


def test_many_payments_that_cancel_leave_no_bound_above_a_cost_of_zero():
    sites = np.random.default_rng(0).random((200, 2))
    instance = tasks.PointInstance(sites, sites[:3].repeat(1500, axis=0), 0, max_open=5)
    result = tasks.solve(instance)
    assert (result.status, result.cost, result.lp_bound) == ("optimal", 0, 0)


def test_a_limit_that_the_optimum_does_not_reach_changes_nothing():
    usable = np.kron(np.eye(14), np.eye(3) + np.roll(np.eye(3), 1, axis=1)) > 0
    result = tasks.solve(tasks.Instance(np.ones(42), np.where(usable, 0, np.inf), max_open=29))
    assert (result.status, result.cost, result.lp_bound) == ("optimal", 28, pytest.approx(21))


def test_an_ascent_can_start_where_no_client_needs_anything():
    nothing = np.zeros(3, np.int64)
    ranked = triangle().ranked.restricted(np.ones(3, dtype=bool), nothing)
    problem = Problem.of(ranked, budget=1)
    assert first_multiplier(problem) == Estimate.initial(problem).bound == 0


def two_choices(penalty):
    """The LP serves every client within the limit, so its value does not depend on the penalty."""
    rng = np.random.default_rng(0)
    usable = rng.random((30, 60)).argsort(axis=0) < 2
    costs = np.where(usable, rng.integers(0, 4, usable.shape), np.inf)
    return tasks.Instance(np.zeros(30), costs, max_open=15, penalty=penalty)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e12, 1e15])
def test_a_huge_penalty_that_the_lp_avoids_leaves_its_value_alone(penalty, solver):
    result = tasks.solve(two_choices(penalty), solver=solver, algorithm="swap")
    assert result.lp_bound == pytest.approx(69.5, rel=1e-8)


def places(seed):
    """Distances between 200 places, and a limit that leaves some place far from any open one."""
    rng = np.random.default_rng(seed)
    points = 100 * rng.random((200, 2))
    rng.lognormal(size=200)
    return np.linalg.norm(points[:, None] - points, axis=2), int(rng.integers(22, 32))


@pytest.mark.slow
def test_the_lp_under_a_limit_and_a_huge_penalty_equals_that_of_highspy():
    distance, limit = places(12)
    costs = np.where(distance <= 12, distance, np.inf)
    instance = tasks.Instance(np.full(200, 50), costs, max_open=limit, penalty=1e9)
    assert tasks.solve(instance, algorithm="swap").lp_bound == pytest.approx(2227275206.2158, 1e-11)


@pytest.mark.slow
def test_the_lp_under_a_limit_and_big_m_costs_equals_that_of_highspy():
    distance, limit = places(3)
    costs = np.where(distance <= 12, distance, 1e9)
    model = {"failure_probability": 0.01, "max_open": 2 * limit}
    instance = tasks.Instance(np.full(200, 50), costs, 2, **model)
    assert tasks.solve(instance, algorithm="swap").lp_bound == pytest.approx(28218414.7369, 1e-10)


@pytest.fixture
def failing_lp_solver(monkeypatch):
    def fail(self, deadline):
        raise SolverFailure("It lost its way.")

    monkeypatch.setattr(Model, "solve_linear", fail)


def test_an_lp_that_cannot_be_solved_gives_nan_and_the_reason(failing_lp_solver):
    with pytest.warns(UserWarning, match="lp_bound is NaN.*orders of magnitude"):
        result = tasks.solve(triangle())
    assert (result.status, result.cost) == ("optimal", 8)
    assert isnan(result.lp_bound)


def test_a_sweep_keeps_the_optimum_and_the_reason_for_a_missing_lp(failing_lp_solver):
    events = []
    evaluate(triangle(), Request((), 0, 60, "highs", exact=True, solve=True), events.append)
    values = [event.values for event in events if isinstance(event, Measured)][-1]
    assert values["optimum"] == 8 and isnan(values["lp_bound"])
    assert isinstance(events[-1], Solved) and "orders of magnitude" in events[-1].message
