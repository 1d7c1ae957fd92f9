"""Studies with a limit on the number of open facilities."""

import numpy as np
import pytest

import sweep
import tasks
from sweep.analysis.data.cells import Cells
from sweep.analysis.tables.guarantees import checks
from sweep.planning.experiment import Experiment
from tests.sweep.helpers import cli, write

SMALL = {"clients": 12, "facilities": 8, "max_requirement": 2}


def own_family(rng, max_open=2):
    return tasks.Instance(rng.random(4) / 100, 1 - np.eye(4), max_open=max_open)


def test_with_a_limit_the_default_algorithms_are_those_that_keep_to_it():
    assert list(sweep.Study(grid=[{}, {"max_open": 5}]).algorithms) == ["rr", "local", "swap"]
    assert list(sweep.Study(grid={"penalty": 5}).algorithms) == ["ss", "jv", "ssjv", "rr"]


def test_a_built_in_algorithm_that_cannot_keep_to_it_is_refused():
    with pytest.raises(tasks.InputError, match=r"ss cannot keep to a limit.*rr, local, swap"):
        sweep.Study(grid={"max_open": 5}, algorithms=["ss", "jv", "ssjv", "rr"])


@pytest.mark.slow
def test_a_parameter_of_that_name_in_a_users_family_is_its_own_but_the_answer_is_checked(requests):
    study = sweep.Study(family=own_family, grid={"max_open": 1}, algorithms=["jms-greedy", "swap"])
    cube = sweep.run(study, "out.zarr")
    assert cube["error"].sel(algorithm="swap").max() == 0
    assert "opens 4 facilities, but max_open is 1" in cli("status", "out.zarr").output


@pytest.mark.slow
def test_a_sweep_keeps_to_the_limit_and_checks_only_the_guarantees_that_hold(requests):
    grid = SMALL | {"max_requirement": 1, "max_opening_cost": [0, 5], "max_open": [2, 3]}
    cube = sweep.run(sweep.Study(grid=grid, replicates=2), "out.zarr")
    assert cube["error"].count() == 3 * 8
    assert cube["opened"].max() == 3
    covered = {
        (check.configuration.label, check.guarantee.formula): check.covered.sum()
        for check in checks(Cells(cube))
    }
    assert covered == {("local", "3"): 0, ("swap", "5"): 4, ("swap", "3"): 0}


def test_the_limit_of_a_p_median_file_counts_as_the_axis_does(tmp_path):
    file = str(write(tmp_path / "pmed", "4 4 2\n1 2 5\n2 3 7\n3 4 9\n4 1 8\n"))

    def algorithms(grid, **keys):
        study = sweep.Study(family="files", grid={"file": file} | grid, **keys)
        return list(Experiment(study).study.algorithms)

    assert algorithms({}) == ["rr", "local", "swap"]
    assert algorithms({"opening_cost": 5}, algorithms="jv") == ["jv"]
    with pytest.raises(tasks.InputError, match="pmed: jv cannot keep to a limit"):
        algorithms({}, algorithms="jv")
