"""Few sites among many points: small instances with that way forced, against their matrices."""

from fractions import Fraction

import numpy as np
import pytest

import tasks
from benchmarks.few_sites import medians
from tasks import clock
from tasks.evaluation.stages import Stages
from tasks.evaluation.verify import verify
from tasks.exact import choosing
from tasks.exact.choosing import relax_instance, solver_for
from tasks.exact.sites import pricing
from tasks.exact.sites import solver as few_sites
from tasks.exact.sites.layout import Layout
from tasks.exact.sites.pricing import Pricer
from tasks.exact.sites.solver import FewSitesSolver
from tasks.instance import arguments_of
from tasks.machine.threads import Threads
from tasks.model.distances import DISTANCES
from tests.clocks import AMPLE, count_readings

pytestmark = pytest.mark.slow  # The first test compiles for some 20 s.

INF = np.inf
PLACES = ("uniform", "clustered", "outliers", "few places", "far sites", "date line", "globe")


@pytest.fixture
def forced(monkeypatch):
    monkeypatch.setattr(choosing, "LONG_LIST", 0)
    monkeypatch.setattr(choosing, "MANY_PAIRS", 0)


@pytest.fixture
def without_lists(monkeypatch):
    """Narrowing goes on until it has stalled, and then finds no memory for lists."""
    monkeypatch.setattr(few_sites, "fits_in_memory", lambda *_, **__: False)


def places_of(kind, rng, facilities, clients):
    sites, towns = 100 * rng.random((facilities, 2)), 100 * rng.random((clients, 2))
    if kind == "clustered":
        towns = towns[rng.integers(4, size=clients)] + rng.normal(size=(clients, 2))
    elif kind == "outliers":
        towns[:2], sites[0] = [[1e7, -1e7], [-1e5, 0]], [3e6, 0]
    elif kind == "few places":
        sites, towns = sites // 25, towns // 25
    elif kind == "far sites":
        sites[rng.integers(facilities) :] += 1e4
    elif kind == "date line":
        sites, towns = (each / [5, 2] + [170, 40] for each in (sites, towns))
        towns[:, 0] = (towns[:, 0] + 180) % 360 - 180
    elif kind == "globe":
        sites, towns = ((each - 50) * [3.6, 1.8] for each in (sites, towns))
        sites[0], towns[0] = [0, 0], [180, 0]
    return sites, towns


def drawn(seed, facilities=40, clients=150):
    """An instance with each kind of places in turn, and a random choice of the model's fields."""
    rng = np.random.default_rng(seed)
    kind = PLACES[seed % len(PLACES)]
    distance = "great-circle" if kind in PLACES[-2:] else str(rng.choice(list(DISTANCES)[:-1]))
    scale = 50 if distance == "great-circle" else 1
    fields = {
        "max_open": int(rng.integers(3, 8)),
        "requirement": rng.integers(1, rng.integers(2, 5), clients),
        "demand": rng.lognormal(0, 1, clients) * (rng.random(clients) < 0.8),
        "penalty": np.where(
            rng.random(clients) < rng.choice([0, 0.3]), INF, 60 * scale * rng.random(clients)
        ),
        "must_open": rng.choice(facilities, rng.integers(1, 4), replace=False),
    }
    model = {name: value for name, value in fields.items() if rng.random() < 0.55}
    model |= [{}, {}, {"failure_probability": 0.1}, {"rank_weights": [2, 2, 0]}][rng.integers(4)]
    price = rng.choice([0, 100] if "max_open" in model else [100, 1000, 1e6]) * scale
    opening_cost = price * rng.uniform(rng.choice([0.5, 1]), 1, facilities)
    places = places_of(kind, rng, facilities, clients)
    return tasks.PointInstance(*places, opening_cost, distance=distance, **model)


def matrix_of(points):
    given = arguments_of(points)
    fields = "max_open", "rank_weights", "failure_probability", "penalty", "must_open"
    model = {name: given[name] for name in fields if name in given}
    return tasks.Instance(points.opening_cost, points.service_cost, points.requirement, **model)


def uniform(count, **model):
    places = np.random.default_rng(0).random((count, 2)) * 1000
    return tasks.PointInstance(places, places, **{"opening_cost": 0} | model)


def check_against_the_matrix(points):
    assert isinstance(solver_for(points, "highs", INF), FewSitesSolver)
    ours, theirs = tasks.solve(points, AMPLE), tasks.solve(matrix_of(points), AMPLE)
    assert ours.status == theirs.status == "optimal"
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-11)
    assert ours.lp_bound == pytest.approx(theirs.lp_bound, rel=1e-7)


@pytest.mark.parametrize("seed", range(42))
def test_the_optimum_and_the_lp_are_those_of_the_matrix(seed, forced):
    check_against_the_matrix(drawn(seed))


@pytest.mark.parametrize(
    "model",
    [
        {"max_open": 0, "penalty": 5},
        {"max_open": 1, "requirement": 3, "penalty": 1e9},
        {"max_open": 2, "must_open": [3, 4]},
        {"max_open": 3, "penalty": 0},
        {"max_open": 59},
        {"opening_cost": 1e12},
        {"opening_cost": 1e4, "penalty": 2000, "requirement": 4, "demand": np.arange(60) < 2},
    ],
)
def test_a_question_at_an_extreme_has_the_optimum_of_the_matrix(model, forced):
    check_against_the_matrix(uniform(60, **model))


def test_clients_in_fewer_places_than_may_open_cost_nothing(forced):
    sites = np.random.default_rng(0).random((200, 2))
    result = tasks.solve(tasks.PointInstance(sites, sites[:3].repeat(1500, axis=0), 0, max_open=5))
    assert (result.status, result.cost) == ("optimal", 0)


@pytest.mark.parametrize("seed", range(7))
def test_merged_clients_lead_to_a_valid_and_close_bound(seed, forced, without_lists):
    points = drawn(seed, facilities=25, clients=10_000)
    result, best = tasks.solve(points, AMPLE), tasks.solve(matrix_of(points), AMPLE)
    assert 0.99 * best.lp_bound <= result.lower_bound <= best.lp_bound
    assert best.cost * (1 - 1e-11) <= result.cost <= 1.01 * best.cost


@pytest.mark.parametrize("seed", range(14))
def test_the_payments_of_a_bound_are_never_below_their_exact_sum(seed):
    points = drawn(seed, facilities=12, clients=2200)
    layout, rng = Layout(points), np.random.default_rng(seed)
    places = points.facility_points[layout.facility, None], points.client_points[layout.client]
    distance = DISTANCES[points.distance].between(*places)
    reach = np.sort(distance, axis=0)[rng.integers(4)] * rng.choice([1, 1, 1.1], layout.rows.size)
    paid = Pricer(Threads()).most_paid(layout.rows, reach, layout.sites.points, INF)
    for ours, apart in zip(paid, distance, strict=True):
        terms = np.column_stack([layout.rows.weight, reach, apart])[apart < reach].tolist()
        exact = sum(Fraction(w) * (Fraction(a) - Fraction(d)) for w, a, d in terms)
        assert exact <= ours <= exact + 1e-7 * (layout.rows.weight @ reach)


@pytest.mark.parametrize("seed", range(14))
def test_no_solution_with_a_site_costs_less_than_the_bound_and_its_excess(seed):
    points = drawn(seed, facilities=12, clients=40)
    layout = Layout(points)
    narrowing = few_sites.Narrowing(layout, Pricer(Threads()), layout.sites.feasible(np.arange(1)))
    for _ in range(3):
        narrowing.advance(INF, lambda: None)
    bound, matrix = narrowing.bound, matrix_of(points)
    for facility, excess in zip(layout.facility, bound.excess, strict=True):
        must_open = np.union1d(matrix.must_open, [facility])
        if len(must_open) <= (matrix.max_open or INF):
            with_it = tasks.solve(matrix.replace(must_open=must_open), AMPLE)
            assert bound.value + excess <= with_it.cost


def test_the_relaxation_has_the_reduced_costs_of_the_sites_that_were_ruled_out(forced):
    points = uniform(300, opening_cost=4000)
    relaxation = relax_instance(points, "highs")
    expected = 4000 - (relaxation.alpha - points.service_cost).clip(0).sum(axis=1)
    assert relaxation.reduced_cost == pytest.approx(expected, abs=1e-6)
    assert relaxation.alpha.sum() + expected.clip(max=0).sum() == pytest.approx(relaxation.bound)


def test_threads_change_no_digit(forced, without_lists, monkeypatch):
    monkeypatch.setattr(pricing, "FEWEST_PAIRS_FOR_THREAD", 50_000)
    points = drawn(5, facilities=300, clients=4200)
    one, five = (tasks.solve(points, AMPLE, threads=threads) for threads in (1, 5))
    assert (one.cost, one.lower_bound) == (five.cost, five.lower_bound)
    assert [each.step for each in one.statistics] == ["narrowing"]
    assert one.statistics[0].effort == five.statistics[0].effort


@pytest.mark.parametrize("readings", [0, 3, 30, 100, 200, 300, 450, 700])
def test_a_deadline_at_any_point_leaves_a_solution_and_a_valid_bound(readings, forced, monkeypatch):
    points = drawn(8, facilities=25, clients=3500)
    optimum = tasks.solve(matrix_of(points), AMPLE).cost
    count_readings(monkeypatch, tick=1)
    stages, deadline = Stages(points, "highs"), clock.now() + readings
    stages.relax(deadline)
    stages.optimise(deadline)
    assert 0 <= stages.lower_bound <= optimum * (1 + 1e-11) <= stages.best.cost * (1 + 2e-11)
    if readings >= 100:
        assert stages.lower_bound > 0.8 * optimum


def test_a_huge_instance_makes_no_lists_when_the_time_is_up():
    points = uniform(60_000, opening_cost=100)
    stages = Stages(points, "highs")
    stages.relax(clock.now())
    stages.optimise(clock.now())
    # Hexagons of equal size are the best that uniform points allow, at 3 (f C² / 4)^(1/3).
    assert stages.best.cost < 1.1 * 3 * (100 * (0.377 * 1000 * 60_000) ** 2 / 4) ** (1 / 3)
    assert stages.lower_bound == 100


@pytest.mark.parametrize(
    ("model", "has_few_sites"),
    [
        ({"max_open": 10}, True),
        ({"opening_cost": 50_000}, True),
        ({"opening_cost": 50_000, "max_open": 5000}, True),
        ({"opening_cost": 20}, False),
        ({"max_open": 2000}, False),
        ({"max_open": 10, "demand": 0}, False),
    ],
)
def test_the_solver_sees_when_lists_would_be_long(model, has_few_sites):
    solver = solver_for(uniform(20_000, **model), "highs", INF)
    assert isinstance(solver, FewSitesSolver) == has_few_sites


def test_a_start_is_never_lost(forced, without_lists):
    points = drawn(3)
    best = tasks.solve(matrix_of(points), AMPLE)
    assert tasks.solve(points, AMPLE, start=best.open).cost == pytest.approx(best.cost, rel=1e-11)


@pytest.mark.parametrize("seed", range(21))
def test_swap_makes_the_same_moves_from_coordinates_as_on_the_matrix(seed, monkeypatch):
    from tasks.algorithms.steps import swap_search
    from tasks.algorithms.swap import swap

    points = drawn(seed, facilities=80, clients=300)
    expected = verify(points, swap(matrix_of(points))).cost
    # Without a limit, the search begins on lists, and changes over when they have to grow.
    monkeypatch.setattr(swap_search, "LONG_LIST", 0 if points.max_open else 50)
    monkeypatch.setattr(swap_search, "MOST_LISTED", 0)
    monkeypatch.setattr(swap_search.SwapSearch, "_matrix_is_smaller", lambda *_: False)
    assert verify(points, swap(points)).cost == pytest.approx(expected, rel=1e-12)


def test_local_needs_no_finished_lp(forced, without_lists):
    points = uniform(500, max_open=6)
    result = tasks.solve(points, AMPLE, algorithm="local")
    assert np.isnan(result.lp_bound)
    assert result.lower_bound < result.cost < 1.02 * result.lower_bound
    with pytest.raises(tasks.InputError, match="which this algorithm needs"):
        tasks.solve(points, AMPLE, algorithm="rr")


def test_the_estimate_that_local_gets_can_be_made_again_for_a_replay(forced, without_lists):
    points = uniform(500, max_open=6)
    solver = solver_for(points, "highs", INF)
    assert solver.relax() is None
    assert np.array_equal(solver.guide.y, solver_for(points, "highs", INF).first_guide().y)


def test_backups_among_clustered_points_get_a_good_solution_without_lists(forced, without_lists):
    instance = medians(6000, True, 20, requirement=3, failure_probability=0.05)
    assert tasks.solve(instance, AMPLE).gap < 0.002
