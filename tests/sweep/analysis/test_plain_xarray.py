"""Everyday calls of xarray and pandas work on any cube, and give what they give on a plain one."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import sweep
import tasks
from sweep.cube.reading import reader

pytestmark = pytest.mark.slow


def towns(rng, shape: str = "line", costly: bool = False, spread: float | None = None):
    costs = rng.integers(1, 20, (5, 6)) * (2 if shape == "ring" else 1) + (spread or 0)
    return tasks.Instance(rng.integers(1, 9, 5) * (5 if costly else 1), costs)


def first(instance, order: str = "up"):
    return [0 if order == "up" else instance.facilities - 1]


GRID = {"shape": ["line", "ring"], "costly": [False, True]}
STUDY = {
    "family": towns,
    "grid": [GRID | {"spread": [1.0, 2.0]}, GRID],
    "algorithms": ["jv", {"name": first, "order": ["up", "down"]}],
    "replicates": 2,
}
INSTANCES = ["shape", "costly", "spread", "replicate"]


def mean_error(cube, *kept):
    return cube.error.mean([dim for dim in cube.error.dims if dim not in kept])


def drawn(plot):
    """Call a function that draws on Axes, and return the labels along x."""
    axes = Figure().subplots()
    plot(axes)
    axes.figure.draw_without_rendering()
    return [label.get_text() for label in axes.get_xticklabels()]


CALLS = {
    "idxmin": lambda c: c.error.idxmin("algorithm"),
    "idxmax of an axis": lambda c: c.optimum.idxmax("shape"),
    "idxmin of booleans": lambda c: c.optimum.idxmin("costly"),
    "winners": lambda c: c.error.idxmin("algorithm").to_series().value_counts(),
    "argmin": lambda c: c.algorithm[mean_error(c, "algorithm").compute().argmin("algorithm")],
    "astype": lambda c: c.algorithm.astype(str),
    "astype of a parameter": lambda c: c.order.astype(str),
    "str": lambda c: c.error.sel(algorithm=c.algorithm.str.startswith("first")),
    "relabel": lambda c: c.algorithm.str.replace("jv", "the primal-dual algorithm"),
    "equality": lambda c: c.error.sel(algorithm=c.base == "first"),
    "isin": lambda c: c.error.where(c.algorithm.isin(["jv"]), drop=True),
    "sel": lambda c: c.cost.sel(shape="ring", costly=True, algorithm=["jv", "first(order=up)"]),
    "sel of unset": lambda c: c.optimum.sel(spread=np.nan),
    "slice of text": lambda c: c.cost.sel(algorithm=slice("first", "g")),
    "drop_sel": lambda c: c.cost.drop_sel(algorithm="jv"),
    "sortby": lambda c: c.cost.sortby("shape", ascending=False),
    "sortby values": lambda c: c.algorithm.sortby(mean_error(c, "algorithm").compute()),
    "reindex": lambda c: c.cost.reindex(algorithm=["jv", "other"]),
    "groupby text": lambda c: c.error.groupby("base").mean(),
    "groupby booleans": lambda c: c.optimum.groupby("costly").mean(...),
    "groupby two": lambda c: c.error.groupby(["shape", "base"]).mean(),
    "quantile": lambda c: c.error.quantile([0.5, 0.9], INSTANCES),
    "weighted": lambda c: c.error.weighted(c.optimum).mean(INSTANCES),
    "corr": lambda c: xr.corr(c.cost, c.optimum, INSTANCES),
    "difference": lambda c: c.cost - c.cost.sel(algorithm="jv", drop=True),
    "stack": lambda c: c.cost.stack(instance=INSTANCES).dropna("instance").reset_index("instance"),
    "stack and unstack": lambda c: c.cost.stack(cell=["shape", "algorithm"]).unstack("cell"),
    "swap_dims": lambda c: c.cost.isel(algorithm=[0, 1]).swap_dims(algorithm="order"),
    "concat": lambda c: xr.concat([c.cost[..., :1, :], c.cost[..., 1:, :]], "algorithm"),
    "align": lambda c: xr.align(c.cost[:1], c.cost[1:], join="outer")[0],
    "to_dataset": lambda c: c.cost.to_dataset("algorithm")["jv"],
    "to_pandas": lambda c: mean_error(c, "shape", "algorithm").to_pandas().idxmin(axis=1),
    "pivot": lambda c: c.error.to_dataframe().reset_index().pivot_table("error", "shape", "base"),
    "to_csv": lambda c: c.cost.to_series().to_csv(),
    "to_dict": lambda c: c.algorithm.to_dict()["data"],
    "line": lambda c: drawn(lambda ax: mean_error(c, "algorithm").plot(ax=ax)),
    "hue": lambda c: drawn(
        lambda ax: mean_error(c, "shape", "algorithm").plot(x="shape", hue="algorithm", ax=ax)
    ),
    "mesh": lambda c: drawn(lambda ax: mean_error(c, "shape", "algorithm").plot(ax=ax)),
    "bar": lambda c: drawn(lambda ax: mean_error(c, "algorithm").to_series().plot.bar(ax=ax)),
}


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / "out.zarr"
    stored = sweep.run(sweep.Study(**STUDY), path, workers=1, progress=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reader, "_MOST_CELLS_WITHOUT_DASK", 0)
        chunked = sweep.open_cube(path)
    # The line that the manual gives to users of `open_zarr`.
    raw = xr.open_zarr(path, chunks=None)
    raw = raw.assign_coords({k: (v.dims, v.values.tolist()) for k, v in raw.coords.items()})
    plain = xr.Dataset(
        {name: (each.dims, each.values) for name, each in stored.data_vars.items()},
        {name: (each.dims, each.values.tolist()) for name, each in stored.coords.items()},
    )
    lazy = sweep.lazy(sweep.Study(**STUDY))[["cost", "error", "optimum"]].persist(num_workers=1)
    found = {"stored": sweep.open_cube(path), "chunked": chunked, "lazy": lazy, "open_zarr": raw}
    return plain, found


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_call_gives_what_it_gives_on_a_dataset_made_from_lists(cubes, call):
    plain, found = cubes
    expected = call(plain)
    for cube in found.values():
        with dask.config.set(scheduler="sync"):
            result = call(cube)
            if isinstance(expected, xr.DataArray) and expected.dtype.kind == "f":
                xr.testing.assert_allclose(result.compute(), expected)
            elif isinstance(expected, xr.DataArray):
                assert result.values.tolist() == expected.values.tolist()
            elif isinstance(expected, pd.Series | pd.DataFrame):
                pd.testing.assert_frame_equal(pd.DataFrame(result), pd.DataFrame(expected))
            else:
                assert result == expected


@pytest.mark.filterwarnings("error::zarr.errors.UnstableSpecificationWarning")
@pytest.mark.parametrize("name", ["saved.nc", "saved.zarr"])
def test_a_saved_selection_opens_with_text_that_works(cubes, tmp_path, name):
    for kind in ("stored", "chunked", "lazy"):
        path, few = tmp_path / f"{kind}-{name}", cubes[1][kind][["error"]].isel(replicate=[0])
        if name.endswith(".nc"):
            few.to_netcdf(path)
        else:
            few.to_zarr(path, consolidated=False)
        winners = sweep.open_cube(path).error.idxmin("algorithm")
        assert winners.values.tolist() == few.error.idxmin("algorithm").values.tolist()
