import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr

import sweep
from sweep.cube.reading.statuses import failures
from sweep.planning.experiment import Experiment
from sweep.planning.parts import Part
from sweep.planning.plan import Plan
from tasks import InputError
from tests.clocks import AMPLE
from tests.sweep.helpers import assert_same, cli, refusal, snapshot, study, write, write_study
from tests.sweep.lab import GREEDY, MINE, own_study


@pytest.mark.slow
def test_merged_parts_equal_one_run_and_keep_history_messages_and_solutions(requests, small_blocks):
    own = own_study({"spread": [1, 2], "clients": [8, 99]}, replicates=4)
    whole, parts = sweep.run(own, "whole"), [f"parts/{k}" for k in (1, 2, 3)]
    requests.clear()
    counts = [
        int((sweep.run(own, path, part=(k, 3)).status > 0).sum()) for k, path in enumerate(parts, 1)
    ]
    assert (sum(counts), len(requests)) == (16, 8)
    before = snapshot("parts")
    merged = sweep.merge(parts, "out")
    assert_same(merged, whole)
    assert snapshot("parts") == before
    assert failures("out") == failures("whole") != []
    assert sorted(entry.get("part", []) for entry in json.loads(merged.runs)) == [
        [],
        [1, 3],
        [2, 3],
        [3, 3],
    ]
    for replicate in range(4):
        where = {"algorithm": "shrink", "spread": 2, "clients": 8, "replicate": replicate}
        np.testing.assert_equal(
            *(sweep.load_solution(each, **where).open for each in ("out", "whole"))
        )
    assert len(list(Path("out/notes/code").iterdir())) == 5
    sweep.run(own, "out")
    assert len(requests) == 8


@pytest.mark.parametrize("replicates", [1, 7, 40])
def test_parts_are_disjoint_of_about_equal_work_and_hang_on_the_points_alone(here, replicates):
    def rows(grids, part, **keys):
        plan = Plan(
            Experiment(sweep.Study(grid=grids, replicates=replicates, **keys)),
            here / "x",
            part=part,
        )
        found = [plan.layout.indices(key, plan.requested.rows(key)) for key in plan.requested.keys]
        return sorted(np.concatenate(found).tolist()), sum(plan.weights.values())

    grids = [{"clients": range(10, 400, 10), "side": [1, 2, 3]}, {"clients": 10, "replicates": 9}]
    parts = [rows(grids, Part(k, 6)) for k in range(1, 7)]
    assert sorted(index for own, _ in parts for index in own) == rows(grids, None)[0]
    assert max(work for _, work in parts) < 1.02 * min(work for _, work in parts)
    many = [{"name": "local", "effort": range(3000)}]
    assert rows(grids[::-1], Part(2, 6), algorithms=many)[0] == parts[1][0]


@pytest.mark.slow
def test_different_axes_replicates_algorithms_and_proofs_join_as_by_extension(requests):
    hard = {"clients": 40, "facilities": 30, "geometry": "redrawn", "max_requirement": 1}
    studies = [
        study(hard | {"side": [20, 50]}, algorithms=["ss", "jv"], exact=False, replicates=6),
        study(hard | {"side": 20}, algorithms=["rr", "jv"], steps=[1, 5], replicates=8),
        study(hard | {"cost_ratio": 3}, algorithms=[{"name": "local", "effort": 1}]),
    ]
    for number, each in enumerate(studies):
        sweep.run(each, f"{number}")
        extended = sweep.run(each, "extended")
    assert extended.fractional.sel(side=20).sum() > 0
    assert_same(sweep.merge(list("012"), "forth"), extended)
    assert_same(sweep.merge(list("210"), "back"), extended)


@pytest.mark.slow
def test_a_finished_result_beats_an_unfinished_one_with_its_message(requests, monkeypatch):
    text = """
        import os
        from tests.clocks import skip_time

        def mine(instance):
            skip_time(float(os.environ["TAKES"]))
            return range(8)
    """
    write("mine.py", text)
    for path, seconds in ("failed", "no number"), ("late", 2 * AMPLE), ("done", 0):
        monkeypatch.setenv("TAKES", str(seconds))
        sweep.run(study(algorithms="mine.py:mine", replicates=1, time_limit=AMPLE), path)
    assert sweep.merge(["failed", "late", "done"], "all").run_status.item() == 2
    assert sweep.merge(["failed", "late"], "two").run_status.item() == 3
    assert "past the limit" in failures("two")[0].message


@pytest.mark.slow
def test_cubes_that_disagree_are_refused_by_the_cause(requests):
    keys = {"algorithms": [GREEDY | {"repeats": 1}], "measures": [], "replicates": 1}
    sweep.run(own_study(**keys), "first")
    sweep.run(own_study(**keys, seed=2), "the seed")
    sweep.run(study(), "the family")
    sweep.run(own_study(**keys, paired="spread"), "whether spread is paired")
    edited = own_study(**keys)
    write("mine.py", MINE.replace("< threshold", "> threshold"))
    sweep.run(edited, "the code of greedy")
    for name in "fingerprint", "optimum":
        shutil.copytree("first", f"a different {name}")
        zarr.open_array(f"a different {name}/{name}", mode="r+")[1, 0] += 1
    for cause in [path.name for path in Path().glob("* *")]:
        with pytest.raises(InputError, match=f"(disagree on|earlier cube,) {cause}"):
            sweep.merge(["first", cause], "out")
    assert len(list(Path().glob("* *"))) == 6
    assert not list(Path().glob("*out*"))


@pytest.mark.slow
def test_the_commands_say_what_is_missing_and_never_overwrite(requests):
    write_study("replicates = 3")
    for k in 1, 3:
        cli("run", "study.toml", "-o", f"p{k}", "--part", f"{k}/3")
    assert (
        "Instances: 1 to do"
        in cli("run", "study.toml", "-o", "p2", "--part", "2/3", "--dry-run").stdout
    )
    result = cli("merge", "p1", "p3", "-o", "out")
    assert (result.stdout, "part 2 of 3" in result.stderr) == (
        "out: 2 instances from 2 cubes.\n",
        True,
    )
    assert "exists already" in refusal("merge", "p1", "-o", "out")
    assert "never altered" in refusal("merge", "p1", "p3", "-o", "p1")
    assert "There is no cube" in refusal("merge", "p1", "p2", "-o", "new")
    for part in "0/3", "4/3", "2":
        assert "Parts count from 1" in refusal("run", "study.toml", "-o", "p0", "--part", part)
    assert cli("run", "study.toml", "-o", "empty", "--part", "9/9").exit_code == 0
    sweep.merge(["empty", "out"], "again")
    assert_same(sweep.run("study.toml", "again"), sweep.run("study.toml", "whole"))
