"""`sweep status` reads whole cubes, exports and saved selections alike."""

import json
import shlex

import pytest

import sweep
from tests.sweep.helpers import cli, write, write_study

MINE = """
import tasks

def picky(instance, step):
    if instance.clients == 13 and step == 2:
        tasks.Instance([1], [[1]], requirement=2)
    return range(instance.facilities)

def density(instance):
    return instance.service_cost.mean()
"""


@pytest.fixture
def cube(requests):
    write("mine.py", MINE)
    keys = "algorithms = ['rr', 'mine.py:picky']\nmeasures = 'mine.py:density'\n"
    write_study(keys + "steps = [1, 2]\nreplicates = 3", "clients = [12, 13]")
    return sweep.run("study.toml", "out.zarr", progress=False)


def status(path):
    return json.loads(cli("status", path, "--json").stdout)


def test_an_export_has_the_status_of_its_cube(cube):
    cli("export", "out.zarr", "-o", "out.zip")
    assert json.dumps(status("out.zip")) == json.dumps(status("out.zarr")).replace(".zarr", ".zip")


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_selection_is_counted_and_its_failures_can_be_replayed(cube, zarr_format):
    few = cube.sel(clients=13, step=2, replicate=[1, 2])
    few.to_zarr("few.zarr", consolidated=False, zarr_format=zarr_format)
    report = status("few.zarr")
    assert report["dimensions"] == {
        "facilities": 1,
        "max_requirement": 1,
        "replicate": 2,
        "algorithm": 2,
    }
    assert [report[row]["done"] for row in ("solves", "runs", "measures")] == [2, 2, 2]
    assert (report["state"], report["runs"]["failed"]) == ("failures", 2)
    failure = report["failures"][0]
    assert (failure["coordinates"]["clients"], failure["coordinates"]["replicate"]) == (13, 1)
    assert failure["replay_command"] == failure["rerun"]
    assert failure["instance_command"] == failure["replay"]
    # An InputError from the user's own code is the run's failure, and no mistake in the command.
    assert cli(*shlex.split(failure["replay_command"])[1:]).exit_code == 1
    assert cli(*shlex.split(failure["instance_command"])[1:]).exit_code == 0


def test_masked_cells_are_not_counted(cube):
    cube.where(cube.clients == 12).drop_encoding().to_zarr("masked.zarr", consolidated=False)
    report = status("masked.zarr")
    assert (report["state"], report["solves"]["done"], report["runs"]["done"]) == ("complete", 3, 9)
