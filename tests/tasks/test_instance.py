import pickle

import numpy as np
import pandas as pd
import pytest

from tasks import InputError, Instance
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
