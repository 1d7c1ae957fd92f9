"""Measures that take `solution`, and the built-in "breakdown"."""

import math
import os

import numpy as np
import pytest
import xarray as xr

import sweep
import tasks
from sweep.cube.reading.statuses import failures
from sweep.reproducing.runs import prepare_measure
from sweep.reproducing.stored import StoredInstance
from tasks.evaluation.protocol import Status
from tests.clocks import AMPLE, hang_past_the_limit
from tests.sweep.helpers import assert_same, cli, results, study

pytestmark = pytest.mark.slow

MODEL = {"max_open": [2, math.inf], "failure_probability": 0.2, "penalty": 20}


def sites(instance, solution):
    return len(solution.open)


def busiest(instance, solution):
    return {"load": np.bincount(np.concatenate(list(solution.assignment))).max()}


def measured(*measures, **keys):
    return study(measures=measures, **{"algorithms": ["ss", "jv"], "steps": [1, 5]} | keys)


def test_each_run_and_the_optimum_are_measured_in_a_cube_and_lazily(requests):
    own = study(MODEL, algorithms=["swap", "rr"], measures=[sites, busiest, "breakdown"])
    cube = sweep.run(own, "out.zarr").load()
    assert cube.sites.count() == cube["load"].count() == 8
    np.testing.assert_array_equal(cube.sites, cube.opened)
    np.testing.assert_array_equal(cube.optimum_sites, cube.optimum_opened)
    for total, whose in (cube.cost, ""), (cube.optimum, "optimum_"):
        parts = sum(cube[f"{whose}{part}_paid"] for part in ("opening", "service", "penalty"))
        np.testing.assert_allclose(parts, total, rtol=1e-12)
    assert (cube.optimum_penalty_paid > 0).any()
    assert_same(sweep.lazy(own, measures=["sites", "optimum_load"]), cube)


def test_a_later_measure_uses_kept_solutions(requests):
    sweep.run(measured(keep_solutions=True), "out.zarr")
    requests.clear()
    cube = sweep.run(measured(sites, "breakdown"), "out.zarr")
    assert not any(request.solve for request in requests)
    assert {run.base for each in requests for run in each.runs} == {"sites", "breakdown"}
    assert_same(cube, sweep.run(measured(sites, "breakdown"), "whole.zarr"))


def test_without_kept_solutions_it_says_what_must_run_again(requests):
    before = results(sweep.run(measured(), "out.zarr"))
    with pytest.raises(tasks.InputError, match="add --redo jv --redo optimum --redo ss"):
        sweep.run(measured(sites), "out.zarr")
    assert_same("out.zarr", before)
    cube = sweep.run(measured(sites), "out.zarr", redo=["jv", "optimum", "ss"])
    assert_same(cube, sweep.run(measured(sites), "whole.zarr"))


def test_measures_survive_extending_merging_dropping_and_exports(requests):
    whole = results(sweep.run(measured(sites, "breakdown"), "whole.zarr"))
    sweep.run(measured(sites, "breakdown", algorithms=[]), "grown.zarr")
    assert_same(sweep.run(measured(sites, "breakdown"), "grown.zarr"), whole)

    sweep.run(measured(sites, "breakdown", algorithms="ss"), "ss.zarr")
    sweep.run(measured(algorithms="jv", keep_solutions=True), "jv.zarr")
    assert cli("export", "ss.zarr", "-o", "ss.nc").exit_code == 0
    sweep.merge(["ss.nc", "jv.zarr"], "both.zarr")
    assert_same(sweep.run(measured(sites, "breakdown"), "both.zarr"), whole)

    sweep.drop("both.zarr", measure=["breakdown", "sites"])
    assert_same("both.zarr", sweep.run(measured(), "plain.zarr"))


def test_a_measure_that_fails_costs_no_run_and_can_be_fixed_without_any(requests):
    def faulty(instance, solution):
        return solution.opened

    faulty.__name__ = "sites"
    cube = sweep.run(measured(faulty), "out.zarr")
    assert (cube.run_status == Status.DONE).all()
    assert (cube.sites_status == Status.FAILED).all()
    assert "measuring the solution of the optimum" in failures("out.zarr")[0].message
    stored = StoredInstance("out.zarr", {"replicate": 0})
    replayed = prepare_measure(stored, "sites", measured(sites))()
    assert list(replayed) == ["optimum", "jv step=1", "jv step=5", "ss"]
    requests.clear()
    cube = sweep.run(measured(sites), "out.zarr", redo="sites")
    assert {run.base for each in requests for run in each.runs} == {"sites"}
    np.testing.assert_array_equal(cube.sites, cube.opened)


def test_a_crash_in_a_measure_or_the_kill_of_an_anytime_run_loses_nothing(here):
    def hangs(instance):
        yield range(8)
        while True:
            try:
                hang_past_the_limit()
            except BaseException:
                continue

    def fragile(instance, solution):
        return len(solution.open) if len(solution.open) == 8 else os._exit(1)

    own = study(algorithms=hangs, measures=[sites, fragile], replicates=1, time_limit=AMPLE)
    cube = sweep.run(own, "out.zarr", workers=1).squeeze()
    assert (cube.status, cube.run_status, cube.sites) == (Status.DONE, Status.DONE, 8)
    assert (cube.sites_status, cube.fragile_status) == (Status.DONE, Status.FAILED)


def test_a_measure_may_be_nan(requests):
    def nothing(instance, solution):
        return math.nan

    assert (sweep.run(measured(nothing), "out.zarr").nothing_status == Status.DONE).all()
    requests.clear()
    sweep.run(measured(nothing), "out.zarr")
    assert not requests


def test_copies_of_a_files_instance_are_each_measured(requests):
    def number(instance, solution, replicate):
        return replicate

    tasks.formats.write_instance(tasks.Instance([3, 6], [[1, 4], [2, 1]]), "one.dat")
    keys = {"family": "files", "grid": {"file": "one.dat"}, "algorithms": [], "replicates": 3}
    cube = sweep.run(sweep.Study(measures=number, **keys), "out.zarr")
    assert cube.optimum_number.values.ravel().tolist() == [0, 1, 2]
    assert sum(request.solve for request in requests) == 1


def test_a_users_names_keep_their_meaning(requests):
    def family(rng, solution=1, served_share=7):
        return tasks.Instance([3, 6], [[1, 4], [2, 1]])

    def breakdown(instance, solution):
        return solution

    grid = {"solution": [1, 2], "served_share": 7}
    keys = {"family": family, "grid": grid, "algorithms": "ss"}
    cube = sweep.run(sweep.Study(measures=breakdown, **keys), "own.zarr")
    assert cube.breakdown.values.ravel().tolist() == [1, 2]
    with pytest.raises(tasks.InputError, match="another kind of measure called breakdown"):
        sweep.run(sweep.Study(measures="breakdown", **keys), "own.zarr")
    cube = sweep.run(sweep.Study(measures="breakdown", **keys), "ours.zarr")
    assert cube.served_share.values.tolist() == [7]
    xr.testing.assert_equal(cube.optimum_opening_paid, xr.full_like(cube.optimum, 3))
