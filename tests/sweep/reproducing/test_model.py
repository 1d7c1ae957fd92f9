"""Limits, weights, penalties and points, through status, replay, instance and the estimate."""

import json
import shlex

import pytest

import sweep
import tasks
from tasks.evaluation.verify import verify
from tests.sweep.helpers import assert_same, cli, write, write_study

MINE = """
import tasks

def everything(instance):
    return range(instance.facilities)

def every_pair(instance):
    return instance.service_cost.argmin(axis=0)

def weighted(rng, max_open=3):
    fields = {"rank_weights": [1, 0.5], "penalty": rng.random(8), "must_open": [1]}
    return tasks.Instance(rng.random(6), rng.random((6, 8)), 2, max_open=max_open, **fields)
"""
ALGORITHMS = "algorithms = ['rr', 'swap', 'mine.py:everything']\nkeep_solutions = true\n"


def failures(cube="out.zarr"):
    return json.loads(cli("status", cube, "--json").stdout)["failures"]


def command(line):
    return cli(*shlex.split(line)[1:])


@pytest.mark.slow
@pytest.mark.parametrize("own_family", [False, True])
def test_every_run_comes_back_with_the_fields_of_its_instance(requests, own_family):
    write("mine.py", MINE)
    if own_family:
        write("study.toml", f"{ALGORITHMS}family = 'mine.py:weighted'\n[grid]\nmax_open = [2, 3]")
    else:
        write_study(ALGORITHMS, "max_open = 3\nfailure_probability = 0.1\npenalty = [0, 30]")
    assert "Estimate:" in cli("run", "study.toml", "-o", "out.zarr", "--dry-run").stdout
    cube = sweep.run("study.toml", "out.zarr", progress=False).load()
    assert_same(sweep.lazy("study.toml").compute(scheduler="sync"), cube)
    assert [each["algorithm"] for each in failures()] == ["everything"] * 2
    for failure in failures():
        where = failure["coordinates"]
        replayed = command(failure["replay_command"])
        assert (replayed.exit_code, replayed.stderr.strip()) == (1, failure["message"])
        assert command(failure["instance_command"]).exit_code == 0
        instance = tasks.read_instance("instance.csv")
        assert instance.fingerprint == cube.fingerprint.sel(where)
        assert sweep.replay(cube, study="study.toml", **where).cost == cube.optimum.sel(where)
        for name in ("rr", "swap"):
            cost = cube.cost.sel(where).sel(algorithm=name).item()
            assert sweep.replay(cube, name, study="study.toml", **where).cost == cost
            kept = sweep.load_solution(cube, name, **where)
            assert verify(instance, kept).cost == pytest.approx(cost, rel=1e-12)


@pytest.mark.slow
def test_an_instance_with_no_solution_within_its_limit_replays_as_a_failure(requests):
    write("costs.csv", "facility,opening_cost,A,B\nNorth,1,2,inf\nSouth,1,inf,1\n")
    write("study.toml", "family = 'files'\n[grid]\nfile = 'costs.csv'\nmax_open = 1")
    sweep.run("study.toml", "out.zarr", progress=False)
    [solve] = [each for each in failures() if each["algorithm"] is None]
    replayed = command(solve["replay_command"])
    assert replayed.exit_code == 1
    assert solve["message"].strip().splitlines()[-1] in replayed.stderr


@pytest.mark.slow
def test_points_with_too_many_pairs_for_a_matrix_come_back_as_points(requests):
    write("mine.py", MINE)
    keys = "family = 'scatter'\nalgorithms = ['jv', 'mine.py:every_pair']\nexact = false\n"
    write("study.toml", f"{keys}time_limit = '1h'\n[grid]\nclients = 15000\nfacilities = 15000")
    cube = sweep.run("study.toml", "out.zarr", progress=False)
    [failure] = failures()
    assert "needs every pair" in command(failure["replay_command"]).stderr
    assert command(failure["instance_command"]).exit_code == 0
    assert tasks.read_instance("instance.csv").fingerprint == cube.fingerprint.item()
    assert sweep.replay(cube, "jv").cost == cube.cost.sel(algorithm="jv").item()
