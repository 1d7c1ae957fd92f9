"""Users' families, and the grids and seeds of any family."""

import json
from pathlib import Path

import numpy as np
import pytest

import sweep
import tasks
from sweep.cube.reading.statuses import failures
from tasks import InputError
from tests.clocks import AMPLE, hang_past_the_limit
from tests.sweep.helpers import assert_same, cli, refusal, results, snapshot, study, write
from tests.sweep.lab import MINE, own_study

BARE = {"algorithms": "ss", "measures": []}


def test_any_parameter_is_an_axis_and_the_draw_can_be_measured(requests):
    grid = {
        "spread": [-2, 0.5],
        "shape": ["steep", "flat"],
        "mirror": [True, False],
        "clients": 7.0,
    }
    cube = sweep.run(own_study(grid, **BARE), "out.zarr")
    assert cube.status.dims == ("clients", "spread", "shape", "mirror", "replicate")
    assert cube.spread.values.tolist() == [-2, 0.5]
    assert (cube.status == 2).all()
    assert (cube.client_count == 7).all()
    assert len(np.unique(cube.west)) == len(np.unique(cube.fingerprint)) == 16
    assert cube.format_version == 4


@pytest.mark.slow
def test_a_function_and_its_file_draw_the_same_instances(requests):
    by_file, names = own_study(**BARE), {"__name__": "__main__"}
    exec(MINE, names)
    assert_same(sweep.run(by_file, "a"), sweep.run(own_study(family=names["line"], **BARE), "b"))


@pytest.mark.slow
def test_a_new_axis_keeps_the_old_instances_at_its_default(requests):
    sweep.run(own_study({}, **BARE), "grown")
    larger = own_study({"shape": ["flat", "steep"], "spread": [1, 3]}, **BARE)
    grown = sweep.run(larger, "grown")
    assert len(requests) == 8
    assert_same(grown, sweep.run(larger, "fresh"))


@pytest.mark.slow
def test_an_edit_to_a_family_counts_only_if_it_changes_what_the_cube_holds(requests):
    sweep.run(own_study(**BARE), "out.zarr")
    wider = MINE.replace("mirror=False", "mirror=False, top=9").replace("* 9", "* top")
    write("mine.py", wider)
    keys = {"family": "mine.py:line", "algorithms": "ss", "replicates": 2, "keep_solutions": True}
    larger = sweep.Study(grid={"spread": [0.5, 2], "top": [5, 9]}, **keys)
    grown = sweep.run(larger, "out.zarr")
    assert len(requests) == 8
    assert_same(grown, sweep.run(larger, "fresh"))
    before = snapshot("out.zarr")
    for old, new in ("towns.min()", "towns.max()"), ("* top", "* (top if spread < 1 else 1)"):
        write("mine.py", wider.replace(old, new))
        with pytest.raises(InputError, match="--redo line"):
            sweep.run(larger, "out.zarr")
    assert snapshot("out.zarr") == before
    assert_same(sweep.run(larger, "out.zarr", redo="line"), sweep.run(larger, "edited"))
    kept = [file.read_text() for file in Path("out.zarr/notes/code").glob("line-*.txt")]
    assert sorted("else 1" in text for text in kept) == [False, False, True]


@pytest.mark.slow
def test_a_cube_never_runs_the_code_that_it_holds_or_names(requests):
    own = own_study()
    cube = results(sweep.run(own, "out.zarr"))
    where = {"spread": 2, "replicate": 1}
    assert sweep.load_instance("out.zarr", study=own, **where).fingerprint == cube.fingerprint.sel(
        where
    )
    write("mine.py", "open('ran', 'w')\n" + MINE)
    for command in (["status"], ["show"], ["drop", "algorithm=ss"]):
        assert cli(command[0], "out.zarr", *command[1:]).exit_code == 0
    assert "--study FILE" in refusal(
        "instance", "out.zarr", "spread=2", "replicate=1", "-o", "i.csv"
    )
    assert not Path("ran").exists()


@pytest.mark.slow
def test_a_generator_that_raises_hangs_or_crashes_costs_its_one_instance(here):
    def moody(rng, mood="calm"):
        import ctypes

        if mood == "hangs":
            hang_past_the_limit()
        acts = {"raises": lambda: 1 / 0, "crashes": lambda: ctypes.string_at(0), "empty": list}
        return acts.get(mood, lambda: tasks.Instance([1, 2], rng.random((2, 3))))()

    moods = ["calm", "crashes", "empty", "hangs", "raises", "well"]
    own = sweep.Study(family=moody, grid={"mood": moods}, algorithms="ss", time_limit=AMPLE)
    cube = sweep.run(own, "out.zarr", workers=1)
    assert cube.status.squeeze().values.tolist() == [2, 4, 4, 3, 4, 2]
    messages = {each.where["mood"]: each.message for each in failures("out.zarr")}
    for mood, words in zip(
        moods[1:5], ["SIGSEGV", "returned []", "in moody", "ZeroDiv"], strict=True
    ):
        assert words in messages[mood]
    with pytest.raises(ZeroDivisionError):
        sweep.replay("out.zarr", study=own, mood="raises")


def test_a_family_that_ignores_its_rng_is_solved_once(requests, monkeypatch):
    from tasks.evaluation.stages import Stages

    def fixed(rng):
        return tasks.Instance([4, 4, 4], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])

    solves, optimise = [], Stages.optimise
    monkeypatch.setattr(Stages, "optimise", lambda *given: solves.append(optimise(*given)))
    cube = sweep.run(sweep.Study(family=fixed, replicates=9, algorithms="ss"), "out.zarr")
    assert (len(solves), set(cube.optimum.values), set(cube.cost.values.flat)) == (1, {8}, {13})


def test_zip_moves_axes_together_in_the_order_given(requests):
    grid = {"clients": [12, 9, 10], "facilities": [5, 8, 8], "zip": ["clients", "facilities"]}
    zipped = study(grid | {"side": [1, 2]}, replicates=1, algorithms="ss")
    done = sweep.run(zipped, "out.zarr").status.sum("side").squeeze()
    assert done.values.tolist() == [[0, 4], [0, 4], [4, 0]]
    assert sweep.Study(**zipped.to_dict()).to_dict() == zipped.to_dict()


@pytest.mark.slow
def test_skip_invalid_drops_what_the_family_refuses_and_says_so(requests, capsys):
    grid = {"facilities": [2, 8], "max_requirement": [2, 5, 9], "skip_invalid": True}
    cube = sweep.run(study(grid, replicates=1), "built-in.zarr")
    assert cube.status.squeeze().values.tolist() == [[2, 0], [2, 2]]
    assert "skipped 3 of 6 points" in capsys.readouterr().err
    own = own_study({"clients": [8, 20], "facilities": [2, 6], "skip_invalid": True}, **BARE)
    assert sweep.run(own, "own.zarr").status.max("replicate").values.tolist() == [[2, 2], [0, 2]]
    assert "skipped 1 of 4 points. One reason: too many clients" in capsys.readouterr().err


@pytest.mark.slow
def test_the_values_of_a_paired_axis_share_their_draws(requests):
    cube = sweep.run(own_study(paired="spread", **BARE), "out.zarr")
    assert (cube.west.diff("spread") == 0).all()
    np.testing.assert_allclose(*cube.mean_service_cost / cube.spread)
    with pytest.raises(InputError, match=r"paired = \['spread'\] where the study has \[\]"):
        sweep.run(own_study(**BARE), "out.zarr")
    wider = sweep.run(own_study({}, **BARE), "out.zarr")
    assert json.loads(wider.study)["paired"] == ["spread"]
    assert (wider.west.diff("spread") == 0).all()


def clashing(rng, cost=1, method="a", size=None):
    raise AssertionError


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"family": lambda rng: None}, "no name"),
        ({"family": "mine.py:square"}, "A built-in family is called 'square'"),
        ({"family": "mine.py:lien"}, "Did you mean 'line'?"),
        ({"family": "mine.py:greedy"}, "cannot be called as a family"),
        ({"family": "mine.py:support"}, "no default for relaxation"),
        ({"grid": {"sprad": 1}}, "Did you mean 'spread'?"),
        ({"grid": {"spread": "2"}}, "without quotes"),
        ({"grid": {"spread": [[1, 2]]}}, "must be a number, text, true or false"),
        ({"grid": {"shape": ["flat", 2]}}, "would mix kinds"),
        (
            {"grid": {"spread": [1, 2], "clients": [5], "zip": ["spread", "clients"]}},
            "spread has 2",
        ),
        ({"grid": {"spread": [1, 2], "zip": ["spread", "client"]}}, "gives no values"),
        ({"grid": {"clients": 99, "skip_invalid": True}}, "leaves no point"),
        ({"paired": ["sprad"]}, "Did you mean 'spread'?"),
        ({"family": clashing, "grid": {"cost": 2}}, "'cost', an axis of the grid, clashes"),
        ({"family": clashing, "grid": {"method": "b"}}, "'method', an axis of the grid, clashes"),
        ({"memory_limit": 2}, "with its unit"),
        ({"proof": "map"}, "Did you mean 'mip'?"),
        ({"read": {"rows": "clients"}}, 'needs family = "files"'),
    ],
)
def test_a_mistake_is_refused_before_any_work(requests, keys, message):
    with pytest.raises(InputError) as refused:
        sweep.run(own_study(**BARE | {"grid": {}} | keys), "out.zarr")
    assert message in str(refused.value)
    assert not Path("out.zarr").exists()
