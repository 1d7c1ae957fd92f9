"""Merging, dropping and exports keep each result's worker, memory and processor time."""

import shutil

import pandas as pd
import pytest
import zarr

import sweep
from tests.sweep.driver.simulated import run_simulated, worker
from tests.sweep.helpers import cli, study

COLUMNS = ["replicate", "algorithm", "worker", "run_worker", "cpu_seconds", "peak_memory"]


def rows(path):
    return sweep.open_cube(path).sweep.to_table()[COLUMNS]


@pytest.fixture
def cubes(requests, monkeypatch):
    """Worker a ran jv on replicate 0. Worker b ran jv and ss on replicates 0 and 1."""
    run_simulated(monkeypatch, study(algorithms="jv", replicates=1), [worker("a")], path="a.zarr")
    run_simulated(monkeypatch, study(algorithms=["jv", "ss"]), [worker("b")], path="b.zarr")
    zarr.open_array("a.zarr/peak_memory")[...] = 100
    zarr.open_array("b.zarr/peak_memory")[0, 0, 0] = [300, 50]


@pytest.mark.slow
def test_each_value_follows_the_result_that_stands(cubes):
    sweep.merge(["a.zarr", "b.zarr"], "out.zarr")
    merged = rows("out.zarr")
    assert merged["worker"].tolist() == ["a", "a", "b", "b"]
    assert merged["run_worker"].tolist() == ["a", "b", "b", "b"]
    assert merged["peak_memory"].tolist() == [300, 300, 50, 50]
    times = [*rows("a.zarr")["cpu_seconds"], *rows("b.zarr")["cpu_seconds"][1:]]
    assert merged["cpu_seconds"].tolist() == times

    for name in ("out.zip", "out.nc", "out.parquet", "out.csv"):
        assert cli("export", "out.zarr", "-o", name).exit_code == 0
    exported = (
        rows("out.zip"),
        rows("out.nc"),
        pd.read_parquet("out.parquet"),
        pd.read_csv("out.csv"),
    )
    for table in exported:
        pd.testing.assert_frame_equal(table[COLUMNS], merged, check_dtype=False)

    sweep.drop("out.zarr", algorithm="ss", replicate=0)
    pd.testing.assert_frame_equal(rows("out.zarr"), merged.drop(1).reset_index(drop=True))
    assert sweep.open_cube("out.zarr").run_worker.count() == 3


@pytest.mark.slow
def test_a_result_with_no_recorded_worker_does_not_get_that_of_another(cubes):
    for name in ("worker", "run_worker"):
        shutil.rmtree(f"a.zarr/{name}")
    sweep.merge(["a.zarr", "b.zarr"], "out.zarr")
    assert rows("out.zarr")["worker"].tolist() == ["", "", "b", "b"]
    assert rows("out.zarr")["run_worker"].tolist() == ["", "b", "b", "b"]
