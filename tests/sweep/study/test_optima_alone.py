"""A study with no algorithms, and axes that end in inf."""

import math

import numpy as np
import pytest

import sweep
import tasks
from tests.sweep.helpers import assert_same, cli, results, study, write_study


@pytest.mark.slow
def test_optima_alone_can_be_merged_exported_and_given_algorithms_later(requests):
    alone = study(algorithms=[], checkpoints=1e6)
    for part in 1, 2:
        sweep.run(alone, f"{part}.zarr", part=(part, 2))
    cube = sweep.merge(["1.zarr", "2.zarr"], "out.zarr")
    assert cube.sizes["algorithm"] == 0
    assert cube.optimum.count() == 2
    assert_same(sweep.lazy(alone), cube)
    assert cli("status", "out.zarr").exit_code == 0
    for name in "out.zip", "out.nc":
        assert cli("export", "out.zarr", "-o", name).exit_code == 0
        np.testing.assert_array_equal(sweep.open_cube(name).optimum, cube.optimum)
    assert sweep.replay("out.zarr", replicate=1).cost == pytest.approx(cube.optimum[..., 1].item())

    requests.clear()
    later = study(algorithms="jv", checkpoints=1e6)
    extended = sweep.run(later, "out.zarr")
    assert not any(request.solve for request in requests)
    assert_same(extended, sweep.run(later, "whole.zarr"))


@pytest.mark.slow
def test_inf_is_no_limit_and_no_penalty_and_sorts_last(requests):
    write_study('algorithms = "swap"', "max_open = [inf, 2]\npenalty = [30, inf]")
    cube = sweep.run("study.toml", "out.zarr")
    assert cube.max_open.values.tolist() == [2, math.inf]
    plain = results(sweep.run(study(algorithms="swap", replicates=1), "plain.zarr"))
    free = cube.sel(max_open=math.inf, penalty=math.inf)
    assert free.fingerprint.item() == plain.fingerprint.item()
    assert free.cost.item() == plain.cost.item()
    assert cube.sel(max_open=slice(3, None)).max_open.values.tolist() == [math.inf]
    assert len(cube.optimum.groupby("max_open").mean(...)) == 2
    assert sweep.load_instance("out.zarr", max_open=math.inf, penalty=30).max_open is None

    assert cli("drop", "out.zarr", "max_open=inf").exit_code == 0
    assert sweep.open_cube("out.zarr").max_open.values.tolist() == [2]
    again = cli("run", "study.toml", "-o", "out.zarr", "--where", "max_open=inf")
    assert "2 computed" in again.stdout


def test_a_family_of_ones_own_takes_inf_on_these_axes_alone():
    def mine(rng, max_open=3, size=3): ...

    sweep.Study(family=mine, grid={"max_open": [2, math.inf]})
    with pytest.raises(tasks.InputError, match="size must be a number"):
        sweep.Study(family=mine, grid={"size": math.inf})


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        ({"max_open": {"from": 2, "to": math.inf, "step": 1}}, "max_open.to must be"),
        ({"penalty": -math.inf}, "or inf for none"),
        ({"max_open": 1, "penalty": math.inf}, "needs at least 2 open"),
        ({"clients": math.inf}, "clients must be"),
    ],
)
def test_inf_is_refused_where_it_means_nothing(grid, cause):
    with pytest.raises(tasks.InputError, match=cause):
        study(grid)
