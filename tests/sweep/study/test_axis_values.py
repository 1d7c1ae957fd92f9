"""What a user's functions receive besides the costs: axis values, side data and attributes."""

import pytest

import sweep
import tasks
from tests.sweep.helpers import SMALL, cli, refusal, study, write, write_study

MINE = """
    import tasks

    def aware(instance, cost_ratio, dimensions, replicate, extra=0):
        seen = {"ratio_seen": cost_ratio, "axes_seen": dimensions, "replicate_seen": replicate}
        return tasks.Solution(range(int(cost_ratio) + extra), measures=seen)

    def doubled(instance, cost_ratio):
        return 2 * cost_ratio

    def stubborn(instance, cost_ratio=1.0, extra=0):
        return tasks.Solution(range(8), measures={"seen": cost_ratio})
"""


@pytest.fixture(autouse=True)
def mine(requests):
    write("mine.py", MINE)


@pytest.mark.slow
def test_a_parameter_with_no_default_gets_the_value_of_its_axis(capsys):
    keys = {"algorithms": "mine.py:aware", "measures": "mine.py:doubled"}
    own = study({"cost_ratio": [2, 4]}, paired=["cost_ratio"], **keys)
    cube = sweep.run(own, "out.zarr").squeeze()
    assert "Warning" not in capsys.readouterr().err
    assert cube.ratio_seen.values.tolist() == [[2, 2], [4, 4]]
    assert cube.doubled.values.tolist() == [[4, 4], [8, 8]]
    assert cube.replicate_seen.values.tolist() == [[0, 1], [0, 1]]
    assert (cube.axes_seen == 2).all()  # the default, since no grid names it
    where = {"cost_ratio": 4, "replicate": 1}
    assert sweep.replay("out.zarr", "aware", study=own, **where).cost == cube.cost.sel(where)


def test_a_measure_replays_with_its_axis_value():
    write_study("algorithms = 'ss'\nmeasures = 'mine.py:doubled'", "cost_ratio = [2, 3.5]")
    assert cli("run", "study.toml", "-o", "out.zarr").exit_code == 0
    replayed = cli(
        "replay", "out.zarr", "measure=doubled", "cost_ratio=3.5", "--study", "study.toml"
    )
    assert (replayed.exit_code, "7.0" in replayed.stdout) == (0, True)


def test_a_parameter_with_a_default_keeps_it_with_one_warning(capsys):
    variants = [{"name": "mine.py:stubborn", "extra": extra} for extra in (1, 2)]
    cube = sweep.run(study({"cost_ratio": [2, 4]}, algorithms=variants), "out.zarr")
    assert (cube.seen == 1).all()
    assert capsys.readouterr().err.count("Warning: the parameter cost_ratio of stubborn keeps") == 1


@pytest.mark.parametrize("key", ["algorithms = 'mine.py:aware'", "measures = 'mine.py:doubled'"])
def test_an_axis_that_has_no_value_in_the_study_is_refused(key):
    write_study(key)
    assert "cost_ratio" in refusal("run", "study.toml", "-o", "out.zarr")


def test_an_axis_that_only_another_grid_sets_arrives_as_none():
    def is_unset(instance, cost_ratio):
        return cost_ratio is None

    own = sweep.Study(grid=[SMALL, SMALL | {"cost_ratio": 2}], algorithms="ss", measures=[is_unset])
    cube = sweep.run(own, "out.zarr").squeeze()
    assert (cube.is_unset == cube.cost_ratio.isnull()).all()
    assert cube.is_unset.sum() == 1


@pytest.mark.slow
def test_side_data_reaches_each_run_unchanged_and_tells_instances_apart(capsys):
    def hinted(rng):
        return tasks.Instance([4, 5], [[0, 9], [9, 0]], data={"hint": rng.random(2)})

    def scribbles(instance):
        instance.data["hint"][:] = 0

    def uses(instance):
        return tasks.Solution([0], measures={"hint": instance.data["hint"][0]})

    own = sweep.Study(family=hinted, algorithms=[scribbles, uses], replicates=3)
    cube = sweep.run(own, "out.zarr").squeeze()
    assert "Warning" not in capsys.readouterr().err
    assert cube.run_status.values.tolist() == [[4, 2]] * 3
    assert len(set(cube.fingerprint.values)) == 3
    again = sweep.load_instance("out.zarr", study=own, replicate=2)
    assert again.data["hint"][0] == cube.hint.sel(algorithm="uses", replicate=2)


@pytest.mark.slow
def test_an_attribute_of_a_familys_own_still_reaches_algorithms_with_one_warning(capsys):
    def budgeted(rng):
        instance = tasks.Instance([4, 4], [[0, 9], [9, 0]])
        instance.budget = 5
        return instance

    def thrifty(instance):
        return range(instance.budget // 4)

    cube = sweep.run(sweep.Study(family=budgeted, algorithms=thrifty, replicates=40), "out.zarr")
    assert (cube.opened == 1).all()
    assert capsys.readouterr().err.count("Warning: The instance's attribute budget is") == 1
