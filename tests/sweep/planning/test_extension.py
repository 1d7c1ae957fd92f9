import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from tasks import InputError
from tasks.families.square import Square
from tests.sweep.helpers import assert_same, results, snapshot, study, write

VERSION_1 = Path(__file__).parents[1] / "data" / "version-1.zip"


@pytest.mark.parametrize(
    ("grid", "keys", "solves", "runs"),
    [
        ({"clients": [10, 11, 12, 13]}, {}, 4, 8),
        ({"side": [20, 50, 70]}, {}, 8, 16),
        ({"geometry": "euclidean"}, {}, 0, 0),
        ({}, {"replicates": 7}, 10, 20),
        ({}, {"steps": [0.5, 1, 2]}, 0, 8),
        ({}, {"algorithms": ["jv", "local", "rr", "ss"]}, 0, 8),
        ({"dimensions": [1, 2]}, {"replicates": 3, "steps": [1, 9]}, 8, 28),
    ],
)
@pytest.mark.slow
def test_an_extension_computes_only_what_is_new_and_equals_a_fresh_cube(
    requests, small_blocks, grid, keys, solves, runs
):
    base, algorithms = {"clients": [10, 12]}, {"algorithms": ["jv", "ss"]}
    sweep.run(study(base, **algorithms), "grown.zarr")
    requests.clear()
    larger = study(base | grid, **algorithms | keys)
    grown = sweep.run(larger, "grown.zarr")
    assert sum(request.solve for request in requests) == solves
    assert sum(len(request.runs) for request in requests) == runs
    assert_same(grown, sweep.run(larger, "fresh.zarr"))


@pytest.mark.slow
def test_on_a_new_axis_each_old_point_sits_where_its_value_is(requests):
    grids = [{"clients": 9, "cost_ratio": 2}, {"clients": 9}]
    sweep.run(sweep.Study(grid=grids), "grown.zarr")
    grown = sweep.run(sweep.Study(grid={"clients": 9, "side": 7}), "grown.zarr")
    assert len(requests) == 3
    np.testing.assert_equal(grown.side.values, [7, 50, np.nan])
    assert_same(grown, sweep.run(sweep.Study(grid=[*grids, {"clients": 9, "side": 7}]), "fresh"))


@pytest.mark.slow
def test_proofs_are_added_to_an_inexact_cube_without_running_algorithms_again(requests):
    grid = {"clients": 40, "facilities": 30, "geometry": "redrawn", "side": 20}
    rough = results(sweep.run(study(grid, replicates=20, exact=False), "grown.zarr"))
    unproven = int(rough.optimum.isnull().sum())
    assert unproven > 0
    assert rough.error_bound.notnull().all()
    assert (rough.best_cost <= rough.cost.min(["algorithm", "step"]) + 1e-9).all()
    requests.clear()
    grown = sweep.run(study(grid, replicates=20), "grown.zarr")
    assert [(request.solve, request.runs) for request in requests] == [(True, ())] * unproven
    assert_same(grown, sweep.run(study(grid, replicates=20), "fresh.zarr"))


@pytest.mark.slow
def test_a_complete_cube_or_a_narrower_study_starts_no_cluster_and_changes_nothing(
    requests, monkeypatch
):
    whole = study({"clients": [10, 12], "side": [20, 50]}, steps=[1, 2])
    sweep.run(whole, "out.zarr")
    before = snapshot("out.zarr")
    monkeypatch.setattr("clusters.connect", None)
    for again in (whole, study(replicates=1, algorithms="jv", exact=False)):
        sweep.run(again, "out.zarr")
    assert snapshot("out.zarr") == before


@pytest.mark.slow
def test_a_study_that_overlaps_asks_only_for_its_own_cells(requests):
    sweep.run(study({"clients": [10, 12]}, algorithms="ss"), "out.zarr")
    cube = sweep.run(study({"clients": [12, 14]}, algorithms="jv"), "out.zarr")
    status = cube.run_status.isel(replicate=0).squeeze().transpose("algorithm", "clients")
    assert status.values.tolist() == [[0, 2, 2], [2, 2, 0]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"seed": 2}, "seed = 1 where the study has 2"),
        ({"family": "uniform"}, "family = 'square' where the study has 'uniform'"),
    ],
)
def test_another_seed_or_family_is_refused_by_name(requests, keys, message):
    sweep.run(study(), "out.zarr")
    before = snapshot("out.zarr")
    with pytest.raises(InputError, match=message):
        sweep.run(study(replicates=5, **keys), "out.zarr")
    assert snapshot("out.zarr") == before


@pytest.mark.slow
def test_an_instance_that_is_drawn_differently_never_joins_the_old_results(requests, monkeypatch):
    sweep.run(study(algorithms="ss"), "out.zarr")
    draw = Square.draw
    monkeypatch.setattr(Square, "draw", lambda self, rng: draw(self, np.random.default_rng(0)))
    with pytest.raises(InputError, match=r"comes out differently.*numpy"):
        sweep.run(study(algorithms=["ss", "jv"]), "out.zarr")
    assert sweep.open_cube("out.zarr").cost.sel(algorithm="jv").isnull().all()
    with pytest.raises(InputError, match="comes out differently"):
        sweep.load_instance("out.zarr", replicate=0)


@pytest.mark.slow
def test_a_dataset_opened_before_growth_refuses_to_read_the_new_cube(requests):
    stale = sweep.run(study({"clients": [12, 14]}), "out.zarr")
    sweep.run(study({"clients": [10, 12, 14]}), "out.zarr")
    with pytest.raises(InputError, match="Open it again"):
        stale.optimum.load()


@pytest.mark.slow
def test_a_file_that_the_user_keeps_in_the_cube_survives_growth(requests):
    sweep.run(study(), "out.zarr")
    write("out.zarr/figures/caption.txt", "mine")
    sweep.run(study(replicates=3), "out.zarr")
    assert Path("out.zarr/figures/caption.txt").read_text() == "mine"


def test_a_cube_of_version_1_still_opens_and_extends(requests):
    """The archive is never made again: it stands for the cubes on users' disks."""
    shutil.unpack_archive(VERSION_1, ".")
    old = results("version-1.zarr")
    assert int((old.status == 2).sum()) == 5
    larger = study({"clients": [10, 11, 12]}, algorithms=["jv", "ss", "rr"], steps=[1, 5])
    grown = results(sweep.run(larger, "version-1.zarr"))
    assert sum(request.solve for request in requests) == 2
    assert grown.error.sel(side=50, cost_ratio=np.nan).notnull().all()
    xr.testing.assert_equal(grown.sel(clients=old.clients, algorithm=old.algorithm), old)
    instance = sweep.load_instance("version-1.zarr", clients=12, cost_ratio=2, replicate=0)
    assert instance.fingerprint in old.fingerprint.values
