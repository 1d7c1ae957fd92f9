"""A cube that is mostly gaps is read by its stored chunks."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.analysis.data import tidy
from sweep.cube.pinned import PinnedStore
from sweep.cube.reading import reader
from tests.sweep.helpers import cli

VALUES = [5, 6, 7, 8, 9]
SELECTIONS = {
    "all": lambda c: c,
    "one step": lambda c: c.sel(step=1),
    "one replicate": lambda c: c.sel(replicate=2),
    "reordered": lambda c: c.sel(clients=[9, 5, 7]).transpose(),
    "relabelled": lambda c: c.assign_coords(clients=VALUES[::-1]),
    "masked": lambda c: c.where(c.optimum > 0),
    "other chunks": lambda c: c.chunk(clients=2),
}


@pytest.fixture
def cubes(requests, small_blocks, monkeypatch):
    """A zipped cube in memory, and the same opened as a large one is."""
    grid = {"zip": ["clients", "facilities"], "clients": VALUES, "facilities": VALUES}
    study = sweep.Study(grid=grid, algorithms=["jv", "ss"], replicates=5, checkpoints=[1e-9, 1e9])
    whole = sweep.run(study, "out.zarr").load()
    monkeypatch.setattr(reader, "_MOST_CELLS_WITHOUT_DASK", 0)
    return whole, sweep.open_cube("out.zarr")


@pytest.mark.slow
@pytest.mark.parametrize("select", SELECTIONS.values(), ids=SELECTIONS)
def test_no_gap_is_read_and_no_instance_is_missed(cubes, monkeypatch, select):
    whole, large = map(select, cubes)
    asked = []
    for method in ("get", "get_sync"):
        original = getattr(PinnedStore, method)

        def counting(store, key, *args, original=original, **options):
            asked.append(key)
            return original(store, key, *args, **options)

        monkeypatch.setattr(PinnedStore, method, counting)
    pd.testing.assert_frame_equal(large.sweep.to_table(), whole.sweep.to_table())
    chunks = [key.split(".")[1:3] for key in asked if key.startswith("status/c.")]
    apart = 1 if select is SELECTIONS["other chunks"] else 0
    assert max(abs(int(clients) - int(facilities)) for clients, facilities in chunks) == apart


@pytest.mark.slow
def test_exports_and_a_zip_give_the_same_rows(cubes):
    whole, large = cubes
    expected = whole.sweep.to_table()
    pd.testing.assert_frame_equal(pd.concat(tidy.parts(large), ignore_index=True), expected)
    assert cli("export", "out.zarr", "-o", "out.zip").exit_code == 0
    pd.testing.assert_frame_equal(sweep.open_cube("out.zip").sweep.to_table(), expected)


@pytest.mark.slow
def test_gaps_that_another_array_has_filled_are_read(cubes):
    _, large = cubes
    status = large.status.copy(data=np.maximum(large.status.data, da.ones_like(large.status.data)))
    assert large.assign(status=status).sweep.summary(measure="optimum")["pending"].item() == 100
