"""Cubes of instances with a limit, weights or penalties: their version, and their solutions."""

import numpy as np
import pytest

import sweep
import tasks
from tests.sweep.helpers import study, write

pytestmark = pytest.mark.slow

COSTS = [[1, 9, 50], [9, 1, 50], [4, 4, 50]]


def three_sites(rng, field="max_open", value=3.0):
    given = {"max_open": int(value), "rank_weights": [value]}.get(field, value)
    return tasks.Instance([2, 2, 2], COSTS, **{field: given})


def first(instance):
    return [0]


def run(**grid):
    made = sweep.Study(family=three_sites, algorithms=first, keep_solutions=True, grid=grid)
    return sweep.run(made, "out.zarr")


@pytest.mark.parametrize(
    ("field", "value"),
    [("max_open", 1), ("rank_weights", 0.5), ("failure_probability", 0.1), ("penalty", 20)],
)
def test_a_users_family_needs_version_3_once_it_draws_a_field_that_matters(requests, field, value):
    assert run().format_version == 2  # A limit of 3 on three facilities is none.
    assert run(field=field, value=value).format_version == 3
    sweep.drop("out.zarr", value=3)
    assert sweep.merge(["out.zarr"], "merged.zarr").format_version == 3


@pytest.mark.parametrize("axis", [{"max_open": 8}, {"failure_probability": 0.1}, {"penalty": 9}])
def test_an_axis_of_the_model_needs_version_3(requests, axis):
    assert sweep.run(study(algorithms="rr"), "out.zarr").format_version == 1
    assert sweep.run(study(axis, algorithms="rr"), "out.zarr").format_version == 3


def test_a_file_needs_version_3_only_if_its_copy_has_a_new_form(requests):
    def version(file, cube):
        made = sweep.Study(family="files", algorithms="rr", grid={"file": file})
        return sweep.run(made, cube).format_version

    write("matrix.txt", "2 1\n0 3\n0 4\n1\n5 6\n")
    assert version("matrix.txt", "matrix.zarr") == 1
    write("points.csv", "name,x,y,opening_cost\na,0,0,1\nb,3,4,2\n")
    assert version("points.csv", "points.zarr") == 3


def test_kept_solutions_leave_out_the_connections_that_are_not_made(requests):
    cube = run(field="penalty", value=[0.5, 5])
    assert cube.optimum.values.ravel().tolist() == [1.5, 11]

    def kept(**where):
        solution = sweep.load_solution("out.zarr", **where)
        return solution.open.tolist(), [each.tolist() for each in solution.assignment]

    assert kept(value=0.5) == ([], [[], [], []])
    assert kept(value=5) == ([0, 1], [[0], [1], []])
    assert kept(value=5, algorithm="first") == ([0], [[0], [], []])


def test_a_kept_solution_grows_with_its_connections_and_not_with_the_pairs():
    from tasks.evaluation.kept import decode, encode
    from tasks.solution import Assignment

    side = 100_000
    facility = np.random.default_rng(1).integers(side, size=2 * side)
    text = encode(np.unique(facility), Assignment(facility, np.arange(2 * side) // 2, side))
    opened, assignment = decode(text)
    assert len(text) < 8 * len(facility)
    assert np.array_equal(opened, np.unique(facility))
    assert np.array_equal(assignment.facility, facility)
