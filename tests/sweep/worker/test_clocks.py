"""Processor time, suspensions and the limit of a proof."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import sweep
import tasks
from tasks import clock
from tasks.evaluation.stages import Stages
from tests.clocks import AMPLE, skip_time
from tests.sweep.helpers import study


def run(*algorithms, **keys):
    own = study(algorithms=algorithms, **{"replicates": 1} | keys)
    return sweep.run(own, "out.zarr", workers=1).squeeze().load()


def sleeps(instance):
    time.sleep(2.5)  # past the moment at which a limit of 1 s kills by the wall
    return range(8)


def delegates(instance):
    burn = "import time\nwhile time.process_time() < 0.3: pass"
    subprocess.run([sys.executable, "-S", "-c", burn])
    return range(8)


@pytest.mark.slow
def test_the_processor_clock_counts_work_and_programs_but_no_waiting(here):
    def spins(instance):
        while True:
            pass

    limits = [{"name": sleeps, "time_limit": 1}, {"name": spins, "time_limit": 0.01}]
    cube = run(delegates, *limits, clock="cpu", checkpoints=[0.05, AMPLE])
    assert cube.run_status.values.tolist() == [2, 2, 3]
    assert cube.cpu_seconds[0] > 0.25
    assert cube.cpu_seconds[1] < 0.1
    assert cube.cost_at[:2, 0].notnull().values.tolist() == [False, True]


@pytest.mark.slow
def test_a_cube_never_mixes_the_clocks(requests):
    sweep.run(study(algorithms="ss"), "wall.zarr")
    sweep.run(study(algorithms="jv", clock="cpu"), "cpu.zarr")
    with pytest.raises(tasks.InputError, match="clock = 'wall' where the study has 'cpu'"):
        sweep.run(study(clock="cpu"), "wall.zarr")
    with pytest.raises(tasks.InputError, match="disagree on the clock"):
        sweep.merge(["wall.zarr", "cpu.zarr"], "both.zarr")


@pytest.mark.slow
def test_a_suspension_is_neither_timed_nor_a_reason_to_kill(here):
    def suspended(instance):
        waker = f"sleep 4; kill -s CONT -- -{os.getpgrp()}"
        with subprocess.Popen(["sh", "-c", waker], process_group=0):
            began, wall = clock.now(), time.monotonic()
            os.killpg(0, signal.SIGSTOP)
        left_out = time.monotonic() - wall - (clock.now() - began)
        return tasks.Solution(range(8), measures={"left_out": left_out})

    cube = run({"name": suspended, "time_limit": 2})
    assert cube.run_status == 2
    assert cube.left_out > 3


@pytest.mark.slow
def test_an_anytime_algorithm_costs_its_process_only_if_it_cannot_be_interrupted(here):
    def stalls(instance, stubborn):
        with Path("processes").open("a") as file:
            print(os.getpid(), file=file)
        yield range(8)
        while True:
            try:
                with clock.paused():  # The end of a pause tells the worker how much time is left.
                    skip_time(1.05 * AMPLE if not stubborn else 2 * AMPLE)
                time.sleep(AMPLE)
            except BaseException:
                if not stubborn:
                    raise

    cube = run({"name": stalls, "stubborn": [False, True], "repeats": 2}, time_limit=AMPLE)
    assert (cube.run_status == 2).all()
    assert (cube.seconds == AMPLE).all()
    first, second, third, fourth = Path("processes").read_text().split()
    assert first == second == third != fourth


def test_the_proof_has_a_limit_of_its_own(requests, monkeypatch):
    def optimise(stages, deadline, *rest):
        allowed.append(deadline - clock.now())
        return plain(stages, deadline, *rest)

    def told(instance, time_limit):
        return tasks.Solution(range(8), measures={"told_limit": time_limit})

    allowed, plain = [], Stages.optimise
    monkeypatch.setattr(Stages, "optimise", optimise)
    assert run(told, time_limit=AMPLE, proof_time_limit="10h").told_limit == AMPLE
    assert allowed == pytest.approx([36_000], rel=0.01)
