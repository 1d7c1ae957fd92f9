"""Tables name workers, and say when times are not comparable."""

import json

import pytest
import xarray as xr

from sweep.analysis.data.cells import Cells
from sweep.analysis.report.page import page
from sweep.analysis.tables import summaries
from sweep.analysis.tables.per_instance import per_instance_table
from sweep.cube.format.variables import YIELDING
from tests.sweep.analysis.cubes import make_cube

WORKERS = [
    {"name": "w0", "host": "north", "processor": "Fast 9"},
    {"name": "w1", "host": "south", "processor": "Slow 3"},
]


def cube_of_two_workers(**study):
    """Each worker did one replicate. Every run took 2 s, and had a processor to itself."""
    cube = make_cube(replicates=2, **study).assign_attrs(workers=json.dumps(WORKERS))
    cube["seconds"][:] = 2
    values = {
        "worker": xr.zeros_like(cube.optimum) + cube.replicate,
        "run_worker": xr.zeros_like(cube.cost) + cube.replicate,
        "cpu_seconds": cube.seconds.copy(),
        "peak_memory": xr.full_like(cube.optimum, 3e8),
    }
    return cube.assign({k: v.assign_attrs(YIELDING[k].attributes) for k, v in values.items()})


def notes(cube):
    cells = Cells(cube)
    return [summaries.algorithm_table(cells, [], "error").note, per_instance_table(cells).note]


def test_rows_have_the_names_of_workers():
    rows = cube_of_two_workers().sweep.to_table()
    assert rows["worker"].tolist() == rows["run_worker"].tolist() == ["w0", "w0", "w1", "w1"]


def test_different_processors_are_named_where_both_took_part():
    cube = cube_of_two_workers()
    sentence = "Times come from 2 different processors: Fast 9; Slow 3."
    report = page(Cells(cube), {}, "cube")
    assert all(sentence in text for text in (*notes(cube), report))
    assert "south" in report
    assert "processors" not in "".join(notes(cube.sel(replicate=[1])))
    assert "processors" not in summaries.algorithm_table(Cells(cube), [], "cost").note


@pytest.mark.parametrize(
    ("clock", "says"), [("wall", "2 runs got much less"), ("cpu", "processor time.")]
)
def test_runs_that_waited_for_a_processor_are_counted(clock, says):
    cube = cube_of_two_workers(clock=clock)
    assert "much less" not in "".join(notes(cube))
    cube["cpu_seconds"][0] = 0.5
    assert all(says in note for note in notes(cube))
    assert ("25% of it" in notes(cube)[0]) == (clock == "wall")


def test_our_new_variables_are_no_measures_of_the_users_unless_the_user_made_them():
    cube = cube_of_two_workers()
    assert Cells(cube).own_measures == []
    assert summaries.algorithm_table(Cells(cube), [], "peak_memory").rows[0][1] == "300"
    for name in ("peak_memory", "worker"):
        cube[name].attrs = {"long_name": name, "measure": "instance"}
    assert Cells(cube).own_measures == ["peak_memory", "worker"]
    assert summaries.algorithm_table(Cells(cube), [], "peak_memory").rows[0][1] == "300,000,000"
    assert cube.sweep.to_table()["worker"].tolist() == [0, 0, 1, 1]
