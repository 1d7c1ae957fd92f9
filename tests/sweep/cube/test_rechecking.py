"""`--redo optimum` finds the instances of a cube that hold a false optimum, and corrects them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr

import sweep
import tasks
from sweep.cube.storage.store import Store
from tasks.evaluation.protocol import Status
from tasks.evaluation.stages import Stages
from tasks.exact.solver import ExactSolver
from tasks.tolerances import LAST_DIGITS
from tests.clocks import leave_no_time_after_the_lp
from tests.sweep.helpers import assert_same, cli, study, write_study

pytestmark = pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")


def falsify(replicate, names=("optimum", "lower_bound", "best_cost", "cost")):
    """Double some variables of one instance."""
    for name in names:
        array = zarr.open_array(f"out.zarr/{name}", mode="r+")
        array[0, 0, 0, replicate] = 2 * array[0, 0, 0, replicate]


@pytest.mark.slow
def test_only_the_false_instances_lose_their_runs(requests):
    write_study('replicates = 4\nalgorithms = ["jv", "ss"]\ncheckpoints = 1e6')
    right = sweep.run("study.toml", "out.zarr").load()
    falsify(1)
    falsify(3, ["lp_bound"])
    requests.clear()
    result = cli("run", "study.toml", "-o", "out.zarr", "--redo", "optimum")
    assert result.exit_code == 0
    assert "corrected in 2 instances" in result.stderr
    named = {line.split()[-1] for line in result.stderr.splitlines() if "replicate=" in line}
    assert named == {"replicate=1", "replicate=3"}
    assert sum(request.solve for request in requests) == 4
    assert sum(len(request.runs) for request in requests) == 2 * 2
    assert_same("out.zarr", right)


@pytest.mark.slow
def test_runs_that_the_study_does_not_name_are_left_pending(requests):
    sweep.run(study(algorithms=["jv", "ss"]), "out.zarr")
    falsify(1)
    ss = sweep.run(study(algorithms="jv"), "out.zarr", redo="optimum").sel(algorithm="ss")
    assert ss.run_status.values.ravel().tolist() == [Status.DONE, Status.PENDING]
    assert np.isnan(ss.cost.values.ravel()).tolist() == [False, True]


@pytest.mark.slow
def test_no_stored_state_has_a_run_done_without_its_cost(requests, monkeypatch):
    sweep.run(study(), "out.zarr")
    falsify(1)
    write, faults = Store.write, []

    def checked(store, key, variables):
        write(store, key, variables)
        done = store.read("run_status", key) == Status.DONE
        faults.append(np.isnan(store.read("cost", key)[done]).any())

    monkeypatch.setattr(Store, "write", checked)
    monkeypatch.setattr("sweep.cube.writing.writer.FLUSH_SECONDS", 0)
    sweep.run(study(), "out.zarr", redo="optimum")
    assert set(faults) == {False}


@pytest.mark.slow
def test_an_optimum_that_is_not_proven_again_is_only_the_best_cost(requests, monkeypatch):
    right = sweep.run(study(), "out.zarr").load()
    with monkeypatch.context() as patch:
        patch.setattr(Stages, "optimise", lambda *arguments: 1 / 0)
        cube = sweep.run(study(), "out.zarr", redo="optimum").load()
    assert cube.optimum.count() == cube.error.count() == 0
    np.testing.assert_allclose(cube.best_cost, right.optimum, rtol=LAST_DIGITS)
    np.testing.assert_allclose(cube.cost, right.cost, rtol=LAST_DIGITS)
    assert_same(sweep.run(study(), "out.zarr", retry=True), right)


def double_cover(rng, facilities=40, clients=120):
    """Each client needs two of its six facilities, which serve it for nothing."""
    allowed = rng.random((facilities, clients)).argsort(axis=0) < 6
    opening_cost = rng.integers(10, 21, facilities)
    return tasks.Instance(opening_cost, np.where(allowed, 0, np.inf), requirement=2)


def stop_mip_solver_at_its_start(monkeypatch):
    """Under `proof = "mip"` the time runs out before the first solution is improved."""
    search = ExactSolver.search

    def stopped(solver, deadline, *rest, by_mip=False, **options):
        return search(solver, -np.inf if by_mip else deadline, *rest, **options)

    monkeypatch.setattr(ExactSolver, "search", stopped)


@pytest.mark.slow
def test_a_start_that_cbc_called_optimal_is_found_though_cbc_stops_there_again(
    requests, monkeypatch, capsys
):
    own = sweep.Study(family=double_cover, algorithms="ss", solver="cbc", proof="mip")
    stop_mip_solver_at_its_start(monkeypatch)
    start = sweep.run(own, "out.zarr").best_cost.item()
    optimum = tasks.solve(sweep.load_instance("out.zarr", study=own)).cost
    assert optimum < start
    for name, value in {"optimum": start, "lower_bound": start, "status": Status.DONE}.items():
        zarr.open_array(f"out.zarr/{name}", mode="r+")[:] = value
    cube = sweep.run(own, "out.zarr", redo="optimum")
    assert "corrected in 1 instance" in capsys.readouterr().err
    assert cube.optimum.item() == cube.lower_bound.item() == optimum


@pytest.mark.slow
def test_a_bound_that_is_not_confirmed_goes_and_the_runs_that_it_failed_return(
    requests, monkeypatch
):
    own = sweep.Study(family=double_cover, algorithms="ss")
    leave_no_time_after_the_lp(monkeypatch)
    right = sweep.run(own, "out.zarr").load()
    assert right.lower_bound.item() + 1 < right.best_cost.item()
    zarr.open_array("out.zarr/lower_bound", mode="r+")[:] = right.lower_bound.item() + 1
    zarr.open_array("out.zarr/run_status", mode="r+")[:] = Status.FAILED
    assert_same(sweep.run(own, "out.zarr", redo="optimum"), right)


@pytest.mark.slow
def test_a_false_optimum_is_found_in_a_cube_of_the_first_release(requests, capsys):
    shutil.unpack_archive(Path(__file__).parents[1] / "data" / "version-1.zip", ".")
    right = sweep.open_cube("version-1.zarr").load()
    for name in "optimum", "lower_bound", "best_cost":
        zarr.open_array(f"version-1.zarr/{name}", mode="r+")[0, 0, 0, 0, 1, 1] *= 1.25
    own = sweep.Study(**json.loads(right.attrs["study"]))
    cube = sweep.run(own, "version-1.zarr", redo="optimum")
    assert "corrected in 1 instance" in capsys.readouterr().err
    for name in "optimum", "error":
        np.testing.assert_allclose(cube[name], right[name], rtol=1e-12, atol=1e-12)
