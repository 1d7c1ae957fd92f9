"""`--keep-as` puts yesterday's results of an algorithm beside today's."""

import json
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.cube.reading.statuses import failures
from sweep.cube.storage.store import Store
from tasks.evaluation.protocol import Status
from tests.sweep.helpers import cli, refusal, snapshot, write, write_study

CODE = """
def pick(instance, rng, extra=0):
    if extra == 9:
        raise KeyError("version {0}")
    return rng.permutation(instance.facilities)[: {0} + extra]

def other(instance):
    return range({0})
"""
KEYS = """
keep_solutions = true
algorithms = ["ss", { name = "mine.py:pick", extra = [0, 9], repeats = 2, guarantee = 50 }]
"""
RUN = ("run", "study.toml", "-o", "out.zarr")
KEEP = ("--redo", "pick", "--keep-as", "pick_v1")


@pytest.fixture
def before(requests):
    """The cube of the first version. The file now holds the second."""
    write("mine.py", CODE.format(3))
    cube = sweep.run(write_study(KEYS), "out.zarr", progress=False).load()
    write("mine.py", CODE.format(5))
    return cube


@pytest.mark.slow
def test_the_old_results_stay_with_their_variants_notes_and_source(before):
    assert "also add --keep-as pick_v1 (keep_as='pick_v1')" in refusal(*RUN)
    untouched = snapshot("out.zarr")
    dry = cli(*RUN, *KEEP, "--dry-run").stdout
    assert "Would keep the results of pick as pick_v1" in dry and "erase" not in dry
    assert snapshot("out.zarr") == untouched

    cube = sweep.run("study.toml", "out.zarr", redo=["pick"], keep_as="pick_v1", progress=False)
    old = [label for label in before.algorithm.values.tolist() if label != "ss"]
    kept = cube.sel(algorithm=[label.replace("pick", "pick_v1") for label in old])
    for name in ("cost", "seconds", "run_status", "extra", "repeat"):
        np.testing.assert_array_equal(kept[name], before[name].sel(algorithm=old))
    assert cube.opened.sel(
        algorithm=["pick_v1(extra=0)", "pick(extra=0)"]
    ).values.ravel().tolist() == [3, 5]
    assert json.loads(cube.sources)["pick_v1"] == json.loads(before.sources)["pick"]
    assert json.loads(cube.guarantees).keys() == {"pick", "pick_v1"}
    [source] = Path("out.zarr/notes/code").glob("pick_v1-*")
    assert "version 3" in source.read_text()
    messages = {each.algorithm: each.message for each in failures("out.zarr")}
    assert "version 3" in messages["pick_v1(extra=9)#1"]
    assert "version 5" in messages["pick(extra=9)#1"]

    label = "pick_v1(extra=0)#1"
    solution = sweep.load_solution("out.zarr", label)
    write("mine.py", CODE.format(3))
    replayed = sweep.replay("out.zarr", label, study="study.toml")
    assert list(replayed.open) == list(solution.open)
    assert replayed.cost == cube.cost.sel(algorithm=label).item()


def test_a_repeat_that_is_selected_from_an_unstacked_cube_is_the_one_replayed(before):
    write("mine.py", CODE.format(3))
    runs = sweep.open_cube("out.zarr").sweep.unstack().sel(algorithm="pick(extra=0)")
    first, second = runs.cost.values.ravel()
    assert first != second
    assert sweep.replay(runs.sel(repeat=1), study="study.toml").cost == second
    assert sweep.replay(runs, "pick(extra=0)", repeat=1, study="study.toml").cost == second


@pytest.mark.slow
def test_the_cube_resumes_extends_and_keeps_a_further_version(before):
    cli(*RUN, *KEEP)
    assert "leave out --redo and --keep-as" in refusal(*RUN, *KEEP)
    assert "nothing to do" in cli(*RUN).stdout
    write("mine.py", CODE.format(6))
    write_study(KEYS + "replicates = 2")
    assert "--keep-as pick_v2" in refusal(*RUN)
    cli(*RUN, "--redo", "pick", "--keep-as", "pick_v2")
    opened = sweep.open_cube("out.zarr").sweep.summary("extra", measure="opened").loc[0]
    assert opened[["count", "mean"]].T.to_dict("list") == {
        "pick(extra=0)": [2, 6],
        "pick_v1(extra=0)": [1, 3],
        "pick_v2(extra=0)": [1, 5],
    }
    with pytest.warns(UserWarning, match="1 of the 2 repeats of pick_v1"):
        sweep.open_cube("out.zarr").sel(algorithm="pick_v1(extra=0)").sweep.summary()
    sweep.drop("out.zarr", algorithm="pick_v1")
    merged = sweep.merge(["out.zarr"], "merged.zarr")
    assert json.loads(merged.sources).keys() == {"pick", "pick_v2"}


@pytest.mark.slow
def test_several_algorithms_get_their_names_in_order(requests):
    write("mine.py", CODE.format(3))
    sweep.run(write_study('algorithms = ["mine.py:pick", "mine.py:other"]'), "out.zarr")
    write("mine.py", CODE.format(5))
    cube = sweep.run("study.toml", "out.zarr", redo=["pick", "other"], keep_as=["a", "b"])
    assert json.loads(cube.runs)[-2]["kept_as"] == {"pick": "a", "other": "b"}
    assert cube.algorithm.values.tolist() == ["a", "b", "other", "pick"]


def test_runs_that_the_old_version_never_made_do_not_stay_pending(before):
    store = Store.open(Path("out.zarr"), writable=True)
    [key] = store.occupied()
    store.write(key, {"run_status": np.ones_like(store.read("run_status", key))})
    cli(*RUN, *KEEP)
    assert not (sweep.open_cube("out.zarr").run_status == Status.PENDING).any()


def test_a_mistake_changes_nothing(before):
    untouched = snapshot("out.zarr")
    for name, message in ("jv", "has that name"), ("pick", "has that name"), ("a b", "letters"):
        assert message in refusal(*RUN, "--redo", "pick", "--keep-as", name)
    assert "one --keep-as for each" in refusal(*RUN, *KEEP, "--redo", "ss")
    assert "no algorithm that" in refusal("run", "study.toml", "-o", "new.zarr", *KEEP)
    assert snapshot("out.zarr") == untouched
