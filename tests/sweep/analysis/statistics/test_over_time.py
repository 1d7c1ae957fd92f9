"""Statistics, tables and figures of a cube that has checkpoints."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sweep.analysis.data.cells import Cells
from sweep.analysis.report import contents
from sweep.analysis.tables.wide import wide_table
from tasks import InputError
from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import erase, on_paper, unprove, varied_cube
from tests.sweep.helpers import cli

NAN = np.nan
TIMES = [0.1, 1.0, 10.0]


def with_checkpoints(cube, errors=None):
    """By default, every run has its final error from the second checkpoint on."""
    later = xr.DataArray([NAN, 1, 1], {"checkpoint": TIMES})
    error_at = (cube.error * later).drop_attrs()
    if errors is not None:
        error_at = error_at.copy(data=np.transpose(errors, (1, 0, 2))[:, :, None])
    return cube.assign(cost_at=100 * (1 + error_at), error_at=error_at)


def race(*names):
    """The second algorithm is soon exact on the easy instance, and slow on the hard one."""
    first, second = names or ("steady", "slow")
    steady = [[0.3, 0.2, 0.1], [0.5, 0.2, 0.1]]
    slow = [[0, 0, 0], [NAN, NAN, 0.4]]
    return with_checkpoints(on_paper(**{first: [0.1, 0.1], second: [0, 0.4]}), [steady, slow])


def curves(figure):
    return {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}


def assert_curves(figure, **expected):
    assert curves(figure).keys() == expected.keys()
    for label, heights in expected.items():
        np.testing.assert_allclose(curves(figure)[label], heights)


@pytest.mark.parametrize("measure", [None, "error_at", "error_bound"])
def test_a_line_starts_when_every_run_has_an_answer(measure):
    assert_curves(race().sweep.plot.convergence(measure), steady=[40, 20, 10], slow=[NAN, NAN, 20])


def test_a_repeat_with_no_answer_holds_back_its_instance():
    cube = race("mine", "mine#1")
    assert_curves(cube.sweep.plot.convergence(), mine=[NAN, NAN, 15])
    assert_curves(cube.sweep.plot.time_to_target(0.2), mine=[25, 75, 75])


def test_the_intervals_are_those_of_the_summary():
    cube = race().sel(algorithm="steady")
    [band] = cube.sweep.plot.convergence().axes[0].collections
    times, heights = band.get_paths()[0].vertices.T
    tops = [heights[times == time].max() for time in TIMES]
    np.testing.assert_allclose(tops, 100 * cube.sweep.summary(measure="error_at")["ci_high"])


@pytest.mark.parametrize("status", [Status.TIME_LIMIT, Status.FAILED])
def test_a_run_that_never_answers_stays_in_both_figures(status):
    cube = erase(race(), status, algorithm="slow", replicate=1)
    for name in ("cost_at", "error_at"):
        cube[name].loc[{"algorithm": "slow", "replicate": 1}] = NAN
    figure = cube.sweep.plot.convergence()
    assert np.isnan(curves(figure)["slow"]).all()
    assert "no answer by 10 s: slow (1 instance)" in figure.get_supxlabel()
    assert_curves(cube.sweep.plot.time_to_target(0.1), steady=[0, 0, 100], slow=[50, 50, 50])


def test_an_instance_with_no_optimum_counts_only_against_its_bound():
    cube = unprove(race(), replicate=1)
    cube["error_at"].loc[{"replicate": 1}] = NAN
    assert_curves(cube.sweep.plot.convergence(), steady=[30, 20, 10], slow=[0, 0, 0])
    bounded = cube.sweep.plot.time_to_target(0, "error_bound")
    assert_curves(bounded, steady=[0, 0, 0], slow=[50, 50, 50])


def test_a_summary_has_rows_for_each_checkpoint_and_counts_runs_with_no_answer():
    slow = race().sweep.summary(measure="error_at").xs("slow", level="algorithm")
    assert slow.index.tolist() == TIMES
    assert slow["mean"].tolist() == [np.inf, np.inf, 0.2]
    assert (slow["count"].tolist(), slow["no_answer"].tolist()) == ([2, 2, 2], [1, 1, 0])
    wide = wide_table(Cells(race()), [], "error_at")
    assert (wide.rows[0], (0, 1) in wide.bold) == (("0.1", "40.0", "inf"), True)


def test_other_statistics_take_one_checkpoint():
    with pytest.raises(InputError, match=r"cube.sel\(checkpoint=10\)"):
        race().sweep.compare(measure="error_at")
    early = race().sel(checkpoint=0.1).sweep
    assert early.compare(measure="error_at")[["wins", "losses"]].to_numpy().tolist() == [[1, 1]]
    assert early.worst("slow", 1, measure="error_at").to_dict("list") == {"replicate": [1]}
    assert early.profile("cost_at", ratios=[100])["slow"].item() == 0.5


SELECTIONS = {
    "all": lambda c: c,
    "one": lambda c: c.sel(checkpoint=1),
    "none": lambda c: c.isel(checkpoint=[]),
    "transposed": lambda c: c.transpose(),
    "masked": lambda c: c.where(c.checkpoint > 0.5),
    "stacked": lambda c: c.stack(run=["algorithm", "step", "checkpoint"]),
    "joined": lambda c: xr.concat([c.sel(checkpoint=t) for t in TIMES], "k", data_vars="all"),
    "dropped": lambda c: c.drop_vars(["cost_at", "error_at"]),
    "chunked": lambda c: c.chunk(checkpoint=1, replicate=2),
}


@pytest.mark.parametrize("name", SELECTIONS)
def test_checkpoints_change_no_other_statistic(name):
    plain = varied_cube({"clients": [10, 20]})
    timed = SELECTIONS[name](with_checkpoints(plain))
    for measure in (None, "density", "moves"):
        expected = plain.sweep.summary("clients", measure=measure)
        pd.testing.assert_frame_equal(timed.sweep.summary("clients", measure=measure), expected)
    if name != "joined":  # where the new dimension is an axis of the instances
        worst = timed.sweep.worst("ss")
        pd.testing.assert_frame_equal(worst, plain.sweep.worst("ss"), check_like=True)


def test_a_masked_checkpoint_is_not_taken_for_one_with_no_answer():
    cube = race()
    found = cube.where(cube.checkpoint > 5).sweep.summary(measure="error_at")
    assert found["mean"].tolist() == [0.2, 0.1]


def test_unstacking_keeps_the_checkpoints():
    cube = with_checkpoints(varied_cube())
    expected = cube.sweep.summary(measure="error_at").drop("ss", level="algorithm")
    found = cube.sweep.unstack("greedy").sweep.summary(measure="error_at")
    pd.testing.assert_frame_equal(found, expected)


def test_tidy_rows_have_a_column_for_each_checkpoint():
    rows = race().sweep.to_table().query("algorithm == 'slow'")
    found = rows[["error_at_0.1", "error_at_1", "error_at_10", "cost_at_10"]].to_numpy()
    np.testing.assert_allclose(found, [[0, 0, 0, 100], [NAN, NAN, 0.4, 140]])


def test_in_a_cube_without_checkpoints_the_names_are_free():
    cube = varied_cube({"checkpoint": [1, 2]})
    cube["cost_at"] = cube.moves.assign_attrs(long_name="cost_at", measured_by="algorithms")
    assert len(cube.sweep.summary("checkpoint", measure="cost_at")) == 6
    with pytest.raises(InputError, match="has no checkpoints"):
        cube.sweep.plot.convergence()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"within": -1}, "0 or more"),
        ({"within": "1%"}, "such as 0.01"),
        ({"measure": "cost"}, "A target is an error"),
        ({"measure": "opened"}, "do not record 'opened'"),
    ],
)
def test_a_target_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        race().sweep.plot.time_to_target(**options)


@pytest.mark.slow
def test_the_report_and_show_take_checkpoints(tmp_path):
    pictures = contents.pictures(contents.sections(Cells(race())))
    assert {"convergence", "time-to-target"} <= {picture.name for picture in pictures}
    race().to_netcdf(path := tmp_path / "race.nc", engine="h5netcdf")
    words = ["--measures", "error_at", "--where", "checkpoint=10", "--compare"]
    assert "pair by pair" in cli("show", str(path), *words).stdout
    assert "Instances" in cli("show", str(path), "--by", "checkpoint").stdout
