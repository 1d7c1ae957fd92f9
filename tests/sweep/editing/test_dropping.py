import json

import pytest
import xarray as xr

import sweep
from tests.sweep.helpers import assert_same, cli, refusal, results, snapshot
from tests.sweep.lab import GREEDY, own_study

ALGORITHMS = ["jv", "ss", GREEDY, "mine.py:shrink"]
WHOLE = {"algorithms": ALGORITHMS, "steps": [1, 5], "replicates": 3}


@pytest.fixture
def whole(requests, small_blocks):
    return results(sweep.run(own_study(**WHOLE), "out.zarr"))


@pytest.mark.parametrize(
    ("words", "left"),
    [
        (["algorithm=greedy", "algorithm=shrink"], {"algorithms": ["jv", "ss"]}),
        (
            ["algorithm=greedy(restarts=2)"],
            {"algorithms": [*ALGORITHMS[:2], GREEDY | {"restarts": 10}, ALGORITHMS[3]]},
        ),
        (["spread=0.5"], {"grid": {"spread": 2}}),
        (["replicate=2"], {"replicates": 2}),
        (["step=1"], {"steps": 5}),
        (["measure=support"], {"measures": "mine.py:density"}),
    ],
)
@pytest.mark.slow
def test_what_is_left_equals_a_cube_that_never_had_it(whole, words, left):
    assert cli("drop", "out.zarr", *words).exit_code == 0
    fresh = sweep.run(own_study(**WHOLE | left), "fresh.zarr")
    assert_same("out.zarr", fresh)
    assert json.loads(sweep.open_cube("out.zarr").sources) == json.loads(fresh.sources)


@pytest.mark.slow
def test_a_slice_leaves_a_gap_that_the_study_fills_again(whole, requests):
    sweep.drop("out.zarr", algorithm="greedy(restarts=2,threshold=0.1)", spread=2)
    sweep.drop("out.zarr", spread=0.5, replicate=1)
    cube = results("out.zarr")
    instance = (cube.spread == 0.5) & (cube.replicate == 1)
    gone = instance | ((cube.spread == 2) & (cube.restarts == 2) & (cube.threshold == 0.1))
    xr.testing.assert_equal(cube.cost, whole.cost.where(~gone))
    xr.testing.assert_equal(cube.density, whole.density.where(~instance))
    requests.clear()
    assert_same(sweep.run(own_study(**WHOLE), "out.zarr"), whole)
    assert sum(request.solve for request in requests) == 1


@pytest.mark.slow
def test_a_mistake_drops_nothing(whole):
    before = snapshot("out.zarr")
    for words, message in {
        "": "Say what to drop",
        "algorithm=gredy": "There is no algorithm=gredy",
        "sprad=2": "Did you mean 'spread'?",
        "spread=2 spread=0.5": "leave nothing",
        "measure=cost": "has no measure 'cost'",
        "measure=density spread=2": "Say what to drop",
    }.items():
        assert message in refusal("drop", "out.zarr", *words.split())
    assert snapshot("out.zarr") == before


@pytest.mark.slow
def test_dropping_the_only_algorithm_from_a_slice_keeps_the_solves(requests):
    sweep.run(own_study(algorithms="ss"), "out.zarr")
    sweep.drop("out.zarr", algorithm="ss", spread=2)
    cube = sweep.open_cube("out.zarr")
    assert (cube.optimum.count(), cube.cost.count()) == (4, 2)
