import numpy as np
import pytest

from tasks import InputError
from tasks.families import FAMILIES
from tasks.families.geometry import mean_distance
from tests.tasks.cases import drawn


@pytest.mark.parametrize(
    ("family", "fingerprint"),
    [("square", 127954129952693), ("uniform", 6604561364433), ("leasing", 227387299048107)],
)
def test_the_instances_that_stored_cubes_refer_to_never_change(family, fingerprint):
    assert drawn(0, family).fingerprint == fingerprint


def test_an_instance_depends_on_values_and_not_on_their_spelling():
    fingerprint = drawn(0, clients=20, side=0.3).fingerprint
    assert drawn(0, side=3 * 0.1, clients=20.0, facilities=np.int64(50)).fingerprint == fingerprint
    assert drawn(1, clients=20, side=0.3).fingerprint != fingerprint
    assert drawn(0, "leasing", durations="8, 2,5").fingerprint == drawn(0, "leasing").fingerprint


@pytest.mark.parametrize(("geometry", "metric"), [("euclidean", True), ("redrawn", False)])
def test_only_the_euclidean_geometry_obeys_the_triangle_inequality(geometry, metric):
    c = drawn(0, clients=12, facilities=12, geometry=geometry, decimals=12).service_cost
    between_facilities = (c[:, None, :] + c[None, :, :]).min(axis=2)
    detour = (between_facilities[:, :, None] + c[None, :, :]).min(axis=1)
    assert (c <= detour + 1e-9).all() == metric


def test_mean_distances_are_the_known_constants():
    assert [mean_distance(d) for d in (1, 2, 3)] == [0.333333, 0.521405, 0.661707]


@pytest.mark.parametrize("dimensions", [1, 2, 5])
def test_the_cost_ratio_is_that_of_the_mean_costs(dimensions):
    point = {"cost_ratio": 4, "dimensions": dimensions, "facilities": 5000, "clients": 20}
    instance = drawn(0, geometry="redrawn", **point)
    assert instance.opening_cost.mean() / instance.mean_service_cost == pytest.approx(4, rel=0.03)


def test_offsets_and_scales_belong_to_the_whole_instance():
    shifted = drawn(0, max_offset=1e6)
    assert np.ptp(shifted.opening_cost) <= 100 < shifted.opening_cost.min()
    assert np.ptp(shifted.service_cost) <= 71 < shifted.service_cost.min()
    greatest = [drawn(k, random_scale=True).opening_cost.max() for k in range(30)]
    assert min(greatest) < 20 < 80 < max(greatest) <= 100


def test_uniform_costs_and_requirements_fill_their_ranges():
    instance = drawn(0, "uniform", min_service_cost=7, max_service_cost=9, min_requirement=3)
    assert (instance.service_cost.min(), instance.service_cost.max()) == (7, 9)
    assert set(instance.requirement.tolist()) == {3, 4, 5}


def test_each_further_day_of_a_lease_adds_a_fifth_to_a_half_of_the_first():
    instance = drawn(0, "leasing", durations="1,2,3", availability=1, days=1, max_opening_cost=1e6)
    prices = instance.opening_cost.reshape(-1, 3)
    shares = np.diff(prices) / prices[:, :1]
    assert 0.2 <= shares.min() < 0.22
    assert 0.48 < shares.max() <= 0.5


def test_an_infeasible_leasing_draw_is_replaced():
    for replicate in range(20):  # nine draws in ten leave a day uncovered
        instance = drawn(replicate, "leasing", facilities=1, durations="2", days=4)
        assert np.isfinite(instance.service_cost).any(axis=0).all()


@pytest.mark.parametrize(
    ("family", "point", "message"),
    [
        ("square", {"client": 5}, "Did you mean 'clients'"),
        ("square", {"clients": -5}, "clients must be a whole number from 1"),
        ("square", {"clients": 2.5}, "whole number"),
        ("square", {"clients": True}, "whole number"),
        ("square", {"clients": 10**400}, "whole number"),
        ("square", {"side": np.inf}, "side must be a number"),
        ("square", {"geometry": "euclidian"}, "Did you mean 'euclidean'"),
        ("square", {"facilities": 20, "max_requirement": 30}, "needs at least 30 facilities"),
        ("square", {"min_requirement": 6}, "above max_requirement"),
        ("square", {"side": 50, "cost_ratio": 2}, "only one"),
        ("square", {"clients": 10**6, "facilities": 10**6}, "the limit is"),
        ("uniform", {"min_service_cost": 60}, "above max_service_cost"),
        ("leasing", {"durations": "2;5"}, "not a menu"),
        ("leasing", {"availability": 0}, "almost no draw"),
        ("leasing", {"demand_probability": 0}, "almost no draw"),
        ("leasing", {"facilities": 1, "durations": "1"}, "almost no draw"),
    ],
)
def test_a_bad_point_is_refused_with_its_cause(family, point, message):
    with pytest.raises(InputError, match=message):
        FAMILIES[family].from_point(point)
