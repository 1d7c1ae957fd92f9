"""Half-written research code, in real subprocesses."""

import json
import os
import shlex
import signal
from pathlib import Path

import numpy as np
import pytest

import clusters
import sweep
import tasks
from sweep.cube.reading.statuses import failures
from sweep.planning.experiment import Experiment
from sweep.planning.plan import Plan
from sweep.worker import solver, supervisor
from sweep.worker.batch import InstanceBegun
from sweep.worker.solver import work
from tasks.evaluation.protocol import Measured, Run, Solved, Started, Status
from tests.clocks import AMPLE, count_readings, leave_no_time_after_the_lp
from tests.sweep.helpers import assert_same, channel, cli, results, study, write, write_study

FAULTY = """
    import ctypes, os, pathlib, signal, sys
    from tests.clocks import hang_past_the_limit

    def faulty(name, fault):
        def algorithm(instance):
            if instance.clients == 12 and not pathlib.Path(__file__).with_name("mended").exists():
                return fault(instance)
            print("noise")
            return range(instance.facilities)
        return algorithm

    def spin(instance):
        hang_past_the_limit()

    def scribble(instance):
        instance.opening_cost[:] = 0

    raises = faulty("raises", lambda instance: 1 / 0)
    quits = faulty("quits", lambda instance: sys.exit(3))
    exits = faulty("exits", lambda instance: os._exit(7))
    segfaults = faulty("segfaults", lambda instance: ctypes.string_at(0))
    loops = faulty("loops", spin)
    infeasible = faulty("infeasible", lambda instance: [])
    alters = faulty("alters", scribble)
    works = faulty("works", lambda instance: range(instance.facilities))
"""
FAULTS = {
    "raises": (Status.FAILED, "ZeroDivisionError"),
    "quits": (Status.FAILED, "SystemExit"),
    "exits": (Status.FAILED, "exited with code 7"),
    "segfaults": (Status.FAILED, "SIGSEGV"),
    "loops": (Status.TIME_LIMIT, "in spin"),
    "infeasible": (Status.FAILED, "client"),
    "alters": (Status.FAILED, "read-only"),
}
WITH_A_GAP = {"clients": 60, "facilities": 60, "max_requirement": 1, "min_opening_cost": 99}
"""A point of the uniform family where the optimum lies well above the LP bound."""


@pytest.mark.slow
def test_each_fault_costs_one_run_is_explained_and_can_be_retried(here):
    write("faulty.py", FAULTY)
    names = ["ss", *(f"faulty.py:{name}" for name in [*FAULTS, "works"])]
    write_study(f"algorithms = {names}\ntime_limit = {AMPLE}", "clients = [10, 12, 14]")
    command = ["run", "study.toml", "-o", "out.zarr", "--workers", 1]
    assert cli(*command).exit_code == 1

    cube = results("out.zarr").squeeze()
    assert (cube.status == Status.DONE).all()
    assert int((cube.run_status != Status.DONE).sum()) == len(FAULTS)
    assert (cube.cost.isnull() == (cube.run_status != Status.DONE)).all()
    report = json.loads(cli("status", "out.zarr", "--json").stdout)
    assert report["state"] == "failures"
    assert report["runs"] == {"pending": 0, "done": 20, "time_limit": 1, "failed": 6}
    found = {failure["algorithm"]: failure for failure in report["failures"]}
    for name, (status, words) in FAULTS.items():
        assert cube.run_status.sel(clients=12, algorithm=name) == status
        assert words.lower() in found[name]["message"].lower()
    assert all("faulty.py" in found[name]["message"] for name in ("raises", "segfaults", "loops"))

    assert found["raises"]["replay"] in cli("status", "out.zarr").stdout
    assert cli(*shlex.split(found["raises"]["replay"])[1:]).exit_code == 0
    assert tasks.read_instance("instance.csv").fingerprint == cube.fingerprint.sel(clients=12)

    write("mended", "")
    again = cli(*command)
    assert (again.exit_code, "nothing to do" in again.stdout) == (1, True)
    assert cli(*command, "--retry").exit_code == 0
    retried = results("out.zarr").squeeze()
    assert (retried.cost.sel(algorithm=list(FAULTS)) == cube.cost.sel(algorithm="works")).all()
    assert failures("out.zarr") == []


@pytest.mark.slow
def test_a_solver_killed_from_outside_costs_nothing_unless_it_always_happens(here):
    marker = here / "killed"

    def once(instance):
        if not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return range(instance.facilities)

    def too_hungry(instance):
        os.kill(os.getpid(), signal.SIGKILL)

    cube = sweep.run(study(algorithms=[once, too_hungry], replicates=1), "out.zarr", workers=1)
    assert cube.run_status.squeeze().values.tolist() == [Status.DONE, Status.FAILED]
    assert "SIGKILL" in failures("out.zarr")[0].message


def test_a_solve_at_its_limit_keeps_its_cost_and_bound(requests, monkeypatch):
    leave_no_time_after_the_lp(monkeypatch)
    keys = f"family = 'uniform'\nalgorithms = 'jv'\ntime_limit = {AMPLE}"
    write_study(keys, "".join(f"{key} = {value}\n" for key, value in WITH_A_GAP.items()))
    result = cli("run", "study.toml", "-o", "out.zarr")
    assert (result.exit_code, "1 solve reached the time limit" in result.stdout) == (0, True)
    cell = results("out.zarr").squeeze()
    assert cell.status == Status.TIME_LIMIT
    assert 0 < cell.lower_bound < cell.best_cost <= cell.cost
    assert np.isnan(cell.optimum)
    assert np.isnan(cell.error)
    assert cell.error_bound == cell.cost / cell.lower_bound - 1


@pytest.mark.parametrize(
    ("stage", "solve", "runs"),
    [(None, 4, [4, 4]), ("relaxation", 4, [2, 4]), ("exact", 4, [2, 2])],
)
@pytest.mark.slow
def test_a_crash_in_a_solve_costs_only_what_depends_on_it(
    requests, monkeypatch, stage, solve, runs
):
    def crash_once(function, *args, on_message, on_tick=None):
        if function is not work:  # the worker's trial
            return call(function, *args, on_message=on_message)
        monkeypatch.setattr(clusters.isolation, "call", call)
        on_message([InstanceBegun(0, 0.0), Measured({"mean_opening_cost": 7.0})])
        on_message([Started(stage)] if stage else [])
        raise clusters.isolation.Crashed("SIGSEGV")

    call = clusters.isolation.call
    monkeypatch.setattr(clusters.isolation, "call", crash_once)
    cell = sweep.run(study(algorithms=["jv", "ss"], replicates=1), "out.zarr").squeeze().load()
    assert (cell.status, cell.run_status.values.tolist()) == (solve, runs)
    assert cell.mean_opening_cost == 7
    assert all("SIGSEGV" in failure.message for failure in failures("out.zarr"))
    fresh = sweep.run(study(algorithms=["jv", "ss"], replicates=1), "fresh.zarr")
    assert_same(
        sweep.run(study(algorithms=["jv", "ss"], replicates=1), "out.zarr", retry=True), fresh
    )


def test_an_instance_that_kills_every_worker_fails_alone(requests, monkeypatch):
    def deadly(settings, batch):
        if 3 in batch.replicate:
            raise clusters.WorkersDied("5 workers died")
        return supervisor.run_batch(settings, batch)

    monkeypatch.setattr("sweep.driver.dispatch.run_batch", deadly)
    cube = sweep.run(study(replicates=12), "out.zarr")
    assert cube.status.squeeze().values.tolist() == [2, 2, 2, 4] + [2] * 8
    assert failures("out.zarr")[0].message == "5 workers died"


@pytest.mark.parametrize("limit", [0.01, 1, 3600])
def test_the_kill_comes_within_a_tenth_and_two_seconds_after_the_limit(
    requests, limit, monkeypatch
):
    count_readings(monkeypatch, tick=0)
    armed = []
    plan = Plan(Experiment(study(time_limit=limit)), Path("out.zarr"))
    block = plan.block(plan.requested.keys[0])
    sweep.run(study(), "compiled.zarr")
    solver.work(
        channel(limit=armed.append),
        plan.experiment.settings,
        plan.batch(block, plan.pending_rows(block).rows),
    )
    limits = set(armed) - {None}
    assert limit + 1 < min(limits) <= max(limits) < 1.1 * limit + 1.5


@pytest.mark.slow
def test_a_retry_with_less_time_keeps_the_times_of_the_results_that_stand(requests, monkeypatch):
    def attempt(seconds):
        timed = sweep.Study(family="uniform", grid=WITH_A_GAP, algorithms="ss", time_limit=seconds)
        cube = sweep.run(timed, "out.zarr", retry=True)
        return [cube[name].item() for name in ("status", "lp_seconds", "exact_seconds")]

    leave_no_time_after_the_lp(monkeypatch)
    count_readings(monkeypatch, tick=0.001)
    with_the_lp = attempt(AMPLE)
    assert with_the_lp[0] == Status.TIME_LIMIT
    assert attempt(1e-6) == with_the_lp
    assert len(requests) == 2


@pytest.mark.slow
def test_two_kills_from_outside_in_different_stages_fail_neither(requests, monkeypatch):
    def killed(function, *args, on_message, on_tick=None):
        if function is not work:  # the worker's trial
            return call(function, *args, on_message=on_message)
        on_message(next(said, None) or call(function, *args, on_message=on_message) or [])
        if len(kills) < 2:
            kills.append(True)
            raise clusters.isolation.Crashed("SIGKILL", killed=True)
        return None

    begun, solved = InstanceBegun(0, 0.0), Solved(Status.DONE)
    said = iter([[begun], [begun, solved, Started(Run("ss", None))]])
    kills, call = [], clusters.isolation.call
    monkeypatch.setattr(clusters.isolation, "call", killed)
    cube = sweep.run(study(algorithms="ss", replicates=1), "out.zarr")
    assert (len(kills), cube.run_status.item()) == (2, Status.DONE)
