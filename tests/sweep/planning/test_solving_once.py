"""Instances that pose one problem share a solve, and optima can come from other cubes."""

from contextlib import contextmanager

import numpy as np
import pytest
import xarray as xr
import zarr

import sweep
import tasks
from tasks.evaluation.protocol import Status
from tasks.evaluation.stages import Stages
from tasks.evaluation.verify import verify
from tests.sweep.helpers import assert_same, cli, results, study

pytestmark = pytest.mark.slow


@pytest.fixture
def proofs(requests, monkeypatch):
    """Gains an entry for each search for an optimum."""
    made, optimise = [], Stages.optimise

    def counted(stages, *arguments):
        made.append(stages.instance.fingerprint)
        return optimise(stages, *arguments)

    monkeypatch.setattr("tasks.evaluation.warm.warm_up", lambda solver: None)
    monkeypatch.setattr(Stages, "optimise", counted)
    return made


def predicted(rng, noise=0.0, peeks=False):
    instance = tasks.Instance(rng.uniform(1, 2, 6), rng.random((6, 10)), requirement=2)
    hint = tasks.solve(instance).cost if peeks else 0
    return instance.replace(data={"hint": hint + noise})


def noisy(noise=(0, 1, 2), peeks=False, **keys):
    grid = {"noise": noise, "peeks": peeks}
    return sweep.Study(
        family=predicted, grid=grid, paired="noise", replicates=4, **{"algorithms": "ss"} | keys
    )


@pytest.mark.parametrize("peeks", [False, True])
def test_instances_that_differ_in_data_and_their_family_share_one_solve(proofs, peeks):
    cube = sweep.run(noisy(peeks=peeks, measures="breakdown"), "out.zarr").squeeze().load()
    assert len(proofs) == 4
    assert len(np.unique(cube.fingerprint)) == 12
    assert len(np.unique(cube.problem_fingerprint)) == 4
    assert cube.lp_seconds.count() == cube.error.count() == cube.optimum_opened.count() == 12
    alone = tasks.solve(sweep.load_instance(cube, study=noisy(), noise=2, replicate=3))
    assert cube.optimum[2, 3] == alone.cost


def test_an_algorithm_never_gets_a_remembered_solve(proofs):
    def exact(instance):
        return tasks.solve(instance)

    sweep.run(noisy(0, peeks=True, algorithms=exact), "out.zarr")
    assert len(proofs) == 4 + 4


def test_optima_are_taken_and_marked_and_have_no_time(proofs):
    sweep.run(study(algorithms=[]), "old.zarr")
    assert cli("export", "old.zarr", "-o", "old.zip").exit_code == 0
    proofs.clear()
    own = study(algorithms="ss", replicates=3, optima_from="old.zip")
    cube = sweep.run(own, "new.zarr").squeeze().load()
    assert len(proofs) == 1
    assert (cube.optimum_taken == 1).values.tolist() == [True, True, False]
    assert cube.exact_seconds.isnull().values.tolist() == [True, True, False]
    assert_same(sweep.lazy(own), "new.zarr")

    right = results(sweep.run(study(algorithms="ss", replicates=3), "right.zarr"))
    assert_same(results("new.zarr").drop_vars("optimum_taken"), right)
    merged = sweep.merge(["new.zarr", "right.zarr"], "both.zarr")
    checked = sweep.run(own, "new.zarr", redo="optimum")
    for proven in merged, checked:
        assert (proven.optimum_taken.count(), proven.exact_seconds.count()) == (0, 3)


def test_a_study_may_take_optima_from_its_own_cube_for_other_data(proofs):
    sweep.run(noisy(0, optima_from="out.zarr"), "out.zarr")
    cube = sweep.run(noisy(optima_from="out.zarr"), "out.zarr")
    assert (len(proofs), cube.optimum_taken.count()) == (4, 8)


@pytest.mark.parametrize("name", ["mean_service_cost", "optimum"])
def test_an_optimum_of_another_problem_or_below_the_lp_is_not_taken(proofs, name):
    right = results(sweep.run(study(algorithms=[]), "old.zarr"))
    stored = zarr.open_array(f"old.zarr/{name}", mode="r+")
    stored[:] = stored[:] / 2
    assert_same(sweep.run(study(algorithms=[], optima_from="old.zarr"), "new.zarr"), right)


@pytest.mark.parametrize("kept", [False, True])
def test_an_optimum_whose_solution_is_needed_is_taken_only_with_it(proofs, kept):
    sweep.run(study(algorithms=[], keep_solutions=kept), "old.zarr")
    proofs.clear()
    cube = sweep.run(study(algorithms=[], measures="breakdown", optima_from="old.zarr"), "new.zarr")
    assert (len(proofs), cube.optimum_opened.count()) == (0 if kept else 2, 2)


def test_a_missing_cube_is_named(here):
    with pytest.raises(tasks.InputError, match=r"optima_from.*no cube at .*gone\.zarr"):
        sweep.run(study(optima_from="gone.zarr"), "new.zarr")


@contextmanager
def no_time_for_the_lp(monkeypatch):
    relax = Stages.relax

    def unfinished(stages, deadline):
        relax(stages, deadline)
        stages.relaxation = None

    with monkeypatch.context() as patch:
        patch.setattr(Stages, "relax", unfinished)
        yield


def never_proven(stages, deadline, progress):
    stages.best = verify(stages.instance, range(stages.instance.facilities))


def test_a_retry_keeps_a_taken_optimum_and_solves_only_its_lp(proofs, monkeypatch):
    right = results(sweep.run(study(algorithms=[]), "old.zarr"))
    own = study(algorithms=[], optima_from="old.zarr")
    monkeypatch.setattr(Stages, "optimise", never_proven)
    with no_time_for_the_lp(monkeypatch):
        for retry in False, True:
            cube = sweep.run(own, "new.zarr", retry=retry)
            assert (cube.status == Status.TIME_LIMIT).all()
            assert (cube.optimum == right.optimum).all()
    cube = results(sweep.run(own, "new.zarr", retry=True))
    assert (cube.optimum_taken == 1).all()
    xr.testing.assert_allclose(cube.drop_vars("optimum_taken"), right, rtol=1e-12)


@pytest.mark.parametrize("order", [1, -1])
def test_a_merge_gives_a_taken_optimum_no_time_of_an_unproven_solve(proofs, monkeypatch, order):
    sweep.run(study(algorithms=[]), "old.zarr")
    monkeypatch.setattr(Stages, "optimise", never_proven)
    sweep.run(study(algorithms=[]), "unproven.zarr")
    with no_time_for_the_lp(monkeypatch):
        sweep.run(study(algorithms=[], optima_from="old.zarr"), "taken.zarr")
    cube = sweep.merge(["unproven.zarr", "taken.zarr"][::order], "both.zarr")
    counts = cube[["optimum", "optimum_taken", "exact_seconds"]].count().to_array()
    assert counts.values.tolist() == [2, 2, 0]


def test_an_optimum_above_the_best_solution_so_far_is_not_taken(proofs, monkeypatch):
    right = results(sweep.run(study(algorithms=[]), "old.zarr"))
    with monkeypatch.context() as patch:
        patch.setattr(Stages, "optimise", never_proven)
        unproven = sweep.run(study(algorithms=[]), "new.zarr")
    zarr.open_array("old.zarr/optimum", mode="r+")[:] = 2 * unproven.best_cost.values
    with no_time_for_the_lp(monkeypatch):  # An integral LP solution would expose it too.
        own = study(algorithms=[], optima_from="old.zarr")
        cube = sweep.run(own, "new.zarr", retry=True)
    xr.testing.assert_allclose(cube.optimum, right.optimum, rtol=1e-12)
