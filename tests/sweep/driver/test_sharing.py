"""Which of the calls that prove one problem go on, and what the others get."""

import time

import numpy as np

from sweep.cube.format.variables import SOLVE_RESULTS
from sweep.cube.writing.records import Records
from sweep.driver.sharing import SharedSolves
from sweep.driver.work import Call, Work
from sweep.planning.plan import PendingRows
from sweep.worker.batch import BatchReport, StageUnderWay
from tasks.evaluation.protocol import Status


def records(problem, status=Status.NOT_REQUESTED, **values):
    made = Records(1, 1)
    values |= {"mean_opening_cost": 1, "mean_service_cost": 2, "fingerprint": 99}
    made.solve_values[0] = [values.get(name, np.nan) for name in SOLVE_RESULTS]
    made.status[0] = status
    made.values_of("problem_fingerprint", "")[0] = problem
    return made


def proving(shared, problem, seconds):
    first = np.zeros(1, int)
    call = Call(Work(PendingRows((0,), first, np.ones(1))), np.ones((1, 2), bool))
    stage = StageUnderWay("exact", seconds, np.inf, 9, 8)
    call.hear(None, BatchReport(first, records(problem), stage, np.zeros(1, bool), 1, 0))
    shared.hear(call)
    return call


def test_only_a_later_proof_of_the_same_problem_stops_and_only_if_that_pays(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    shared = SharedSolves()
    shared.learn(records(4, Status.DONE, exact_seconds=2))
    shared.learn(records(5, Status.TIME_LIMIT, exact_seconds=60))
    under_way = [(1, 1), (1, 9), (2, 9), (3, 1), (3, 2), (4, 1), (5, 1), (np.nan, 9), (np.nan, 9)]
    calls = [proving(shared, *each) for each in under_way]
    assert set(shared.needless(calls)) == {calls[0], calls[6]}


def test_a_solve_waits_without_its_runs_until_the_proof_ends_even_in_failure():
    shared = SharedSolves()
    first, later = proving(shared, 1, 900), proving(shared, 1, 1)
    shared.hold_back(later)
    assert later.owed.tolist() == [[False, True]]
    assert shared.needless([first]) == shared.released() == []
    shared.learn(records(1, Status.FAILED, exact_seconds=900))
    shared.needless([])
    assert [work.stages.tolist() for work in shared.released()] == [[[True, False]]]
    assert not shared.ended
