"""A lazy cube's variables mix with other Dask arrays, and take any index that NumPy's do."""

from pathlib import Path
from typing import Any

import dask
import pytest
import xarray as xr

import sweep


@pytest.fixture(scope="module")
def cubes() -> tuple[xr.Dataset, xr.Dataset]:
    """A lazy cube, and the same one computed."""
    grid = {"clients": [4, 5], "facilities": [3, 4], "max_requirement": 1}
    lazy = sweep.lazy(sweep.Study(grid=grid, algorithms=["jv", "ss"], replicates=2))
    lazy = lazy[["cost", "optimum"]]
    return lazy, lazy.compute(num_workers=1)


def test_a_derived_variable_is_computed_and_saved_beside_the_cubes_own(
    cubes: tuple[xr.Dataset, xr.Dataset], tmp_path: Path
) -> None:
    lazy, known = (cube.assign(ratio=cube.cost / cube.optimum) for cube in cubes)
    with dask.config.set(num_workers=1):
        xr.testing.assert_equal(lazy.compute(), known)
        xr.testing.assert_equal(lazy.persist().compute(), known)
        lazy.to_zarr(tmp_path / "ratio.zarr", consolidated=False)
    saved = xr.open_zarr(tmp_path / "ratio.zarr", consolidated=False)
    assert saved.ratio.values.tolist() == known.ratio.values.tolist()


@pytest.mark.parametrize(
    "index",
    [
        {"algorithm": [1, 0]},
        {"algorithm": slice(None, None, -1), "replicate": slice(None, None, -1)},
        {
            "clients": xr.DataArray([1, 0], dims="point"),
            "facilities": xr.DataArray([0, 1], dims="point"),
            "replicate": slice(None, None, -1),
        },
    ],
)
def test_a_selection_in_another_order_has_the_computed_cubes_values(
    cubes: tuple[xr.Dataset, xr.Dataset], index: dict[str, Any]
) -> None:
    lazy, known = cubes
    xr.testing.assert_equal(lazy.isel(index).compute(num_workers=1), known.isel(index))
