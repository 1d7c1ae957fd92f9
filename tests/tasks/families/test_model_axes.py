"""The axes that all built-in families share, and the family `scatter`."""

import numpy as np
import pytest

import tasks
from tasks.families import FAMILIES, own
from tests.tasks.cases import drawn

DRAWING = sorted(FAMILIES.keys() - {"files"})


@pytest.mark.parametrize("family", DRAWING)
def test_all_values_of_the_models_axes_share_one_draw(family):
    fields = {"max_open": 5, "penalty": 9.5}
    if family != "leasing":
        fields["failure_probability"] = 0.1
    plain, asked = drawn(3, family), drawn(3, family, **fields)
    assert asked.fingerprint == plain.replace(**fields).fingerprint != plain.fingerprint
    assert drawn(3, family, max_open=10**6).fingerprint == plain.fingerprint


def test_points_that_share_a_draw_are_still_told_apart():
    one, other = (FAMILIES["square"].from_point({"max_open": k}) for k in (5, 6))
    assert one.seed(1, 0) == other.seed(1, 0)
    assert one.point_hash != other.point_hash


def test_a_users_family_keeps_its_own_parameters_of_these_names():
    def mine(rng, max_open=None, penalty=0):
        return tasks.Instance(rng.random(3) + penalty, rng.random((3, 2)))

    kind = own.described(own.describe("mine", mine))
    one, other = (kind.from_point({"max_open": k, "penalty": 4}).holding(mine) for k in (1, 2))
    assert one.seed(1, 0) != other.seed(1, 0)
    instance = one.instance(1, 0)
    assert (instance.max_open, instance.penalty) == (None, None)
    assert instance.opening_cost.min() > 4


@pytest.mark.parametrize(
    ("family", "point", "message"),
    [
        ("square", {"max_open": 4}, "max_requirement = 5 needs at least 5 open facilities"),
        ("mixed", {"kind": "parity(requirement=2)", "max_open": 1}, "requirement = 2 needs"),
        ("square", {"failure_probability": 1}, "Give less"),
        ("leasing", {"failure_probability": 0.1}, "one lease"),
        ("scatter", {"clients": 10**7}, "the limit is"),
    ],
)
def test_a_bad_point_is_refused_with_its_cause(family, point, message):
    with pytest.raises(tasks.InputError, match=message):
        FAMILIES[family].from_point(point)


def test_a_penalty_allows_a_limit_below_the_requirement():
    assert drawn(0, max_open=1, penalty=10).max_open == 1


def test_scatter_draws_more_points_than_a_matrix_could_hold():
    instance = drawn(0, "scatter", clients=40_000, facilities=30_000, opening_cost=200)
    assert (instance.facilities, instance.clients) == (30_000, 40_000)
    assert instance.opening_cost.mean() == pytest.approx(200, rel=0.01)
    assert set(instance.requirement.tolist()) == {1, 2, 3}
    assert np.ptp(instance.client_points) == pytest.approx(10 * 200, rel=0.01)


def test_clusters_bring_clients_nearer_to_their_facilities():
    def nearest(clusters):
        instance = drawn(0, "scatter", clients=500, facilities=500, clusters=clusters)
        between = np.linalg.norm(instance.facility_points[:, None] - instance.client_points, axis=2)
        return np.median(between.min(axis=0))

    assert nearest(5) < 0.7 * nearest(0)
