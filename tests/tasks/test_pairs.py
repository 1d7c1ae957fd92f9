"""Instances given as a list of pairs, as a user meets them."""

import numpy as np
import pytest

import tasks
from tasks.model.limits import MAX_PAIRS
from tests.clocks import AMPLE
from tests.tasks.test_points import check_refused_in_little_memory

INF = np.inf
VALID = {"opening_cost": [5, 3], "facility": [0, 1, 1], "client": [0, 0, 1], "cost": [1, 4, 2]}


def changed(**changes):
    return tasks.Instance.from_pairs(**VALID | changes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"facility": [0, 1]}, "facility has 2 entries, but cost has 3"),
        ({"facility": [1, 2, 2]}, r"facility\[1\] is 2. Give an index from 0 to 1"),
        ({"facility": [0, -1, 1]}, r"facility\[1\] is -1"),
        ({"facility": ["York", "Hull", "Hull"]}, "facility"),
        ({"client": [0, 0.5, 1]}, r"client\[1\] is 0.5"),
        ({"client": [0, np.nan, 1]}, r"client\[1\] is nan"),
        ({"client": [0, 0, 2], "requirement": [1, 1]}, "from 0 to 1"),
        ({"client": [0, 0, 2]}, "client 1 has requirement 1, but only 0"),
        ({"client": [0, 1, 1]}, "twice, at positions 1 and 2"),
        ({"cost": [1, -4, 2]}, r"cost\[1\] is -4"),
        ({"cost": [1, np.nan, 2]}, r"cost\[1\] is nan"),
        ({"cost": [INF, INF, INF]}, "no pair is allowed"),
        ({"facility": [], "client": [], "cost": []}, "cost"),
        ({"opening_cost": 5}, "opening_cost"),
        ({"requirement": 2}, "allow it more pairs"),
        ({"requirement": []}, "requirement"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(tasks.InputError, match=message):
        changed(**change)


def test_too_many_pairs_are_refused_before_they_are_copied():
    column = np.broadcast_to(0, MAX_PAIRS + 1)
    check_refused_in_little_memory(
        lambda: changed(facility=column, client=column, cost=column), "200,000,001 facility-client"
    )


@pytest.mark.parametrize("penalty", [None, 10])
def test_serial_numbers_in_place_of_indices_are_refused_before_allocating(penalty):
    serial_numbers = [20_000_001, 20_000_001, 20_000_002]
    check_refused_in_little_memory(
        lambda: changed(client=serial_numbers, penalty=penalty), "Number the clients from 0"
    )


def test_an_infinite_cost_is_the_same_as_no_pair():
    longer = changed(facility=[0, 1, 1, 0], client=[0, 0, 1, 1], cost=[1, 4, 2, INF])
    assert longer.fingerprint == changed().fingerprint


def test_a_client_with_no_pair_pays_its_penalty():
    result = tasks.solve(changed(penalty=[INF, INF, 7]))
    assert result.cost == 3 + 4 + 2 + 7
    assert result.assignment[2].tolist() == []


def test_a_client_with_no_pair_outlives_replace():
    instance = changed(requirement=[1, 1, 1], penalty=50).replace(requirement=1, penalty=70)
    assert tasks.solve(instance).cost == 3 + 4 + 2 + 70


def test_cost_of_takes_indices_as_a_matrix_does():
    assert changed().cost_of([1, -2], [-1, 0]).tolist() == [2, 1]
    with pytest.raises(IndexError):
        changed().cost_of([0], [2])


def test_nearest_lists_only_the_pairs_that_were_given():
    facility, cost = changed().nearest(2)
    assert facility.tolist() == [[0, 1], [1, -1]]
    assert cost.tolist() == [[1, 4], [2, INF]]


def test_pairs_need_no_matrix():
    """Each client has its own facility at cost 1, and the next client's at cost 9."""
    count = 20_000
    client = np.arange(count).repeat(2)
    facility = (client + np.tile([0, 1], count)) % count
    instance = tasks.Instance.from_pairs(np.ones(count), facility, client, np.tile([1, 9], count))
    assert tasks.solve(instance, AMPLE).cost == 2 * count
    check_refused_in_little_memory(lambda: instance.service_cost, "needs every pair")
