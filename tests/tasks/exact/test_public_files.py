"""Optima that others have published."""

from itertools import combinations, product

import numpy as np
import pytest

import tasks
from benchmarks.public import FOLDER, TOLERANCE, listed
from tests.clocks import AMPLE

needs_files = pytest.mark.skipif(
    not (FOLDER / "values.csv").exists(), reason="the public instance files are not here"
)


def steiner_triple_cover(dimension):
    """Facilities are the points of an affine space modulo 3, and each line needs one of its own."""
    points = np.array(list(product(range(3), repeat=dimension)))
    triples = combinations(range(len(points)), 3)
    lines = [list(triple) for triple in triples if not (points[list(triple)].sum(axis=0) % 3).any()]
    service_cost = np.full((len(points), len(lines)), np.inf)
    for client, line in enumerate(lines):
        service_cost[line, client] = 0
    return tasks.Instance(np.ones(len(points)), service_cost)


@pytest.mark.parametrize(("dimension", "clients", "optimum"), [(2, 12, 5), (3, 117, 18)])
def test_steiner_triple_covers_have_their_published_optima(dimension, clients, optimum):
    """A9 and A27 of Fulkerson, Nemhauser and Trotter, Mathematical Programming Study 2 (1974)."""
    instance = steiner_triple_cover(dimension)
    result = tasks.solve(instance, AMPLE)
    assert (instance.clients, result.status, result.cost) == (clients, "optimal", optimum)
    assert result.lp_bound == pytest.approx(instance.facilities / 3)


@needs_files
def test_every_core_file_is_proven_at_its_published_value():
    results = [
        (name, value, tasks.solve(instance, AMPLE)) for name, value, instance in listed("core")
    ]
    assert results
    for name, value, result in results:
        assert (name, result.status) == (name, "optimal")
        assert result.cost == pytest.approx(value, abs=TOLERANCE), name


@pytest.mark.slow
@needs_files
def test_on_hard_files_the_published_value_lies_between_bound_and_cost():
    for name, value, instance in listed("hard"):
        result = tasks.solve(instance, time_limit=0.2)
        assert result.lower_bound - TOLERANCE <= value <= result.cost + TOLERANCE, name
