"""The names that version 4 added were free before, so a user's use of one of them wins."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import sweep
import tasks
from sweep.cube.format.header import Header
from sweep.cube.format.variables import is_ours
from tests.sweep.helpers import study

pytestmark = pytest.mark.slow


def reports_its_memory(instance):
    return tasks.Solution(range(8), measures={"peak_memory": 7, "Worker": 5})


def takes_a_worker(instance, worker=1):
    return range(8)


def family_with_a_worker(rng, worker=1):
    return tasks.Instance([worker, 2], [[1, 2], [2, 1]]), {"run_worker": 9}


def test_a_measure_displaces_our_variable_when_it_first_comes(requests):
    first = sweep.run(study(algorithms="ss"), "ours.zarr")
    assert is_ours("peak_memory", first.peak_memory.attrs)
    sweep.run(study(algorithms="ss"), "out.zarr")
    sweep.run(study(algorithms=["ss", reports_its_memory]), "out.zarr")
    sweep.run(study(algorithms=["ss", reports_its_memory], replicates=3), "out.zarr")
    merged = sweep.merge(["ours.zarr", "out.zarr"], "merged.zarr")
    for cube in sweep.open_cube("out.zarr"), merged:
        assert "worker" not in cube
        assert "units" not in cube.peak_memory.attrs
        np.testing.assert_equal(cube.peak_memory.squeeze().values, [[7, np.nan]] * 3)
        assert cube.Worker.sum() == 15


def test_a_parameter_takes_its_name_from_a_cube_that_had_our_variable(requests):
    sweep.run(study(algorithms="ss"), "out.zarr")
    cube = sweep.run(study(algorithms=[{"name": takes_a_worker, "worker": [3, 4]}]), "out.zarr")
    np.testing.assert_equal(cube.worker.values, [np.nan, 3, 4])
    assert not is_ours("worker", cube.worker.attrs)


def test_an_axis_and_a_familys_measure_keep_their_meaning(requests):
    own = sweep.Study(family=family_with_a_worker, grid={"worker": [1, 5]}, algorithms="ss")
    cube = sweep.run(own, "out.zarr").squeeze()
    assert cube.optimum.sel(worker=[1, 5]).values.tolist() == [4, 5]
    assert cube.run_worker.values.tolist() == [9, 9]


def test_an_old_cube_keeps_the_array_and_the_attribute_that_a_user_added(requests):
    shutil.unpack_archive(Path(__file__).parents[1] / "data" / "version-1.zip", ".")
    old = sweep.open_cube("version-1.zarr").load()
    mine = xr.Dataset({"worker": (old.optimum.dims, old.optimum.values * 2)}, attrs=old.attrs)
    mine.to_zarr("version-1.zarr", mode="a")
    zarr.open_group("version-1.zarr", use_consolidated=False).attrs["workers"] = 16
    grown = sweep.run(study({"clients": [10, 12]}, algorithms="ss", replicates=3), "version-1.zarr")
    assert (grown.format_version, grown.attrs["workers"]) == (4, 16)
    assert float(grown.worker.sum()) == pytest.approx(2 * float(old.optimum.sum()))
    assert Header.read(Path("version-1.zarr")).workers_attribute == "sweep_workers"
