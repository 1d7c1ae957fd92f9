"""Placing calls, and what passes between a pool and its calls while they run."""

import os
import signal
import time

import pytest

import clusters
from clusters.pool import shared
from tests.clusters.helpers import collect_until, drain, until, version

pytestmark = pytest.mark.slow


@pytest.fixture
def two(pool, start_worker):
    """Two admitted workers, each with its process."""
    processes = {name: start_worker(options={"name": name}) for name in "ab"}
    collect_until(pool, lambda: pool.threads == 2)
    return {worker: processes[worker.name] for worker in sorted(pool.workers, key=str)}


def listening(stopped):
    """A call that reports, and returns the first two values that it is told."""

    def call():
        clusters.report(os.getpid())
        heard = []
        try:
            while len(heard) < 2:
                heard += clusters.received()
                time.sleep(0.01)
        except clusters.isolation.Stopped:
            stopped.touch()
        return heard

    return call


def next_report(pool):
    [report] = until(lambda: pool.collect(0.02) or pool.reports())
    return report


def test_calls_run_where_they_are_placed_and_their_outcomes_say_where(pool, two):
    a, b = two
    assert (a.name, a.threads, a.host) == ("a", 1, os.uname().nodename)
    assert a.processor
    assert a.memory > 2**28
    for _ in range(4):
        pool.submit(a, os.getpid, on=[a])
        pool.submit(b, os.getpid, avoid=[a])
    for outcome in drain(pool):
        assert (outcome.worker, outcome.value) == (outcome.tag, two[outcome.tag].pid)

    two[b].kill()
    pool.submit("on", os.getpid, on=[b])
    pool.submit("avoid", os.getpid, avoid=[a])
    outcomes = {outcome.tag: outcome for outcome in drain(pool)}
    assert outcomes["avoid"].worker == a
    assert isinstance(outcomes["on"].error, clusters.WorkerLost)
    assert outcomes["on"].error.died


def test_a_running_call_reports_listens_and_can_be_cancelled(pool, two, tmp_path):
    pool.submit(tag := "told", listening(tmp_path / "stopped"))
    report = next_report(pool)
    assert (report.tag, report.value) == (tag, two[report.worker].pid)
    pool.tell(tag, 1)
    pool.tell(tag, 2)
    assert drain(pool) == [(tag, [1, 2], None)]

    pool.submit(tag := "cancelled", listening(tmp_path / "stopped"))
    next_report(pool)
    pool.cancel(tag)
    assert pool.pending == 0
    assert collect_until(pool, (tmp_path / "stopped").exists) == []


def test_the_calls_of_a_worker_that_is_left_out_stop_and_move(pool, two, notices, tmp_path):
    pool.submit(tag := "moved", listening(tmp_path / "stopped"))
    sick = next_report(pool).worker
    pool.leave_out(sick, "it is cursed.")
    assert pool.left_out == {sick: "it is cursed."}
    assert [next_report(pool).worker] == pool.workers == list(two.keys() - {sick})
    until((tmp_path / "stopped").exists)
    assert notices == [f"Worker {sick} gets no work: it is cursed."]
    pool.cancel(tag)


def test_a_shared_value_travels_to_a_worker_once(scheduler, start_worker):
    class Counted:
        def __reduce__(self):
            journeys.append(1)
            return str, ("arrived",)

    journeys = []
    start_worker(threads=3)
    with (
        clusters.connect(scheduler.scheduler_address) as client,
        clusters.Pool(client, version) as pool,
    ):
        handle = pool.share(Counted())
        for tag in range(9):
            pool.submit(tag, clusters.Shared.get, handle)
        assert {outcome.value for outcome in drain(pool)} == {"arrived"}
    assert journeys == [1]
    assert handle not in shared.originals


def test_a_call_that_was_moved_from_a_silent_worker_stops_there_once_that_is_back(
    pool, two, tmp_path
):
    pool.submit(tag := "moved", listening(tmp_path / "stopped"))
    first = next_report(pool).worker
    two[first].send_signal(signal.SIGSTOP)
    known = pool._roster.workers[first.address]
    until(lambda: known.missed > 10)
    known.missed = known.allowed  # as if it had been silent for long
    assert next_report(pool).worker != first
    two[first].send_signal(signal.SIGCONT)
    assert collect_until(pool, (tmp_path / "stopped").exists) == []
    pool.cancel(tag)
