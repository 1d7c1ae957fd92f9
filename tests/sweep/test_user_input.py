"""Coordinates and values as users give them."""

import math

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.user_input import Word, expand_range, plain
from tasks import InputError
from tests.sweep.helpers import cli, study

AXIS = [-1, 0.5, 1, 2, 10, math.nan, None]


@pytest.mark.parametrize(
    ("text", "values"),
    [("1..10", [1, 2, 10]), ("..0.5", [-1, 0.5]), ("2..", [2, 10]), ("-1..1e0", [-1, 0.5, 1])],
)
def test_a_range_holds_both_its_ends_and_no_unset_value(text, values):
    assert expand_range("x", Word(text), AXIS) == values


@pytest.mark.parametrize(
    ("text", "message"), [("3..9", "There is no x in 3..9"), ("1..b", "is not a range")]
)
def test_an_empty_or_malformed_range_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        expand_range("x", Word(text), AXIS)


def test_dots_on_an_axis_of_text_are_no_range():
    assert expand_range("file", Word("../a.csv"), ["../a.csv"]) == ["../a.csv"]


@pytest.mark.slow
def test_show_and_drop_take_ranges(requests):
    sweep.run(study(algorithms="jv", replicates=6), "out.zarr")
    by_range = cli("show", "out.zarr", "--where", "replicate=0,2..4").stdout
    assert by_range == cli("show", "out.zarr", "--where", "replicate=0,2,3,4").stdout
    assert by_range != cli("show", "out.zarr").stdout
    assert cli("drop", "out.zarr", "replicate=4..").exit_code == 0
    assert sweep.open_cube("out.zarr").sizes["replicate"] == 4


def test_a_float32_is_the_decimal_that_it_prints_as():
    tenth = np.float32(0.1)
    grid = {"cost_ratio": [0.1, tenth, np.array(tenth), xr.DataArray(tenth), np.float16(0.1)]}
    local = {"name": "local", "time_limit": [tenth]}
    keys = study(grid, steps=np.array([tenth]), time_limit=tenth, algorithms=local).to_dict()
    assert keys["grid"][0]["cost_ratio"] == keys["steps"] == [0.1]
    assert keys["time_limit"] == keys["algorithms"][0]["time_limit"][0] == plain(tenth, ()) == 0.1
