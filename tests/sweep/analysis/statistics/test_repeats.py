"""Best, mean and worst of repeats, each instance's row, and `repeat` as a dimension."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sweep.analysis.data.cells import Cells
from sweep.analysis.tables import summaries
from sweep.analysis.tables.latex import as_latex
from sweep.analysis.tables.per_instance import per_instance_table
from sweep.analysis.tables.render import as_markdown, as_text
from tasks import InputError
from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import erase, on_paper, unprove, varied_cube


def coin():
    """Two instances with the optimum 100. `coin` hits it on both, but never with all its runs."""
    errors = {"coin": [0, 0.3], "coin#1": [0.12, 0], "coin#2": [0, 0.03], "ss": [0.02, 0]}
    cube = on_paper(**errors)
    cube["opened"][:] = np.array([[5, 9, 7, 1], [2, 4, 6, 1]])[..., None]
    cube["seconds"][:] = np.array([1, 2, 6, 0])[:, None]
    study = {"algorithms": [{"name": "mine.py:coin", "repeats": 3}, "ss"]}
    return cube.assign_attrs(study=json.dumps(study))


def records(table):
    return [dict(zip(table.header, row, strict=True)) for row in table.rows]


@pytest.mark.parametrize(
    ("rule", "error", "opened", "losses"),
    [("mean", 0.075, 5.5, 2), ("best", 0, 5, 0), ("worst", 0.21, 5.5, 2)],
)
def test_an_instance_counts_with_the_chosen_run(rule, error, opened, losses):
    cube = coin()
    row = cube.sweep.summary(repeats=rule).loc["coin"]
    assert (row["mean"], row["seconds"]) == pytest.approx((error, 1 + 3))
    assert cube.sweep.summary(measure="opened", repeats=rule).loc["coin", "mean"] == opened
    assert cube.sweep.compare("coin", "ss", repeats=rule)["losses"].item() == losses
    assert cube.sweep.profile(ratios=[1], repeats=rule)["coin"].item() == 1 - losses / 2


def test_a_figure_draws_the_chosen_run():
    line = coin().sweep.plot.errors(algorithms="coin", repeats="worst").axes[0].lines[0]
    assert line.get_xdata()[1:] == pytest.approx([12, 30])


def test_the_best_run_is_the_best_of_all_copies():
    cube = coin()
    cube["fingerprint"][:] = 7
    assert cube.sweep.summary(repeats="worst").loc["coin", ["count", "max"]].tolist() == [1, 0.3]
    assert cube.sweep.per_instance()[["hits", "repeats"]].values.tolist() == [[3, 6], [1, 2]]


def test_a_failed_repeat_leaves_a_best_run_but_no_mean_or_worst():
    cube = erase(coin(), Status.FAILED, algorithm="coin#1", replicate=0)
    counts = {k: cube.sweep.summary(repeats=k).loc["coin", "failed"] for k in ("best", "worst")}
    assert counts == {"best": 0, "worst": 1}
    row = cube.sweep.per_instance().loc[0, "coin"]
    assert row[["best", "hits", "repeats", "failed"]].tolist() == [100, 2, 3, 1]
    assert row[["mean", "worst"]].isna().all()


def test_an_unknown_rule_is_refused():
    with pytest.raises(InputError, match='"mean", "best" or "worst"'):
        coin().sweep.summary(repeats="min")


def test_a_table_of_repeats_shows_the_hits_and_the_worst_run():
    (table,) = summaries.algorithm_tables(Cells(coin()), [])
    expected = {"max of means %": "11.0", "worst run %": "30.0"}
    expected |= {"runs that hit %": "50.0", "instances hit %": "100"}
    assert records(table)[0].items() >= expected.items()
    assert not {"max %", "optimal %"} & {*table.header}


def test_each_instance_has_a_row_for_each_algorithm():
    table = coin().sweep.per_instance()
    assert table.index.tolist() == [(0, "coin"), (0, "ss"), (1, "coin"), (1, "ss")]
    wanted = ["optimum", "lower_bound", "best", "mean", "worst", "hits", "repeats", "seconds"]
    assert table.loc[(1, "coin"), wanted].tolist() == pytest.approx(
        [100, 100, 100, 111, 130, 1, 3, 4]
    )
    assert set(table["hits_of"]) == {"optimum"}


def test_without_a_proof_hits_are_of_the_best_known_cost():
    cube = unprove(coin(), replicate=0)
    cube["lower_bound"][0], cube["best_cost"][0] = 90, 105
    row = cube.sweep.per_instance().loc[0, "coin"]
    assert row[["best_known", "hits", "hits_of"]].tolist() == [100, 2, "best_known"]
    table = per_instance_table(Cells(cube))
    assert table.rows[0][:3] == ("0", "100†", "90.0")
    assert "† is not proven: it is the best known cost, and hits are of that." in table.note


def test_the_papers_table_has_a_group_of_columns_for_each_algorithm():
    table = per_instance_table(Cells(coin()))
    assert as_text(table).splitlines()[2:7] == [
        "                                   coin                      ss",
        "                    ---------------------------------  -------------",
        "replicate  optimum  best   mean  worst  hits  seconds  cost  seconds",
        "--------------------------------------------------------------------",
        "0              100  *100  104.0    112   2/3      4.0   102      1.0",
    ]
    assert "| coin best | coin mean |" in as_markdown(table)
    latex = as_latex(table)
    assert r"\multicolumn{5}{c}{coin} & \multicolumn{2}{c}{ss}" in latex
    assert r"\cmidrule(lr){3-7} \cmidrule(lr){8-9}" in latex


def test_a_cost_that_misses_never_prints_as_the_optimum():
    table = per_instance_table(Cells(on_paper(near=[2e-8], far=[0.123456789])))
    assert table.rows[0][:2] == ("100.000000", "100.000002")
    assert not table.bold


@pytest.mark.parametrize("call", ["summary", "per_instance", "profile"])
def test_a_selection_of_some_repeats_gives_a_warning(call):
    cube = coin()
    with pytest.warns(UserWarning, match=r"only 1 of the 3 repeats of coin.*unstack\(\)") as caught:
        getattr(cube.sel(algorithm="coin").sweep, call)()
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        for whole in cube, cube.sel(algorithm="ss"), cube.sweep.unstack().sel(algorithm="coin"):
            getattr(whole.sweep, call)()


def test_repeats_that_were_dropped_are_not_missed():
    cube = coin()
    history = [{"study": json.loads(cube.study)}, {"dropped": {"algorithm": ["coin#2"]}}]
    with warnings.catch_warnings(action="error"):
        cube.drop_sel(algorithm="coin#2").assign_attrs(runs=json.dumps(history)).sweep.summary()


def test_unstacking_everything_makes_repeat_a_dimension():
    whole = coin().sweep.unstack()
    assert whole.algorithm.values.tolist() == ["coin", "ss"]
    assert whole.error.dims == ("replicate", "algorithm", "repeat", "step")
    assert whole.optimum.dims == ("replicate",)
    assert whole.error.sel(algorithm="coin").mean() == pytest.approx(0.075)
    assert whole.run_status.sel(algorithm="ss", replicate=0, step=1).values.tolist() == [2, 0, 0]
    assert whole.run_status.dtype == np.int8
    xr.testing.assert_identical(whole.sweep.unstack(), whole)


@pytest.mark.slow
@pytest.mark.parametrize("chunked", [False, True])
def test_an_unstacked_cube_has_the_same_statistics(chunked):
    cube = varied_cube({"clients": [10, 20]})
    whole = (cube.chunk(clients=1) if chunked else cube).sweep.unstack()
    assert whole.restarts.values.tolist()[:2] == [2, 10]
    for same in whole, whole.transpose(), whole.where(whole.cost > 0):
        pd.testing.assert_frame_equal(
            same.sweep.summary("restarts"), cube.sweep.summary("restarts")
        )
    pd.testing.assert_frame_equal(whole.sweep.to_table(), cube.sweep.to_table())
    one = whole.sel(algorithm="greedy(restarts=2)", repeat=1).sweep.to_table()
    assert set(one["algorithm"]) == {"greedy(restarts=2)#1"}
