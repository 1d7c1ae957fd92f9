"""Known optima on the public p-median files, and the checks that the benchmarks on them use."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import tasks
from benchmarks.support import pmedian_files
from benchmarks.support.peers import dense_in_highspy, dense_in_mip
from benchmarks.support.whole_numbers import WholePoints
from tasks.exact.choosing import relax_instance
from tests.clocks import AMPLE

PRESENT = pmedian_files.are_present()
needs_the_files = pytest.mark.skipif(not PRESENT, reason=pmedian_files.ABSENT)


@needs_the_files
@pytest.mark.parametrize(
    "row", pmedian_files.computed() if PRESENT else [], ids=lambda row: f"{row.file}={row.value}"
)
def test_weights_penalties_and_requirements_give_the_dense_models_optimum(row):
    result = tasks.solve(row.instance(), AMPLE)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(row.value, abs=pmedian_files.COMPUTED_TOLERANCE)
    assert len(result.open) <= row.max_open


@needs_the_files
@pytest.mark.slow
def test_every_pmed_file_is_proven_at_its_published_optimum():
    rows = pmedian_files.published("orlib-pmed")
    assert len(rows) == 40
    for row in rows:
        result = tasks.solve(tasks.read_instance(pmedian_files.FOLDER / row.file), AMPLE)
        assert (result.status, result.cost) == ("optimal", row.value), row.name


@pytest.mark.parametrize("peer", [dense_in_highspy, dense_in_mip])
def test_the_peers_keep_to_a_limit(peer):
    costs = np.random.default_rng(0).integers(1, 100, (8, 20))
    best = min(np.sort(costs[list(each)], axis=0)[:2].sum() for each in combinations(range(8), 3))
    answer = peer(tasks.Instance(np.zeros(8), costs, 2, max_open=3))
    assert (answer.cost, answer.proven) == (best, True)


def tsplib_file(folder, points):
    lines = [f"DIMENSION : {len(points)}", "EDGE_WEIGHT_TYPE : EUC_2D", "NODE_COORD_SECTION"]
    lines += [f"{number} {x} {y}" for number, (x, y) in enumerate(points, 1)]
    path = folder / "points.tsp"
    path.write_text("\n".join(["NAME : points", "TYPE : TSP", *lines, "EOF"]))
    return path


def test_whole_numbers_keep_a_whole_distance_that_floating_point_rounds_down(tmp_path):
    assert int(4.1 - 0.1) == 3
    points = WholePoints(tsplib_file(tmp_path, [("0.1", 0), ("4.1e+00", 0)]))
    assert points.cost([0]) == 4
    assert points.bound([4.5, 4.5], max_open=1) == Fraction(4)


def test_whole_numbers_confirm_our_cost_and_our_lp_bound(tmp_path):
    path = tsplib_file(tmp_path, np.random.default_rng(0).integers(0, 4000, (200, 2)) / 4)
    instance, points = tasks.read_instance(path, max_open=12, distance="floor"), WholePoints(path)
    result, relaxation = tasks.solve(instance, AMPLE), relax_instance(instance, "highs")
    assert points.cost(result.open) == result.cost
    assert float(points.bound(relaxation.alpha, 12)) == pytest.approx(relaxation.bound)
