import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from sweep.analysis.statistics import compare
from tasks.errors import InputError
from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import erase, make_cube, on_paper, varied_cube

FEW, MANY = "greedy(restarts=2)", "greedy(restarts=10)"


def repeated():
    return on_paper(**{"g": [0.1, 0.0, 0.5], "g#1": [0.3, 0.0, 0.9], "ss": [0.25, 0.25, 0.25]})


def test_repeats_are_averaged_before_anything_else():
    accessor = repeated().sweep
    row = accessor.summary().loc["g", ["count", "mean", "median", "max", "std"]]
    assert row.tolist() == pytest.approx([3, 0.3, 0.2, 0.7, np.std([0.2, 0, 0.7], ddof=1)])
    assert accessor.compare().loc[("g", "ss"), ["wins", "losses"]].tolist() == [2, 1]
    assert accessor.worst("g").index.tolist() == pytest.approx([0.7, 0.2, 0])
    assert accessor.profile(ratios=[1]).loc[1].tolist() == pytest.approx([2 / 3, 1 / 3])


def test_a_failed_repeat_fails_its_instance_and_a_pending_one_is_passed_over():
    cube = erase(repeated(), Status.FAILED, algorithm="g#1", replicate=2)
    erase(cube, Status.PENDING, algorithm="g#1", replicate=0)
    row = cube.sweep.summary().loc["g", ["count", "mean", "failed", "pending"]]
    assert row.tolist() == pytest.approx([2, 0.05, 1, 0])


@pytest.mark.filterwarnings("error")
def test_variants_come_in_order_of_value_whatever_the_cubes_order():
    cube = varied_cube({"clients": [10, 20]}).sortby("algorithm")
    assert cube.sweep.summary().index.tolist() == [FEW, MANY, "ss"]
    assert cube.sweep.summary("clients").loc[20].index.tolist() == [FEW, MANY, "ss"]
    assert cube.sweep.compare().index.tolist() == [(FEW, MANY), (FEW, "ss"), (MANY, "ss")]
    assert cube.sweep.summary("restarts").loc[10].index.tolist() == [MANY]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("g", ["g", "g(a=1,b=2)", "g(a=1,b=3)", 'g(b="x@1")']),
        ("g()", ["g"]),
        ("g(b=2.0, a=1)", ["g(a=1,b=2)"]),
        ("g(a=1)", ["g(a=1,b=2)", "g(a=1,b=3)"]),
        ('g(b="x@1")', ['g(b="x@1")']),
    ],
)
def test_a_name_stands_for_all_variants_and_a_label_for_one(name, labels):
    cube = make_cube(algorithms=["g", "g(a=1,b=2)", "g(a=1,b=3)", 'g(b="x@1")', "ss"])
    assert [a for a, _ in cube.sweep.compare(name, "ss").index] == labels


def test_a_repeat_cannot_be_named():
    with pytest.raises(InputError, match="leave out the #"):
        repeated().sweep.worst("g#1")


def test_among_many_variants_the_best_meets_the_rest_at_the_price_of_all_pairs(monkeypatch):
    cube = make_cube(replicates=20, algorithms=[f"g(k={k})" for k in range(25)])
    cube["error"].loc[{"algorithm": "g(k=7)"}] = 0
    table = cube.sweep.compare()
    assert table.attrs == {"best": "g(k=7)"}
    assert table.index.tolist() == [("g(k=7)", f"g(k={k})") for k in range(25) if k != 7]
    assert table["p_holm"].min() == pytest.approx(300 * stats.wilcoxon(np.arange(1, 21)).pvalue)
    monkeypatch.setattr(compare, "MOST_PAIRS", 600)
    with pytest.raises(InputError, match="25 variants against 25"):
        cube.sweep.compare("g", "g")


def test_unstack_makes_dimensions_and_leaves_gaps_unrequested():
    labels = ["g(a=2,b=x)", "g(a=2,b=x)#1", "g(a=10,b=y)", "g(b=y)", "ss"]
    cube = make_cube(algorithms=labels)
    found = cube.sweep.unstack("g")
    assert found.error.dims == ("replicate", "step", "a", "b", "repeat")
    assert found.optimum.dims == ("replicate",)
    np.testing.assert_equal(found.a.values, [2, 10, np.nan])
    np.testing.assert_equal(found.error.sel(a=10, b="y", repeat=0).values, cube.error[:, 2].values)
    assert found.run_status.dtype == np.int8
    assert not found.run_status.sel(a=10, b="x").any()
    pd.testing.assert_frame_equal(found.sweep.summary(), cube.sweep.summary().drop("ss"))


@pytest.mark.parametrize("select", [lambda c: c, lambda c: c.sel(algorithm="ss")])
def test_a_plain_algorithm_unstacks_to_one_repeat(select):
    cube = varied_cube()
    found = select(cube).sweep.unstack("ss")
    assert dict(found.sizes) == {"replicate": 4, "step": 1, "repeat": 1}
    xr.testing.assert_equal(found.cost.squeeze().variable, cube.cost[:, -1, 0].variable)


def test_the_table_keeps_each_repeat_with_its_parameters_and_measures():
    cube = varied_cube()
    rows = cube.sweep.to_table()
    assert len(rows) == 4 * 5
    row = rows.query("restarts == 10 and repeat == 1 and replicate == 2").iloc[0]
    cell = cube.sel(algorithm=row.algorithm, replicate=2, step=1)
    assert (row.base, row.moves, row.density) == ("greedy", cell.moves, cell.density)


def test_a_measure_of_instances_stays_one_after_where_and_has_its_own_status():
    cube = varied_cube()
    cube["density"].attrs["measured_by"] = "density"
    cube["density_status"] = cube.status.copy().assign_attrs(flag_meanings="")
    cube["density_status"][0] = Status.FAILED
    masked = cube.where(cube.base == "greedy")
    row = masked.sweep.summary(measure="density").loc["all"]
    assert (row["count"], row["failed"]) == (3, 1)
    assert masked.sweep.to_table()["density_status"].iloc[0] == "failed"
    assert cube.sweep.worst("ss", 1, measure="density").index[0] == cube.density[1:].max()
    assert list(cube.sweep.profile("moves")) == [FEW, MANY]
