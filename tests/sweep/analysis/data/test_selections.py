"""Any selection, and any chunking, gives the statistics of the cells that it holds."""

import subprocess
import sys
import tracemalloc

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.analysis.data import blocks, cells, reader
from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import make_cube, rough_cube, varied_cube

SELECTIONS = {
    "all": lambda c: c,
    "one value": lambda c: c.sel(clients=10),
    "unset": lambda c: c.sel(side=np.nan),
    "one algorithm": lambda c: c.sel(algorithm="jv"),
    "one step": lambda c: c.sel(step=0.5),
    "one cell": lambda c: c.isel(dict.fromkeys(c.dims, 0)),
    "reordered": lambda c: c.sel(algorithm=["ss", "jv"], clients=[20, 10]).transpose(),
    "mask of instances": lambda c: c.where(c.fractional == 1),
    "mask of runs": lambda c: c.where(c.error > 0.05),
    "mask of steps": lambda c: c.where(c.step == 1),
    "mask and drop": lambda c: c.where(c.fractional == 1, drop=True),
    "stacked": lambda c: c.stack(point=["clients", "geometry"]),
    "pointwise": lambda c: c.isel(clients=xr.Variable("p", [0, 1]), side=xr.Variable("p", [0, 1])),
    "some replicates": lambda c: c.sel(replicate=[1, 2]),
    "joined anew": lambda c: xr.concat([c.sel(clients=10), c.sel(clients=20)], "case"),
    "few variables": lambda c: c[["status", "run_status", "error", "cost"]].drop_attrs(),
    "chunked": lambda c: c.chunk(replicate=3, clients=1),
}


@pytest.mark.parametrize("select", SELECTIONS.values(), ids=SELECTIONS)
def test_a_selection_gives_what_xarray_gives(select):
    part = select(rough_cube())
    errors = part.error.compute()
    errors = errors.sel(algorithm="jv") if "algorithm" in part.dims else errors
    table = part.sweep.summary(["geometry", "step"]).xs("jv", level="algorithm")
    assert table["count"].sum() == errors.count()
    assert (table["mean"] * table["count"]).sum() == pytest.approx(float(errors.sum()))
    assert part.sweep.worst("jv", 1).index[0] == errors.max()
    rows = part.sweep.to_table().query("algorithm == 'jv'")
    assert rows["error"].sum() == pytest.approx(float(errors.sum()))
    assert part.sweep.profile().attrs["count"] <= len(rows)


def every_table(cube):
    accessor = cube.sweep
    found = [accessor.summary(measure=name) for name in ("error", "density", "moves")]
    return [*found, accessor.worst("greedy"), accessor.profile(), accessor.to_table()]


SAVED = {
    "scalars": lambda c: c.sel(geometry="redrawn", clients=10, step=1, replicate=[1, 2]),
    "one repeat": lambda c: c.sel(algorithm="greedy(restarts=2)#1"),
    "masked and transposed": lambda c: c.where(c.fractional == 1).transpose(),
    "concatenated": lambda c: xr.concat([c, c.isel(algorithm=[0, 4])], "host", join="outer"),
    "unstacked": lambda c: c.sweep.unstack("greedy"),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore:Consolidated metadata")
@pytest.mark.parametrize("select", SAVED.values(), ids=SAVED)
def test_a_saved_selection_has_the_statistics_that_it_had_in_memory(select, tmp_path):
    geometry = np.array(["euclidean", "redrawn"], object)
    cube = varied_cube({"clients": [10, 20], "geometry": geometry}, paired=["clients"])
    part = select(cube.assign_coords(base=cube.base.astype(object)))
    part.to_netcdf(tmp_path / "part.nc", engine="h5netcdf")
    texts = {k: v.astype(object) for k, v in part.coords.items() if v.dtype.kind == "U"}
    part.assign_coords(texts).to_zarr(tmp_path / "part.zarr")
    for name in ("part.nc", "part.zarr"):
        saved = every_table(sweep.open_cube(tmp_path / name))
        for found, expected in zip(saved, every_table(part), strict=True):
            pd.testing.assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.parametrize(
    "rearrange",
    [
        lambda c: xr.concat([c.sel(algorithm=["jv"]), c.sel(algorithm=["ss"])], "k", join="outer"),
        lambda c: xr.concat([c.sel(algorithm=name) for name in ("jv", "ss")], "k"),
        lambda c: xr.concat([c.sel(step=step) for step in (1, 10)], "k"),
        lambda c: xr.concat([c, c], "algorithm", data_vars="all"),
        lambda c: c.stack(run=["algorithm", "step"]),
    ],
    ids=["other algorithms", "scalar algorithms", "scalar steps", "twice", "stacked runs"],
)
def test_runs_may_lie_along_any_dimension(rearrange):
    cube = make_cube(steps=(1, 10))
    pd.testing.assert_frame_equal(rearrange(cube).sweep.summary(), cube.sweep.summary())


def test_dropped_variables_do_not_change_what_is_left(tmp_path):
    cube = varied_cube()
    cube[["status", "run_status", "error"]].to_netcdf(tmp_path / "few.nc", engine="h5netcdf")
    cube.drop_dims(["algorithm", "step"]).to_netcdf(tmp_path / "no-runs.nc", engine="h5netcdf")
    for name, measure in (("few.nc", None), ("no-runs.nc", "density")):
        found = sweep.open_cube(tmp_path / name).sweep.summary(measure=measure)
        pd.testing.assert_series_equal(found["mean"], cube.sweep.summary(measure=measure)["mean"])
    assert len(sweep.open_cube(tmp_path / "no-runs.nc").sweep.to_table()) == 4


def test_the_parameters_of_a_selected_algorithm_are_not_axes():
    cube = varied_cube({"side": [np.nan]}).isel(side=0)
    assert list(cube.sel(algorithm="ss").sweep.worst("ss")) == ["side", "replicate"]
    assert list(cube.isel(algorithm=1).sweep.worst("greedy")) == ["side", "replicate"]


def test_labels_may_be_reworded_for_a_paper():
    cube = make_cube().assign_coords(algorithm=["Jain and Vazirani", "LP (2008)"])
    assert cube.sweep.compare("LP (2008)").index.tolist() == [("LP (2008)", "Jain and Vazirani")]


def test_a_mask_that_keeps_one_step_keeps_the_algorithms_that_have_none():
    cube = rough_cube()
    masked = cube.where(cube.step == 1).sweep.summary().droplevel("step")
    pd.testing.assert_frame_equal(masked, cube.sel(step=1).sweep.summary())


@pytest.mark.parametrize(
    "select", [lambda c: c.isel(clients=[]), lambda c: c.sel(clients=20, side=5)]
)
def test_an_empty_selection_gives_empty_tables(select):
    accessor = select(rough_cube()).sweep
    tables = [accessor.summary("geometry"), accessor.compare(), accessor.worst("ss")]
    assert [len(table) for table in (*tables, accessor.to_table())] == [0, 0, 0, 0]
    assert accessor.profile().attrs["count"] == 0


@pytest.mark.parametrize("size", [1, 20, 100, 10**6])
def test_blocks_hold_each_instance_once_and_split_no_chunk(size):
    cube = make_cube({"clients": [1, 2, 3, 4, 5]}, 7).chunk(clients=2, replicate=3)
    seen = np.zeros((5, 7), int)
    for block in blocks.blocks(cube, size):
        seen[block["clients"], block["replicate"]] += 1
        assert (block["clients"].start % 2, block["replicate"].start % 3) == (0, 0)
    assert (seen == 1).all()


def test_small_blocks_kept_on_disk_give_the_same_tables(monkeypatch):
    def tables(cube):
        accessor = cube.sweep
        return accessor.summary("side"), accessor.compare(), accessor.profile(), accessor.to_table()

    whole = tables(rough_cube())
    monkeypatch.setattr(cells, "blocks", lambda cube: blocks.blocks(cube, 18))
    monkeypatch.setattr(reader, "SPILL_BYTES", 0)
    for expected, found in zip(whole, tables(rough_cube()), strict=True):
        pd.testing.assert_frame_equal(found, expected)


@pytest.mark.slow
def test_a_sparse_cube_of_gigabytes_is_summarised_in_megabytes():
    small = make_cube({"clients": [0]}, 2**14)
    gaps = xr.Dataset(coords=small.coords).assign_coords(clients=np.arange(1, 1024))
    for name, variable in small.data_vars.items():
        fill = Status.NOT_REQUESTED.value if name.endswith("status") else np.nan
        shape, chunks = (1023, *variable.shape[1:]), (31, *variable.shape[1:])
        gaps[name] = variable.dims, da.full(shape, fill, dtype=variable.dtype, chunks=chunks)
    cube = xr.concat([small.chunk(), gaps], "clients")
    expected = small.sweep.summary()
    tracemalloc.start()
    found = cube.sweep.summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    pd.testing.assert_frame_equal(found, expected)
    assert cube.nbytes > 3e9
    assert peak < 50e6


def test_a_cube_is_read_here_and_not_on_the_default_scheduler():
    def elsewhere(*args, **kwargs):
        raise AssertionError("Workers may not see the cube's disk.")

    with dask.config.set(scheduler=elsewhere):
        assert make_cube().chunk().sweep.summary()["count"].tolist() == [5, 5]


@pytest.mark.slow
def test_the_accessor_loads_neither_scipy_nor_matplotlib():
    code = "import sys, sweep.analysis.accessor; print({'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
