import json
import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import sweep
import tasks
from sweep.cube.format.variables import VARIABLES
from tasks.families import FAMILIES
from tests.sweep.helpers import (
    CIRCUMSTANCES,
    assert_same,
    cli,
    refusal,
    snapshot,
    started,
    study,
    write,
    write_study,
)


@pytest.mark.slow
def test_the_cube_holds_what_solving_each_instance_alone_gives(requests, small_blocks):
    grid = {"clients": [20, 30], "facilities": 15, "geometry": "redrawn", "side": [20, 50]}
    cube = sweep.run(study(grid, replicates=3, steps=[0.5, 20]), "out.zarr")
    assert cube.cost.dims == (
        *("clients", "facilities", "max_requirement", "side", "geometry"),
        *("replicate", "algorithm", "step"),
    )
    assert (cube.status == 2).all()
    assert (cube.run_status == 2).all()
    for clients, side, replicate in np.ndindex(2, 2, 3):
        cell = cube.isel(clients=clients, side=side, replicate=replicate).squeeze()
        where = {name: cell[name] for name in ("clients", "side", "replicate")}
        instance = sweep.load_instance("out.zarr", **where)
        best, ascent = tasks.solve(instance), tasks.solve(instance, algorithm="jv", step=20)
        run = cell.sel(algorithm="jv", step=20)
        assert instance.clients == cell.clients
        assert float(cell.optimum) == pytest.approx(best.cost)
        assert float(cell.integrality_gap) == pytest.approx(best.cost / best.lp_bound)
        assert float(cell.mean_service_cost) == pytest.approx(instance.service_cost.mean())
        assert float(run.error) == pytest.approx(ascent.cost / best.cost - 1)
        assert int(run.opened) == len(ascent.open)


def test_an_algorithm_without_a_step_runs_once_and_fills_every_step(requests):
    cube = sweep.run(study(algorithms=["ss", "jv"], steps=[1, 50]), "out.zarr")
    assert set(requests[0].runs) == {("ss", None), ("jv", 1), ("jv", 50)}
    assert cube.uses_step.to_series().to_dict() == {"jv": True, "ss": False}
    assert (cube.seconds.sel(algorithm="ss").diff("step") == 0).all()


def test_an_instance_that_costs_nothing_has_no_error(requests):
    cube = sweep.run(study({"side": 0, "max_opening_cost": 0}), "out.zarr")
    assert (cube.optimum == 0).all()
    assert (cube.error == 0).all()
    assert (cube.integrality_gap == 1).all()


def test_joined_grids_leave_gaps_and_an_unset_parameter_sits_at_nan(requests, small_blocks):
    small = {"facilities": 6, "max_requirement": 2}
    grids = [
        small | {"clients": [5, 6], "side": 10},
        small | {"clients": 7, "cost_ratio": 2, "replicates": 1},
        small | {"clients": 5, "side": 10, "replicates": 4},
    ]
    cube = sweep.run(sweep.Study(grid=grids, replicates=2), "out.zarr").squeeze()
    assert len(requests) == 7
    done = (cube.status == 2).sum("replicate")
    assert done.sel(side=10, cost_ratio=np.nan).values.tolist() == [4, 2, 0]
    assert done.sel(side=np.nan, cost_ratio=2).values.tolist() == [0, 0, 1]
    assert (cube.optimum.isnull() == (cube.status == 0)).all()


def test_a_study_with_no_grid_has_only_replicates(requests):
    assert sweep.run(sweep.Study(algorithms="ss"), "out.zarr").status.sizes == {"replicate": 1}
    grown = sweep.run(sweep.Study(algorithms="ss", replicates=2), "out.zarr")
    assert grown.status.values.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("family", "grid"),
    [
        ("uniform", {"max_requirement": 2}),
        ("leasing", {"days": 6, "durations": ["3, 1", "1,3"], "availability": 0.8}),
    ],
)
def test_other_families_run_and_replay(requests, family, grid):
    small = sweep.Study(family=family, grid={"clients": 5, "facilities": 4} | grid)
    cube = sweep.run(small, "out.zarr")
    assert cube.optimum.item() == pytest.approx(tasks.solve(sweep.load_instance("out.zarr")).cost)


@pytest.mark.slow
def test_workers_and_the_order_of_values_change_nothing(here):
    grid = {"clients": [10, 25], "facilities": [8, 20], "side": [20, 50], "geometry": "redrawn"}
    keys = {"replicates": 6, "steps": [1, 5], "algorithms": ["ss", "jv", "rr", "local"]}
    mirrored = {
        "geometry": ["redrawn"],
        "side": [50.0, 20],
        "facilities": [20, 8],
        "clients": [25.0, 10],
    }
    other_keys = keys | {"steps": [5, 1], "algorithms": keys["algorithms"][::-1]}
    assert_same(
        sweep.run(sweep.Study(grid=grid, **keys), "one.zarr", workers=1),
        sweep.run(sweep.Study(grid=mirrored, **other_keys), "two.zarr", workers=2),
    )


@pytest.mark.slow
def test_xarray_alone_opens_the_cube_with_no_warning(requests):
    sweep.run(
        study({"geometry": ["euclidean", "redrawn"], "random_scale": [True, False]}), "c.zarr"
    )
    program = f"""if True:
        import sys, warnings, xarray, zarr, dask.array
        sys.modules.update(sweep=None, tasks=None, clusters=None)  # as if not installed
        warnings.simplefilter("error")
        cube = xarray.open_zarr("c.zarr").load()
        assert set(cube) == {set(VARIABLES) | set(CIRCUMSTANCES)}
        assert all("long_name" in cube[name].attrs for name in cube.variables)
        assert cube.status.dtype == "int8" and cube.seconds.dtype == float
        assert cube.status.flag_meanings == "not_requested pending done time_limit failed"
        assert cube.error.sel(geometry="redrawn", algorithm="ssjv", random_scale=True).count() == 2
        assert cube.format_version == 4
    """
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
def test_each_run_is_recorded_with_time_hosts_and_versions(requests):
    sweep.run(study(), "out.zarr")
    cube = sweep.run(study(replicates=5), "out.zarr")
    first, second = json.loads(cube.attrs["runs"])
    assert (first["instances"], second["instances"]) == (2, 3)
    assert first["started"] <= first["finished"] <= second["started"]
    assert second["hosts"] == [os.uname().nodename]
    assert second["versions"]["numpy"] == np.__version__
    assert json.loads(cube.attrs["study"]) == second["study"] == study(replicates=5).to_dict()


@pytest.mark.slow
def test_a_good_run_prints_its_summary_and_nothing_else_even_with_cbc(here):
    write_study('solver = "cbc"\nreplicates = 3')
    with started("run", "study.toml", "-o", "out.zarr", "--workers", 1) as process:
        out, err = process.communicate()
    assert process.returncode == 0
    assert out.startswith("out.zarr: 3 instances, 3 computed in")
    assert len(out.splitlines()) == 2
    assert [line for line in err.splitlines() if "/3 instances" not in line] == []
    assert sorted(file.name for file in here.iterdir()) == ["out.zarr", "study.toml"]


@pytest.mark.slow
def test_a_terminal_gets_a_bar_with_rate_and_time_left(here):
    text = """
        import os, time

        def slow(instance):
            if not os.path.exists("seen"):
                time.sleep(1)
            return range(8)
    """
    write("slow.py", text)
    write_study('algorithms = "slow.py:slow"\nreplicates = 300')
    screen, terminal = pty.openpty()
    settings = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with started("run", "study.toml", "-o", "c", "--workers", 1, stderr=terminal, env=settings):
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
                if b" left" in shown:
                    write("seen", "")
    os.close(screen)
    assert all(part in shown.decode() for part in ("━", "/300 instances", "/s, ", " left"))


@pytest.mark.slow
def test_the_driver_loads_no_solver_and_help_loads_nothing_heavy(here):
    program = """if True:
        import sys
        from sweep.cli import main
        main(["--help"], standalone_mode=False)
        assert not {"numpy", "rich", "distributed"} & sys.modules.keys()
        main(["run", "study.toml", "-o", "out.zarr", "--workers", "1"], standalone_mode=False)
        assert not {"numba", "mip", "xarray"} & sys.modules.keys()
    """
    write_study()
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_client_of_the_caller_is_used_and_left_open(requests):
    import clusters

    with clusters.connect(None, 1) as client:
        assert (sweep.run(study(), "out.zarr", client=client).status == 2).all()
        assert client.status == "running"
        with pytest.raises(tasks.InputError, match="brings its own workers"):
            sweep.run(study(), "out.zarr", client=client, workers=2)


@pytest.mark.parametrize("occupant", ["out", "out/notes.txt", "out/zarr.json"])
def test_an_output_that_holds_something_else_is_left_alone(here, occupant):
    write(occupant, '{"attributes": {}}')
    before = snapshot(here)
    assert "holds something other than a cube" in refusal("run", "demo", "-o", "out")
    assert snapshot(here) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "."], "cannot be the cube"),
        (["-o", "out.zip"], "`sweep export` makes the .zip"),
        (["-o", "s3://bucket/cube"], "is a URL"),
        (["-o", "out", "--redo", "jvv"], "Did you mean 'jv'?"),
        (["-o", "out", "--workers", "0"], "--workers"),
        (["-o", "out", "--cluster", "missing.toml"], "missing.toml"),
    ],
)
def test_bad_options_are_refused_and_make_nothing(here, options, message):
    assert message in refusal("run", "demo", *options)
    assert not list(here.iterdir())


@pytest.mark.slow
def test_an_empty_folder_or_a_new_one_may_become_the_cube(requests):
    Path("empty").mkdir()
    assert_same(sweep.run(study(), "empty"), sweep.run(study(), "new/deeper/out.zarr"))


def test_a_dry_run_counts_and_estimates_but_changes_nothing(requests, here):
    write_study("replicates = 3", "clients = [10, 12]")
    assert "6 to do, 0 done" in cli("run", "study.toml", "-o", "out", "--dry-run").stdout
    assert not Path("out").exists()
    cli("run", "study.toml", "-o", "out")
    write_study("replicates = 4\nsteps = [1, 2]", "clients = [10, 12]")
    before = snapshot(here)
    printed = cli("run", "study.toml", "-o", "out", "--dry-run").stdout
    assert "Instances: 8 to do, 0 done" in printed
    assert "Solves:    2 to do, 6 done" in printed
    assert "Cells:     28 to do, 36 done" in printed
    assert "Estimate:  about" in printed
    assert snapshot(here) == before


@pytest.mark.slow
def test_the_examples_in_the_pages_on_studies_work(requests):
    docs = Path(__file__).parents[3] / "docs"
    page = "".join((docs / name).read_text() for name in ("studies.md", "own-code.md"))
    examples = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    studies = [sweep.Study.from_file(write("study.toml", each)) for each in examples]
    grids, variants, borrowing, timed, depending, external = studies
    assert borrowing.optima_from == ("thesis.zarr", "published.zip")
    assert external.entries[0].depends({}) == ("solver.bin",)
    assert list(depending.depends) == ["solver.bin", "data/*.csv"]
    assert len(timed.checkpoints) == 9
    assert len(grids.to_dict()["grid"]) == 2
    assert variants.to_dict()["algorithms"][1] == {"name": "local", "effort": [1, 8], "repeats": 5}
    names = {"__name__": "__main__"}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["cube"].error.sel(algorithm="round_up(extra=2)").count() == 5
    page += (docs / "reference" / "families.md").read_text()
    for family in FAMILIES.values():
        assert all(f"`{name}`" in page for name in family.parameters())
