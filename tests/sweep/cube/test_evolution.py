"""The format can gain variables and attributes, and others may add theirs."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import sweep
from tasks import InputError
from tasks.algorithms import BUILT_IN
from tests.sweep.helpers import assert_same, cli, results, snapshot, study, write

DATA = Path(__file__).parents[1] / "data"

pytestmark = pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")


def mean_need(instance):
    return instance.requirement.mean()


def test_a_cube_of_version_1_extends_into_the_latest_version(requests):
    shutil.unpack_archive(DATA / "version-1.zip", ".")
    old = results("version-1.zarr")
    algorithms = ["jv", "ss", {"name": "local", "effort": [1, 2]}]
    larger = study({"clients": [10, 12]}, algorithms=algorithms, steps=[1, 5], measures=mean_need)
    grown = sweep.run(larger, "version-1.zarr")
    assert grown.format_version == 4
    assert not any(request.solve for request in requests)
    kept = (
        results(grown)[list(old)]
        .sel(algorithm=old.algorithm)
        .drop_vars(["base", "repeat", "effort"])
    )
    xr.testing.assert_equal(kept, old)


def test_a_cube_of_version_2_still_opens_replays_and_extends(requests):
    """The archive is never made again: it stands for the cubes on users' disks."""
    shutil.unpack_archive(DATA / "version-2.zip", ".")
    old = results("version-2.zarr")
    assert (old.cost.count(), old.draw.count(), old.density.count()) == (24, 16, 4)
    assert "Infeasible" in cli("status", "version-2.zarr").stdout
    where = {"spread": 2, "replicate": 1, "algorithm": "greedy(threshold=0.3)#1"}
    again = sweep.replay("version-2.zarr", study="study.toml", **where)
    assert again.cost == old.cost.sel(where).item()
    assert again.open.tolist() == sweep.load_solution("version-2.zarr", **where).open.tolist()
    write("study.toml", Path("study.toml").read_text().replace("replicates = 2", "replicates = 3"))
    grown = results(sweep.run("study.toml", "version-2.zarr"))
    assert len(requests) == 2
    xr.testing.assert_equal(grown.sel(replicate=[0, 1]), old)


@pytest.mark.slow
def test_a_cube_of_version_3_still_opens_replays_and_extends(requests):
    """This archive is never made again either. It has a file of points, a limit and penalties."""
    shutil.unpack_archive(DATA / "version-3.zip", ".")
    assert sweep.open_cube("version-3.zarr").format_version == 3
    old = results("version-3.zarr")
    np.testing.assert_allclose(old.optimum.values.ravel(), [18, 41.3452350598575, 17, 27])
    assert old.cost_at.sel(checkpoint=1e-9).count() == 0
    np.testing.assert_array_equal(old.error_at.sel(checkpoint=1000), old.error)

    where = {"max_open": 2, "penalty": 4}
    assert sweep.load_instance("version-3.zarr", **where).max_open == 2
    kept = sweep.load_solution("version-3.zarr", algorithm="first", **where)
    assert [each.tolist() for each in kept.assignment] == [[0], [], [], [], []]
    again = sweep.replay("version-3.zarr", algorithm="wander", study="study.toml", **where)
    assert again.cost == old.cost.sel(algorithm="wander", **where).item() == 17

    write("study.toml", Path("study.toml").read_text().replace("[1, 2]", "[1, 2, 3]"))
    grown = results(sweep.run("study.toml", "version-3.zarr"))
    assert len(requests) == 2
    assert grown.cost_at.count() == 3 * 2 * 2
    xr.testing.assert_equal(grown.sel(max_open=[1, 2]), old)


@pytest.mark.slow
@pytest.mark.slow
def test_a_cube_of_version_4_still_opens_replays_and_extends(requests):
    """Nor is this one. It has workers, side data, the processor's clock and solutions' measures."""
    shutil.unpack_archive(DATA / "version-4.zip", ".")
    stored = sweep.open_cube("version-4.zarr").load()
    assert stored.format_version == 4
    assert [each["host"] for each in json.loads(stored.workers)] == ["example"]
    assert (stored.worker.count(), stored.run_worker.count()) == (4, 8)
    assert (stored.peak_memory.count(), stored.cpu_seconds.count()) == (4, 8)
    assert stored.optimum.values.ravel().tolist() == [12] * 4
    assert stored.optimum_opened.values.ravel().tolist() == [3] * 4
    np.testing.assert_array_equal(stored.opening_paid + stored.service_paid, stored.cost)

    where = {"size": 5, "replicate": 1, "algorithm": "hinted"}
    again = sweep.replay("version-4.zarr", study="study.toml", **where)
    assert again.cost == stored.cost.sel(where).item()
    assert again.open.tolist() == sweep.load_solution("version-4.zarr", **where).open.tolist()

    write("study.toml", Path("study.toml").read_text().replace("replicates = 2", "replicates = 3"))
    grown = sweep.run("study.toml", "version-4.zarr").load()
    assert grown.busiest.count() == 12
    xr.testing.assert_equal(grown.sel(replicate=[0, 1]), stored)


def test_a_missing_variable_or_attribute_reads_as_its_default(requests):
    sweep.run(study(), "out.zarr")
    shutil.rmtree("out.zarr/rounds")
    root = json.loads(Path("out.zarr/zarr.json").read_text())
    for name in ("runs", "sources", "files", "revisions"):
        del root["attributes"][name]
    del root["consolidated_metadata"]["metadata"]["rounds"]
    write("out.zarr/zarr.json", json.dumps(root))
    assert cli("status", "out.zarr").exit_code == 0
    cube = sweep.run(study(algorithms="jv"), "out.zarr", redo="jv")
    assert cube.rounds.notnull().any(["replicate", "step"]).squeeze().values.tolist() == [
        1,
        0,
        0,
        0,
    ]


@pytest.mark.slow
def test_growth_carries_foreign_arrays_and_attributes_along(requests, small_blocks):
    cube = sweep.run(study({"clients": [12, 14]}, steps=[1, 3]), "out.zarr").load()
    mine = xr.Dataset(
        {"twice": 2 * cube.optimum, "per_step": cube.cost * cube.step}, attrs=cube.attrs
    )
    mine["weight"] = ("step", [7, 8])
    mine.drop_vars(list(mine.coords)).drop_encoding().to_zarr("out.zarr", mode="a")
    group = zarr.open_group("out.zarr", use_consolidated=False)
    group.attrs["author"], group["optimum"].attrs["checked"] = "me", True
    grid = {"clients": [10, 12, 14], "side": [20, 50]}
    grown = sweep.run(study(grid, steps=[1, 3], replicates=3, algorithms="local"), "out.zarr")
    assert (grown.author, grown.optimum.checked, grown.format_version) == ("me", True, 4)
    assert grown.weight.values.tolist() == [7, 8]
    old = grown.sel(side=50, clients=[12, 14], replicate=[0, 1], algorithm=cube.algorithm)
    for name in "twice", "per_step":
        np.testing.assert_equal(old[name].values, mine[name].values)
        assert grown[name].count() == mine[name].count()


@pytest.mark.slow
def test_growth_that_would_misplace_a_foreign_array_is_refused_untouched(requests):
    sweep.run(study({"clients": [12, 14]}), "out.zarr")
    group = zarr.open_group("out.zarr")
    group.create_array("rank", data=np.array([2, 1]), dimension_names=["clients"])
    before = snapshot("out.zarr")
    with pytest.raises(InputError, match="'rank' from another program, along clients"):
        sweep.run(study({"clients": [10, 12, 14]}), "out.zarr")
    assert snapshot("out.zarr") == before
    assert sweep.run(study({"clients": [12, 14]}, replicates=3), "out.zarr")["rank"].sum() == 3


@pytest.mark.parametrize(
    ("select", "cause"),
    [
        (lambda cube: cube.sel(step=1), "one step was selected"),
        (lambda cube: cube.sel(clients=12), "one clients was selected"),
        (lambda cube: cube.sel(replicate=[1]), "do not count from 0"),
        (lambda cube: xr.concat([cube, cube], "trial"), "trial"),
        (lambda cube: cube.where(cube.optimum > 0), "where"),
        (lambda cube: cube.transpose(), "dimensions"),
    ],
)
@pytest.mark.slow
def test_running_into_a_selection_is_refused_with_the_true_cause(requests, select, cause):
    select(sweep.run(study(), "out.zarr").load().drop_encoding()).to_zarr("part.zarr")
    with pytest.raises(InputError, match=f"is a selection from a cube.*{cause}"):
        sweep.run(study(), "part.zarr")


@pytest.mark.slow
def test_a_new_revision_of_a_built_in_algorithm_is_an_edit(requests, monkeypatch):
    sweep.run(study(), "out.zarr")
    monkeypatch.setitem(BUILT_IN, "rr", BUILT_IN["rr"]._replace(revision=2))
    sweep.run(study(algorithms="ss", replicates=3), "out.zarr")
    with pytest.raises(InputError, match=r"revision of the built-in rr has changed.*--redo rr"):
        sweep.run(study(), "out.zarr")
    assert json.loads(sweep.run(study(), "out.zarr", redo="rr").revisions)["rr"] == 2
    sweep.run(study(), "out.zarr")


@pytest.mark.slow
def test_adding_another_solvers_results_is_pointed_out(requests, capsys):
    sweep.run(study(), "out.zarr")
    sweep.run(study(solver="cbc"), "out.zarr")
    assert "Warning" not in capsys.readouterr().err
    sweep.run(study(solver="cbc", replicates=3), "out.zarr")
    assert "will hold results from solver = cbc and highs" in capsys.readouterr().err


@pytest.mark.slow
def test_so_is_another_time_limit_where_it_changes_results(requests, capsys):
    def anytime(instance):
        yield range(8)

    for algorithm in "ss", anytime:
        for count in 1, 2:
            sweep.run(
                study(algorithms=algorithm, time_limit=600 * count, replicates=count),
                f"{algorithm != 'ss'}",
            )
        assert ("time_limit = 1200 and 600" in capsys.readouterr().err) == (algorithm is anytime)


@pytest.mark.slow
def test_zarrs_default_format_is_not_ours_to_follow(requests):
    expected = sweep.run(study(replicates=3), "usual.zarr")
    with zarr.config.set({"default_zarr_format": 2}):
        sweep.run(study(), "out.zarr")
        assert_same(sweep.run(study(replicates=3), "out.zarr"), expected)


@pytest.mark.slow
def test_a_cube_that_xarray_has_saved_in_its_own_encoding_can_be_extended(requests, small_blocks):
    keys = {"algorithms": ["ss", "jv"], "replicates": 7}
    sweep.run(study(algorithms=["ss", "jv"]), "out.zarr")
    sweep.run(
        study({"clients": [10, 12]}, **keys | {"algorithms": "ss"}), "out.zarr"
    ).load().drop_encoding().to_zarr("copy")
    for larger in study({"clients": [10, 12]}, **keys), study({"clients": [9, 10, 12]}, **keys):
        xr.testing.assert_equal(
            results(sweep.run(larger, "copy")), results(sweep.run(larger, "out.zarr"))
        )
