"""Cubes of instances with a limit, weights or penalties: their solutions."""

import numpy as np
import pytest

import sweep
import tasks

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
