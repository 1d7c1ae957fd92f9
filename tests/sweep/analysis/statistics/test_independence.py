"""Copies of an instance, and instances of one random draw, are not independent evidence."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import sweep
import tasks
from sweep.analysis.data.cells import Cells
from sweep.analysis.tables import summaries
from sweep.analysis.tables.notes import omissions
from tasks.errors import InputError
from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import erase, make_cube, on_paper, unprove


def test_twenty_replicates_of_one_file_are_one_instance():
    cube = on_paper(ss=[0.1] * 20, jv=[0.2, 0.4] * 10)
    cube["fingerprint"][:] = 7
    row = cube.sweep.compare("ss", "jv").iloc[0]
    assert row[["count", "difference", "p_value"]].tolist() == pytest.approx([1, -0.2, 1])
    assert cube.sweep.summary(measure="fractional")["count"].item() == 1
    assert len(cube.sweep.worst("jv")) == 1
    assert cube.sweep.profile().attrs == {"count": 1, "pending": 0, "failed": 0, "time_limit": 0}
    assert omissions(Cells(cube)).startswith("1 instance: all optima proven. 40 runs")
    assert len(cube.sweep.to_table()) == 40


def test_an_optimum_proven_on_one_copy_is_proven():
    cube = unprove(on_paper(ss=[0.1, 0.1]), replicate=0)
    cube["fingerprint"][:] = 7
    assert cube.sweep.summary().loc["ss", ["count", "unproven"]].tolist() == [1, 0]
    assert "all optima proven" in omissions(Cells(cube))


def test_an_instance_counts_once_when_pooled_and_once_in_each_group():
    cube = make_cube(replicates=8)
    both = xr.concat([cube, cube.assign(error=3 * cube.error)], pd.Index(["a", "b"], name="host"))
    alone, apart = cube.sweep.summary(), both.sweep.summary("host")
    assert both.sweep.summary()["count"].tolist() == [8, 8]
    np.testing.assert_allclose(both.sweep.summary()["ci_high"], 2 * alone["ci_high"])
    pd.testing.assert_frame_equal(apart.loc["a"], alone)
    np.testing.assert_allclose(apart.loc["b", "mean"], 3 * alone["mean"])
    assert both.sweep.compare(by="host")["count"].tolist() == [8, 8]
    assert both.sweep.compare(along="host")["wins"].tolist() == [8, 8]


def paired_cube():
    return make_cube({"clients": [10, 20], "side": [1.0, 2.0, 3.0]}, 6, paired=["side"])


def test_pooled_values_of_a_paired_axis_are_one_observation():
    cube = paired_cube()
    jv, ss = (cube.error.sel(algorithm=name).mean("side").values.ravel() for name in ("jv", "ss"))
    row = cube.sweep.summary().loc["ss"]
    assert row["count"] == 36
    assert (row.ci_low, row.ci_high) == pytest.approx(
        stats.ttest_1samp(ss, 0).confidence_interval()
    )
    row = cube.sweep.compare("jv", "ss").iloc[0]
    assert (row.ci_low, row.ci_high) == pytest.approx(stats.ttest_rel(jv, ss).confidence_interval())
    assert row.p_value == pytest.approx(stats.wilcoxon(jv, ss).pvalue)
    pd.testing.assert_frame_equal(
        cube.sweep.summary("side"), cube.drop_attrs().sweep.summary("side")
    )
    renamed = cube.assign_coords(area=cube.side**2).stack(point=["clients", "side"])
    pd.testing.assert_frame_equal(renamed.sweep.summary(), cube.sweep.summary())


def test_draws_of_unequal_size_give_the_interval_worked_on_paper():
    # Draws {1, 3} and {8} have the mean 4, and residuals that sum to −4 and 4. The variance of the
    # mean is 2/1 · 32/3², and t(1) = 12.706.
    cube = make_cube({"side": [1, 2]}, 2, ("ss",), paired=["side"])
    cube["error"][:, :, 0, 0] = [[1, 8], [3, 0]]
    row = erase(cube, Status.PENDING, side=2, replicate=1).sweep.summary().loc["ss"]
    assert row.ci_high == pytest.approx(4 + 12.706 * 8 / 3, rel=1e-4)


def test_two_values_of_a_paired_axis_are_compared_draw_by_draw():
    cube = paired_cube()
    a, b = (cube.error.sel(algorithm="ss", side=side).values.ravel() for side in (3, 1))
    row = cube.transpose().sweep.compare(3, 1, along="side").loc["ss", 3, 1]
    assert (row.ci_low, row.ci_high) == pytest.approx(stats.ttest_rel(a, b).confidence_interval())
    assert row.p_value == pytest.approx(stats.wilcoxon(a, b).pvalue)
    table = cube.sweep.compare(1, along="side", by="clients", measure="lp_bound")
    assert table["count"].to_dict() == {(n, 1, side): 6 for n in (10, 20) for side in (2, 3)}


def test_only_a_copy_of_both_partners_is_a_copy_of_the_pair():
    cube = make_cube({"side": [1, 2]}, 4, ("ss",), paired=["side"])
    cube["fingerprint"][:] = [[5, 5, 5, 5], [6, 6, 7, 8]]
    assert cube.sweep.compare(along="side")["count"].item() == 3


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda c: c.sweep.compare(along="clients"), r'Add paired = \["clients"\]'),
        (lambda c: c.sweep.compare(1, 4, along="side"), "no side = 4. The cube has side 1, 2, 3"),
        (lambda c: c.sweep.compare(1, 1, along="side"), "two different values"),
        (lambda c: c.sweep.compare(along="side", by="side"), "leave it out"),
        (lambda c: c.where(c.clients == 10 * c.side).sweep.compare(along="side"), "partner"),
    ],
)
def test_a_comparison_that_is_not_paired_is_refused(ask, message):
    with pytest.raises(InputError, match=message):
        ask(paired_cube())


@pytest.mark.parametrize("as_copies", [False, True])
def test_a_variant_cannot_win_by_withholding_a_measure_on_its_bad_runs(as_copies):
    if as_copies:
        cube = on_paper(frank=[0.1, 0.9], shy=[0.1, 0.9])
        cube["fingerprint"][:] = 7
    else:
        cube = on_paper(**{"frank": [0.1], "frank#1": [0.9], "shy": [0.1], "shy#1": [0.9]})
    cube["effort"] = cube.error.where((cube.error < 0.5) | cube.algorithm.str.startswith("frank"))
    summary = cube.sweep.summary(measure="effort")
    assert summary[["count", "unproven"]].to_numpy().tolist() == [[1, 0], [0, 1]]
    assert cube.sweep.compare(measure="effort")["count"].item() == 0
    assert cube.sweep.profile("effort", ratios=[9]).loc[9].tolist() == [1, 0]
    table = summaries.algorithm_table(Cells(cube), [], "effort")
    assert [(row[0], row[-1]) for row in table.rows] == [("frank", "0"), ("shy", "1")]
    assert "lacks effort" in table.note
    assert "lacks effort" in cube.sweep.plot.errors("effort").get_supxlabel()


@pytest.mark.parametrize("axis", ["max_open", "failure_probability", "penalty"])
def test_the_axes_of_the_model_are_paired_without_being_listed(axis):
    found = make_cube({axis: [0.5, 1]}).sweep
    listed = make_cube({"side": [0.5, 1]}, paired=["side"]).sweep
    pd.testing.assert_frame_equal(found.summary(), listed.summary())
    pd.testing.assert_frame_equal(found.compare(along=axis), listed.compare(along="side"))


@pytest.mark.slow
def test_a_users_parameter_named_like_an_axis_of_the_model_is_not_paired(requests):
    def family(rng, penalty=1):
        return tasks.Instance(rng.random(3), rng.random((3, 3)))

    study = sweep.Study(family=family, grid={"penalty": [1, 2]}, algorithms="jv")
    with pytest.raises(InputError, match="penalty is not paired"):
        sweep.run(study, "out.zarr").sweep.compare(along="penalty")
