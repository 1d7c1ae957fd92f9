"""Stages that outlast a batch, in real subprocesses. Files, not times, say when each may end."""

import signal
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest

import clusters
import sweep
from sweep.cube.reading.statuses import failures
from sweep.driver import dispatch
from sweep.driver.sharing import SharedSolves
from tasks.evaluation.protocol import Status
from tests.clocks import AMPLE
from tests.clusters.helpers import until
from tests.sweep.helpers import assert_same, started, study, write, write_study

pytestmark = pytest.mark.slow

WAITING = """
    import os, pathlib, time
    import tasks

    HERE = pathlib.Path(__file__).parent

    def wait_until(condition):
        while not condition() and not (HERE / "released").exists():
            time.sleep(0.02)

    def meet(instance, rng, replicate, only=-1):
        '''Ends once two processes have come here.'''
        if only in (-1, replicate // 2):
            (HERE / f"{os.getpid()}.came").touch()
            wait_until(lambda: len(list(HERE.glob("*.came"))) > 1)
        with open(HERE / "calls", "a") as file:
            file.write(".")
        return tasks.Solution(rng.permutation(8)[:4], measures={"luck": rng.random()})

    def wander(instance):
        yield range(8)
        (HERE / "wandering").touch()
        wait_until(lambda: False)

    def endless_proof(rng):
        from tasks.evaluation.stages import Stages

        if not hasattr(Stages, "usual"):
            Stages.usual = Stages.optimise

        def optimise(stages, deadline, progress):
            stages.best = verify(stages.instance, [0, 1, 2])
            progress()
            wait_until(lambda: False)
            Stages.usual(stages, deadline, progress)

        from tasks.evaluation.verify import verify
        Stages.optimise = optimise
        return tasks.Instance([4, 4, 4], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])

    def with_a_hint(rng):
        (HERE / f"{os.getpid()}.came").touch()
        wait_until(lambda: len(list(HERE.glob("*.came"))) > 1)
        return endless_proof(rng).replace(data={"hint": rng.random()})
"""


@pytest.fixture
def waiting(here, monkeypatch):
    monkeypatch.setattr("sweep.worker.liaison.REPORT_SECONDS", 0.1)
    monkeypatch.setattr("sweep.worker.liaison.BATCH_SECONDS", 0.01)
    write("waiting.py", WAITING)


def stored(name, cube="out.zarr"):
    return sweep.open_cube(cube)[name].squeeze().values if Path(cube).exists() else np.array(np.nan)


@contextmanager
def releasing_once(condition):
    def release():
        try:
            until(condition)
        finally:
            write("released", "")

    thread = threading.Thread(target=release)
    thread.start()
    yield
    thread.join()


@pytest.mark.parametrize(
    ("entry", "replicates", "runs"),
    [({"repeats": 6}, 1, 6), ({"only": 3}, 40, 40)],
    ids=["repeats", "instances"],
)
def test_what_waits_behind_a_long_stage_goes_to_an_idle_thread(waiting, entry, replicates, runs):
    algorithms = ["ss", {"name": "waiting.py:meet", **entry}]
    slow = study(
        algorithms=algorithms,
        replicates=replicates,
        time_limit=AMPLE,
        keep_solutions=True,
        measures="breakdown",
    )
    divided = sweep.run(slow, "out.zarr", workers=2)
    assert (divided.run_status == Status.DONE).all()
    assert Path("calls").read_text() == "." * runs
    write("released", "")
    assert_same(divided, sweep.run(slow, "whole.zarr", workers=1))


def test_a_kill_keeps_the_runs_before_an_anytime_run_and_leaves_that_one_pending(waiting):
    write_study(f"algorithms = ['ss', 'jv', 'waiting.py:wander']\ntime_limit = {AMPLE}")
    with started("run", "study.toml", "-o", "out.zarr", "--workers", 1) as process:
        until(lambda: Path("wandering").exists() and np.sum(stored("run_status") == 2) == 2)
        process.send_signal(signal.SIGKILL)
        process.wait()
    cube = sweep.open_cube("out.zarr").squeeze()
    assert cube.run_status.values.tolist() == [Status.DONE, Status.DONE, Status.PENDING]
    assert (cube.status, cube.optimum.notnull(), cube.cost.count()) == (Status.DONE, True, 2)


def test_a_proof_under_way_has_its_bounds_stored_and_its_runs_made_elsewhere(waiting):
    seen = {}

    def runs_are_in():
        if Path("out.zarr").exists():
            seen.update(sweep.open_cube("out.zarr").squeeze().load())
        return bool(seen) and (seen["run_status"] == Status.DONE).all()

    slow = sweep.Study(
        family="waiting.py:endless_proof",
        algorithms=["jv", "ss"],
        time_limit=AMPLE,
        measures="breakdown",
    )
    with releasing_once(runs_are_in):
        divided = sweep.run(slow, "out.zarr", workers=2)
    assert (seen["status"], seen["lp_bound"]) == (Status.PENDING, pytest.approx(6))
    assert seen["lower_bound"] + 1e-9 >= 6 and 8 <= seen["best_cost"] <= 12
    assert np.isnan(seen["optimum"])
    assert divided.optimum == 8
    assert_same(divided, sweep.run(slow, "whole.zarr", workers=1))


def test_two_workers_that_begin_one_proof_finish_it_once(waiting, monkeypatch):
    def noting(shared, call):
        stopped.append(call)
        hold_back(shared, call)

    def only_one_is_left():
        provers = [int(file.stem) for file in Path().glob("*.came")]
        return len(stopped) == 2 and sum(map(psutil.pid_exists, provers)) == 1

    stopped, hold_back = [], SharedSolves.hold_back
    monkeypatch.setattr(SharedSolves, "hold_back", noting)
    monkeypatch.setattr("sweep.driver.sharing._RESTART_SECONDS", 0.2)
    hinted = sweep.Study(
        family="waiting.py:with_a_hint",
        algorithms="ss",
        replicates=3,
        time_limit=AMPLE,
        measures="breakdown",
    )
    with releasing_once(only_one_is_left):
        shared = sweep.run(hinted, "out.zarr", workers=2)
    assert len(np.unique(shared.exact_seconds)) == 1
    assert (shared.optimum == 8).all()
    assert_same(shared, sweep.run(hinted, "whole.zarr", workers=1))


def test_a_run_that_came_before_a_bound_is_still_judged_by_it(requests, monkeypatch):
    def with_a_false_bound(settings, batch):
        if batch.solve[0] and batch.wanted.any():  # as if the solve had been divided from the run
            batch.solve[0] = False
        records = run_batch(settings, batch)
        records.solve_values[:, 1:4] *= 100
        return records

    run_batch = dispatch.run_batch
    monkeypatch.setattr(dispatch, "run_batch", with_a_false_bound)
    cube = sweep.run(study(algorithms="jv", replicates=1), "out.zarr")
    assert (cube.status.item(), cube.run_status.item()) == (Status.DONE, Status.FAILED)
    assert "below the proven bound" in failures("out.zarr")[0].message


def test_a_large_file_is_fetched_once_and_is_in_no_batch(here, monkeypatch):
    def recording(pool, tag, function, settings, batch, **options):
        sizes.append(len(batch.families[0].content.data))
        handles.update(batch.files.values())
        submit(pool, tag, function, settings, batch, **options)

    costs = np.random.default_rng(1).integers(1, 99, (60, 60))
    rows = [f"f{i},50,{','.join(map(str, row))}" for i, row in enumerate(costs)]
    write("big.csv", "\n".join(["facility,opening_cost," + ",".join(map(str, range(60))), *rows]))
    sizes, handles, submit = [], set(), clusters.Pool.submit
    monkeypatch.setattr(clusters.Pool, "submit", recording)
    grid = {"file": "big.csv", "max_requirement": 2}
    files = sweep.Study(family="files", grid=grid, algorithms="jv", replicates=6, exact=False)
    cube = sweep.run(files, "out.zarr", workers=1)
    assert (cube.run_status == Status.DONE).all()
    assert len(sizes) > 1
    assert (set(sizes), len(handles)) == ({0}, 1)
