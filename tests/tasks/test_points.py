"""Instances of points, as a user meets them. `test_model.py` compares them with brute force."""

import pickle
import tracemalloc
from math import pi

import numpy as np
import pandas as pd
import pytest

import tasks
from benchmarks.points import scatter
from tasks import clock
from tasks.exact import choosing, growing
from tasks.model.distances import DISTANCES, EARTH_RADIUS_KM
from tasks.model.limits import MAX_POINTS
from tasks.model.neighbours import Neighbours
from tests.clocks import AMPLE, count_readings, skip_time

INF = np.inf
KM_PER_DEGREE = EARTH_RADIUS_KM * pi / 180
VALID = {"facility_points": [[0, 0], [3, 4]], "client_points": [[0, 0], [1, 1], [6, 8]]}
VALID["opening_cost"] = 1


def matrix_of(points):
    costs = points.opening_cost, points.service_cost, points.requirement
    return tasks.Instance(*costs, max_open=points.max_open)


def proven_cost(instance):
    result = tasks.solve(instance, AMPLE)
    assert result.status == "optimal"
    return result.cost


def check_refused_in_little_memory(action, message):
    tracemalloc.start()
    try:
        with pytest.raises(tasks.InputError, match=message):
            action()
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"facility_points": [[0, 0, 0]]}, r"facility_points has shape \(1, 3\)"),
        ({"facility_points": [0, 0]}, "facility_points"),
        ({"facility_points": None}, "facility_points"),
        ({"client_points": np.zeros((0, 2))}, "client_points"),
        ({"client_points": [[0, 0], [1]]}, "client_points"),
        ({"client_points": [["York", "Hull"]]}, "client_points"),
        ({"client_points": [[0, 0], [np.nan, 1]]}, r"client_points\[1\] is \[nan, 1.0\]"),
        ({"client_points": [[INF, 1]]}, "finite coordinates"),
        ({"client_points": [[37.8, -122.4]], "distance": "great-circle"}, "longitude and then"),
        ({"distance": "euclidian"}, "euclidean"),
        ({"distance": abs}, "There is no distance"),
        ({"opening_cost": [1, 2, 3]}, "for each facility"),
        ({"opening_cost": [1, -2]}, r"opening_cost\[1\] is -2"),
        ({"demand": [1, 2]}, "for each client"),
        ({"demand": [1, -1, 1]}, r"demand\[1\] is -1"),
        ({"demand": [1, np.nan, 1]}, r"demand\[1\] is nan"),
        ({"demand": 1e15}, "larger unit"),
        ({"requirement": 3}, "only 2 of the 2 facilities"),
        ({"client_names": ["York", "Hull"]}, "client_names"),
        (
            {
                "facility_points": pd.DataFrame([[0, 0], [3, 4]], index=["York", "Hull"]),
                "opening_cost": pd.Series({"Hull": 1, "York": 2}),
            },
            "another order",
        ),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(tasks.InputError, match=message):
        tasks.PointInstance(**VALID | change)


def test_later_changes_to_the_arguments_do_not_reach_the_instance():
    places, demand = np.array([[0.0, 0], [3, 4]]), np.ones(2)
    instance = tasks.PointInstance(places, places, 100, demand=demand)
    places[1], demand[:] = 0, 0
    assert proven_cost(instance) == 105


@pytest.mark.parametrize("side", ["facility_points", "client_points"])
def test_too_many_points_are_refused_before_they_are_copied(side):
    too_many = {side: np.broadcast_to(0.0, (MAX_POINTS + 1, 2))}
    check_refused_in_little_memory(
        lambda: tasks.PointInstance(**VALID | too_many), "5,000,001 points on one side"
    )


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda instance: instance.service_cost, "needs every pair"),
        (lambda instance: instance.ranked, "needs every pair"),
        (lambda instance: instance.nearest(15_000), "300,000,000 facility-client pairs"),
    ],
)
def test_what_would_take_too_many_pairs_is_refused_before_allocating(use, message):
    instance = tasks.PointInstance(*scatter(20_000, 50))
    _ = tasks.PointInstance(**VALID).ranked  # This loads the modules.
    check_refused_in_little_memory(lambda: use(instance), message)


def test_a_pickle_holds_the_points_and_nothing_built_from_them():
    instance = tasks.PointInstance(*scatter(300, 50))
    size = len(pickle.dumps(instance))
    _ = instance.service_cost, instance.ranked, instance.nearest(5)
    assert len(pickle.dumps(instance)) == size


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("count", [1, 7, 60])
def test_nearest_goes_by_cost_and_then_by_index(distance, count):
    rng = np.random.default_rng(0)
    places = rng.integers(0, 6, (60, 2)), rng.integers(0, 6, (40, 2))
    instance = tasks.PointInstance(*places, 1, demand=rng.integers(1, 4, 40), distance=distance)
    expected = instance.service_cost.T.argsort(axis=1, kind="stable")[:, :count]
    facility, cost = instance.nearest(count)
    assert np.array_equal(facility, expected)
    assert np.array_equal(cost, np.sort(instance.service_cost.T, axis=1)[:, :count])


def test_nearest_finds_a_tie_that_the_tree_puts_behind_a_slightly_farther_facility():
    facilities = [[180, -90], [0, 89.8], [45, -90], [45, 90]]
    instance = tasks.PointInstance(facilities, [[-180, 0.1]], 1, distance="great-circle")
    by_cost_and_index = instance.service_cost[:, 0].argsort(kind="stable")
    assert instance.nearest(2)[0].tolist() == [by_cost_and_index[:2].tolist()]


def test_nearest_takes_chosen_clients_and_fills_up_short_rows():
    instance = tasks.PointInstance(**VALID)
    facility, cost = instance.nearest(3, clients=[2, 0])
    assert facility.tolist() == [[1, 0, -1], [0, 1, -1]]
    assert cost.tolist() == [[5, 10, INF], [0, 5, INF]]
    assert instance.nearest(2, clients=[])[0].shape == (0, 2)


@pytest.mark.parametrize("count", [0, -1, 1.5, "2"])
def test_nearest_refuses_a_bad_count(count):
    with pytest.raises(tasks.InputError, match="whole number"):
        tasks.PointInstance(**VALID).nearest(count)


def test_a_client_without_demand_gets_its_nearest_open_facility():
    instance = tasks.PointInstance(**VALID, demand=[1, 1, 0], must_open=[0, 1])
    assert tasks.solve(instance).assignment[2].tolist() == [1]


@pytest.mark.parametrize("count", [500, pytest.param(100_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("max_open", [None, 5])
def test_all_points_may_be_in_one_place(count, max_open):
    opening_cost = np.arange(count, 0, -1)
    sites, towns = np.zeros((count, 2)), np.tile([3, 4], (count, 1))
    instance = tasks.PointInstance(sites, towns, opening_cost, 2, max_open=max_open)
    assert proven_cost(instance) == 1 + 2 + 2 * 5 * count
    assert (instance.nearest(3)[0] == [0, 1, 2]).all()


@pytest.mark.parametrize("max_open", [None, 40])
@pytest.mark.parametrize("far", ["a client", "a facility", "one of each"])
def test_a_far_outlier_gives_the_optimum_of_the_matrix(far, max_open):
    sites, towns, opening_cost, requirement = scatter(300, 50)
    if far != "a client":
        sites[0] = 1e9, -1e9
    if far != "a facility":
        towns[0], requirement[0] = (1e9, -1e9), 3
    instance = tasks.PointInstance(sites, towns, opening_cost, requirement, max_open=max_open)
    assert proven_cost(instance) == pytest.approx(proven_cost(matrix_of(instance)), rel=1e-11)


@pytest.mark.parametrize(
    ("client", "near", "far", "degrees"),
    [
        ([179.5, 0], [-179.5, 0], [177, 0], 1),
        ([-180, 0], [180, 0], [-179, 0], 0),
        ([359.5, 0], [0.5, 0], [357, 0], 1),
        ([0, 89.5], [180, 89.5], [0, 87], 1),
        ([10, -90], [-123, -90], [10, -89], 0),
    ],
)
def test_the_nearest_facility_may_lie_across_the_date_line_or_a_pole(client, near, far, degrees):
    instance = tasks.PointInstance([*[far] * 50, near], [client], 1, distance="great-circle")
    result = tasks.solve(instance)
    assert result.open.tolist() == instance.nearest(1)[0][0].tolist() == [50]
    assert result.cost == pytest.approx(1 + degrees * KM_PER_DEGREE)


def test_many_places_around_a_pole_give_the_optimum_of_the_matrix():
    places = np.random.default_rng(0).uniform([-180, 85], [180, 90], (2, 300, 2))
    instance = tasks.PointInstance(*places, 400, 2, distance="great-circle")
    assert proven_cost(instance) == pytest.approx(proven_cost(matrix_of(instance)), rel=1e-11)


@pytest.mark.parametrize("max_open", [None, 6])
@pytest.mark.parametrize("pairs_for_each_client", [1, 8, 20])
def test_lists_that_outgrow_memory_end_with_a_solution_and_a_proven_gap(
    pairs_for_each_client, max_open, monkeypatch
):
    instance = tasks.PointInstance(*scatter(300, 2000), max_open=max_open)
    optimum = proven_cost(instance)
    monkeypatch.setattr(
        growing, "fits_in_memory", lambda length, *_, **__: length.mean() <= pairs_for_each_client
    )
    result = tasks.solve(instance, AMPLE)
    assert result.status == "time_limit"
    assert 0 < result.lower_bound < optimum <= result.cost
    assert len(result.open) <= (max_open or 300)
    assert [len(each) for each in result.assignment] == instance.requirement.tolist()


def test_the_memory_guard_counts_a_row_for_each_rank_of_a_client(monkeypatch):
    places = np.random.default_rng(0).random((8000, 2))
    monkeypatch.setattr(growing, "free_memory", lambda: 150e6)

    def pairs(**weights):
        instance = tasks.PointInstance(places, places, 0, 3, max_open=200, **weights)
        return len(growing.GrowingForm(instance, INF).form.ranked.cost)

    assert pairs() > 8000 * 120
    assert pairs(failure_probability=0.1) < 150e6 / 72 < 3 * pairs()


@pytest.mark.parametrize(
    "step", ["tasks.exact.solver.finish", "tasks.exact.solver.ExactSolver._search_present_lists"]
)
def test_an_allocation_that_fails_ends_with_a_solution_and_a_proven_gap(step, monkeypatch):
    instance = tasks.PointInstance(*scatter(300, 50), max_open=30)
    optimum = proven_cost(instance)

    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(step, fail)
    result = tasks.solve(instance, AMPLE)
    assert 0 < result.lower_bound <= optimum * (1 + 1e-11)
    assert result.cost >= optimum * (1 - 1e-11)


def test_lists_do_not_grow_unless_there_is_time_to_use_them(monkeypatch):
    places = np.random.default_rng(0).random((6000, 2))
    instance = tasks.PointInstance(places, places, 0, 3, max_open=60, failure_probability=0.1)
    count_readings(monkeypatch, tick=1e-9)
    in_a_hurry = growing.GrowingForm(instance, clock.now() + 0.2)
    assert in_a_hurry.was_late
    assert len(in_a_hurry.form.ranked.cost) < 2e6


@pytest.mark.slow
def test_a_large_instance_makes_no_long_lists_after_its_deadline(monkeypatch):
    places = np.random.default_rng(0).random((6000, 2))
    instance = tasks.PointInstance(places, places, 0, max_open=4)
    longest, around = [], Neighbours.around

    def around_until_late(neighbours, points, count):
        longest.append(count)
        if count > 1000:
            skip_time(2 * AMPLE)
        return around(neighbours, points, count)

    monkeypatch.setattr(Neighbours, "around", around_until_late)
    monkeypatch.setattr(choosing, "LONG_LIST", INF)
    result = tasks.solve(instance, AMPLE)
    assert sum(count > 1000 for count in longest) == 1  # of several blocks of clients
    assert result.status == "time_limit"
    assert np.isnan(result.lp_bound)
    assert 0 < result.lower_bound < result.cost
