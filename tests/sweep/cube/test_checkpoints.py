"""Each run's best answer by given times: how it is recorded, and all that it must survive.

The algorithms here take no real time. They move the clock that times a run by whole hours, so the
checkpoints at the half hours fall between their answers on any machine.
"""

import numpy as np
import pytest
import xarray as xr

import sweep
import tasks
from tasks import InputError
from tests.clocks import AMPLE, hang_past_the_limit, skip_time
from tests.sweep.helpers import assert_same, cli, refusal, snapshot, study, write

HOUR = 3600.0
TIMES = [0.5 * HOUR, 1.5 * HOUR, 2.5 * HOUR, 3.5 * HOUR]
NAN = np.nan


def priced(rng, n=1):
    """Facility i alone costs 10 (i + 1)."""
    return tasks.Instance([10, 20, 30], np.zeros((3, n)))


def improving(instance):
    """It answers 30, 20, 30 again and 10, after one, two, two and three hours."""
    for hours, facility in (1, 2), (1, 1), (0, 2), (1, 0):
        skip_time(hours * HOUR)
        yield [facility]


def once(instance, step):
    skip_time(step * HOUR)
    return [1]


def relaxed(instance, relaxation):
    yield [2]
    skip_time(HOUR)
    yield [0]


def cheating(instance):
    yield [0]
    yield []


@pytest.fixture
def run(requests, monkeypatch, small_blocks):
    """Runs a study of the algorithms above. The LP takes one hour."""
    from tasks.evaluation.stages import Stages

    relax = Stages.relax

    def slowly(*arguments):
        relax(*arguments)
        skip_time(HOUR)

    monkeypatch.setattr(Stages, "relax", slowly)

    def run(path="out.zarr", redo=(), part=None, **keys):
        usual = {"algorithms": [improving, once], "checkpoints": TIMES, "steps": 2}
        made = sweep.Study(family=priced, time_limit=10 * HOUR, **usual | keys)
        return sweep.run(made, path, redo=redo, part=part).load()

    return run


def curve(cube, algorithm, name="cost_at", **where):
    """The one curve that all of an algorithm's runs have."""
    rows = cube[name].sel(algorithm=algorithm, **where).values.reshape(-1, cube.checkpoint.size)
    np.testing.assert_array_equal(rows, np.broadcast_to(rows[0], rows.shape))
    return [None if np.isnan(value) else value for value in rows[0]]


@pytest.mark.slow
def test_every_run_has_its_best_answer_by_each_checkpoint(run):
    cube = run(algorithms=[improving, once, relaxed, cheating, "ss"], steps=[1, 3], replicates=2)
    assert cube.cost_at.dims == cube.error_at.dims == (*cube.cost.dims, "checkpoint")
    assert (cube.checkpoint.values.tolist(), cube.format_version) == (TIMES, 4)
    assert curve(cube, "improving") == [None, 30, 20, 10]
    assert curve(cube, "improving", "error_at") == [None, 2, 1, 0]
    assert curve(cube, "once", step=1) == [None, 20, 20, 20]
    assert curve(cube, "once", step=3) == [None, None, None, 20]
    assert curve(cube, "relaxed") == [None, 30, 10, 10]
    assert curve(cube, "ss") == [None, 10, 10, 10]
    assert curve(cube, "cheating") == [None] * 4
    xr.testing.assert_equal(xr.open_zarr("out.zarr").error_at.compute(), cube.error_at)


@pytest.mark.slow
def test_an_anytime_run_past_its_limit_took_the_limit_and_has_no_later_answer(run):
    cube = run(algorithms={"name": improving, "time_limit": 2.25 * HOUR})
    assert cube.seconds.item() == 2.25 * HOUR
    assert curve(cube, cube.algorithm.item()) == [None, 30, 20, 20]


@pytest.mark.slow
def test_a_killed_run_keeps_its_checkpoints_and_took_the_limit(here):
    def hanging(instance):
        yield [2]
        skip_time(AMPLE / 2)
        yield [1]
        hang_past_the_limit()

    times = [1e-9, AMPLE / 4, AMPLE]
    made = sweep.Study(family=priced, algorithms=hanging, time_limit=AMPLE, checkpoints=times)
    cube = sweep.run(made, "out.zarr", workers=1)
    assert (cube.seconds.item(), cube.cost.item()) == (AMPLE, 20)
    assert curve(cube, "hanging") == [None, 30, 20]


@pytest.mark.slow
def test_extending_gives_the_cube_of_one_run_even_if_the_study_names_no_checkpoints(run):
    whole = {"algorithms": [improving, once, relaxed], "steps": [1, 2], "replicates": 3}
    whole["grid"] = {"n": [1, 2, 3]}
    run()
    run(**whole | {"checkpoints": TIMES[:1], "replicates": 2})
    assert_same(run(**whole, checkpoints=None), run("whole.zarr", **whole))


@pytest.mark.slow
def test_parts_and_overlapping_cubes_merge_into_the_cube_of_one_run(run):
    run("a", part=(1, 2), replicates=7)
    run("b", part=(2, 2), replicates=7)
    run("c", algorithms=once, replicates=3, checkpoints=None)
    assert_same(sweep.merge(["c", "a", "b"], "merged"), run(replicates=7))


@pytest.mark.slow
def test_new_checkpoints_are_derived_for_single_answers_and_need_anytime_runs_again(run, requests):
    run(checkpoints=None)
    before = snapshot("out.zarr")
    with pytest.raises(InputError, match=r"1800, 5400, 9000, 12600 are new.*add --redo improving"):
        run()
    with pytest.raises(InputError, match=r"sweep drop .*out.zarr algorithm=improving"):
        run(algorithms=once)
    assert snapshot("out.zarr") == before
    run(checkpoints=TIMES[::2], redo="improving")
    requests.clear()
    cube = run(checkpoints=TIMES[1::2], redo="improving")
    assert [each.algorithm for request in requests for each in request.runs] == ["improving"]
    assert_same(cube, run("whole.zarr"))


@pytest.mark.slow
def test_cubes_whose_anytime_runs_have_different_checkpoints_do_not_merge(run):
    run("a")
    run("b", checkpoints=TIMES[1:])
    assert "lacks the checkpoints 1800 for" in refusal("merge", "a", "b", "-o", "merged")
    assert "Erased the values at" in cli("drop", "a", "checkpoint=1800").stdout
    assert curve(sweep.merge(["a", "b"], "merged"), "improving") == [30, 20, 10]


@pytest.mark.slow
def test_dropping_takes_the_checkpoints_of_what_goes_and_no_others(run):
    run(replicates=2)
    sweep.drop("out.zarr", algorithm="improving", replicate=0)
    cube = sweep.open_cube("out.zarr")
    assert curve(cube, "improving", replicate=0) == [None] * 4
    assert curve(cube, "improving", replicate=1) == [None, 30, 20, 10]
    sweep.drop("out.zarr", algorithm="improving")
    assert curve(sweep.open_cube("out.zarr"), "once", "error_at") == [None, None, 1, 1]
    assert "no other axis" in refusal("drop", "out.zarr", "checkpoint=1800", "replicate=0")
    assert "no checkpoint=7" in refusal("drop", "out.zarr", "checkpoint=7")
    sweep.drop("out.zarr", checkpoint=TIMES)
    assert_same("out.zarr", run("plain.zarr", algorithms=once, replicates=2, checkpoints=None))


@pytest.mark.slow
def test_checkpoints_travel_in_exports_and_saved_selections(run):
    cube = run(keep_solutions=True)
    for name in "copy.zip", "copy.nc", "copy.zarr":
        assert cli("export", "out.zarr", "-o", name).exit_code == 0
        xr.testing.assert_equal(sweep.open_cube(name).error_at, cube.error_at)
    assert curve(run("copy.zarr", replicates=2), "improving") == [None, 30, 20, 10]
    chosen = cube.sel(checkpoint=TIMES[1])
    assert sweep.load_solution(chosen, algorithm="improving").open.tolist() == [0]
    chosen.to_zarr("chosen.zarr", consolidated=False)
    xr.testing.assert_equal(sweep.open_cube("chosen.zarr").cost_at, chosen.cost_at)
    with pytest.raises(InputError, match="one checkpoint was selected"):
        run("chosen.zarr")


@pytest.mark.slow
def test_the_names_are_free_in_a_cube_without_checkpoints(requests):
    def cost_at(instance):
        return 7

    def trained(instance, checkpoint=1):
        return range(instance.facilities)

    mine = {"algorithms": {"name": trained, "checkpoint": [1, 2]}, "measures": cost_at}
    sweep.run(study(**mine), "out.zarr")
    cube = sweep.run(study(**mine, replicates=3), "out.zarr")
    assert (cube.cost_at.values.ravel().tolist(), cube.format_version) == ([7, 7, 7], 4)
    with pytest.raises(InputError, match="uses the name 'checkpoint' for something else"):
        sweep.run(study(checkpoints=1), "out.zarr")
    with pytest.raises(InputError, match="clashes with a name that checkpoints need"):
        sweep.run(study(**mine, checkpoints=1), "new.zarr")


def test_the_key_takes_a_number_a_list_or_a_range(here):
    write("study.toml", 'checkpoints = { from = 0.001, to = 10, count = 5, scale = "log" }')
    assert sweep.Study.from_file("study.toml").checkpoints == (0.001, 0.01, 0.1, 1, 10)
    assert study(checkpoints=[2, 1, 2]).to_dict()["checkpoints"] == [1, 2]
    assert "checkpoints" not in study(checkpoints=[]).to_dict()


@pytest.mark.parametrize("wrong", [0, -1, "soon", [1, True], NAN, np.inf, range(1, 2000)])
def test_a_checkpoint_that_is_no_time_is_refused(wrong):
    with pytest.raises(InputError, match="checkpoints"):
        study(checkpoints=wrong)
