"""Costs that differ only in their last digits, or whose sizes are far apart."""

import numpy as np
import pytest

import tasks
from tasks.exact.bounds import ImpossibleBound
from tasks.exact.lp import discount
from tasks.exact.problem import Problem
from tasks.relaxation import Relaxation
from tasks.solution import WrongAnswer
from tests.tasks.cases import brute_force


def nudged(rng, costs):
    """Each cost moved by up to three units in its last place."""
    return costs + np.spacing(costs) * rng.integers(0, 4, costs.shape)


def last_digits(rng, facilities, clients):
    opening = np.full(facilities, rng.choice([0.1, 100.0, 1e9]))
    service = rng.choice([0.3, 0.3, 0.3, 0.7][: rng.integers(1, 5)], (facilities, clients))
    return nudged(rng, opening) if rng.random() < 0.5 else opening, nudged(rng, service)


def far_apart(rng, facilities, clients):
    def costs(shape):
        sizes = rng.choice([1e-15, 1e-9, 1e-3, 1, 1e6, 1e14], rng.integers(1, 4))
        return rng.choice(sizes, shape) * rng.uniform(1, 2, shape)

    return costs(facilities), costs((facilities, clients))


def test_service_costs_that_differ_by_rounding_do_not_make_facilities_free():
    result = tasks.solve(tasks.Instance([100, 100], [[0.3, 0.1 + 0.2], [0.1 + 0.2, 0.3]]))
    assert (result.status, result.cost) == ("optimal", pytest.approx(100.6, rel=1e-12))


@pytest.mark.parametrize("seeds", [100, pytest.param(3000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("draw", [last_digits, far_apart])
def test_the_optimum_equals_brute_force(draw, seeds):
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        facilities, clients = rng.integers(2, 7), rng.integers(1, 9)
        requirement = rng.integers(1, 1 + rng.integers(1, facilities + 1), clients)
        instance = tasks.Instance(*draw(rng, facilities, clients), requirement)
        result, optimum = tasks.solve(instance), brute_force(instance)
        assert result.status == "optimal", seed
        assert result.cost == pytest.approx(optimum, rel=4e-12, abs=0), seed


def test_a_transformation_that_lowers_the_bound_gives_no_false_proof(monkeypatch):
    """Without its guard, the discount makes both facilities free, and the LP opens both."""
    monkeypatch.setattr(discount, "_LEAST_KEPT", 0.0)
    result = tasks.solve(tasks.Instance([100, 100], [[0.3, 0.1 + 0.2], [0.1 + 0.2, 0.3]]))
    assert result.lower_bound <= 100.6 * (1 + 1e-12)
    assert result.status != "optimal" or result.cost == pytest.approx(100.6, rel=1e-12)


def test_a_transformation_that_raises_the_bound_gives_no_false_proof(monkeypatch):
    """The discount is taken off the opening costs once, and here put back more than once."""
    instance = tasks.Instance([1e6, 1e6 + 1], [[0, 9], [9, 0]])
    assert discount.Discounted.of(Problem.of(instance.ranked)).discount
    monkeypatch.setattr(discount.Discounted, "saved", property(lambda each: 1.01 * each.discount))
    monkeypatch.setattr(Relaxation, "fractional", True)  # so that the search is asked
    with pytest.raises((ImpossibleBound, WrongAnswer)):
        tasks.solve(instance)
