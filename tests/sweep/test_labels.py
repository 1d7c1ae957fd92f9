"""One rule says which labels a name stands for, in every command."""

import pytest

import sweep
from tasks import InputError
from tasks.algorithms.variant import matching_labels, split_names, split_step
from tests.sweep.helpers import cli, refusal, write, write_study

PLAIN, EIGHT, DEEP, TWO = "g", "g(a=8)", "g(a=8,b=2)", "g(a=2,b=2)"
NAMES = {
    "g": {PLAIN, EIGHT, DEEP, TWO},
    "g()": {PLAIN},
    "g(a=8)": {EIGHT},
    "g( b=2, a=8.0)": {DEEP},
    "g(b=2)": {DEEP, TWO},
}
ALGORITHMS = """algorithms = ["ss", "mine.py:g", { name = "mine.py:g", a = 8 },
    { name = "mine.py:g", a = [2, 8], b = 2 }]
steps = [1, 2]
replicates = 3
"""


@pytest.fixture
def cube(requests):
    write("mine.py", "def g(instance, a=1, b=1): return range(instance.facilities)")
    write_study(ALGORITHMS)
    assert cli("run", "study.toml", "-o", "out.zarr").exit_code == 0
    return sweep.open_cube("out.zarr").load()


@pytest.mark.parametrize(
    ("name", "labels", "found"),
    [
        ("g()", ["g(a=1)"], []),
        ("g()", ["g", "g#1", "g(a=1)", "gg"], ["g", "g#1"]),
        ("g#0", ["g", "g#1", "g(a=1)"], ["g"]),
        ("g#1", ["g", "g#1", "g(a=1)#1"], ["g#1"]),
        ("g#1", ["g(a=1)", "g(a=1)#1", "g(a=2)#1"], ["g(a=1)#1", "g(a=2)#1"]),
        ("g(a=1)#1", ["g(a=1)", "g(a=1,b=2)#1"], []),
        ('g(a="#1")', ['g(a="#1")', 'g(a="#1")#1'], ['g(a="#1")', 'g(a="#1")#1']),
        ("Ours (2013)", ["Ours", "Ours (2013)"], ["Ours (2013)"]),
    ],
)
def test_repeats_and_absent_variants(name, labels, found):
    assert matching_labels(name, labels) == found


def test_commas_and_steps_within_a_label_belong_to_it():
    assert split_names('jv,g(a=1,b="),(")@2,,rr') == ["jv", 'g(a=1,b="),(")@2', "rr"]
    assert split_step('g(a="x@1")') == ('g(a="x@1")', None)
    assert split_step('g(a="x@1")@0.5') == ('g(a="x@1")', 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_show_redo_and_drop_take_a_name_for_the_same_labels(cube, requests, name):
    labels, instances = NAMES[name], cube.status.size
    assert set(cube.sweep.compare(name, "ss").index.get_level_values(0)) == labels

    requests.clear()
    redone = cli("run", "study.toml", "-o", "out.zarr", "--redo", name).stderr
    assert {run.algorithm for request in requests for run in request.runs} == labels

    dropped = cli("drop", "out.zarr", f"algorithm={name}").stdout
    assert {*cube.algorithm.values} - {*sweep.open_cube("out.zarr").algorithm.values} == labels
    for printed in (redone, dropped):
        assert f" {instances * len(labels)} runs:" in printed
        assert all(f"  {label}: {instances} runs" in printed for label in labels)


@pytest.mark.slow
def test_redoing_one_variant_does_not_excuse_an_edit(cube):
    write("mine.py", "def g(instance, a=1, b=1): return list(range(instance.facilities))")
    assert "add --redo g " in refusal("run", "study.toml", "-o", "out.zarr", "--redo", "g()")


@pytest.mark.slow
def test_replay_and_where_follow_the_rule(cube):
    study = sweep.Study.from_file("study.toml")
    one = cube.isel(dict.fromkeys(cube.status.dims, 0))
    assert sweep.replay(one, "g(a=2)", study=study).cost == one.cost.sel(algorithm=TWO, step=1)
    with pytest.raises(InputError, match="Say which variant"):
        sweep.replay(one, "g(b=2)", study=study)
    shown = cli("show", "out.zarr", "--where", f"algorithm=ss,{DEEP}").stdout.split()
    assert {"ss", *NAMES["g"]} & set(shown) == {"ss", DEEP}
    assert "algorithm=ss step=1" in refusal("drop", "out.zarr", "algorithm=ss@1")
