"""The traps of python-mip and its solvers."""

import os
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import mip
import numpy as np
import pytest

import tasks
from tasks import clock
from tasks.exact.backend import Model, OutOfTime, Rows, solve_linear
from tasks.exact.stopping import Turn, watching
from tests.clocks import AMPLE
from tests.tasks.cases import triangle

SOLVE = "import tasks; tasks.solve(tasks.Instance([4, 4], [[0], [1]]), solver={!r})\n"


def printed(code, **environment):
    environment = {k: v for k, v in os.environ.items() if "NUM_THREADS" not in k} | environment
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).strip()


def test_highs_is_held_to_one_thread():
    model = Model("highs", np.ones(1), np.ones(1))
    model.solve_linear(np.inf)
    assert model._model.solver._get_int_option_value("threads") == 1


def test_a_users_own_model_with_more_threads_does_not_stop_ours():
    tasks.solve(triangle())
    theirs = mip.Model(solver_name="HIGHS")
    theirs.verbose, theirs.threads = 0, 2
    theirs.add_var(obj=1)
    assert theirs.optimize() == mip.OptimizationStatus.OPTIMAL
    try:
        assert tasks.solve(triangle()).cost == 8
    finally:
        theirs.solver = None


@pytest.mark.slow
def test_cbc_starts_no_threads_and_leaves_the_environment_as_it_was():
    count = "print(psutil.Process().num_threads(), os.environ.get('OPENBLAS_NUM_THREADS'))\n"
    code = "import os, psutil\n" + SOLVE.format("highs") + count + SOLVE.format("cbc") + count
    before, after = printed(code).splitlines()
    assert before == after


@pytest.mark.slow
def test_the_highs_that_solves_is_that_of_highsbox_whatever_else_is_there():
    older = "import sys, types, highspy; highspy._core.__file__ = 'an older HiGHS'\n"
    code = older + SOLVE.format("highs") + "import mip.highs; print(mip.highs.libfile)"
    assert "highsbox" in printed(code)
    assert "highsbox" in printed(code, PMIP_HIGHS_LIBRARY="another HiGHS")


def test_cbc_survives_many_columns_and_no_rows():
    model = Model("cbc", -np.ones(7000), np.ones(7000))
    model.add(Rows(np.zeros(1, int), np.zeros(0, int), np.zeros(0), np.zeros(0)))
    values, duals = model.solve_linear(np.inf)
    assert (values.sum(), len(duals)) == (7000, 0)


def test_a_model_that_is_used_again_keeps_nothing_of_its_last_lp():
    def solved(seed, deadline=np.inf):
        rng = np.random.default_rng(seed)
        columns, rows = 20 + seed, 40 - seed
        members = rng.random((rows, columns)).argsort(axis=1)[:, :3].ravel()
        cover = Rows(np.arange(rows + 1) * 3, members, np.ones(3 * rows), np.ones(rows))
        ones = np.ones(columns)
        return [each.tolist() for each in solve_linear("highs", ones, ones, cover, deadline)], cover

    for seed in 0, 9, 3, 0:
        with pytest.raises(OutOfTime):
            solved(seed, deadline=clock.now())
        found, cover = solved(seed)
        fresh = Model("highs", np.ones(20 + seed), np.ones(20 + seed))
        fresh.add(cover)
        assert found == [each.tolist() for each in fresh.solve_linear(np.inf)]


def hard_cover():
    """A set cover that HiGHS cannot end at its root, and a start with every variable at 1."""
    members = np.random.default_rng(0).random((200, 60)).argsort(axis=1)[:, :4]
    model = Model("highs", np.ones(60), np.ones(60), integers=60)
    model.add(Rows(np.arange(0, 801, 4), members.ravel(), np.ones(800), np.ones(200)))
    return model, np.ones(60)


def test_highs_stops_when_its_turn_is_over_and_keeps_what_it_has_found():
    steps_taken = []
    for rival in np.inf, 0:
        (model, start), turn = hard_cover(), Turn(trial=600, most=1500, rival=rival)
        values, bound, ended = model.solve_integer(np.inf, start, 0.5, turn)
        assert not ended
        assert 10 < bound < values.sum() < 60
        steps_taken.append(turn.steps_taken)
    assert 600 <= steps_taken[0] < 1500 <= steps_taken[1]


def test_highs_stops_when_the_clock_is_expired(monkeypatch):
    model, start = hard_cover()
    monkeypatch.setattr(Turn, "is_over", lambda self, bound: clock.expire())
    with clock.expirable():
        assert not model.solve_integer(clock.now() + 3600, start, 0.5, Turn(0, 0, 0))[2]


def test_ctrl_c_during_a_search_of_highs_is_raised_after_it(monkeypatch):
    def interrupted(self, bound):
        raise KeyboardInterrupt

    model, start = hard_cover()
    monkeypatch.setattr(Turn, "is_over", interrupted)
    with pytest.raises(KeyboardInterrupt):
        model.solve_integer(np.inf, start, 0.5, Turn(0, 0, 0))


def long_lp():
    members = np.random.default_rng(0).random((600, 200)).argsort(axis=1)[:, :4]
    model = Model("highs", np.ones(200), np.ones(200))
    model.add(Rows(np.arange(0, 2401, 4), members.ravel(), np.ones(2400), np.ones(600)))
    return model


@pytest.mark.parametrize(
    ("handler", "raised"),
    [(lambda *_: clock.expire(), OutOfTime), (signal.default_int_handler, KeyboardInterrupt)],
)
def test_ctrl_c_stops_highs_in_the_middle_of_an_lp(handler, raised, monkeypatch):
    model, deadline, now, readings = long_lp(), clock.now() + AMPLE, clock.now, []

    def pressed_at_the_tenth_reading():
        readings.append(1)
        if len(readings) == 10:
            signal.raise_signal(signal.SIGINT)
        return now()

    before = signal.signal(signal.SIGINT, handler)
    monkeypatch.setattr(clock, "now", pressed_at_the_tenth_reading)
    try:
        with clock.expirable(), pytest.raises(raised):
            model.solve_linear(deadline)
    finally:
        signal.signal(signal.SIGINT, before)
    assert 10 <= len(readings) < 20
    readings.clear()
    monkeypatch.setattr(clock, "now", lambda: readings.append(1) or now())
    long_lp().solve_linear(deadline)
    assert len(readings) > 100


def test_python_mip_has_the_private_names_that_we_use_and_an_upper_bound():
    ours = long_lp()
    model = ours._model
    highs = model.solver
    assert (highs._col_committed + highs._col_fill, highs._row_committed + highs._row_fill) == (
        200,
        600,
    )
    assert callable(highs._has_primal_solution)
    assert callable(type(highs).get_status)
    assert highs._model != mip.highs.ffi.NULL
    assert mip.highs.ffi.typeof("HighsCCallbackType").kind == "function"
    with watching(model, np.inf):
        for name in "setCallback", "startCallback", "stopCallback", "getCallbackDataOutItem":
            assert callable(getattr(highs._lib, f"Highs_{name}"))
    assert {"_CACHE_INITIAL_CAP", "_CACHE_INITIAL_NZ_CAP"} <= set(
        type(highs).__init__.__code__.co_names
    )
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    assert [each for each in project["dependencies"] if each.startswith("mip") and "<" in each]
