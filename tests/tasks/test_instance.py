import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tasks import InputError, Instance, Lease, LeasingInstance
from tests.tasks.cases import awkward, triangle

INF, NAN = np.inf, np.nan


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, NAN], [[1], [1]]), r"opening_cost\[1\] is nan"),
        (([1, INF], [[1], [1]]), r"opening_cost\[1\] is inf"),
        (([1, 1], [[1], [NAN]]), r"service_cost\[1, 0\] is nan"),
        (([1, 1], [[-2], [1]]), r"service_cost\[0, 0\] is -2"),
        (([1, 1], [[1, 2, 3]]), "a row for each facility"),
        (([1], [[1], [1, 2]]), "regular array"),
        (([1, 1], np.ma.masked_equal([[0, 5], [5, 0]], 0)), "masked entries"),
        ((pd.Series({"b": 9, "a": 1}), pd.DataFrame([1, 2], list("ab"))), "another order"),
        (([1], pd.DataFrame({"x": [1], "y": [1]}), pd.Series({"y": 1, "x": 1})), "another order"),
        (([], [[]]), "at least one entry"),
        (([1], [[1, 1]], [1]), "one requirement for each client"),
        (([1], [[1]], 0), "1 or more"),
        (([1, 1], [[1], [1]], [1.5]), "whole number"),
        (([1, 1], [[1], [1]], [NAN]), "whole number"),
        (([1, 1], [[1], [1]], 3), "client 0 has requirement 3, but only 2"),
        (([1, 1], [[1, 1], [1, INF]], 2), "client 1 has requirement 2, but only 1"),
    ],
)
def test_bad_numbers_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Instance(*arguments)


def test_an_infeasible_client_is_called_by_its_name():
    with pytest.raises(InputError, match="client 'Leeds'"):
        Instance([1], [[1, INF]], client_names=["York", "Leeds"])


def test_an_instance_cannot_be_altered_even_after_pickling():
    costs = np.ones((2, 2))
    original = Instance([1, 1], costs)
    costs[0, 0] = 5
    for instance in original, pickle.loads(pickle.dumps(original)):
        assert instance.service_cost[0, 0] == 1
        with pytest.raises(ValueError, match="read-only"):
            instance.service_cost[0, 0] = 5
        with pytest.raises(AttributeError):
            instance.opening_cost = [0, 0]


def test_the_fingerprint_follows_the_numbers_alone():
    instance = triangle()
    assert instance.replace(client_names="abc").fingerprint == instance.fingerprint
    assert instance.replace(requirement=2).fingerprint != instance.fingerprint
    assert float(instance.fingerprint) == instance.fingerprint


@pytest.mark.parametrize("kind", ["ties", "forbidden pairs"])
def test_ranked_lists_rise_by_cost_and_then_by_index(kind):
    instance = awkward(kind, 0, facilities=40, clients=5)
    ranked = instance.ranked
    for j, column in enumerate(instance.service_cost.T):
        own = slice(ranked.start[j], ranked.start[j + 1])
        expected = sorted((cost, i) for i, cost in enumerate(column) if cost < INF)
        assert list(zip(ranked.cost[own], ranked.facility[own], strict=True)) == expected


COSTS = xr.DataArray([[1, 2], [3, 4]], {"site": ["a", "b"], "town": ["x", "y"]})
OPENING = xr.DataArray([9, 1], {"site": ["b", "a"]})
NEEDS = xr.DataArray([2, 1], {"town": ["y", "x"]})
DEMAND = xr.DataArray([[1, 0], [0, 1]], {"town": ["y", "x"], "day": [0, 1]})
OFFERS = [(0, 0, 2, 5)]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Instance(OPENING, COSTS), "opening_cost has the labels"),
        (lambda: Instance(OPENING, COSTS.to_pandas()), "opening_cost has the labels"),
        (lambda: Instance(OPENING.to_pandas(), COSTS), "opening_cost has the labels"),
        (lambda: Instance([1, 1], COSTS, NEEDS), "requirement has the labels"),
        (lambda: Instance([1, 1], COSTS, client_points=DEMAND), "client_points has the labels"),
        (lambda: Instance(OPENING.sortby("site"), COSTS.T), "Transpose"),
        (lambda: LeasingInstance(COSTS, OFFERS, DEMAND), "demand has the labels"),
        (lambda: LeasingInstance(COSTS, OFFERS, DEMAND.sortby("town").T), "Transpose"),
    ],
)
def test_labelled_arrays_are_never_matched_by_position_against_their_labels(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_the_advice_on_labels_puts_them_in_order():
    with pytest.raises(InputError) as caught:
        Instance(OPENING, COSTS)
    advice = str(caught.value).partition("Pass ")[2].rstrip(".")
    mended = eval(advice, {"opening_cost": OPENING, "service_cost": COSTS})
    assert Instance(mended, COSTS).opening_cost.tolist() == [1, 9]


def test_labelled_offers_are_taken_by_label():
    offers = xr.DataArray([[5, 2, 0, 1]], {"offer": [0], "field": list(Lease._fields[::-1])})
    assert LeasingInstance(COSTS, offers, np.eye(2)).offers == (Lease(1, 0, 2, 5),)


def test_an_anchor_needs_one_facility_whatever_the_others_need():
    instance = Instance([1, 1], [[4, 0], [2, INF]], anchors=1)
    assert instance.replace(requirement=2).requirement.tolist() == [2, 1]
    assert instance.replace(requirement=[2, 2]).requirement.tolist() == [2, 1]
    assert instance.mean_service_cost == 3
    for anchors in (-1, 1, 2):
        with pytest.raises(InputError, match="anchors is"):
            Instance([1, 1], [[4, 0], [2, 1]], anchors=anchors)


class NeverComputed:
    """A lazy matrix of 225 million costs."""

    shape = (15_000, 15_000)

    def __array__(self, *arguments, **keywords):
        raise AssertionError("The matrix was copied.")


@pytest.mark.parametrize("costs", [NeverComputed(), [range(15_000)] * 15_000], ids=["lazy", "rows"])
def test_an_oversized_matrix_is_refused_before_it_is_copied(costs):
    with pytest.raises(InputError, match="225,000,000 facility-client pairs"):
        Instance(np.ones(15_000), costs)


@pytest.mark.parametrize("facilities", [1, 2, 64, 300])
def test_ranked_lists_are_in_order_of_cost_to_the_last_digit_and_then_of_facility(facilities):
    rng = np.random.default_rng(facilities)
    costs = rng.choice([0.0, -0.0, 5e-324, 0.3, 0.1 + 0.2, 1e15 - 1, 1e15, INF], (facilities, 30))
    costs[0] = costs[0].clip(max=1e15)
    ranked = Instance(np.ones(facilities), costs).ranked
    for j, column in enumerate(costs.T):
        order = column.argsort(kind="stable")[: np.isfinite(column).sum()]
        own = slice(*ranked.start[j : j + 2])
        assert ranked.facility[own].tolist() == order.tolist()
        assert ranked.cost[own].tolist() == column[order].tolist()
