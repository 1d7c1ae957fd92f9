import numba
import numpy as np
import pytest

from tasks.evaluation.evaluate import evaluate
from tasks.evaluation.protocol import Kept, Measured, Request, Started
from tasks.evaluation.runs import AlgorithmCall
from tasks.evaluation.solved import SolvedProblems
from tasks.families.seeding import globals_restored, seed_globals
from tasks.solution import Solution, WrongAnswer
from tests.tasks.cases import triangle


def best(function):
    return AlgorithmCall(function).run(triangle(), None)[0]


def test_a_generator_of_indices_is_still_one_answer():
    answer = best(lambda instance: (i for i in np.arange(2)))
    assert (answer.found.open.tolist(), answer.number) == ([0, 1], 0)


def test_what_a_generator_yields_is_verified_before_it_can_change_and_its_return_counts():
    def reuses(instance):
        chosen = np.ones(3, bool)
        yield chosen
        chosen[0] = False
        yield chosen
        chosen[:] = True
        yield chosen

    def returns(instance):
        yield [0, 1, 2]
        return [0, 1]

    assert [(each.found.cost, each.number) for each in map(best, (reuses, returns))] == [(8, 2)] * 2


def test_a_wrong_answer_or_none_is_a_fault():
    for answers, message in ([[0, 1], []], "Infeasible"), ([], "without an answer"):
        with pytest.raises(WrongAnswer, match=message):
            best(lambda instance, answers=answers: (each for each in answers))


def test_an_answer_just_after_the_limit_counts_only_if_the_algorithm_was_told_it(monkeypatch):
    now = [0.0]

    def untold(instance, overshoot):
        yield [0, 1, 2]
        now[0] += 10 + overshoot
        yield [0, 1]

    def told(instance, overshoot, time_limit):
        return untold(instance, overshoot)

    def cost(function, overshoot):
        call = AlgorithmCall(function, time_limit=10, values={"overshoot": overshoot})
        return call.run(triangle(), None)[0].found.cost

    monkeypatch.setattr("tasks.clock.now", lambda: now[0])
    assert [cost(told, 0.1), cost(told, 0.3), cost(untold, 0.1), cost(untold, -1)] == [8, 12, 12, 8]


def test_the_best_answer_given_again_brings_its_measures():
    def counts(instance):
        yield [0, 1]
        return Solution([0, 1], rounds=5, measures={"tries": 9})

    assert best(counts)[2:] == (5, {"tries": 9}, 1)


def test_the_global_generators_are_seeded_in_compiled_code_too():
    draw = numba.njit(lambda: np.random.random())
    with globals_restored():
        first, again, other = (seed_globals(seed) or draw() for seed in ([1, 2], [1, 2], [1, 3]))
    assert first == again != other


def told(events):
    """The last event of each kind, and the last of each value."""
    values = {k: v for each in events if isinstance(each, Measured) for k, v in each.values.items()}
    return {
        type(each): each for each in events if not isinstance(each, Started | Measured)
    } | values


def test_a_solve_that_is_remembered_tells_all_again_its_solution_too():
    request = Request((), 1, 60, "highs", True, True, keep_solutions=True, solved=SolvedProblems())
    first, second = [], []
    for events in first, second:
        evaluate(triangle(), request, events.append)
    assert not any(isinstance(event, Started) for event in second)
    assert told(second) == told(first)
    assert Kept in told(second)
