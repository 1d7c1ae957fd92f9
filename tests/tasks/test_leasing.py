from itertools import product

import mip
import numpy as np
import pandas as pd
import pytest

import tasks
from tasks import Booking, InputError, Lease, LeasingInstance
from tasks.algorithms import BUILT_IN
from tasks.exact import SOLVERS
from tasks.instance import costs_of, question_of
from tasks.solution import WrongAnswer
from tests.tasks.cases import brute_force, drawn

LONG, FIRST, LAST = Lease(0, 0, 3, 10.0), Lease(1, 0, 1, 4.0), Lease(1, 2, 5, 4.0)


def shop(offers=(LONG, FIRST, LAST), costs=((1, 1), (3, 3))):
    """The long lease serves all three demands for 10 + 3; the short ones for 8 + 9."""
    return LeasingInstance(costs, offers, [[1, 0, 1], [0, 0, 1]], client_names=["Ann", "Bo"])


def thesis_formulation(instance):
    """(1) to (5) of Sigalas 2013, §2.2: a y for every facility, duration and day, and an x for
    each with every client and day that it spans. Gives the LP and the optimum."""
    (sites, clients), days = instance.daily_cost.shape, instance.demand.shape[1]
    durations = {lease.duration for lease in instance.offers}
    f = {(lease.facility, lease.duration): lease.price for lease in instance.offers}
    d = {(lease.facility, lease.duration, lease.start) for lease in instance.offers}
    model = mip.Model(solver_name="HIGHS")
    model.verbose, model.max_mip_gap = 0, 0
    served = {demand: [] for demand in product(range(clients), range(days))}
    for i, k, t in product(range(sites), durations, range(days)):
        y = model.add_var(obj=f.get((i, k), 0), var_type=mip.BINARY)
        for j, day in product(range(clients), range(t, min(t + k, days))):
            x = model.add_var(obj=float(instance.daily_cost[i, j]))
            model.add_constr(x <= y * int((i, k, t) in d))
            served[j, day].append(x)
    for demand, own in served.items():
        model.add_constr(mip.xsum(own) >= int(instance.demand[demand]))
    model.optimize(relax=True)
    lp_bound = model.objective_value
    assert model.optimize() == mip.OptimizationStatus.OPTIMAL
    return lp_bound, model.objective_value


def test_the_answer_is_a_schedule():
    result = tasks.solve(shop())
    assert (result.status, result.cost) == ("optimal", 13)
    assert result.schedule == (Booking(LONG, ((0, 0), (0, 2), (1, 2))),)


def test_the_optimum_equals_the_thesis_formulation():
    gaps = 0
    for replicate in range(25):
        point = {"durations": "2,3", "availability": 0.7, "demand_probability": 0.6, "side": 100}
        instance = drawn(
            replicate, "leasing", clients=10, facilities=5, days=8, geometry="redrawn", **point
        )
        expected = thesis_formulation(instance)
        for solver in SOLVERS:
            result = tasks.solve(instance, solver=solver)
            assert (result.lp_bound, result.cost) == pytest.approx(expected, rel=1e-9)
        gaps += result.cost > result.lp_bound + 1e-6
    assert gaps


def test_with_one_day_leases_always_on_offer_the_days_are_independent():
    for replicate in range(4):
        point = {"durations": "1", "availability": 1, "geometry": "redrawn"}
        instance = drawn(replicate, "leasing", clients=20, facilities=6, days=8, **point)
        prices = [lease.price for lease in instance.offers if lease.start == 0]
        days = [instance.daily_cost[:, due] for due in instance.demand.T if due.any()]
        daily = sum(brute_force(tasks.Instance(prices, costs)) for costs in days)
        assert tasks.solve(instance).cost == pytest.approx(daily, rel=1e-12)


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_the_algorithms_treat_it_as_facility_location_with_no_dense_matrix(algorithm):
    for replicate in range(6):
        point = {"clients": 25, "facilities": 8, "days": 30, "geometry": "redrawn"}
        leasing = drawn(replicate, "leasing", **point)
        result, optimum = tasks.solve(leasing, algorithm=algorithm), tasks.solve(leasing)
        assert "service_cost" not in vars(leasing)
        dense = tasks.Instance(leasing.opening_cost, leasing.service_cost)
        assert optimum.cost - 1e-9 <= result.cost
        if algorithm != "nw-leasing":  # which alone looks at the terms of the leases
            assert result.cost == tasks.solve(dense, algorithm=algorithm).cost
        assert sum(len(booking.serves) for booking in result.schedule) == leasing.demand.sum()


@pytest.mark.parametrize(
    ("schedule", "cost", "message"),
    [
        ([Booking(LONG._replace(price=1), ())], 1, "not on offer"),
        ([Booking(FIRST, ((0, 0), (0, 2), (1, 2)))], 13, "on day 2, outside its days"),
        ([Booking(LONG, ((0, 0), (0, 2)))], 12, "No lease serves client 1 on day 2"),
        ([Booking(LONG, ((0, 0), (0, 2), (1, 2)))], 12, "costs 13.0, not 12"),
    ],
)
def test_the_calendar_check_catches_each_fault(schedule, cost, message):
    instance = shop()
    with pytest.raises(WrongAnswer, match=message):
        costs_of(instance).check_schedule(question_of(instance), schedule, cost)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"offers": [FIRST]}, "client 'Ann' needs service on day 2, but no offer covers"),
        ({"offers": [LONG], "costs": [[1, np.inf], [1, 1]]}, "'Bo' needs service on day 2"),
        ({"offers": [(2, 0, 3, 1)]}, r"offers\[0\] has facility 2"),
        ({"offers": [LONG, (0, 3, 1, 1)]}, r"offers\[1\] has start 3"),
        ({"offers": [(0, 0, 2.5, 1)]}, "duration 2.5"),
        ({"offers": [(0, 0, 3, np.nan)]}, "is nan"),
        ({"offers": [(0, 0, 3)]}, "four numbers"),
    ],
)
def test_bad_offers_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        shop(**changes)


def test_offers_may_be_a_data_frame_with_its_columns_in_any_order():
    table = pd.DataFrame([LONG, FIRST, LAST])[["price", "start", "facility", "duration"]]
    assert shop(table).offers == shop(iter([LONG, FIRST, LAST])).offers == (LONG, FIRST, LAST)
