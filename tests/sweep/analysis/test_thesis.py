from math import prod
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.analysis.data.cells import Cells
from sweep.analysis.thesis import matching
from sweep.analysis.thesis.tables import against_thesis
from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import erase, make_cube

SOURCE = Path(__file__).parents[4] / "shared" / "thesis"


@pytest.mark.skipif(not SOURCE.is_dir(), reason="the thesis's tables are not beside the checkout")
@pytest.mark.parametrize("name", ["tables-1-and-4.csv", "table-3.csv"])
def test_the_shipped_figures_are_the_published_ones(name):
    shipped = Path(matching.__file__).with_name(name).read_text().splitlines()
    assert shipped[1:] == (SOURCE / name).read_text().splitlines()


def test_published_figures_pool_by_instance_to_the_total_of_table_1():
    sizes = {"clients": [50, 100, 150, 200, 250, 300, 400], "facilities": [50, 100, 200, 300]}
    rest = {"max_requirement": [5, 10, 30], "side": [10.0, 20, 30, 40, 50, 70, 100, 150, 200]}
    rows = matching.fractional(Cells(make_cube(sizes | rest, 2)))
    assert (len(rows), rows["replicates"].sum()) == (32, 6020)
    assert matching.pooled(rows)["published"].item() == pytest.approx(0.1814, abs=5e-5)


def test_sampling_error_of_a_share_equals_the_one_worked_on_paper():
    # Published: 60 of 300 at side 100. Here: 40 of 100. Together a quarter, so the standard
    # error is √(1/4 · 3/4 · (1/300 + 1/100)) = 0.05.
    cube = make_cube({"side": [100.0]}, 100)
    cube["fractional"][:] = np.arange(100) < 40
    (row,) = against_thesis(Cells(cube))[0].rows
    assert row[-6:] == ("100", "20.0", "40.0", "20", "9.8", "*")


def test_pooling_weighs_both_sides_as_published():
    # 300 published instances at 150 clients and 200 at 200, so the weights are 0.6 and 0.4.
    cube = make_cube({"clients": [150, 200], "side": [20.0]}, 2, ("ss",))
    cube["error"][:] = np.reshape([0.0, 0.02, 0.1, 0.14], cube["error"].shape)
    row = matching.pooled(matching.errors(Cells(cube), "ss")).iloc[0]
    variance = 0.36 * 2e-4 * (1 / 2 + 1 / 300) + 0.16 * 8e-4 * (1 / 2 + 1 / 200)
    assert row["mean"] == pytest.approx(0.6 * 0.01 + 0.4 * 0.12)
    assert row["published"] == pytest.approx(0.6 * 0.02255 + 0.4 * 0.01795)
    assert row["standard_error"] == pytest.approx(variance**0.5)


def test_table_3_is_matched_by_step_for_each_geometry():
    axes = {"facilities": [100], "max_requirement": [4], "geometry": ["euclidean", "redrawn"]}
    cube = make_cube(axes, 3, ("jv", "jv-2013"), (1, 3, 100))
    (table,) = against_thesis(Cells(cube))
    assert [(row[0], row[1], row[3]) for row in table.rows[2:]] == [
        ("redrawn", "1", "5.87"),
        ("redrawn", "100", "318"),
    ]


def test_an_unfinished_row_is_shown_with_its_pending_count():
    cube = erase(make_cube({"side": [20.0, 50.0]}), Status.PENDING, side=20)
    first, *_, pooled = against_thesis(Cells(cube))
    assert [row[first.header.index("pending")] for row in first.rows] == ["5", "0"]
    assert pooled.rows[0][pooled.header.index("published")] == "26.3"


@pytest.mark.parametrize(
    "cube",
    [
        make_cube({"max_offset": [9.0]}),
        make_cube({"cost_ratio": [2.0]}),
        make_cube(family="uniform"),
    ],
)
def test_instances_drawn_otherwise_are_not_set_against_the_thesis(cube):
    assert against_thesis(Cells(make_cube()))
    assert against_thesis(Cells(cube)) == []


@pytest.mark.parametrize(
    ("name", "instances"),
    [
        ("steps", 2 * 100),
        ("cost-ratio", 2 * 18 * 300),
        ("scales", 2 * 600),
        ("offsets", 2 * 300),
        ("requirements", 2 * 2 * (2 * 300 + 3 * 100 + 3 * 50 + 4 * 20)),
        ("non-metric", 100),
    ],
)
def test_a_built_in_study_is_valid_and_has_the_size_of_its_experiment(name, instances):
    grids = sweep.Study.from_file(name).to_dict()["grid"]
    assert (
        sum(grid.pop("replicates") * prod(map(len, grid.values())) for grid in grids) == instances
    )
