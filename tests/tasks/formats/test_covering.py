"""A radius, and matrices of covers. The right values come from trying every set of sites."""

import itertools
import logging

import numpy as np
import pytest

import tasks
from tasks.formats import DISTANCE_NAMES, distances
from tests.tasks.formats.helpers import (
    COSTS,
    DEPOTS,
    OPENING,
    SHOPS,
    labelled,
    lines,
    optimum,
    pairs,
    read,
    refusal,
)

DEMAND = [5, 20, 3, 7]
MATRIX = lines(["site", *SHOPS], *labelled(DEPOTS, COSTS), ["demand", *DEMAND])
PRICED = lines(["site", "fixed", *SHOPS], *labelled(DEPOTS, labelled(OPENING, COSTS)))


def best_cover(covers, demand, limit):
    choices = itertools.combinations(range(len(covers)), limit)
    return max(np.dot(covers[list(chosen)].any(axis=0), demand) for chosen in choices)


@pytest.mark.parametrize("radius", [11, 14, 27, 39, 47])
@pytest.mark.parametrize("limit", [1, 2])
def test_under_a_limit_the_cost_is_the_demand_left_out(radius, limit):
    right = sum(DEMAND) - best_cover(np.array(COSTS) <= radius, DEMAND, limit)
    long = lines(
        ["site", "client", "cost", "demand"], *((*p, DEMAND[k % 4]) for k, p in enumerate(pairs()))
    )
    for text in (MATRIX, long):
        assert optimum(read(text, radius=radius, max_open=limit)) == right


def test_without_a_limit_the_cover_is_the_cheapest_or_has_the_fewest_sites():
    assert [optimum(read(MATRIX, radius=radius)) for radius in (16, 33, 44)] == [3, 2, 1]
    assert optimum(read(PRICED, radius=44)) == 40
    assert optimum(read(PRICED, radius=44, opening_cost=1)) == 1
    assert optimum(read(MATRIX, radius=44, requirement=2)) == 3


def test_a_limit_sets_opening_costs_aside_unless_being_left_out_has_a_price(caplog):
    assert optimum(read(PRICED, radius=16, max_open=2)) == 1
    assert "takes no account of it: the opening costs" in caplog.text
    assert optimum(read(PRICED, radius=16, max_open=2, penalty=28)) == 40 + 25 + 28


def test_a_client_that_no_site_covers_is_named_with_a_radius_that_reaches_it():
    message = refusal(MATRIX, radius=12)
    assert "covers the clients 'Birch', 'Elm' within 12" in message
    assert "--radius 16." in message
    assert "client 'Ash' needs 2" in refusal(MATRIX, radius=40, requirement=2)
    assert "--radius 16." in refusal(MATRIX, radius=1, max_open=1)


def test_the_advised_radius_is_rounded_up(read_files):
    with pytest.raises(tasks.InputError, match=r"--radius 1\.415\."):
        read_files("name,x,y\nA,0,0\n", clients="name,x,y\na,1,1\n", radius=1)


@pytest.mark.parametrize("distance", DISTANCE_NAMES)
def test_a_radius_on_points_covers_the_pairs_that_their_matrix_does(distance):
    rng = np.random.default_rng(3)
    places = np.column_stack([rng.integers(340, 380, 60) / 2, rng.integers(120, 160, 60) / 2])
    text = lines("xy", *places)
    matrix = read(text, distance=distance).service_cost
    for radius in np.quantile(matrix, [0, 0.1, 0.5, 1], method="nearest").tolist():
        covers = np.isfinite(read(text, distance=distance, radius=radius).service_cost)
        assert (covers == (matrix <= radius * (1 + 1e-12))).all()


def test_a_radius_on_points_needs_no_matrix_and_has_a_limit(monkeypatch):
    text = lines("xy", *((k, 0) for k in range(20_000)))
    assert read(text, radius=1).nearest(4, [7])[0].tolist() == [[6, 7, 8, -1]]
    monkeypatch.setattr(distances, "MAX_COVERING_PAIRS", 10)
    assert "lower the radius" in refusal(text, radius=1)
    assert "lower the radius" in refusal(MATRIX, radius=99)


@pytest.mark.parametrize(("yes", "no"), [("1", "0"), ("1.0", "0.0"), ("True", "False"), ("1", "")])
def test_a_matrix_of_covers_is_the_same_as_its_radius(yes, no):
    cells = [[yes if cost <= 33 else no for cost in row] for row in COSTS]
    text = lines(["site", *SHOPS], *labelled(DEPOTS, cells), ["demand", *DEMAND])
    for limit in (None, 1):
        covers = read(text, format="cover", max_open=limit)
        assert covers.fingerprint == read(MATRIX, radius=33, max_open=limit).fingerprint


def test_a_range_of_limits_gives_an_instance_for_each():
    for limits in ("1..3", "1-3", "1,2..3", range(1, 4), [3, 1, 2]):
        curve = read(MATRIX, radius=16, max_open=limits)
        assert [(each.max_open, optimum(each)) for each in curve] == [(1, 15), (2, 5), (3, 0)]


def test_an_opening_cost_replaces_those_of_the_file_with_a_note(caplog):
    caplog.set_level(logging.INFO)
    assert read(PRICED, opening_cost=0).opening_cost.tolist() == [0, 0, 0]
    assert "--opening-cost 0 replaces" in caplog.text
    assert read(PRICED.replace("25", ""), opening_cost=1).opening_cost.tolist() == [30, 1, 40]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"radius": -1}, "--radius is from 0"),
        ({"radius": float("nan")}, "--radius is from 0"),
        ({"radius": "5"}, "--radius is from 0"),
        ({"radius": 5, "format": "cover"}, "Leave out one"),
        ({"format": "cover"}, "takes only 0 and 1"),
        ({"max_open": "3..1"}, "Write 1..3"),
        ({"max_open": "1..x"}, "a range such as 1..10"),
        ({"max_open": "1..999999999"}, "1,000 limits"),
        ({"max_open": []}, "1,000 limits"),
        ({"pairs": "roads"}, "listed, symmetric, network"),
    ],
)
def test_bad_options_are_refused(options, cause):
    assert cause in refusal(MATRIX, **options)
