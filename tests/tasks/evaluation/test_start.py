"""A solve that begins from a given solution."""

import numpy as np
import pytest

import tasks
from tests.clocks import count_readings
from tests.tasks.cases import awkward, triangle


def points(**question):
    places = np.random.default_rng(0).random((150, 2))
    return tasks.PointInstance(places, places, 0.4, 2, **question)


@pytest.mark.parametrize(
    "make",
    [
        lambda: awkward("plain", 0, facilities=40, clients=80),
        lambda: awkward("forbidden pairs", 0, facilities=20, clients=40).replace(max_open=14),
        points,
        lambda: points(max_open=7, penalty=0.3, must_open=[3]),
    ],
)
def test_with_no_time_at_all_the_result_is_as_good_as_the_start(make, monkeypatch):
    optimum = tasks.solve(make())
    assert tasks.solve(make(), start=optimum).cost == pytest.approx(optimum.cost, rel=4e-12)
    count_readings(monkeypatch, tick=1e-6)
    assert tasks.solve(make(), 1e-9, start=optimum.open.tolist()).cost <= optimum.cost


@pytest.mark.parametrize("start", [[0, 1, 2], {2}, np.ones(3, bool), tasks.Solution([1])])
def test_a_poor_start_is_improved(start):
    result = tasks.solve(triangle(), start=start)
    assert (result.status, result.cost) == ("optimal", 8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": [7]}, "start is not a solution of this instance. .* include 7"),
        ({"start": []}, "has 0 of the 1 facilities"),
        ({"start": [0, 1, 2]}, "max_open is 2"),
        ({"start": "0"}, "whole indices"),
        ({"start": [0], "algorithm": "greedy"}, "Give it or an algorithm"),
    ],
)
def test_a_start_that_is_no_solution_is_refused(options, message):
    with pytest.raises(tasks.InputError, match=message):
        tasks.solve(triangle().replace(max_open=2), **options)
