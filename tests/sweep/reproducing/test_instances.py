import pytest

import sweep
import tasks
from tests.sweep.helpers import SMALL, cli, refusal


@pytest.fixture
def cube(requests):
    grids = [
        SMALL | {"clients": [10, 12], "side": 3 * 0.1, "random_scale": [False, True]},
        SMALL | {"cost_ratio": 2},
    ]
    return sweep.run(sweep.Study(grid=grids, replicates=2, algorithms="ss"), "out.zarr")


def test_the_command_writes_the_instance_that_the_cube_solved(cube):
    words = ["clients=10.0", "side=0.3", "random_scale=true", "replicate=1", "algorithm=ss"]
    assert cli("instance", "out.zarr", *words, "-o", "one.csv").stdout == "one.csv\n"
    stored = cube.fingerprint.sel(clients=10, side=0.3, random_scale=True, replicate=1).max()
    assert tasks.read_instance("one.csv").fingerprint == stored


def test_coordinates_that_name_no_instance_get_the_choices(cube):
    whole = "clients=12 random_scale=false replicate=0 side=0.3"
    for words, message in {
        "side=0.3": "Say which clients, random_scale, replicate. The cube has clients 10, 12;",
        whole.replace("12", "11"): "There is no clients=11. The cube has clients 10, 12.",
        whole.replace("=0 ", "=2 "): "The cube has replicate 0 to 1.",
        whole.replace("clients", "client"): "Did you mean 'clients'?",
        whole + " dimensions=3": "no axis dimensions: all of it has dimensions=2",
        "clients=10 random_scale=false replicate=0 cost_ratio=2": "outside the grids",
        "clients": "as AXIS=VALUE",
    }.items():
        assert message in refusal("instance", "out.zarr", *words.split(), "-o", "one.csv")
