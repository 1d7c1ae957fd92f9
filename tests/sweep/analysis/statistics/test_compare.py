import numpy as np
import pytest
from scipy import stats

from sweep.analysis.statistics.intervals import holm
from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import erase, make_cube, on_paper, rough_cube


def test_comparison_equals_the_one_worked_on_paper():
    # Differences 0, 1, −2, −3, −4, −5. Without the tie, the positive ranks sum to 1, and 2 of the
    # 32 ways to sign five ranks give at most that: p = 2 · 2/32.
    cube = on_paper(ss=[1, 2, 1, 1, 1, 1], jv=[1, 1, 3, 4, 5, 6])
    row = cube.sweep.compare("ss", "jv").iloc[0]
    assert row[["count", "wins", "ties", "losses"]].tolist() == [6, 4, 1, 1]
    assert row[["difference", "p_value", "p_holm"]].tolist() == pytest.approx(
        [-13 / 6, 1 / 8, 1 / 8]
    )


@pytest.mark.parametrize("replicates", [12, 200])
def test_comparison_agrees_with_scipy(replicates):
    cube = make_cube(replicates=replicates)
    a, b = (cube.error.sel(algorithm=name).values.ravel() for name in ("ss", "jv"))
    row = cube.sweep.compare("ss", "jv").loc["ss", "jv"]
    interval = stats.ttest_rel(a, b).confidence_interval()
    assert (row.ci_low, row.ci_high) == pytest.approx(tuple(interval))
    assert row.p_value == pytest.approx(stats.wilcoxon(a, b).pvalue)


def test_a_few_differences_among_many_ties_get_the_exact_test():
    cube = on_paper(ss=[0] * 96 + [1, 2, 3, 4], rr=[0] * 100)
    assert cube.sweep.compare()["p_value"].item() == pytest.approx(2 / 16)


def test_algorithms_that_differ_only_by_rounding_tie():
    row = on_paper(ss=[0, 0.1], rr=[2e-16, 0.1 + 1e-16]).sweep.compare().iloc[0]
    assert row[["ties", "difference", "p_value"]].tolist() == [2, 0, 1]


def test_holm_correction_equals_the_one_worked_on_paper():
    # Rising: 0.005 · 4, 0.01 · 3, 0.03 · 2, and 0.04 · 1, which is raised to its predecessor.
    np.testing.assert_allclose(
        holm([0.01, 0.04, np.nan, 0.03, 0.005]), [0.03, 0.06, np.nan, 0.06, 0.02]
    )
    assert holm([0.6, 0.7]).tolist() == [1, 1]


def test_correction_runs_across_all_pairs_and_groups():
    cube = make_cube({"clients": [10, 20]}, 20, ("jv", "rr", "ss"))
    cube["error"].loc[{"algorithm": "jv"}] += 0.05
    table = cube.sweep.compare(by="clients")
    assert len(table) == 6
    assert table["p_holm"].min() == pytest.approx(6 * table["p_value"].min())
    alone = cube.sel(clients=20).sweep.compare("jv", "rr")
    assert table.loc[(20, "jv", "rr"), "p_value"] == alone["p_value"].item()


def test_pairs_that_lack_a_value_are_counted():
    row = rough_cube().sweep.compare("mine", "jv@0.5").iloc[0]
    counted = ["count", "unproven", "time_limit", "failed", "pending"]
    assert row[counted].tolist() == [10, 2, 4, 4, 4]


def test_a_pair_with_no_shared_instance_has_no_p_value():
    cube = erase(make_cube(), Status.FAILED, algorithm="ss")
    row = cube.sweep.compare().iloc[0]
    assert (row["count"], row["failed"]) == (0, 5)
    assert np.isnan(row.p_holm)


def test_algorithms_meet_at_equal_steps_unless_one_is_named():
    accessor = make_cube(algorithms=("jv", "ssjv"), steps=(1, 10)).sweep
    assert list(accessor.compare("jv", "ssjv").index) == [("jv@1", "ssjv@1"), ("jv@10", "ssjv@10")]
    assert list(accessor.compare("jv@1.0", "ssjv@10").index) == [("jv@1", "ssjv@10")]
    assert list(accessor.compare("jv", "jv").index) == [("jv@1", "jv@10")]


def test_a_comparison_of_time_includes_the_lp():
    cube = make_cube()
    cube["seconds"][:] = 0.25
    assert cube.sweep.compare("ss", "jv", measure="seconds")["difference"].item() == 1
