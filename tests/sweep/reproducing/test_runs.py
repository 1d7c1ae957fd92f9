"""Every stored run can be made again, and every kept solution read."""

import random
import shlex

import numpy as np
import pytest

import sweep
import tasks
from sweep.cube.reading.statuses import failures
from tasks import InputError
from tasks.evaluation.verify import verify
from tests.sweep.helpers import cli, refusal, study, write, write_study
from tests.sweep.lab import GREEDY, own_study


def unlucky(instance, rng, relaxation, step):
    luck = rng.random() + np.random.random() + random.random()
    if luck > 1.7:
        raise KeyError(luck)
    return [*relaxation.y.nonzero()[0], int(step * luck)] if luck > 1 else []


@pytest.mark.slow
def test_every_run_replays_to_the_same_cost_or_the_same_exception(requests):
    algorithms = ["jv", "local", GREEDY | {"restarts": 2}, "mine.py:shrink"]
    own = own_study(algorithms=[*algorithms, {"name": unlucky, "repeats": 3}], steps=[1, 3])
    cube = sweep.run(own, "out.zarr").load()
    messages = {
        (*each.where.values(), each.algorithm, each.step): each.message
        for each in failures("out.zarr")
    }
    state, seen = np.random.get_state()[1].copy(), set()
    for index, status in cube.run_status.to_series().items():
        where = dict(zip(cube.run_status.dims, index, strict=True))
        if status == 2:
            assert sweep.replay(cube, study=own, **where).cost == cube.cost.sel(where)
            solution = sweep.load_solution(cube, **where)
            found = verify(sweep.load_instance(cube, study=own, **where), solution)
            assert found.cost == pytest.approx(float(cube.cost.sel(where)), rel=1e-12)
        else:
            with pytest.raises(Exception) as raised:
                sweep.replay(cube, study=own, **where)
            assert str(raised.value) in messages[index]
            seen.add(raised.type.__name__)
    assert seen == {"KeyError", "WrongAnswer"}
    assert (np.random.get_state()[1] == state).all()


@pytest.mark.slow
def test_the_solvers_solution_is_kept_and_a_runs_comes_with_its_measures(requests):
    own = own_study()
    cube = sweep.run(own, "out.zarr").sel(spread=2, replicate=1)
    best = sweep.load_solution("out.zarr", spread=2, replicate=1)
    assert verify(sweep.load_instance(cube, study=own), best).cost == cube.optimum
    assert sweep.replay(cube, study=own).cost == cube.optimum
    label = "greedy(restarts=10,threshold=0.1)"
    second = sweep.load_solution(cube, algorithm=label, repeat=1)
    assert second.measures == {"tries": 10, "draw": cube.draw.sel(algorithm=f"{label}#1").item()}


def test_a_solution_that_was_not_kept_says_how_to_get_it(requests):
    sweep.run(study(replicates=1), "out.zarr")
    with pytest.raises(InputError, match=r"keep_solutions.*sweep.replay"):
        sweep.load_solution("out.zarr", algorithm="ss")


def test_status_prints_the_command_that_replays_a_failure(requests, monkeypatch):
    write("mine.py", "def odd(instance, step, mode='a b'):\n    return 1 / (step - 2) and range(8)")
    write_study("algorithms = [{ name = 'mine.py:odd', mode = 'c d' }]\nsteps = [1, 2]")
    cli("run", "study.toml", "-o", "out.zarr")
    [line] = [each for each in cli("status", "out.zarr").stdout.splitlines() if "To replay" in each]
    command, opened = shlex.split(line)[3:], []
    monkeypatch.setattr("pdb.post_mortem", opened.append)
    result = cli(*command, "--pdb")
    assert (result.exit_code, len(opened)) == (1, 1)
    assert "ZeroDivisionError" in result.stderr
    assert "with 8 open" in cli(*(word.replace("step=2", "step=1") for word in command)).stdout
    assert "--study FILE" in refusal(*command[:-2])
    assert "Say which step" in refusal(*(word for word in command if word != "step=2"))
    assert 'The cube has algorithm odd(mode="c d")' in refusal(
        "replay", "out.zarr", "algorithm=odd()"
    )


def test_a_replay_that_differs_says_so(requests, capsys):
    write("mine.py", "def mine(instance): return range(8)")
    own = study(algorithms="mine.py:mine", replicates=1)
    sweep.run(own, "out.zarr")
    write("mine.py", "def mine(instance): return range(3)")
    assert isinstance(sweep.replay("out.zarr", "mine", study=own), tasks.Result)
    assert "the replay gives" in capsys.readouterr().err


@pytest.mark.slow
def test_a_selected_algorithm_and_parameters_as_coordinates_name_the_run(requests):
    def family(rng, threshold=3, step=2.0):
        return tasks.Instance(rng.random(6) * step, rng.random((6, 4)) * threshold)

    own = own_study({}, family=family, algorithms=["ss", GREEDY], replicates=1)
    cube = sweep.run(own, "out.zarr")
    cell = cube.sel(algorithm="greedy(restarts=2,threshold=0.3)#1")
    assert sweep.replay(cell, study=own).cost == cell.cost.item() > cell.optimum.item()
    assert len(sweep.load_solution(cell).open) == cell.opened.item()
    by_parts = sweep.replay(cube, "greedy", study=own, restarts=2.0, threshold=0.3, repeat=1)
    assert by_parts.cost == cell.cost.item()
    with pytest.raises(InputError, match="contradicts the label"):
        sweep.replay(cell, study=own, restarts=10)


@pytest.mark.slow
def test_a_run_replays_with_the_time_limit_that_it_had(requests):
    def timed(instance, time_limit):
        return range(int(time_limit) // 100)

    sweep.run(study(algorithms=timed, replicates=1, time_limit=400), "out.zarr")
    sweep.run(later := study(algorithms=timed, time_limit=600), "out.zarr")
    assert [
        len(sweep.replay("out.zarr", "timed", study=later, replicate=k).open) for k in (0, 1)
    ] == [4, 6]
