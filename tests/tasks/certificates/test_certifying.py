"""`tasks.certify` proves the optimum of every kind of instance, or else a true lower bound."""

import numpy as np
import pytest

import tasks
from tasks.certificates import certifying, checker
from tasks.certificates.certificate import Branch
from tasks.certificates.certifying import certificate_of
from tasks.certificates.checker import checked
from tests.clocks import AMPLE, count_readings
from tests.tasks.cases import KINDS, awkward, brute_force, drawn, triangle
from tests.tasks.exact.test_beyond_brute_force import random_instance
from tests.tasks.test_model import brute_force as model_optimum
from tests.tasks.test_model import random_case


def certified(instance, known=None):
    return checked(instance, certificate_of(instance, AMPLE, known))


def assert_proves(found, optimum):
    assert found.optimal
    assert found.cost == pytest.approx(optimum, rel=1e-9, abs=0)
    assert found.lower_bound <= optimum * (1 + 1e-15)


@pytest.mark.parametrize(
    "seeds", [range(60), pytest.param(range(60, 1000), marks=pytest.mark.slow)]
)
def test_the_whole_model_is_certified_at_the_optimum_by_brute_force(seeds):
    solved = 0
    for seed in seeds:
        opening, service, requirement, model = case = random_case(seed)
        if (optimum := model_optimum(*case)) < np.inf:
            assert_proves(
                certified(tasks.Instance(opening, service, requirement, **model)), optimum
            )
            solved += 1
    assert solved > len(seeds) / 2


@pytest.mark.parametrize("kind", KINDS)
def test_awkward_costs_are_certified(kind):
    for seed in range(3):
        instance = awkward(kind, seed, 8, 20)
        assert_proves(certified(instance), brute_force(instance))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [11, 68, 74, 79, 101])
def test_every_node_of_a_deep_tree_is_recorded(seed):
    """These have infeasible nodes, forced facilities and a limit, in trees of some depth."""
    instance = random_instance(seed)
    assert_proves(certified(instance), tasks.solve(instance, AMPLE).cost)


def test_a_poor_solution_is_replaced_by_the_optimum():
    instance = awkward("plain", 1, 12, 30)
    assert_proves(certified(instance, known=np.arange(12)), brute_force(instance))


def test_leases_are_certified():
    instance = drawn(2, "leasing", clients=8, facilities=4, days=30, geometry="redrawn")
    assert_proves(certified(instance), tasks.solve(instance, AMPLE).cost)


def crowded_points(seed, **model):
    """Some facilities coincide, and some clients have no demand."""
    rng = np.random.default_rng(seed)
    sites = rng.integers(0, 12, (70, 2))
    demand = rng.choice([0, 1, 2.5], 60)
    return tasks.PointInstance(sites, 12 * rng.random((60, 2)), demand=demand, **model)


POINT_MODELS = [
    {"opening_cost": 20, "requirement": 2},
    {"opening_cost": 0, "max_open": 4, "distance": "great-circle"},
    {"opening_cost": 1, "max_open": 5, "requirement": 3, "rank_weights": [1, 0.5, 0]},
    {"opening_cost": 100, "requirement": 3, "penalty": 4, "distance": "floor"},
    {"opening_cost": 9, "requirement": 2, "failure_probability": 0.1, "must_open": [3]},
]


@pytest.mark.parametrize("model", POINT_MODELS)
@pytest.mark.parametrize("scanned", [checker.MOST_SCANNED, 0])
def test_points_are_certified_from_short_lists_with_or_without_a_scan(model, scanned, monkeypatch):
    instance = crowded_points(1, **model)
    optimum = tasks.solve(instance.replace(service_cost=instance.service_cost), AMPLE).cost
    monkeypatch.setattr(certifying, "first_length", lambda instance: instance.requirement)
    monkeypatch.setattr(checker, "MOST_SCANNED", scanned)
    assert_proves(certified(instance), optimum)


@pytest.mark.parametrize("model", [{}, {"requirement": 2, "failure_probability": 0.1}])
def test_facilities_that_tie_beyond_the_lists_do_not_overfill_the_checker(model, monkeypatch):
    rng = np.random.default_rng(0)
    sites = rng.random((3, 2)).repeat(200, axis=0)
    instance = tasks.PointInstance(sites, rng.random((50, 2)), 5, **model)
    monkeypatch.setattr(checker, "MOST_PAIRS", 6000)
    monkeypatch.setattr(certifying, "_MOST_PAIRS", 2000)
    assert 0 < certified(instance).lower_bound <= tasks.solve(instance, AMPLE).cost


def hard_cover():
    allowed = np.random.default_rng(3).random((30, 90)).argsort(axis=0) < 3
    return tasks.Instance(np.linspace(1, 1.5, 30), np.where(allowed, 0, np.inf))


def test_when_the_time_runs_out_the_certificate_proves_a_bound(monkeypatch):
    instance = hard_cover()
    best = tasks.solve(instance, AMPLE)
    bounds = []
    for readings in 1, 30, 100:
        count_readings(monkeypatch, AMPLE / readings)
        found = certified(instance, known=best.open)
        assert (found.cost, found.optimal) == (pytest.approx(best.cost), False)
        bounds.append(found.lower_bound)
    assert bounds[0] <= bounds[1] < bounds[2] < best.cost
    assert bounds[2] > best.lp_bound


@pytest.mark.parametrize(("limit", "value"), [("MOST_STEPS", 40), ("MOST_BYTES", 100_000)])
def test_a_certificate_keeps_to_its_size_and_still_proves_a_bound(
    limit, value, monkeypatch, tmp_path
):
    instance, file = hard_cover(), tmp_path / "proof.jsonl"
    monkeypatch.setattr(certifying, limit, value)
    monkeypatch.setattr(f"tasks.certificates.certificate.{limit}", value)
    tasks.certify(instance, file, AMPLE)
    found, best = tasks.check(instance, file), tasks.solve(instance, AMPLE)
    assert not found.optimal
    assert best.lp_bound < found.lower_bound < best.cost


def test_a_gap_needs_branching_and_the_file_may_be_gzipped(tmp_path):
    assert any(isinstance(step, Branch) for step in certificate_of(hard_cover(), AMPLE).steps)
    tasks.certify(triangle(), tmp_path / "proof.jsonl.gz", "1000s")
    assert (tmp_path / "proof.jsonl.gz").read_bytes().startswith(b"\x1f\x8b")
    assert tasks.check(triangle(), tmp_path / "proof.jsonl.gz") == (8, 8, True)


def test_bad_arguments_are_refused_and_leave_no_file(tmp_path):
    with pytest.raises(tasks.InputError, match="cannot be written"):
        tasks.certify(triangle(), tmp_path / "absent" / "proof.jsonl")
    with pytest.raises(tasks.InputError, match=r"needs a tasks\.Instance"):
        tasks.certify("costs.csv", tmp_path / "proof.jsonl")
    with pytest.raises(tasks.InputError, match=r"needs a tasks\.Instance"):
        tasks.check("costs.csv", tmp_path / "proof.jsonl")
    infeasible = tasks.Instance([1, 1], [[0, np.inf], [np.inf, 0]], max_open=1)
    with pytest.raises(tasks.InputError, match="Infeasible"):
        tasks.certify(infeasible, tmp_path / "proof.jsonl")
    assert not list(tmp_path.iterdir())
