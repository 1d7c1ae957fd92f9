import ctypes
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from clusters import isolation
from clusters.isolation import guard, reserve
from clusters.isolation.processor import ProcessorClock
from tests.clusters.helpers import running, until


@pytest.fixture(autouse=True)
def own_subprocesses(request):
    previous = reserve.owner.set(request.node.nodeid)
    yield
    reserve.dismiss(request.node.nodeid)
    reserve.owner.reset(previous)


def call(function, *args, heard=None):
    """Run a function that is defined in a test, and so travels by value."""
    return isolation.call(function, *args, on_message=([] if heard is None else heard).append)


def pid():
    return call(lambda channel: os.getpid())


def test_one_subprocess_serves_call_after_call():
    assert pid() == pid() != os.getpid()


def test_messages_arrive_whole_and_in_order_though_they_overflow_the_pipe():
    messages = [*range(20_000), b"x" * 1_000_000, "last"]
    heard = []
    call(lambda channel, items: [channel.send(item) for item in items], messages, heard=heard)
    assert heard == messages


def test_an_exception_comes_back_with_its_traceback_and_spares_the_subprocess():
    before = pid()
    with pytest.raises(ZeroDivisionError) as caught:
        call(lambda channel: 1 / 0)
    assert "<lambda>" in caught.value.__notes__[0]
    assert pid() == before


def test_an_exception_that_cannot_be_pickled_keeps_its_words():
    def fail(channel):
        raise ValueError("the words", lambda: None)

    with pytest.raises(RuntimeError, match=r"ValueError.*the words"):
        call(fail)


@pytest.mark.parametrize(
    ("die", "words", "killed"),
    [
        (lambda: ctypes.string_at(0), r"(?s)SIGSEGV.*string_at", False),
        (lambda: os._exit(7), "code 7", False),
        (lambda: sys.exit(0), "code 0", False),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "SIGKILL", True),
    ],
    ids=["segfault", "_exit", "exit", "killed"],
)
def test_a_crash_is_described_after_all_that_was_sent(die, words, killed):
    heard = []
    with pytest.raises(isolation.Crashed, match=words) as caught:
        call(lambda channel: (channel.send("last words"), die()), heard=heard)
    assert heard == ["last words"]
    assert caught.value.killed is killed
    assert pid()


def test_a_crash_is_noticed_while_a_fork_holds_the_pipes_open():
    def crash(channel):
        if not (fork := os.fork()):
            time.sleep(600)
        channel.send(fork)
        os._exit(1)

    heard = []
    with pytest.raises(isolation.Crashed):
        call(crash, heard=heard)
    until(lambda: not running(heard[0]))


def test_a_limit_stops_native_code_that_holds_the_interpreter_and_shows_where():
    def stuck(channel):
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        channel.send(os.getpid())
        channel.limit(0.05)
        ctypes.PyDLL(None).sleep(600)

    heard = []
    with pytest.raises(isolation.TimedOut, match="in stuck"):
        call(stuck, heard=heard)
    assert not running(heard[0])


@pytest.fixture
def callers_clock(monkeypatch):
    """The clock that limits go by. It moves only when the test adds to its `seconds`."""
    clock = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(guard.Pulse, "awake", lambda pulse: clock.seconds)
    return clock


def outlast_an_hour(clock, folder, before, meanwhile=lambda channel: None):
    """A call does `before`, and then its caller is held up for an hour while it does `meanwhile`.

    The call goes on for two more messages, each of which it sends only when the last was heard.
    So the caller has compared the time with the limit before the call returns.
    """

    def work(channel):
        before(channel)
        for number in range(3):
            channel.send(number)
            until((folder / f"heard {number}").exists)
            if number == 0:
                meanwhile(channel)
                (folder / "ready").touch()
        return "finished"

    def hear(number):
        (folder / f"heard {number}").touch()
        if number == 0:
            clock.seconds += 3600
            until((folder / "ready").exists)

    return isolation.call(work, on_message=hear)


def test_a_limit_goes_by_the_callers_clock(callers_clock, tmp_path):
    with pytest.raises(isolation.TimedOut):
        outlast_an_hour(callers_clock, tmp_path, lambda channel: channel.limit(60))


def test_a_limit_ends_when_lifted(callers_clock, tmp_path):
    def set_and_lift(channel):
        channel.limit(60)
        channel.limit(None)

    assert outlast_an_hour(callers_clock, tmp_path, set_and_lift) == "finished"


def test_a_limit_ends_with_its_call(callers_clock, tmp_path):
    call(lambda channel: channel.limit(60))
    assert outlast_an_hour(callers_clock, tmp_path, lambda channel: None) == "finished"


def test_time_spent_waiting_for_a_paused_caller_does_not_count(callers_clock, tmp_path):
    def limit(channel):
        channel.limit(60)

    assert outlast_an_hour(callers_clock, tmp_path, limit, meanwhile=limit) == "finished"


def test_a_subprocess_does_not_outlive_its_guard():
    def lose_guard(channel):
        os.kill(os.getpgrp(), signal.SIGKILL)
        time.sleep(600)

    with pytest.raises(isolation.Crashed) as caught:
        call(lose_guard)
    assert caught.value.killed


def test_waiting_counts_as_processor_time_only_after_a_minute():
    wall = SimpleNamespace(seconds=0.0)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as idle:
        clock = ProcessorClock(idle.pid, lambda: wall.seconds)
        readings = []
        for wall.seconds in (30.0, 60.0, 90.0):
            readings.append(round(clock.read()))
    assert readings == [0, 0, 30]


def test_the_subprocess_prints_nothing_and_reads_nothing(capfd):
    def chatter(channel):
        print("out" * 100_000, flush=True)
        os.write(2, b"err" * 100_000)
        subprocess.run(["echo", "grandchild"], check=True)
        return sys.stdin.read()

    assert call(chatter) == ""
    assert capfd.readouterr() == ("", "")


def test_the_subprocess_is_lean_and_out_of_reach_of_the_terminal():
    def report(channel):
        return "distributed" in sys.modules, os.environ["OPENBLAS_NUM_THREADS"], os.getpgrp()

    has_dask, threads, group = call(report)
    assert (has_dask, threads) == (False, "1")
    assert group != os.getpgrp()


def test_a_module_in_the_working_folder_does_not_hide_ours(tmp_path, monkeypatch):
    (tmp_path / "clusters.py").write_text("raise ImportError")
    (tmp_path / "neighbour.py").write_text("ANSWER = 42")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    assert call(lambda channel: __import__("neighbour").ANSWER) == 42


def test_a_subprocess_that_died_while_idle_is_replaced_without_blame():
    first = pid()
    os.kill(first, signal.SIGKILL)
    until(lambda: not running(first))
    assert pid() != first


def test_a_call_takes_over_a_warmed_subprocess():
    with isolation.warmed(1, lambda channel: (channel.send("unheard"), setattr(sys, "warm", 1))):
        heard = []
        assert call(lambda channel: sys.warm, heard=heard) == 1
    assert heard == []


def test_warmed_subprocesses_that_nobody_took_end_with_the_block(tmp_path):
    note = tmp_path / "pid"
    with isolation.warmed(1, lambda channel: (note.write_text(str(os.getpid())), time.sleep(600))):
        spare = int(until(lambda: note.exists() and note.read_text()))
    assert not running(spare)


def test_the_subprocess_and_its_own_die_with_a_parent_that_is_killed():
    script = """
import ctypes, os, subprocess
from clusters import isolation
def stuck(channel):
    channel.send(f"{os.getpid()} {subprocess.Popen(['sleep', '600']).pid}")
    ctypes.PyDLL(None).sleep(600)
isolation.call(stuck, on_message=lambda pids: print(pids, flush=True))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        child, grandchild = map(int, parent.stdout.readline().split())
        parent.kill()
    until(lambda: not running(child) and not running(grandchild))


def test_an_owner_that_is_never_dismissed_makes_way_for_the_next(monkeypatch):
    monkeypatch.setattr("clusters.isolation.reserve._OTHERS_IDLE_SECONDS", 0)

    def process_of(owner):
        previous = reserve.owner.set(owner)
        try:
            return isolation.call(lambda channel: os.getpid(), on_message=print)
        finally:
            reserve.owner.reset(previous)

    first = process_of("first lazy study")
    assert process_of("first lazy study") == first
    assert process_of("second lazy study") != first
    assert not running(first)
    reserve.dismiss("second lazy study")
