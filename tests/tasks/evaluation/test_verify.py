from math import fsum

import numpy as np
import pytest

from tasks import Instance, Solution
from tasks.evaluation.verify import verify
from tasks.solution import Assignment, WrongAnswer

INSTANCE = Instance([10, 20, 30], [[1, 2], [3, 4], [5, np.inf]], [2, 1])


@pytest.mark.parametrize(
    "answer",
    [[0, 1], {1, 0}, range(2), iter([0, 1, 1, 0]), np.array([True, True, False]), Solution((0, 1))],
)
def test_open_facilities_alone_put_clients_on_their_nearest(answer):
    assert verify(INSTANCE, answer).cost == 10 + 20 + 1 + 3 + 2


@pytest.mark.parametrize("assignment", [[[0, 1], 1], {1: [1], 0: [0, 1]}, iter([(0, 1), {1}])])
def test_a_given_assignment_is_kept_and_an_idle_facility_is_paid_for(assignment):
    found = verify(INSTANCE, Solution([0, 1, 2], assignment))
    assert found.cost == 60 + 1 + 3 + 4
    assert [own.tolist() for own in found.assignment] == [[0, 1], [1]]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([0], "client 0 has 1 of the 2"),
        ([], "client 0 has 0 of the 2"),
        (None, "list of whole indices, not None"),
        ([0.5, 1], "list of whole indices"),
        ([1, 1, 0], "could also be indices"),
        ({0: True, 1: True, 2: False}, "list of whole indices"),
        ("01", "list of whole indices"),
        ([0, 3], "include 3"),
        ([0, -1], "include -1"),
        (Solution([0, 1], [[0, 1]]), "one for each of the 2 clients"),
        (Solution([0, 1], [[0, 2], [0]]), "facility 2, which is not open"),
        (Solution([0, 2], [[0, 2], [2]]), "client 1 uses facility 2, which is forbidden"),
        (Solution([0, 1], [[0, 0], [0]]), "facility 0 twice"),
    ],
)
def test_a_wrong_answer_is_explained(answer, message):
    with pytest.raises(WrongAnswer, match=message):
        verify(INSTANCE, answer)


def test_a_cost_below_the_bound_is_a_failure():
    with pytest.raises(WrongAnswer, match="below the proven bound"):
        verify(INSTANCE, [0, 1], lower_bound=36.001)


def test_only_an_exact_repeat_of_a_known_solution_is_taken_for_it():
    instance = Instance([1, 1], [[1, 5], [2, 3]])
    known = verify(instance, [0, 1])

    def answer(opened, facility):
        return Solution(np.array(opened), Assignment(np.array(facility), np.arange(2), 2))

    assert verify(instance, answer([0, 1], [0, 1]), known=known) is known
    assert verify(instance, answer([0, 1], [1, 1]), known=known).cost == known.cost + 1
    with pytest.raises(WrongAnswer, match="not open"):
        verify(instance, answer([0], [0, 1]), known=known)
    with pytest.raises(WrongAnswer, match="below the proven bound"):
        verify(instance, answer([0, 1], [0, 1]), known.cost + 1, known)
    with pytest.raises(WrongAnswer, match="that the instance lacks"):
        verify(instance, answer([0, 1], [0, 2]), known=known)


@pytest.mark.parametrize("magnitudes", [1, 15, 200])
def test_a_cost_is_the_float_nearest_to_its_exact_sum(magnitudes):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        costs = rng.random(50).round(2) * 10.0 ** rng.integers(15 - magnitudes, 15, 50)
        assert verify(Instance([0.1], [costs]), [0]).cost == fsum([0.1, *costs])
