import math

import numpy as np
import pytest

import tasks
from tasks.evaluation.prices import breakdown

COSTS = [[1, 4], [2, 9], [7, 1]]


def test_open_facilities_and_a_solution_are_priced_without_any_bound():
    instance = tasks.Instance([3, 6, 5], COSTS)
    result = tasks.price(instance, [True, True, False])
    assert (result.status, result.cost, result.lower_bound) == ("feasible", 14, 0)
    assert math.isnan(result.lp_bound)
    assert tasks.price(instance, result).cost == 14
    assert tasks.price(instance, tasks.Solution([0, 1], [[1], [1]])).cost == 20


@pytest.mark.parametrize(("answer", "cause"), [([], "Infeasible"), ([3], "indices run from 0")])
def test_an_infeasible_solution_is_bad_input(answer, cause):
    with pytest.raises(tasks.InputError, match=cause):
        tasks.price(tasks.Instance([3, 6, 5], COSTS), answer)


def test_the_breakdown_is_as_on_paper():
    instance = tasks.Instance(
        [3, 6, 5], COSTS, requirement=[2, 3], rank_weights=[1, 0.5, 0.25], penalty=[np.inf, 8]
    )
    result = tasks.price(instance, [0, 1])
    assert breakdown(instance, result) == {
        "opening_paid": 9,
        "service_paid": 1 + 0.5 * 2 + 4,
        "penalty_paid": 8 * (0.5 + 0.25),
        "served_share": 3 / 5,
    }
    assert result.cost == 9 + 6 + 6
