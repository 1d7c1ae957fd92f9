"""The progress line, `sweep status` on a live or dead sweep, and a terminal that closes."""

import fcntl
import json
import math
import os
import pty
import signal
import termios
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from sweep.cube.disk import activity
from sweep.driver import progress, time_left
from sweep.driver.progress import SweepProgress, UnderWay
from tests.clusters.helpers import until
from tests.sweep.helpers import cli, refusal, started, write, write_study

RUN = ["run", "study.toml", "-o", "out.zarr", "--workers", 1]
GATED = """
import pathlib, time

def gated(instance):
    pathlib.Path("begun").touch()
    while not pathlib.Path("released").exists():
        time.sleep(0.05)
    return range(instance.facilities)
"""


@pytest.fixture
def gated(here):
    write("mine.py", GATED)
    write_study("algorithms = 'mine.py:gated'\nreplicates = 2\ntime_limit = '20m'")


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)
    monkeypatch.setattr(time_left, "time", clock)
    return clock


def status():
    return json.loads(cli("status", "out.zarr", "--json").stdout)


def line_after(clock, seconds, done, *stages):
    """The progress line of a sweep of 100 equal instances."""
    shown = SweepProgress(100, 100.0)
    clock.now += seconds
    shown.advance(np.ones(done), 0)
    shown.show(None, lambda: list(stages))
    return shown._line()


def test_the_time_left_allows_for_long_stages(clock):
    proof = UnderWay({}, "exact", "w", 40, best_cost=200, lower_bound=197, limit=3600)
    assert line_after(clock, 40, 80) == "80/100 instances, 2/s, 10 s left"
    assert line_after(clock, 40, 80, proof) == (
        "80/100 instances, 40 s to 59.3 min left, exact for 40 s (gap 1.5%)"
    )
    assert "20 s left" in line_after(clock, 40, 99, proof._replace(limit=60))
    assert "2.0 min left" in line_after(clock, 40, 25, proof._replace(limit=60))
    assert "left" not in line_after(clock, 40, 0, proof)


def test_time_spent_waiting_for_workers_does_not_count_towards_the_rate(clock):
    shown = SweepProgress(100, 100.0)
    shown.show("SLURM")
    clock.now += 3600
    shown.show(None)
    clock.now += 10
    shown.advance(np.ones(50), 0)
    shown.show(None)
    assert shown._line() == "50/100 instances, 5/s, 10 s left"


def test_compiling_is_blamed_only_while_something_compiles(clock):
    stage = UnderWay({}, "exact", "w", 30)
    assert line_after(clock, 30, 0) == "0/100 instances"
    assert line_after(clock, 30, 0, stage) == "0/100 instances, exact for 30 s"
    assert line_after(clock, 30, 0, stage._replace(compiling=True)).endswith("compiling the solver")


def test_a_sweep_shows_its_stages_even_before_its_cube_exists(here):
    shown = SweepProgress(4, 4.0)
    stages = [
        UnderWay({"max_open": math.inf}, "jv", "w2", 7),
        UnderWay({"clients": 9, "replicate": 0}, "exact", "w1", 400, 200.0, 197.0, math.inf),
    ]
    shown.show(None, lambda: stages)
    worker = {"name": "w1", "host": "alpha", "processor": "Z80", "threads": 8, "memory": 16e9}
    with activity.Heartbeat(here / "out.zarr").beating() as heartbeat:
        assert "It is starting." in cli("status", "out.zarr").stdout
        heartbeat.describe = lambda: shown.account() | {"workers": [worker]}
        heartbeat._write()
        text, report = cli("status", "out.zarr").stdout, status()
    assert text.startswith("out.zarr: running\n")
    assert "alpha  w1  8 threads  16.0 GB  Z80" in text
    assert "6.7 min  exact  cost 200, gap 1.5%  w1  clients=9 replicate=0" in text
    assert (report["running"], report["state"]) == (True, "unfinished")
    assert [(each["stage"], each["lower_bound"]) for each in report["under_way"]] == [
        ("exact", 197),
        ("jv", None),
    ]
    assert report["under_way"][1]["coordinates"] == {"max_open": "inf"}
    assert not list(here.iterdir())


@pytest.mark.parametrize("skew", [-3600, 3600])
@pytest.mark.parametrize("alive", [True, False])
def test_a_sweep_on_a_machine_with_another_clock_is_judged_by_its_heartbeat(
    here, monkeypatch, skew, alive
):
    def beat(seconds=0):
        if alive or not file.exists():
            beats.append(1)
            written = time.time() + skew + len(beats)
            file.write_text(json.dumps({"process_table": "far", "pid": 1, "written": written}))

    file, beats = Path(".out.zarr.activity"), []
    beat()
    monkeypatch.setattr(activity, "time", SimpleNamespace(time=time.time, sleep=beat))
    assert activity.read_activity("out.zarr").life == ("running" if alive else "dead")


@pytest.mark.slow
def test_status_tells_a_running_sweep_from_a_suspended_and_a_dead_one(gated):
    with started(*RUN) as process:
        until(Path("begun").exists)
        [stage] = until(
            lambda: [each for each in status()["under_way"] if each["stage"] == "gated"]
        )
        assert (stage["worker"], stage["coordinates"]["clients"]) == ("local", 12)
        assert status()["workers"][0]["threads"] == 1
        process.send_signal(signal.SIGSTOP)
        until(lambda: cli("status", "out.zarr").stdout.startswith("out.zarr: suspended"))
        process.kill()
    report = status()
    assert (report["running"], report["under_way"], report["state"]) == (False, [], "unfinished")
    assert f"process {process.pid} on " in cli("status", "out.zarr").stdout
    assert "has died" in cli("status", "out.zarr").stdout

    with started(*RUN), ExitStack() as stack:
        until(lambda: status()["running"])
        watching = stack.enter_context(started("status", "out.zarr", "--watch"))
        assert watching.stdout.readline() == "out.zarr: running\n"
        write("released", "")
        assert "out.zarr: complete" in watching.stdout.read()
        assert watching.wait() == 0
    assert (status()["running"], list(Path().glob(".out.zarr.activity"))) == (False, [])


@pytest.mark.slow
@pytest.mark.parametrize(("ending", "code"), [("hang-up", 130), ("disowned", 0), ("pipe", 0)])
def test_a_closed_terminal_does_not_change_the_exit_code(gated, ending, code):
    ours, theirs = os.pipe() if ending == "pipe" else pty.openpty()
    options = {"stdout": theirs, "stderr": theirs, "start_new_session": True}
    if ending == "hang-up":
        options["preexec_fn"] = lambda: fcntl.ioctl(theirs, termios.TIOCSCTTY, 0)
    os.set_blocking(ours, False)

    def has_begun():
        with suppress(BlockingIOError):
            os.read(ours, 2**16)
        return Path("begun").exists()

    with started(*RUN, env=os.environ | {"TERM": "xterm"}, **options) as process:
        os.close(theirs)
        until(has_begun)
        os.close(ours)
        if ending != "hang-up":
            write("released", "")
        assert process.wait() == code
    assert status()["state"] == ("unfinished" if code else "complete")


def test_a_time_to_wait_that_is_no_time_is_refused_before_anything_is_written(gated):
    assert "'soon' is not a length of time" in refusal(*RUN, "--wait-for-scheduler", "soon")
    assert not Path("out.zarr").exists()
