import json
import re
import shlex

import numpy as np
import pytest
from click.testing import CliRunner

import sweep
from sweep.analysis.data.cells import Cells
from sweep.analysis.tables.guarantees import guarantee_table
from sweep.cli import main
from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import erase, on_paper, unprove

FACTS = {
    "metric_violation": 0,
    "rounding_allowance": 0,
    "greatest_requirement": 2,
    "equal_requirements": 0,
    "is_leasing": 0,
    "every_start_day": 1,
    "client_count": 10,
}


def cube_of(ratios, guarantee=None, **facts):
    """Each LP bound and each optimum is 100."""
    cube = on_paper(**{label: np.subtract(own, 1) for label, own in ratios.items()})
    cube["lp_bound"][:] = 100
    for name, value in (FACTS | facts).items():
        cube[name] = cube["lp_bound"] * 0 + np.array(value)
    return cube.assign_attrs(guarantees=json.dumps({"mine": guarantee} if guarantee else {}))


def table_of(*args, **facts):
    return guarantee_table(Cells(cube_of(*args, **facts)))


def test_there_is_no_table_where_nothing_is_proven():
    assert table_of({"jv": [1.2], "mine": [9], "jms-scaled(delta=0.5)": [1]}) is None


def test_a_run_is_flagged_only_where_the_conditions_are_known_to_hold():
    table = table_of({"ss": [4, 4.5, 7, 8]}, metric_violation=[0, 0, 0.2, np.nan])
    assert table.rows == [["ss", "4 × LP", "metric", "2 of 3", "4.500", "8.000", "1"]]
    assert "BROKEN: ss is above 4 on 1 instance" in table.note
    assert "4.5000 at replicate=1 algorithm=ss." in table.note
    assert "1 instance had too many pairs" in table.note


def test_copies_of_an_instance_count_once_at_their_worst():
    cube = cube_of({"ss": [5, 6, 1]})
    cube["fingerprint"][:] = [7, 7, 8]
    table = guarantee_table(Cells(cube))
    assert table.rows[0][3:] == ["2 of 2", "6.000", "6.000", "1"]
    assert re.findall(r"replicate=(\d)", table.note) == ["1"]


def test_a_formula_has_its_value_on_each_instance():
    table = table_of({"jv-phases": [4.4, 4.4, 4.6]}, greatest_requirement=[1, 2, 2])
    assert table.rows[0][-1] == "2"
    assert re.findall(r"replicate=(\d)", table.note) == ["2", "0"]


def test_rounding_widens_the_limit_by_its_allowance():
    assert table_of({"mine": [3.09, 3.11]}, 3, rounding_allowance=5).rows[0][-1] == "1"


def test_a_guarantee_for_facility_location_says_nothing_of_leasing():
    rows = table_of({"ss": [5], "nw-leasing": [5]}, is_leasing=1, greatest_requirement=1).rows
    assert {row[0]: (row[3], row[-1]) for row in rows} == {
        "nw-leasing": ("1 of 1", "1"),
    }


def test_one_bad_repeat_breaks_a_guarantee_that_always_holds():
    table = table_of({"mine": [1], "mine#1": [3.5], "mine#2": [1]}, 3)
    assert table.rows == [["mine", "3 × optimum", "metric", "1 of 1", "3.500", "3.500", "1"]]
    assert "'algorithm=mine#1'" in table.note


@pytest.mark.parametrize(
    ("draws", "broken", "doubtful"),
    [([1e9], 0, True), ([3.5, 1, 1], 0, False), ([2.5] * 3, 0, True), ([2.5] * 20, 1, False)],
)
def test_a_guarantee_in_expectation_needs_more_than_chance_to_break(draws, broken, doubtful):
    ratios = {(f"mine#{k}" if k else "mine"): [ratio] for k, ratio in enumerate(draws)}
    table = table_of(ratios, {"ratio": 2, "in_expectation": True})
    assert table.rows[0][-3::2] == [f"{np.mean(draws):.3f}", str(broken)]
    assert ("add repeats" in table.note) == doubtful


def test_draws_whose_mean_is_just_the_guarantee_are_not_flagged():
    draws = np.random.default_rng(0).choice([1.5, 4], (12, 2000), p=[0.8, 0.2])
    ratios = {(f"mine#{k}" if k else "mine"): own for k, own in enumerate(draws)}
    assert table_of(ratios, {"ratio": 2, "in_expectation": True}).rows[0][-1] == "0"


def test_without_an_optimum_the_best_cost_known_can_still_break_a_guarantee():
    cube = unprove(cube_of({"mine": [4, 4, 9], "jv": [1.25, 2, 1]}, 3))
    cube["best_cost"][:] = np.nan
    table = guarantee_table(Cells(erase(cube, Status.FAILED, algorithm="mine", replicate=2)))
    assert table.rows[0][3:] == ["2 of 2", "3.200", "3.200", "1"]
    assert "On 2 instances the best cost known stands in" in table.note


def test_there_is_no_table_where_no_guarantee_covers_any_instance():
    assert table_of({"ss": [5]}, is_leasing=1) is None


def test_there_is_no_table_where_no_conditions_were_recorded():
    assert guarantee_table(Cells(cube_of({"ss": [5]}).drop_vars(FACTS))) is None


def test_conditions_that_were_not_recorded_flag_nothing_and_are_not_counted_as_unmet():
    cube = cube_of({"ss": [5], "mine": [1]}, {"ratio": 2, "conditions": []})
    table = guarantee_table(Cells(cube.drop_vars(FACTS)))
    assert [row[0] for row in table.rows] == ["mine"]
    assert 'measures = ["conditions"]' in table.note


def open_all(instance):
    return range(instance.facilities)


@pytest.mark.slow
def test_a_false_claim_in_a_study_is_flagged_with_coordinates_that_replay_takes(requests):
    algorithms = ["jv-phases", {"name": open_all, "guarantee": 1.5}]
    grid = [{"kind": "parity(bits=3)"}, {"kind": "uniform", "clients": 5, "facilities": 30}]
    cube = sweep.run(sweep.Study(family="mixed", grid=grid, algorithms=algorithms), "out.zarr")
    table = guarantee_table(Cells(cube))
    assert [(row[0], row[3], row[-1]) for row in table.rows] == [
        ("jv-phases", "1 of 2", "0"),
        ("open_all", "1 of 2", "1"),
    ]
    [place] = re.findall(r"1\.6154 at (.*?algorithm=open_all)", table.note)  # 21 against 13
    words = [*shlex.split(place)[:-1], "algorithm=jv-phases"]
    replayed = CliRunner().invoke(main, ["replay", "out.zarr", *words])
    assert replayed.exit_code == 0, replayed.output
