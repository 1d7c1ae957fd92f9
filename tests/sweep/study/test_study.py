import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.study.built_in import built_in, description
from tasks import InputError
from tests.sweep.helpers import cli, refusal, write


def values(name, given, **keys):
    return sweep.Study(grid={name: given}, **keys).to_dict()["grid"][0][name]


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("clients", 7, [7]),
        ("clients", [50.0, 10, 50], [10, 50]),
        ("clients", range(10, 31, 10), [10, 20, 30]),
        ("clients", (n for n in (3, 2)), [2, 3]),
        ("clients", np.array([20, 10]), [10, 20]),
        ("clients", np.array(9), [9]),
        ("clients", {"from": 10, "to": 100, "count": 3, "scale": "log"}, [10, 32, 100]),
        ("clients", {"from": 10, "to": 35, "step": 10}, [10, 20, 30]),
        ("side", [3 * 0.1, 0.3], [0.3]),
        ("side", {"from": 0.1, "to": 0.4, "step": 0.1}, [0.1, 0.2, 0.3, 0.4]),
        ("side", {"from": 3, "to": 1, "count": 3}, [1, 2, 3]),
        ("cost_ratio", {"from": 0.5, "to": 8, "count": 5, "scale": "log"}, [0.5, 1, 2, 4, 8]),
        ("geometry", "redrawn", ["redrawn"]),
    ],
)
def test_an_axis_is_distinct_sorted_and_rounded(name, given, expected):
    assert values(name, given) == expected


def test_a_study_is_rebuilt_from_its_keys():
    study = sweep.Study.from_file("demo")
    assert sweep.Study(**study.to_dict()).to_dict() == study.to_dict()
    with pytest.raises(AttributeError, match="cannot change"):
        study.replicates = 3


BAD = {
    "replicats = 3": "There is no key 'replicats'. Did you mean 'replicates'?",
    "clients = 3": "Move it into a grid",
    "self = 3": "There is no key 'self'",
    "[grid]\nclient = 3": "grid 1: The family 'square' has no parameter 'client'. Did you mean",
    "[grid]\ndays = 3": "It belongs to the family 'leasing'",
    "[grid]\nsteps = [1, 2]": "Move it above the grids",
    "[grid]\nclients = -5": "clients must be a whole number from 1",
    "[grid]\nclients = 2.5": "but is 2.5",
    "[grid]\nclients = '50'": "but is '50'",
    "[grid]\nclients = [[1, 2]]": "but is [1, 2]",
    "[grid]\nclients = []": "clients is empty",
    "[grid]\nmax_opening_cost = nan": "but is nan",
    "[grid]\nside = [1, inf]": "but is inf",
    "[grid]\nside = 5\ncost_ratio = 2": "side and cost_ratio both",
    "[[grid]]\nclients = 5\n[[grid]]\nfacilities = [20, 40]\nmax_requirement = 30": (
        "study.toml, grid 2: max_requirement = 30 needs at least 30 facilities, but facilities = 20"
    ),
    "[grid]\nside = { from = 1, to = 2 }": "either count or step",
    "[grid]\nside = { from = 1, to = 2, cuont = 2 }": "Did you mean 'count'?",
    "[grid]\nside = { from = 0, to = 2, count = 3, scale = 'log' }": "both ends above 0",
    "[grid]\nside = { from = 1, to = 2, count = 1 }": "2 or more",
    "[grid]\ngeometry = { from = 1, to = 2, count = 2 }": "not a range",
    "grid = 3": "grid must be a table",
    "grid = []": "grid must be a table",
    "family = 'sqare'": "Did you mean 'square'?",
    "seed = 1.5": "seed must be a whole number",
    "replicates = 0": "replicates must be a whole number from 1",
    "algorithms = ['ssj']": "Did you mean 'ssjv'?",
    "algorithms = [3]": "must hold names",
    "algorithms = ['a.py:ss']": "A built-in algorithm is called 'ss'",
    "algorithms = ['a.py:f', 'b.py:f']": "Two algorithms are called 'f'",
    "algorithms = ['jv-2013']\nsteps = [0, 1]": "jv-2013 needs steps above 0",
    "steps = -1": "steps must be a number from 0",
    "solver = 'gurobi'": "Choose from: highs, cbc",
    "exact = 'no'": "true or false",
    "time_limit = 'soon'": "time_limit: 'soon' is not a length of time",
    "seed = ": "not valid TOML: Invalid value (at line 1",
    "seed =\xa01": "'seed =\\xa01'",
}


@pytest.mark.parametrize(("text", "message"), BAD.items(), ids=list(BAD))
def test_a_mistake_is_named_before_anything_is_made(here, text, message):
    write("study.toml", text + "\n")
    error = refusal("run", "study.toml", "-o", "out.zarr")
    assert message in error
    assert error.startswith("Error: study.toml")
    assert [file.name for file in here.iterdir()] == ["study.toml"]


THOUSAND = {"from": 1, "to": 1000, "count": 1000}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"grid": {"clients": THOUSAND, "side": THOUSAND}, "replicates": 1000}, "cells"),
        ({"grid": {"clients": THOUSAND, "side": THOUSAND, "decimals": [1, 2]}}, "points"),
        ({"grid": [{"clients": THOUSAND}, {"side": THOUSAND}, {"max_offset": THOUSAND}]}, "cells"),
        ({"grid": {"side": {"from": 1, "to": 2, "count": 10**12}}}, "values of side"),
        ({"grid": {"side": {"from": 1, "to": 1e9, "step": 1e-9}}}, "values of side"),
        ({"grid": {"clients": range(1, 10**12)}}, "values of clients"),
        ({"grid": {"clients": [5, 10**6], "facilities": 10**6, "side": THOUSAND}}, "pairs"),
        ({"steps": range(2000)}, "steps"),
    ],
)
def test_a_study_past_a_limit_is_refused_without_allocating(keys, message):
    build = sweep.Study
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"{message}.* the limit is"):
            build(**keys)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_reads_the_same(here, encoding):
    Path("study.toml").write_bytes("# 5 × 5\r\n[grid]\r\nclients = 5\r\n".encode(encoding))
    assert sweep.Study.from_file("study.toml").to_dict()["grid"][0]["clients"] == [5]


def test_an_unknown_study_gets_the_nearest_name(here):
    assert "Did you mean 'thesis'?" in refusal("run", "tesis", "-o", "out.zarr")


@pytest.mark.parametrize("name", built_in())
def test_a_built_in_study_is_listed_and_prints_as_a_valid_file(here, name):
    assert description(built_in()[name]) in cli("studies").stdout
    write("copy.toml", cli("studies", name).stdout)
    assert sweep.Study.from_file("copy.toml").to_dict() == sweep.Study.from_file(name).to_dict()


@pytest.mark.parametrize(
    ("name", "geometry"), [("thesis", "redrawn"), ("thesis-metric", "euclidean")]
)
def test_the_thesis_has_32_points_and_6020_instances(name, geometry):
    grids = sweep.Study.from_file(name).grids
    assert len({point for grid in grids for point in grid.points()}) == 32
    assert sum(grid.size * grid.replicates for grid in grids) == 6020
    assert {grid.named["geometry"] for grid in grids} == {(geometry,)}


@pytest.mark.parametrize("count", [1001, 10**9])
def test_too_many_steps_are_told_the_limit_on_steps(count):
    with pytest.raises(InputError, match=rf"{count:,} steps, and the limit is 1,000\."):
        sweep.Study(steps={"from": 1, "to": 2, "count": count})
