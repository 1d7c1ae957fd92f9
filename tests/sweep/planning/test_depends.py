"""The files under `depends` count as part of the user's code."""

from pathlib import Path

import pytest

import sweep
from sweep.planning.depends import changed_files, hash_files
from sweep.planning.experiment import Experiment
from tasks import InputError
from tests.sweep.helpers import cli, refusal, snapshot, study, write, write_study

MINE = """
from pathlib import Path
import tasks

def tuned(instance):
    seen = sum(int(file.read_text()) for file in Path("data").glob("*.txt"))
    return tasks.Solution(range(instance.facilities), measures={"seen": seen})

def towns(rng, clients=3):
    return tasks.Instance([int(Path("data/a.txt").read_text()), 5], rng.random((2, clients)))
"""


@pytest.fixture(autouse=True)
def files(requests):
    write("mine.py", MINE)
    write("data/a.txt", "1")
    write("data/b.txt", "2")


@pytest.mark.slow
def test_files_in_an_algorithms_table_count_for_it_alone():
    def plain(instance, depends=0):
        return range(instance.facilities)

    own = study(
        algorithms=[
            {"name": "mine.py:tuned", "depends": [Path("data/a.txt"), "data/b.txt"]},
            {"name": plain, "depends": [1, 2]},  # a parameter of that name keeps its meaning
        ]
    )
    labels = sweep.run(own, "out.zarr").algorithm.values.tolist()
    assert labels == ["plain(depends=1)", "plain(depends=2)", "tuned"]
    write("data/b.txt", "5")
    with pytest.raises(InputError, match=r"data/b.txt.*--redo tuned \(in"):
        sweep.run(own, "out.zarr")
    assert sweep.run(own, "out.zarr", redo="tuned").seen.max() == 6


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"name": "ss", "depends": "data/a.txt"}, "built in"),
        ({"name": "mine.py:tuned", "depends": "gone.txt"}, "No file matches"),
        ({"name": "mine.py:tuned", "depends": 3}, "paths or globs"),
    ],
)
def test_a_mistake_in_an_algorithms_files_is_explained(table, cause):
    with pytest.raises(InputError, match=cause):
        Experiment(study(algorithms=table))


def tuned(replicates=1, depends="data/*.txt"):
    return study(algorithms=["jv", "mine.py:tuned"], depends=depends, replicates=replicates)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("data/b.txt", lambda: write("data/b.txt", "3")),
        ("data/c.txt", lambda: write("data/c.txt", "3")),
        ("data/b.txt", lambda: Path("data/b.txt").unlink()),
    ],
    ids=["edited", "added", "removed"],
)
def test_a_change_stops_the_run_until_the_function_is_redone(name, change):
    sweep.run(tuned(), "out.zarr")
    before = snapshot("out.zarr")
    change()
    with pytest.raises(InputError, match=rf"tuned depends on has changed \({name}\).*--redo tuned"):
        sweep.run(tuned(2), "out.zarr")
    assert snapshot("out.zarr") == before
    sweep.run(tuned(2), "out.zarr", redo="tuned")
    seen = sweep.run(tuned(3), "out.zarr").seen.sel(algorithm="tuned").values.ravel().tolist()
    assert len(set(seen)) == 1
    assert seen[0] != 3


@pytest.mark.slow
def test_depends_can_be_added_left_out_and_spelled_anew_without_losing_track(requests):
    sweep.run(tuned(depends=[]), "out.zarr")
    sweep.run(tuned(), "out.zarr")
    sweep.run(tuned(2, depends=[]), "out.zarr")
    write("data/a.txt", "1")  # saved again, with the same content
    sweep.run(tuned(2, depends="data/b.txt"), "out.zarr")
    assert len(requests) == 2
    write("data/a.txt", "7")
    with pytest.raises(InputError, match=r"data/a\.txt"):
        sweep.run(tuned(2, depends=Path("./data/a.txt")), "out.zarr")


@pytest.mark.slow
def test_a_family_is_still_judged_by_what_it_draws():
    def towns(clients):
        keys = {"family": "mine.py:towns", "algorithms": "jv", "depends": "data/*"}
        return sweep.Study(grid={"clients": clients}, **keys)

    sweep.run(towns([3]), "out.zarr")
    write("data/b.txt", "9")
    assert sweep.run(towns([3, 4]), "out.zarr").optimum.count() == 2
    write("data/a.txt", "9")
    with pytest.raises(InputError, match=r"\(data/a\.txt\).*--redo towns"):
        sweep.run(towns([3, 4]), "out.zarr")


@pytest.mark.slow
def test_merging_and_dropping_keep_track_of_the_files():
    sweep.run(tuned(2), "first.zarr", part=(1, 2))
    sweep.run(tuned(2), "second.zarr", part=(2, 2))
    assert cli("merge", "first.zarr", "second.zarr", "-o", "both.zarr").exit_code == 0
    write("data/a.txt", "7")
    with pytest.raises(InputError, match=r"data/a\.txt"):
        sweep.run(tuned(2), "both.zarr")
    sweep.run(tuned(2), "later.zarr")
    assert "data/a.txt" in refusal("merge", "first.zarr", "later.zarr", "-o", "mixed.zarr")
    sweep.drop("both.zarr", algorithm="tuned")
    assert sweep.run(tuned(2), "both.zarr").seen.max() == 9


def test_a_replay_and_a_running_sweep_warn_of_an_edit(capsys):
    sweep.run(tuned(), "out.zarr")
    running = Experiment(tuned())
    write("data/a.txt", "7")
    sweep.replay("out.zarr", "tuned", study=tuned())
    assert "data/a.txt changed since the results of tuned" in capsys.readouterr().err
    running.warn_of_edits_since_start()
    assert "data/a.txt changed while the sweep ran" in capsys.readouterr().err


def test_paths_are_seen_from_the_study_file_and_a_wrong_one_is_refused():
    write_study("depends = ['../data/a.txt']", name="lab/study.toml")
    assert cli("run", "lab/study.toml", "-o", "out.zarr").exit_code == 0
    for depends, message in [
        ("'a.txt'", "study.toml, depends: No file matches 'a.txt'"),
        ("'data'", "write 'data/*'"),
        ("[3]", "depends must hold paths or globs"),
    ]:
        write_study(f"depends = {depends}")
        assert message in refusal("run", "study.toml", "-o", "other.zarr")


@pytest.mark.parametrize("spelling", ["{folder}/a.txt", "{folder}/*.txt", "../{folder.name}/a.txt"])
def test_an_edit_is_noticed_however_the_study_spells_the_path(
    tmp_path: Path, spelling: str
) -> None:
    (tmp_path / "a.txt").write_text("1")
    old, patterns = hash_files(["a.txt"], tmp_path), [spelling.format(folder=tmp_path)]
    assert changed_files(old, hash_files(patterns, tmp_path)) == []
    (tmp_path / "a.txt").write_text("2")
    assert changed_files(old, hash_files(patterns, tmp_path)) == ["a.txt"]
