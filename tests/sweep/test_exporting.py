import csv

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sweep import exporting
from sweep.analysis.data import tidy
from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import erase, make_cube, rough_cube
from tests.sweep.helpers import refusal


def write(cube, path):
    with path.open("wb") as file:
        exporting.WRITERS[path.suffix](cube, file)
    return path


def test_the_table_has_one_row_for_each_requested_run():
    cube = rough_cube()
    rows = cube.sweep.to_table()
    assert rows["algorithm"].value_counts().to_dict() == {"jv": 48, "mine": 24, "ss": 24}
    statuses = {"done": 72, "pending": 16, "failed": 4, "time_limit": 4}
    assert rows["run_status"].value_counts().to_dict() == statuses
    row = rows.iloc[-1]
    cell = cube.sel(**row[["clients", "side", "geometry", "replicate", "algorithm"]], step=1)
    assert (row.cost, row.fingerprint, row.lp_bound) == (cell.cost, cell.fingerprint, cell.lp_bound)
    assert np.isnan(row.step)
    assert row.seconds_with_lp == row.seconds + 1


@pytest.mark.parametrize(
    ("suffix", "read"),
    [
        (".csv", pd.read_csv),
        (".parquet", pd.read_parquet),
    ],
)
def test_rows_written_in_parts_read_back_exactly(suffix, read, tmp_path, monkeypatch):
    monkeypatch.setattr(tidy, "PART_CELLS", 24)
    cube = erase(rough_cube(), Status.NOT_REQUESTED, clients=10, side=5, geometry="euclidean")
    path = write(cube, tmp_path / f"out{suffix}")
    expected = cube.sweep.to_table()
    found = read(path).astype(expected.dtypes)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_names_in_csv_cannot_be_taken_for_formulas(tmp_path):
    write(make_cube({"file": ["=1+1", "a,b"]}, 1, ("ss",)), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as file:
        assert [row["file"] for row in csv.DictReader(file)] == ["'=1+1", "a,b"]


def test_netcdf_holds_the_same_cube(tmp_path):
    cube = rough_cube().expand_dims(random_scale=[False, True])
    cube = cube.assign_coords(geometry=cube.geometry.values.astype("T"))
    write(cube, tmp_path / "out.nc")
    found = xr.load_dataset(tmp_path / "out.nc")
    pd.testing.assert_frame_equal(found.sweep.to_table(), cube.sweep.to_table())
    assert found.attrs == cube.attrs


def test_a_damaged_netcdf_file_is_blamed_and_not_the_output(tmp_path):
    path = write(make_cube(), tmp_path / "out.nc")
    with h5py.File(path, "r+") as file:
        file["cost"].id.write_direct_chunk((0, 0, 0), b"no zlib stream")
    assert "out.nc is damaged" in refusal("export", path, "-o", tmp_path / "rows.csv")
