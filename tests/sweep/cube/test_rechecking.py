"""`--redo optimum` finds the instances of a cube that hold a false optimum, and mends them."""

import numpy as np
import pytest
import zarr

import sweep
from sweep.cube.storage.store import Store
from tasks.evaluation.protocol import Status
from tasks.evaluation.stages import Stages
from tasks.tolerances import LAST_DIGITS
from tests.sweep.helpers import assert_same, cli, study, write_study

pytestmark = pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")


def falsify(replicate, names=("optimum", "lower_bound", "best_cost", "cost")):
    """Double some variables of one instance."""
    for name in names:
        array = zarr.open_array(f"out.zarr/{name}", mode="r+")
        array[0, 0, 0, replicate] = 2 * array[0, 0, 0, replicate]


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
