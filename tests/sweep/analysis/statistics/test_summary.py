import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tasks.errors import InputError
from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import erase, make_cube, on_paper, rough_cube, unprove

STATES = ["count", "unproven", "time_limit", "failed", "pending"]


def test_summary_of_four_errors_equals_the_one_worked_on_paper():
    # Mean 0.03; s² = (9 + 4 + 1 + 16) / 3 · 1e-4 = 1e-3; t(3) = 3.182 in a printed table.
    row = on_paper(ss=[0, 0.01, 0.04, 0.07]).sweep.summary().loc["ss"]
    margin = 3.182 * 1e-3**0.5 / 2
    expected = {"count": 4, "mean": 0.03, "median": 0.025, "max": 0.07, "share_optimal": 0.25}
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert [row.ci_low, row.ci_high] == pytest.approx([0.03 - margin, 0.03 + margin], abs=1e-5)


@pytest.mark.parametrize("confidence", [0.95, 0.8])
def test_intervals_agree_with_scipy(confidence):
    cube = make_cube({"clients": [10, 20]}, 30)
    part = cube.sel(clients=20)
    row = cube.sweep.summary("clients", confidence=confidence).loc[20, "jv"]
    errors = part.error.sel(algorithm="jv").values.ravel()
    expected = stats.ttest_1samp(errors, 0).confidence_interval(confidence)
    assert (row.ci_low, row.ci_high) == pytest.approx(tuple(expected))

    row = cube.sweep.summary("clients", measure="fractional", confidence=confidence).loc[20]
    expected = stats.binomtest(int(part.fractional.sum()), 30).proportion_ci(confidence, "wilson")
    assert (row.ci_low, row.ci_high) == pytest.approx(tuple(expected))


def test_one_value_has_no_interval():
    row = on_paper(ss=[0.5]).sweep.summary().loc["ss"]
    assert row["mean"] == 0.5
    assert np.isnan([row.ci_low, row.ci_high]).all()


def test_a_result_repeated_along_step_counts_once():
    cube = make_cube(replicates=6, steps=(0.1, 1, 10))
    table = cube.sweep.summary()
    assert table.loc["jv", "count"].to_dict() == {0.1: 6, 1: 6, 10: 6}
    assert table.loc["ss", "count"].tolist() == [6]
    assert cube.sweep.summary("step")["count"].sum() == 24


def test_time_includes_the_lp_only_for_algorithms_that_need_it():
    cube = make_cube()
    cube["seconds"][:] = 0.25
    assert cube.sweep.summary()["seconds"].to_dict() == {"jv": 0.25, "ss": 1.25}
    assert cube.sweep.summary(measure="seconds")["median"].to_dict() == {"jv": 0.25, "ss": 1.25}


def test_every_requested_cell_is_counted_under_one_heading():
    table = rough_cube().sweep.summary()[STATES]
    assert table.loc["jv", 0.5].tolist() == [14, 2, 4, 0, 4]
    assert table.loc["jv", 1.0].tolist() == [18, 2, 0, 0, 4]
    assert table.loc["mine"].iloc[0].tolist() == [14, 2, 0, 4, 4]
    gaps = rough_cube().sweep.summary(measure="integrality_gap")
    assert gaps.loc["all", STATES].tolist() == [18, 2, 0, 0, 4]


def test_an_unproven_instance_still_counts_for_what_is_known_of_it():
    cube = unprove(make_cube(), replicate=0)
    assert cube.sweep.summary(measure="fractional").loc["all", "count"] == 5
    assert cube.sweep.summary(measure="error_bound")["count"].tolist() == [5, 5]


def test_a_point_with_nothing_finished_keeps_its_row_and_a_gap_between_grids_has_none():
    cube = make_cube({"clients": [10, 20, 30]})
    erase(erase(cube, Status.PENDING, clients=10), Status.NOT_REQUESTED, clients=20)
    table = cube.sweep.summary("clients").xs("ss", level="algorithm")
    assert table["pending"].to_dict() == {10: 5, 30: 0}


def test_values_that_a_running_sweep_has_not_yet_marked_done_are_not_used():
    cube = on_paper(ss=[0.1, 9])
    cube["run_status"].loc[{"replicate": 1}] = Status.PENDING
    assert cube.sweep.summary().loc["ss", ["mean", "pending"]].tolist() == [0.1, 1]


def test_an_unset_parameter_is_a_group_of_its_own():
    table = rough_cube().sweep.summary("side", measure="fractional")
    np.testing.assert_equal(table.index.to_numpy(), [5, np.nan])
    assert table["count"].tolist() == [6, 14]


def test_without_optima_the_error_bound_stands_in_under_its_own_name():
    # The instance whose LP happens to be integral has an optimum; it must not speak for all.
    cube = unprove(on_paper(ss=[0, 0.2, 0.4]), Status.DONE, replicate=[1, 2])
    table = cube.sweep.summary()
    assert table.columns.name == "error_bound"
    assert table.loc["ss", ["count", "mean"]].tolist() == pytest.approx([3, 0.2])
    assert cube.sweep.summary(measure="error").loc["ss", "unproven"] == 2


def test_a_cent_over_an_optimum_of_a_hundred_million_is_not_optimal_but_rounding_is():
    assert on_paper(ss=[1e-10, 2e-16]).sweep.summary().loc["ss", "share_optimal"] == 0.5


def test_a_variable_of_the_users_own_can_be_summarised():
    cube = make_cube()
    table = cube.assign(twice=2 * cube.error).sweep.summary(measure="twice")
    pd.testing.assert_series_equal(table["mean"], 2 * cube.sweep.summary()["mean"])


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda c: c.sweep.summary("client"), "no axis 'client'. Did you mean 'clients'"),
        (lambda c: c.sweep.summary(measure="eror"), "Did you mean 'error'"),
        (lambda c: c.sweep.summary(confidence=95), "between 0 and 1"),
        (lambda c: c[["error"]].sweep.summary(), "keep all the variables"),
        (lambda c: c.sel(algorithm="ss", drop=True).sweep.summary(), "without drop=True"),
        (lambda c: c.sweep.compare("ss", "jw"), "no algorithm 'jw'"),
        (lambda c: c.sweep.compare("ss", "ss"), "two different"),
        (lambda c: c.sweep.compare(measure="optimum"), "same for all algorithms"),
        (lambda c: c.sweep.worst("jv@7"), "no algorithm 'jv@7'"),
        (lambda c: c.sweep.worst("jv", -1), "negative"),
        (lambda c: c.sweep.profile("error"), "'cost' or 'seconds'"),
    ],
)
def test_a_mistake_is_named(ask, message):
    with pytest.raises(InputError, match=message):
        ask(rough_cube())
