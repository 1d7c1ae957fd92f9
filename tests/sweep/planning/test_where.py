"""Running only some instances, and giving an unproven one another try."""

import numpy as np
import pytest

import sweep
import tasks
from sweep.planning.experiment import Experiment
from sweep.planning.plan import Plan
from sweep.planning.where import Where
from tasks.evaluation.protocol import Status
from tasks.evaluation.stages import Stages
from tests.clocks import leave_no_time_after_the_lp
from tests.sweep.helpers import assert_same, cli, refusal, study, write_study


def triangles(rng, count=2):
    """Its LP opens every facility by half, so the LP alone proves nothing."""
    one = np.array([[0, 0, 9], [9, 0, 0], [0, 9, 0]])
    costs = np.where(np.kron(np.eye(count), np.ones((3, 3))), np.tile(one, (count, count)), 99)
    return tasks.Instance(rng.uniform(4, 5, 3 * count), costs)


@pytest.mark.parametrize(
    ("where", "instances"),
    [
        (Where({"clients": 12}), 4),
        (Where({"clients": [12, 14.0], "replicate": range(3)}), 6),
        (Where({"cost_ratio": 0.1 * 3}), 12),
        (Where.parse(["clients=13..", "replicate=0", "replicate=3"]), 4),
    ],
)
def test_values_lists_and_ranges_choose_instances(here, where, instances):
    own = study({"clients": [12, 13, 14], "cost_ratio": 0.3}, replicates=4)
    assert Plan(Experiment(own), here / "out.zarr", where=where).instances == instances


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["client=12"], "Did you mean"),
        (["clients=11"], "The cube has clients 12"),
        (["algorithm=ss"], "chooses instances"),
        (["clients"], "AXIS=VALUE"),
        (["clients=12", "--redo", "ss"], "sweep drop"),
    ],
)
def test_a_mistake_is_explained(here, words, cause):
    write_study()
    assert cause in refusal("run", "study.toml", "-o", "out.zarr", "--where", *words)


@pytest.mark.slow
def test_the_rest_can_follow_later(requests):
    write_study('replicates = 3\nalgorithms = "ss"', "clients = [12, 13]")
    result = cli("run", "--where", "clients=13", "replicate=1..", "study.toml", "-o", "out.zarr")
    assert "2 instances, 2 computed" in result.stdout
    assert sweep.open_cube("out.zarr").status.values.ravel().tolist() == [0, 0, 0, 0, 2, 2]
    assert_same(sweep.run("study.toml", "out.zarr"), sweep.run("study.toml", "whole.zarr"))


@pytest.mark.slow
def test_a_retry_starts_from_the_kept_solution_and_ends_no_worse(requests, monkeypatch):
    def stages(self, *arguments, start=None, **options):
        starts.append(None if start is None else start.tolist())
        plain(self, *arguments, start=start, **options)

    own = sweep.Study(family=triangles, algorithms="ss", replicates=2)
    with monkeypatch.context() as patch:
        leave_no_time_after_the_lp(patch)
        first = sweep.run(own, "out.zarr").load()
    assert (first.status == Status.TIME_LIMIT).all()
    kept = sweep.load_solution("out.zarr", replicate=1)

    starts, plain = [], Stages.__init__
    monkeypatch.setattr(Stages, "__init__", stages)
    cube = sweep.run(own, "out.zarr", retry=True, where={"replicate": 1})
    assert [start for start in starts if start] == [kept.open.tolist()]
    assert cube.status.values.tolist() == [Status.TIME_LIMIT, Status.DONE]
    assert (cube.best_cost <= first.best_cost).all()
    assert (cube.lower_bound >= first.lower_bound).all()


@pytest.mark.slow
def test_the_cube_marks_a_proof_by_the_mip_solver_until_another_replaces_it(requests):
    def run(**keys):
        own = sweep.Study(family=whole_costs, algorithms="ss", **keys)
        return sweep.run(own, "out.zarr", redo="optimum").rests_on_mip.item()

    def whole_costs(rng):
        return tasks.Instance([4, 5, 6], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])

    assert run(proof="mip") == 1
    assert np.isnan(run())
