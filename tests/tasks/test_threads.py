"""Running calls on threads: their order, their clock, and their end."""

import threading

import pytest

import tasks
from tasks import clock
from tasks.machine.threads import Threads
from tests.clocks import AMPLE, skip_time
from tests.tasks.cases import triangle


def test_calls_run_at_once_and_their_results_keep_the_order_of_the_items():
    all_here, before = threading.Barrier(8), threading.active_count()

    def square(number):
        all_here.wait(AMPLE)
        return number**2, threads.available

    with Threads(8) as threads:
        assert threads.map(square, range(8)) == [(number**2, 1) for number in range(8)]
        assert threads.available == 8
    assert threading.active_count() == before


@pytest.mark.parametrize(("count", "items"), [(1, 5), (5, 1)])
def test_one_thread_or_one_item_starts_no_thread(count, items):
    with Threads(count) as threads:
        used = threads.map(lambda _: threading.current_thread(), range(items))
    assert set(used) == {threading.current_thread()}


@pytest.mark.parametrize("allowed", [0, 3])
def test_where_the_system_refuses_threads_the_results_are_the_same(allowed, monkeypatch):
    def start(thread):
        if threading.active_count() >= before + allowed:
            raise RuntimeError("can't start new thread")
        plain(thread)

    before, plain = threading.active_count(), threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", start)
    with Threads(8) as threads:
        assert threads.map(lambda k: (k, threads.available), range(8)) == [(k, 1) for k in range(8)]
    assert threading.active_count() == before


def test_calls_are_on_the_callers_clock():
    skip_time(AMPLE)
    with Threads(2) as threads:
        began = clock.now()
        readings = threads.map(lambda _: clock.now(), range(2))
    assert began <= min(readings) <= max(readings) <= clock.now()


def test_after_an_exception_the_other_calls_see_their_deadline_pass():
    deadline, both_here = clock.now() + AMPLE, threading.Barrier(2)

    def call(fails):
        both_here.wait(AMPLE)
        if fails:
            raise KeyboardInterrupt
        while clock.now() < deadline:
            pass

    with Threads(2) as threads, pytest.raises(KeyboardInterrupt):
        threads.map(call, [True, False])
    assert clock.now() < deadline


@pytest.mark.parametrize("threads", [0, -1, 1.5, 2.0, True, "2", None, 10**6])
def test_anything_but_a_number_of_threads_is_refused(threads):
    with pytest.raises(tasks.InputError, match="threads must be a whole number from 1 to 1024"):
        tasks.solve(triangle(), threads=threads)
