"""`sweep.lazy` gives a cube's values as Dask arrays, and solves only what is computed."""

import io
import json
import os
import pickle
import subprocess
import sys
import time

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from dask.graph_manipulation import bind, clone

import sweep
import tasks
from tasks import InputError
from tasks.algorithms import BUILT_IN
from tasks.evaluation.protocol import Status
from tests.sweep.helpers import SMALL, assert_same, cli, results, study, write
from tests.sweep.lab import own_study

MEASURES = ["west", "density", "used", "unused", "draw", "tries"]


@pytest.fixture
def solves(requests, monkeypatch):
    """The seed of each instance that is solved. They run in this process, so one at a time."""
    seeds, evaluate = [], tasks.evaluation.evaluate.evaluate

    def recording(instance, request, *rest):
        if request.solve:
            seeds.append(request.seed)
        return evaluate(instance, request, *rest)

    monkeypatch.setattr(tasks.evaluation.evaluate, "evaluate", recording)
    with dask.config.set(scheduler="sync"):
        yield seeds


def joined(**keys):
    grids = [
        SMALL | {"clients": [10, 11], "replicates": 3},
        SMALL | {"clients": [11, 12], "facilities": 9, "cost_ratio": 2},
        SMALL | {"clients": 10, "replicates": 5},
    ]
    return sweep.Study(grid=grids, **{"algorithms": ["jv", "rr"], "steps": [1, 2]} | keys)


def million():
    grid = {"clients": range(10, 110), "facilities": 8, "max_requirement": 2}
    return sweep.Study(grid=grid, replicates=10_000, algorithms="jv")


@pytest.mark.slow
def test_nothing_runs_until_it_is_computed_and_then_each_instance_once(solves):
    cube = sweep.lazy(joined())
    assert all(isinstance(each.data, da.Array) for each in cube.data_vars.values())
    assert "error" in repr(cube) + cube._repr_html_()
    assert not solves
    computed = cube.compute()
    assert len(solves) == len(set(solves)) == 10
    stored = sweep.run(joined(), "out.zarr", progress=False)
    assert_same(computed, stored)
    assert computed.attrs["study"] == stored.attrs["study"]


@pytest.mark.slow
def test_users_code_and_measures_give_the_stored_cube(solves):
    assert_same(sweep.lazy(own_study(), MEASURES), sweep.run(own_study(), "out.zarr"))


@pytest.mark.slow
def test_every_built_in_algorithm_and_checkpoints_give_the_stored_variables(solves):
    everything = study(algorithms=list(BUILT_IN), checkpoints=1e6)
    assert_same(sweep.lazy(everything), sweep.run(everything, "out.zarr"))


def test_a_study_with_no_axis_has_a_cube_too(solves):
    write("mine.py", "import tasks\ndef one(rng): return tasks.Instance([1, 2], [[3], [1]])")
    cube = sweep.lazy(sweep.Study(family="mine.py:one", algorithms="jv"))
    assert cube.optimum.values.tolist() == [3]


@pytest.mark.parametrize(
    ("select", "count"),
    [
        (lambda cube: cube.sel(clients=11), 4),
        (lambda cube: cube.sel(clients=10).sel(replicate=4, algorithm="rr", step=2), 1),
        (lambda cube: cube.sel(clients=[12, 10, 12], replicate=[1, 0], algorithm=["rr", "jv"]), 3),
        (lambda cube: cube.isel(clients=slice(None, None, -2), replicate=slice(1, None, 2)), 2),
        (lambda cube: cube.sel(clients=12, facilities=8), 0),
        (lambda cube: cube.isel(replicate=[]), 0),
        (lambda cube: cube.isel(algorithm=slice(0), clients=2), 1),
        (lambda cube: cube.isel(clients=0, facilities=0, cost_ratio=-1, replicate=-1), 1),
        (lambda cube: (cube.cost / cube.optimum).sel(clients=12), 1),
        (lambda cube: (cube.cost / cube.optimum).sel(clients=12, facilities=8), 0),
    ],
)
def test_a_selection_has_the_right_values_and_solves_only_its_instances(solves, select, count):
    cube = sweep.lazy(joined())[["cost", "optimum"]]
    expected = select(cube.compute())
    solves.clear()
    xr.testing.assert_identical(select(cube).compute(), expected)
    assert len(solves) == count


def test_batches_and_coarse_chunks_put_each_value_in_its_place(solves, monkeypatch):
    expected = results(sweep.lazy(joined()))
    monkeypatch.setattr("sweep.graph.subgrid._LEAST_TASKS", 3)
    for most_chunks in (1, 40):
        monkeypatch.setattr("sweep.graph.subgrid._USUAL_CHUNKS", most_chunks)
        cube = sweep.lazy(joined())
        assert max(cube.chunksizes["replicate"]) > 1
        assert_same(cube, expected)
        assert_same(cube.sel(replicate=[1, 2, 4]), expected.sel(replicate=[1, 2, 4]))


def test_variables_and_selections_that_are_computed_together_share_solves(solves):
    cube = sweep.lazy(joined())
    dask.compute(cube.error.mean(), cube.optimum.sel(clients=10), cube.cost.data.sum(), cube)
    assert len(solves) == 10


def test_selections_keep_the_annotations_that_the_cube_was_made_with():
    wanted = {"workers": ["big"], "retries": 3}
    with dask.annotate(**wanted):
        cube = sweep.lazy(joined())
    with dask.annotate(priority=5):
        few = cube.error.sel(clients=10).isel(replicate=[0, 1]).data
    solving, gathering = few.dask.layers.values()
    assert solving.annotations == wanted
    assert gathering.annotations == wanted | {"priority": 5}
    sent = pickle.loads(pickle.dumps(few.dask))
    assert [layer.annotations["retries"] for layer in sent.layers.values()] == [3, 3]


def test_a_clone_solves_again_and_a_bound_array_waits_for_its_parent(solves):
    optimum = sweep.lazy(joined()).optimum.sel(clients=10).data
    original, once, twice = dask.compute(optimum, clone(optimum), clone(clone(optimum + 0)))
    np.testing.assert_array_equal([once, twice], [original, original])
    assert len(solves) == 3 * 5
    solves.clear()
    bound = bind(optimum, dask.delayed(lambda: solves.append("parent"))())
    np.testing.assert_array_equal(bound.compute(), original)
    assert (solves[0], len(solves)) == ("parent", 1 + 5)


PLANNING = """
import pytest, sweep, sweep.cube.reading.reader, sweep.exporting
with pytest.raises(ValueError, match="array.query-planning"):
    sweep.lazy("demo")
sweep.exporting.export("out.zarr", "out.nc")
with pytest.raises(ValueError, match="array.query-planning"):
    sweep.exporting.export("out.nc", "out.zip")
expected = sweep.open_cube("out.zarr").sweep.summary()
sweep.cube.reading.reader._MOST_CELLS_WITHOUT_DASK = 0
for cube in (sweep.open_cube("out.zarr"), sweep.open_cube("out.nc").chunk(replicate=1)):
    assert cube.sweep.summary().equals(expected)
"""


@pytest.mark.slow
def test_with_query_planning_lazy_names_the_setting_and_stored_cubes_work(requests):
    sweep.run(study(algorithms="jv"), "out.zarr")
    environment = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    subprocess.run([sys.executable, "-c", PLANNING], env=environment, check=True)


def test_an_assignment_is_not_lost_by_a_selection(solves):
    optimum = sweep.lazy(study()).optimum
    optimum[..., 1] = -1
    assert optimum.sel(replicate=1).compute().item() == -1


def test_five_of_a_million_take_five_solves(solves):
    cube = sweep.lazy(million())
    assert cube.error.sel(clients=50, replicate=slice(9000, 9004)).compute().count() == 5
    assert len(solves) == 5
    points = {"clients": [10, 20], "replicate": [7, 9000]}
    pointwise = cube.optimum.sel({k: xr.DataArray(v, dims="point") for k, v in points.items()})
    assert (pointwise.values.ravel() == np.diag(cube.optimum.sel(points).squeeze())).all()
    assert len(solves) <= 5 + 4 + 4


def test_gaps_have_no_solves_and_few_tasks(solves):
    axes = dict.fromkeys(["clients", "facilities", "max_opening_cost", "side"], range(5, 105))
    cube = sweep.lazy(sweep.Study(grid=axes | {"zip": list(axes)}, algorithms="jv", replicates=2))
    assert cube.optimum.size == 2 * 10**8
    assert len(cube.optimum.data.dask) < 1000
    assert cube.optimum.sel(clients=7).count().compute() == len(solves) == 2


def test_tasks_are_named_by_study_and_point_and_need_only_dask_to_be_scheduled(solves):
    graph = sweep.lazy("demo").error.isel(clients=0, replicate=3).data.dask
    names = [key for key in graph if isinstance(key, str) and key.startswith("solve-demo-")]
    assert len(names) == 20
    assert all("-clients=50," in name and "replicate=3-" in name for name in names)
    modules = set()

    class Watching(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module.partition(".")[0])
            return super().find_class(module, name)

    assert len(Watching(io.BytesIO(pickle.dumps(graph))).load()) == len(graph)
    assert "dask" in modules
    assert modules.isdisjoint(["sweep", "tasks", "clusters"])


@pytest.mark.slow
def test_statistics_solve_once_and_a_saved_cube_opens_in_the_commands(solves):
    cube = sweep.lazy(joined())
    summary = cube.sweep.summary()
    assert len(solves) == 10
    cube.to_zarr("lazy.zarr", consolidated=False)
    assert len(solves) == 20
    assert summary["mean"].equals(sweep.open_cube("lazy.zarr").sweep.summary()["mean"])
    assert_same("lazy.zarr", sweep.run(joined(), "out.zarr"))
    assert "rr" in cli("show", "lazy.zarr").stdout
    assert cli("report", "lazy.zarr", "-o", "report.html").exit_code == 0
    assert json.loads(cli("status", "lazy.zarr", "--json").stdout)["solves"]["done"] == 10


def test_a_run_is_replayed_and_a_file_is_read_again_from_the_study(solves):
    write("costs.csv", "facility,opening_cost,A,B\nNorth,10,2,9\nSouth,8,9,1\n")
    files = sweep.Study(family="files", grid={"file": "costs.csv"}, algorithms="jv")
    cube = sweep.lazy(files)
    assert sweep.replay(cube, "jv", study=files).cost == 18
    assert len(solves) == 1


def test_a_measure_of_doubtful_origin_gets_the_dimensions_of_runs(solves, capsys):
    def family(rng):
        return tasks.Instance([1], [[1]]), {f"size{2}": 5, "named": 6}

    def first(instance):
        return tasks.Solution([0], measures={f"effort{2}": 7})

    cube = sweep.lazy(sweep.Study(family=family, algorithms=first), ["named", "size2", "effort2"])
    assert "'size2' does not occur in your code" in capsys.readouterr().err
    assert (cube.named.ndim, cube.size2.ndim, cube.effort2.ndim) == (1, 3, 3)
    cube = cube.compute()
    assert (cube.named.item(), cube.size2.item(), cube.effort2.item()) == (6, 5, 7)


@pytest.mark.parametrize(
    ("measures", "message"),
    [(["mine.py:density"], "names of variables"), ("effort", "no measure 'effort'")],
)
def test_a_measure_that_cannot_be_there_is_refused(measures, message):
    with pytest.raises(InputError, match=message):
        sweep.lazy(study(), measures)


def crashes(instance):
    os.abort()


def hangs(instance):
    time.sleep(3600)


@pytest.mark.slow
@pytest.mark.parametrize("on_client", [False, True])
def test_a_crash_or_a_hang_costs_one_run_on_any_scheduler(here, capsys, on_client):
    from distributed import Client

    algorithms = ["jv", crashes, {"name": hangs, "time_limit": 0.01}]
    cube = sweep.lazy(study(algorithms=algorithms, replicates=1))
    if on_client:
        with Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
            cube = cube.compute()
    else:
        cube = cube.compute()
        assert "crashes failed at clients=12" in capsys.readouterr().err
    statuses = cube.run_status.squeeze().values.tolist()
    assert statuses == [Status.FAILED, Status.TIME_LIMIT, Status.DONE]
    assert cube.error.sel(algorithm="jv").item() >= 0
