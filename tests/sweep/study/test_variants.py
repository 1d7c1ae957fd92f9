"""Parameters of algorithms, repeats, and measures."""

from pathlib import Path

import numpy as np
import pytest

import sweep
import tasks
from sweep.cube.reading.statuses import failures
from tasks import InputError
from tasks.algorithms.variant import Variant, parse_label
from tests.sweep.helpers import assert_same, cli, results, study, write
from tests.sweep.lab import GREEDY, MINE, own_study


@pytest.mark.parametrize(
    "value", [1, -2.5, 1e-30, 2**53, True, "fast", "true", "1", "a b", 'q"(,)#1@2', "é", "inf"]
)
def test_a_label_parses_back_to_its_variant(value):
    variant = Variant.of("jv-2013", {"b": value, "a": 2}, 3)
    parsed = parse_label(variant.label)
    assert (parsed, type(parsed.parameters["b"])) == (variant, type(value))


@pytest.mark.slow
def test_variants_lie_in_order_of_value_with_their_parts_beside_them(requests):
    cube = sweep.run(own_study(), "out.zarr")
    assert cube.algorithm.values.tolist()[:5] == [
        "greedy(restarts=2,threshold=0.1)",
        "greedy(restarts=2,threshold=0.1)#1",
        "greedy(restarts=2,threshold=0.3)",
        "greedy(restarts=2,threshold=0.3)#1",
        "greedy(restarts=10,threshold=0.1)",
    ]
    assert cube.base.values.tolist() == ["greedy"] * 8 + ["shrink", "ss"]
    assert cube["repeat"].values.tolist() == [0, 1] * 4 + [0, 0]
    np.testing.assert_equal(cube.restarts.values, [2] * 4 + [10] * 4 + [np.nan] * 2)
    assert (cube.tries.fillna(0) == cube.restarts.fillna(0)).all()


@pytest.mark.slow
def test_variants_share_a_stream_which_is_that_of_the_plain_algorithm(requests):
    cube = results(sweep.run(own_study(algorithms=[GREEDY, "mine.py:greedy"]), "out.zarr"))
    by_repeat = cube.draw.groupby("repeat")
    assert (by_repeat.max() == by_repeat.min()).all()
    assert len(np.unique(cube.draw)) == 4 * 2


@pytest.mark.slow
def test_a_cube_extended_step_by_step_computes_only_what_is_new(requests, small_blocks):
    few = GREEDY | {"threshold": 0.3, "repeats": 1}
    sweep.run(own_study({"spread": 2}, algorithms=[few], measures=[]), "grown")
    sweep.run(own_study(algorithms=[few, "ss"], measures="mine.py:support"), "grown")
    grown = sweep.run(own_study(), "grown")
    assert sum(request.solve for request in requests) == 4
    assert sum(len(request.runs) for request in requests) == 4 * (8 + 2 + 2)
    assert_same(grown, sweep.run(own_study(), "fresh"))
    assert ((grown.used + grown.unused) == 6).all()
    assert (grown.density == grown.mean_service_cost).all()


def test_values_arrive_as_the_kind_of_their_default(requests):
    def typed(instance, share=0.5, count=1, mode=None, quick=False):
        kinds = {"floats": type(share) is float, "ints": type(count) is int}
        return tasks.Solution(range(8), measures=kinds | {"letters": len(mode), "hasty": quick})

    log = {"from": 1, "to": 8, "count": 3, "scale": "log"}
    table = {"name": typed, "share": 1, "count": log, "mode": "a b", "quick": True}
    cube = sweep.run(study(algorithms=[table]), "out.zarr")
    assert cube["count"].values.tolist() == [1, 3, 8]
    assert (cube.floats * cube.ints * cube.hasty * cube.letters == 3).all()


@pytest.mark.slow
def test_local_offers_its_effort(requests):
    hard = {"clients": 30, "facilities": 30, "min_opening_cost": 50}
    algorithms = ["local", {"name": "local", "effort": [0, 8]}]
    cube = sweep.run(sweep.Study(family="uniform", grid=hard, algorithms=algorithms), "out.zarr")
    assert cube.rounds.squeeze().values.tolist() == [9, 1, 9]


@pytest.mark.slow
def test_redo_replaces_all_variants_or_one_or_a_measure(requests):
    own = own_study()
    sweep.run(own, "out.zarr")
    requests.clear()
    sweep.run(own, "out.zarr", redo="greedy(threshold=0.3, restarts=2)")
    assert [len(request.runs) for request in requests] == [2] * 4
    write("mine.py", MINE.replace(".mean()", ".max()").replace('"tries": restarts', '"tries": 0'))
    with pytest.raises(InputError, match="--redo greedy --redo density"):
        sweep.run(own, "out.zarr")
    assert_same(sweep.run(own, "out.zarr", redo=["greedy", "density"]), sweep.run(own, "fresh"))


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ({"cost": 1}, "clashes with 'cost', a name that the cube uses"),
        ({"Spread": 1}, "clashes with 'spread'"),
        ({"west": 1}, "a measure of the family"),
        ({"density": 1}, "a measure of density"),
        ({"a/b": 1}, "cannot name a measure"),
        ({"tries": [1, 2]}, "must be one number"),
        ([1], "must be a dict"),
    ],
)
@pytest.mark.slow
def test_a_bad_measure_fails_its_run_alone(requests, measures, message):
    def careless(instance):
        return tasks.Solution(range(6), measures=measures)

    cube = sweep.run(
        own_study({"spread": 1}, algorithms=[careless, "ss"], replicates=1), "out.zarr"
    )
    assert cube.run_status.squeeze().values.tolist() == [4, 2]
    assert message in failures("out.zarr")[0].message


@pytest.mark.slow
def test_a_measure_that_fails_is_reported_and_can_be_replayed_and_retried(requests):
    write("odd.py", "import os\ndef odd(instance):\n    return 1 / os.path.exists('mended')")
    write("study.toml", "algorithms = 'ss'\nmeasures = 'odd.py:odd'")
    assert cli("run", "study.toml", "-o", "out.zarr").exit_code == 1
    command = "sweep replay out.zarr replicate=0 measure=odd --study study.toml"
    assert command in cli("status", "out.zarr").stdout
    assert "ZeroDivisionError" in cli(*command.split()[1:]).stderr
    write("mended", "")
    cube = sweep.run("study.toml", "out.zarr", retry=True)
    assert (cube.odd.item(), cube.odd_status.item(), cube.run_status.item()) == (1, 2, 2)


def optimum(instance):
    return 1


def needy(instance, rng, depth, rounds=1, spread=1):
    raise AssertionError


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"algorithms": [GREEDY | {"treshold": 1}]}, "Did you mean 'threshold'?"),
        ({"algorithms": [{"name": "jv", "step": [1, 2]}]}, "Give steps above"),
        ({"algorithms": [{"name": "local", "effort": -1}]}, "whole number from 0"),
        ({"algorithms": [{"effort": 1}]}, "needs a name"),
        ({"algorithms": [GREEDY | {"repeats": 0}]}, "repeats must be"),
        ({"algorithms": [GREEDY | {"repeats": 50_000}]}, "the limit is"),
        ({"algorithms": [GREEDY | {"time_limit": "soon"}]}, "not a length of time"),
        ({"algorithms": [needy]}, "or values in the study"),
        ({"algorithms": [{"name": needy, "depth": 1, "rounds": 2}]}, "'rounds', a parameter"),
        ({"algorithms": [{"name": needy, "depth": 1, "spread": 2}]}, "an axis of the grid"),
        ({"measures": [optimum]}, "'optimum', a measure, clashes"),
        ({"measures": [needy]}, "cannot be called as a measure"),
        ({"measures": ["mine.py:greedy"]}, "clashes with another function"),
    ],
)
def test_a_mistake_is_refused_before_any_work(here, keys, message):
    with pytest.raises(InputError) as refused:
        sweep.run(own_study(**keys), "out.zarr")
    assert message in str(refused.value)
    assert not Path("out.zarr").exists()


@pytest.mark.slow
def test_a_function_cannot_take_the_name_of_a_stored_measure(requests):
    def tries(instance):
        return 1

    sweep.run(own_study({}, replicates=1), "out.zarr")
    with pytest.raises(InputError, match="'tries', a measure, clashes with one of the algorithms"):
        sweep.run(own_study({}, measures=tries), "out.zarr")
