"""The clock that time limits and measured times go by."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from tasks import clock
from tests.clocks import count_readings, skip_time

BURN = "import time\nwhile time.process_time() < 0.1: pass\nprint(flush=True)\ninput()"


def in_another_thread(function):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


def test_a_carried_function_shares_the_callers_deadlines_and_pauses(monkeypatch):
    def compiles():
        with clock.paused():
            counting.tick = 1

    counting = count_readings(monkeypatch, tick=0)
    skip_time(50)
    began = clock.now()
    assert in_another_thread(clock.now) != began
    assert in_another_thread(clock.carried(clock.now)) == began
    with clock.expirable():
        clock.expire()
        assert in_another_thread(clock.carried(clock.now)) > began + 1e9
    in_another_thread(clock.carried(compiles))
    assert clock.now() == began + 1  # the one tick of this reading


def test_the_clock_follows_another_source_within_a_block():
    times = iter([10.0, 11.0, 15.0, 17.0])
    with clock.following(lambda: next(times)):
        began = clock.now()
        with clock.paused():
            pass
        assert round(clock.now() - began) == 3
    assert clock.now() <= clock.now()


def test_processor_time_counts_a_program_while_it_runs_and_once_it_has_ended():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    before = clock.processor_now()
    with subprocess.Popen([sys.executable, "-S", "-c", BURN], **pipes) as program:
        program.stdout.readline()
        assert clock.processor_now() - before >= 0.07  # the system counts in hundredths
        program.communicate(b"\n")
    assert clock.processor_now() - before >= 0.07
