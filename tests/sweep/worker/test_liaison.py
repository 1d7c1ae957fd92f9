"""What a slow batch tells the driver and hands back, on a clock that the test moves."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import clusters
from sweep.driver.work import Call, Work
from sweep.planning.experiment import Experiment
from sweep.planning.plan import Plan
from sweep.worker import liaison, recorder
from sweep.worker.batch import InstanceBegun, InstanceEnded
from tasks.evaluation.protocol import Kept, Measured, Ran, Solved, Started, Status
from tests.sweep.helpers import study


class SlowBatch:
    """Three instances with eight repeats of ss each, whose events the test makes up."""

    def __init__(self, monkeypatch):
        repeated = study(algorithms=[{"name": "ss", "repeats": 8}], replicates=3)
        plan = Plan(Experiment(repeated), Path("out.zarr"))
        block = plan.block(plan.requested.keys[0])
        pending, settings = plan.pending_rows(block), plan.experiment.settings
        batch = plan.batch(block, pending.rows)
        self.runs, self.now, self.told, self.reports, self.requests = settings.runs, 0.0, [], [], []
        self.call = Call(Work(pending), plan.requested.pending_stages(block, pending.rows))
        self.log = recorder.EventRecorder(settings, batch)
        self.liaison = liaison.Liaison(settings, batch, self.log)
        for module in liaison, recorder:
            monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: self.now))
        monkeypatch.setattr(clusters, "report", self.reports.append)
        monkeypatch.setattr(
            clusters, "received", lambda: [self.requests.pop()] if self.requests else []
        )

    def wait(self, seconds):
        for _ in range(round(10 * seconds)):
            self.now += 0.1
            self.liaison.tick(SimpleNamespace(tell=self.told.append, memory=lambda **options: 0))

    def solve(self, position=0, lp_seconds=0.0):
        self.log.enter([InstanceBegun(position, self.now), Started("relaxation")])
        self.wait(lp_seconds)
        self.log.enter([Measured({"lp_bound": 5.0}), Started("exact"), Solved(Status.DONE)])

    def run(self, column, seconds):
        self.log.enter([Started(self.runs[column])])
        self.wait(seconds)
        self.log.enter([Ran(self.runs[column], Status.DONE, {"cost": 7.0})])


@pytest.fixture
def slow(here, monkeypatch):
    return SlowBatch(monkeypatch)


def test_a_quick_batch_says_nothing(slow):
    slow.solve()
    for column in range(8):
        slow.run(column, 0.1)
    assert slow.reports == slow.told == []


def test_each_result_is_reported_once_and_a_stage_without_news_seldom(slow):
    slow.solve()
    for column in range(4):
        slow.run(column, 1)
    before = len(slow.reports)
    slow.run(4, 60)
    assert sum(each.records.statuses[0] for each in slow.reports).tolist() == [2] * 5 + [0] * 4
    assert len(slow.reports) - before <= 6


def test_runs_are_handed_back_in_equal_shares_when_the_driver_asks(slow):
    slow.solve()
    slow.run(0, 2)
    assert not slow.reports[-1].handed_back.any()
    slow.requests.append(1)
    slow.run(1, 1)
    assert slow.told[-1].runs == slow.runs[5:]
    assert np.flatnonzero(slow.reports[-1].handed_back).tolist() == [5, 6, 7]


def test_runs_stay_where_solving_the_lp_again_would_take_longer_than_they_do(slow):
    slow.solve(lp_seconds=30)
    slow.requests.append(4)
    slow.run(0, 2)
    assert {(each.helpers, each.handed_back.any()) for each in slow.reports} == {(0, False)}


def test_a_result_that_comes_twice_counts_once(slow):
    slow.solve()
    slow.run(0, 0)
    slow.log.enter([InstanceEnded(3.0)])
    slow.solve(1, lp_seconds=1)
    [report] = slow.reports
    slow.call.hear(None, report)
    first = slow.call.new_in(report.positions, report.records, slow.runs)
    again = slow.call.new_in(np.arange(3), slow.log.records, slow.runs)
    assert (first.status.tolist(), first.run_status.sum(), first.seconds.sum()) == ([2, 0], 2, 3)
    assert (again.status.tolist(), again.run_status.sum(), again.seconds.sum()) == ([0, 2, 0], 0, 0)


def test_a_call_that_begins_again_elsewhere_does_not_measure_the_stored_solutions_anew(slow):
    def attempt(runs, paid):
        slow.solve()
        slow.log.enter([Measured({"optimum_paid": paid}, "paid", of_solution=True)])
        for column in range(runs):
            slow.log.enter([Measured({"paid": paid}, "paid", True, slow.runs[column])])
            slow.run(column, 0)
        new = slow.call.new_in(np.arange(3), slow.log.records, slow.runs)
        of_optimum = new.values_of("optimum_paid", "paid", "optimum")[0]
        return [of_optimum, *new.values_of("paid", "paid", "run")[0, :2]]

    np.testing.assert_equal(attempt(runs=1, paid=40), [40, 40, np.nan])
    np.testing.assert_equal(attempt(runs=2, paid=50), [np.nan, np.nan, 50])


def test_the_report_of_a_finished_solve_has_its_solution_in_case_an_earlier_one_was_lost(slow):
    slow.log.enter([InstanceBegun(0, slow.now), Started("exact"), Kept(None, 7.0, "text")])
    slow.wait(20)
    slow.log.enter([Solved(Status.DONE)])
    slow.run(0, 2)
    with_solution = [each.records.status[0] for each in slow.reports if each.records.solutions]
    assert with_solution == [Status.NOT_REQUESTED, Status.DONE]


def test_a_process_that_never_starts_does_not_hold_its_batch_for_ever(slow):
    with pytest.raises(TimeoutError, match="did not start"):
        slow.wait(1801)
