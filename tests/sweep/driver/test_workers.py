"""Workers that differ: sick ones, small ones, and the record of who did what."""

import json

import numpy as np
import pytest

import clusters
import sweep
import tasks
from sweep.cube.reading.statuses import failures
from tasks.evaluation.protocol import Run, Status
from tests.sweep.driver.simulated import GB, run_simulated, worker
from tests.sweep.helpers import assert_same, study

JV = study(algorithms="jv", replicates=24)


def fail(batch, records, message="OSError: no such library"):
    for row in np.flatnonzero(batch.wanted[:, 0]).tolist():
        records.run_status[row, 0] = Status.FAILED
        records.run_values[row, 0] = np.nan
        records.messages[row, Run("jv", 1.0)] = message


def named(letters):
    return [worker(letter) for letter in letters]


def names(cube, variable):
    listed = json.loads(cube.attrs["workers"])
    return [listed[int(index)]["name"] for index in cube[variable].values.ravel()]


def tries(pool, replicate):
    calls = [call for round in pool.rounds for call in round]
    return [each for each, _, batch in calls if replicate in batch.replicate]


@pytest.mark.slow
@pytest.mark.parametrize("sick", [{"a"}, {"a", "b"}])
def test_sick_workers_are_left_out_and_the_cube_is_a_healthy_one(requests, monkeypatch, sick):
    def effect(on, batch, records, together):
        if on.name in sick:
            fail(batch, records)

    cube, pool = run_simulated(monkeypatch, JV, named("abc"), effect)
    assert {each.name for each in pool.left_out} == sick
    assert all(
        "runs of jv" in each and "no such library" in each for each in pool.left_out.values()
    )
    assert not sick & set(names(cube, "run_worker"))
    assert_same(cube, run_simulated(monkeypatch, JV, named("c"), path="healthy.zarr")[0])


def test_a_stage_that_fails_everywhere_is_tried_on_one_other_host(requests, monkeypatch):
    def effect(on, batch, records, together):
        fail(batch, records)

    workers = [worker("a1", "a"), worker("a2", "a"), worker("b1", "b")]
    cube, pool = run_simulated(monkeypatch, study(algorithms="jv", replicates=6), workers, effect)
    assert (cube.run_status == Status.FAILED).all()
    assert (cube.status == Status.DONE).all()
    assert not pool.left_out
    for failure in failures("out.zarr"):
        first, second = tries(pool, failure.where["replicate"])
        assert first.host != second.host
        assert failure.worker == second.name
    assert sum(request.solve for request in requests) == 6


def test_an_algorithm_that_fails_by_chance_leaves_no_worker_out(requests, monkeypatch):
    def effect(on, batch, records, together):
        if batch.solve[0] and batch.replicate[0] % 5 == 0:
            fail(batch, records)

    flaky = study(algorithms="jv", replicates=60)
    cube, pool = run_simulated(monkeypatch, flaky, named("abc"), effect)
    assert (cube.run_status == Status.DONE).all()
    assert not pool.left_out


def test_failures_on_the_only_worker_are_tried_again_when_another_joins(requests, monkeypatch):
    def effect(on, batch, records, together):
        if on.name == "a":
            fail(batch, records)
        if batch.replicate[0] == 10 and len(workers) == 1:
            workers.append(worker("b"))

    workers = named("a")
    cube, _ = run_simulated(monkeypatch, JV, workers, effect)
    assert (cube.run_status == Status.DONE).all()
    assert set(names(cube, "run_worker")) == {"b"}


@pytest.mark.slow
def test_a_worker_that_cannot_start_a_batch_is_left_out(requests, monkeypatch):
    def effect(on, batch, records, together):
        if on.name == "a":
            raise OSError("No space left on device")

    cube, _ = run_simulated(monkeypatch, JV, named("ab"), effect)
    assert set(names(cube, "worker")) == {"b"}
    with pytest.raises(clusters.ClusterError, match="No space left"):
        run_simulated(monkeypatch, JV, named("a"), effect, "second.zarr")


@pytest.mark.slow
def test_merging_and_extending_keep_each_results_worker(requests, monkeypatch):
    run_simulated(monkeypatch, study(algorithms="jv", replicates=1), named("a"), path="a.zarr")
    run_simulated(monkeypatch, study(algorithms="jv"), named("b"), path="b.zarr")
    assert names(sweep.merge(["a.zarr", "b.zarr"], "out.zarr"), "worker") == ["a", "b"]
    cube, _ = run_simulated(monkeypatch, study(algorithms=["jv", "ss"]), named("c"))
    assert names(cube, "worker") == ["a", "b"]
    assert names(cube, "run_worker") == ["a", "c", "b", "c"]
    assert json.loads(cube.attrs["workers"])[2] == {
        "name": "c",
        "host": "c",
        "processor": "a processor",
    }


MIXED = sweep.Study(
    grid=[{"clients": 900, "facilities": 8}, {"clients": 5, "facilities": 8}],
    replicates=12,
    algorithms="jv",
    exact=False,
)


def need(batch):
    return 4 * GB if batch.families[0].clients == 900 else 0


def with_memory(host_has):
    """Large instances need 4 GB, and are killed if their host has too little."""

    def effect(on, batch, records, together):
        records.memory_before[:] = 0.2 * GB
        records.values_of("peak_memory", "")[:] = 0.2 * GB + need(batch)
        if need(batch) and sum(map(need, together)) > host_has:
            fail(batch, records, "The process was ended by SIGKILL.")
            records.killed[:, 1] = True

    return effect


def large_ones(round):
    return sum(need(batch) > 0 for _, _, batch in round)


def test_what_does_not_fit_on_a_host_does_not_start_together(requests, monkeypatch):
    workers = [worker(name, "one host", threads=2, memory=12 * GB) for name in "ab"]
    cube, pool = run_simulated(monkeypatch, MIXED, workers, with_memory(100 * GB))
    assert [large_ones(round) for round in pool.rounds][:5] == [4, 2, 2, 2, 2]
    assert len(pool.rounds[2]) == 4  # Small instances keep the other threads busy.
    assert cube.peak_memory.max("replicate").values.ravel().tolist() == [0.2 * GB, 4.2 * GB]


def test_kills_show_that_a_host_has_less_memory_than_it_says(requests, monkeypatch):
    cube, pool = run_simulated(monkeypatch, MIXED, [worker("a", threads=4)], with_memory(5 * GB))
    assert (cube.run_status == Status.DONE).all()
    assert sum(large_ones(round) > 1 for round in pool.rounds) <= 3


def test_a_stage_fails_for_memory_only_after_it_had_a_host_to_itself(requests, monkeypatch):
    cube, pool = run_simulated(monkeypatch, MIXED, [worker("a", threads=4)], with_memory(3 * GB))
    assert (cube.run_status.sel(clients=5) == Status.DONE).all()
    assert (cube.run_status.sel(clients=900) == Status.FAILED).all()
    for replicate in range(12):
        *_, last = (
            round
            for round in pool.rounds
            if any(need(batch) and replicate in batch.replicate for _, _, batch in round)
        )
        assert len(last) == 1


@pytest.mark.slow
def test_a_solve_takes_its_threads_of_a_workers_cores(requests, monkeypatch, capsys):
    workers = [worker("large", threads=7), worker("small", threads=2)]
    threaded = study(algorithms="jv", replicates=9, threads=3)
    cube, pool = run_simulated(monkeypatch, threaded, workers)
    taken = [
        sorted((on.name, settings.threads) for on, settings, _ in each) for each in pool.rounds
    ]
    assert taken == [[("large", 3), ("large", 3), ("small", 2)]] * 3
    assert sorted(request.threads for request in requests) == [2] * 3 + [3] * 6
    assert "worker small has 2 cores" in capsys.readouterr().err
    assert_same(cube, sweep.run(study(algorithms="jv", replicates=9), "plain.zarr"))

    more = study(algorithms=["jv", "ss"], replicates=9, threads=3)
    assert len(run_simulated(monkeypatch, more, workers)[1].rounds) == 1  # Runs take one core.


@pytest.mark.parametrize("threads", [0, 1.5, True, "2"])
def test_threads_must_be_a_count(threads):
    with pytest.raises(tasks.InputError, match="threads must be a whole number"):
        study(threads=threads)
