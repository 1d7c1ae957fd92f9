"""An anytime algorithm that stops yielding is interrupted in its own process."""

import signal
import threading
import time

import pytest

import tasks
from tasks import clock
from tasks.evaluation.runs import AlgorithmCall, TooSlow
from tests.clocks import AMPLE, skip_time

INSTANCE = tasks.Instance([3, 6], [[1, 4], [2, 1]])


def run(function, **options):
    call = AlgorithmCall(function, time_limit=AMPLE, private=True)
    return call.run(INSTANCE, None, **options)


def spin():
    while True:
        try:
            sum(range(100))
        except Exception:
            continue


@pytest.mark.parametrize("search", [spin, lambda: time.sleep(AMPLE)])
def test_the_best_answer_stands_and_the_algorithm_cleans_up(search):
    def stalls(instance):
        yield [0, 1]
        try:
            skip_time(2 * AMPLE)
            search()
        finally:
            cleaned.append(True)

    cleaned, threads = [], threading.active_count()
    assert run(stalls)[0].found.cost == 11
    assert cleaned == [True]
    assert signal.getsignal(signal.SIGURG) == signal.SIG_DFL
    assert threading.active_count() <= threads


def test_some_facilities_of_an_answer_are_no_answer():
    def lists(instance):
        yield 0
        skip_time(2 * AMPLE)
        spin()

    with pytest.raises(TooSlow):
        run(lists)


def test_compiling_is_never_interrupted():
    def compiles(instance):
        yield [0]
        with clock.paused():
            skip_time(2 * AMPLE)
            signal.raise_signal(signal.SIGURG)
            compiled.append(True)
        spin()

    compiled = []
    run(compiles)
    assert compiled == [True]


def test_a_killable_process_goes_on_only_once_the_algorithms_threads_have_ended():
    def delegates(instance):
        helper.start()
        yield [0]
        try:
            skip_time(2 * AMPLE)
            spin()
        finally:
            stopping.set()

    stopping = threading.Event()
    helper = threading.Thread(target=lambda: stopping.wait() and time.sleep(0.05))
    run(delegates, killable=True)
    assert not helper.is_alive()


def test_a_solve_ends_though_its_algorithm_never_does():
    def stalls(instance):
        yield [0]
        skip_time(2 * AMPLE)
        spin()

    assert tasks.solve(INSTANCE, AMPLE, algorithm=stalls).cost == 8
