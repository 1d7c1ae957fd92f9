import numpy as np
import pytest

from tasks import Instance, LeasingInstance
from tasks.algorithms import conditions as module
from tasks.algorithms.conditions import CONDITIONS, conditions
from tasks.algorithms.metric import greatest_violation
from tests.tasks.cases import drawn, triangle


def of_costs(costs):
    return conditions(Instance(np.ones(len(costs)), costs))


@pytest.mark.parametrize("shape", [(1, 5), (6, 9), (9, 6), (70, 80)])
def test_the_greatest_violation_is_that_of_the_definition(shape):
    costs = np.random.default_rng(0).random(shape)
    between = (costs[:, None] + costs).min(axis=2)
    detour = (between[:, :, None] + costs).min(axis=1)
    assert greatest_violation(costs) == pytest.approx(max(0, (costs - detour).max()))


def test_the_facts_of_the_triangle():
    found = conditions(triangle().replace(requirement=[1, 2, 1]))
    assert list(found) == list(CONDITIONS)
    assert list(found.values()) == [1, 0, 2, 0, 0, 1, 3, 1, 0, 0, 0, 0]


@pytest.mark.parametrize("decimals", [0, 2, 15])
def test_rounded_distances_are_metric_and_the_allowance_makes_them_exactly_so(decimals):
    instance = drawn(0, dimensions=1, decimals=decimals)  # on a line, the inequality is often tight
    found = conditions(instance)
    assert greatest_violation(instance.service_cost) > 0
    assert found["metric_violation"] == 0
    shift = found["rounding_allowance"] / instance.requirement.sum()
    assert greatest_violation(instance.service_cost + shift) < 1e-12


def test_costs_that_are_not_metric():
    assert conditions(drawn(0, geometry="redrawn"))["metric_violation"] > 0.3
    assert of_costs([[1, 1], [1, 3]])["metric_violation"] == 0
    assert of_costs([[1, 1], [1, 4]])["metric_violation"] == 0.25
    assert of_costs([[100, 100], [100, 302]])["metric_violation"] == 0
    assert of_costs([[100, 100], [100, 303]])["metric_violation"] == pytest.approx(1 / 303)


def test_a_forbidden_pair_counts_only_if_it_has_a_detour():
    assert of_costs([[1, 1], [1, np.inf]])["metric_violation"] == 1
    assert of_costs([[1, np.inf], [np.inf, 1]])["metric_violation"] == 0


def test_an_instance_too_large_to_check_is_not_called_metric(monkeypatch):
    monkeypatch.setattr(module, "_MOST_STEPS", 7)
    assert np.isnan(of_costs([[1, 1], [1, 1]])["metric_violation"])


@pytest.mark.parametrize(
    ("second", "expected"),
    [([(0, 1, 2, 5)], 1), ([(0, 1, 2, 6)], 0), ([(0, 1, 1, 5)], 0), ([(0, 0, 2, 5)], 0)],
)
def test_every_start_day_means_at_one_price(second, expected):
    found = conditions(LeasingInstance([[1]], [(0, 0, 2, 5), *second], [[1, 1]]))
    assert (found["every_start_day"], found["is_leasing"]) == (expected, 1)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"max_open": 2}, ["has_limit"]),
        ({"max_open": 3, "failure_probability": 0, "penalty": np.inf}, []),
        ({"failure_probability": 0.1, "penalty": 5}, ["has_weights", "has_penalty"]),
        ({"must_open": [1]}, ["has_must_open"]),
    ],
)
def test_a_field_of_the_model_counts_unless_it_is_neutral(fields, expected):
    found = conditions(triangle().replace(**fields))
    assert [name for name in module.MODEL_FIELDS if found[name]] == expected
