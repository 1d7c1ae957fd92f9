import numpy as np
import pytest

from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import erase, make_cube, on_paper, rough_cube


def test_profile_equals_the_one_worked_on_paper():
    # Costs 100, 200, 400, 100 against 200, 200, 100, 150: ratios 1, 1, 4, 1 and 2, 1, 1, 1.5.
    table = on_paper(ss=[0, 1, 3, 0], jv=[1, 1, 0, 0.5]).sweep.profile()
    assert table["ss"].to_dict() == {1: 0.75, 1.5: 0.75, 2: 0.75, 4: 1}
    assert table["jv"].to_dict() == {1: 0.5, 1.5: 0.75, 2: 1, 4: 1}


def test_a_failure_counts_against_the_profile_and_a_pending_instance_does_not():
    cube = on_paper(ss=[0, 0, 0], jv=[1, 1, 1])
    erase(cube, Status.FAILED, algorithm="ss", replicate=0)
    erase(cube, Status.PENDING, algorithm="jv", replicate=1)
    table = cube.sweep.profile(ratios=[1, 1000])
    assert table.to_dict("list") == {"ss": [0.5, 0.5], "jv": [0.5, 1]}
    assert table.attrs == {"count": 2, "pending": 1, "failed": 1, "time_limit": 0}


def test_the_time_profile_charges_the_lp_to_those_that_need_it():
    cube = make_cube()
    cube["seconds"][:] = 0.25
    assert cube.sweep.profile("seconds")["ss"].to_dict() == {1: 0, 5: 1}


def test_a_cost_of_zero_ties_with_zero_and_beats_all_else():
    table = on_paper(ss=[-1, -1], jv=[-1, 0]).sweep.profile()
    assert table.to_dict("list") == {"ss": [1], "jv": [0.5]}


def test_worst_gives_the_coordinates_of_the_greatest_errors():
    cube = rough_cube()
    table = cube.sweep.worst("ss", 3)
    errors = cube.error.sel(algorithm="ss", step=1)
    assert list(table) == ["clients", "side", "geometry", "replicate"]
    assert table.index.tolist() == sorted(errors.to_series().dropna(), reverse=True)[:3]
    assert [errors.sel(**row).item() for row in table.to_dict("records")] == table.index.tolist()


def test_worst_names_each_instance_once_and_counts_those_it_cannot_rank():
    cube = rough_cube()
    table = cube.sweep.worst("jv", 1000)
    assert len(table) == len(table.drop_duplicates()) == 18
    assert table.index[0] == pytest.approx(np.nanmax(cube.error.sel(algorithm="jv")))
    assert cube.sweep.worst("mine").attrs["failed"] == 4


def test_worst_of_a_selection_keeps_the_coordinates_that_were_selected():
    table = rough_cube().sel(clients=20, geometry="redrawn", algorithm="ss").sweep.worst("ss", 1)
    assert table[["clients", "geometry"]].to_dict("records") == [
        {"clients": 20, "geometry": "redrawn"}
    ]
