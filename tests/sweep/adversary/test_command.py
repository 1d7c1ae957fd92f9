"""`sweep worst-case` and `sweep.worst_case`, from end to end."""

import json
import os
import signal
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from distributed import Client, LocalCluster

import clusters
import sweep
import tasks
from tests.clocks import count_readings
from tests.clusters.helpers import running, until
from tests.sweep.adversary.bench import is_metric
from tests.sweep.helpers import cli, refusal, started, write

SMALL = ["--facilities", 4, "--clients", 4, "--max-requirement", 2, "--workers", 1]
TICK = 2**-12
"""The seconds that each look at the clock stands for. An evaluation looks about ten times."""
MINE = f"""
    import itertools, os, pathlib, sys, time
    from tasks import clock
    from tests.clocks import CountingClock

    if "pytest" not in sys.modules:  # in a subprocess
        clock.monotonic = CountingClock({TICK})
    calls = itertools.count(1)

    def is_the_fatal_call():
        mark = pathlib.Path(__file__).with_name("struck")
        if next(calls) != 12 or mark.exists():
            return False
        mark.touch()
        return True

    def dearest(instance, extra=0):
        return instance.opening_cost.argsort()[-instance.requirement.max() - extra :]

    def raises(instance):
        first, last = instance.service_cost[0, [0, -1]]
        return 1 / 0 if first > last else dearest(instance)

    def crashes(instance):
        return os.abort() if is_the_fatal_call() else dearest(instance)

    def hangs(instance):
        return time.sleep(1000) if is_the_fatal_call() else dearest(instance)

    def anytime(instance):
        while True:
            yield dearest(instance)

    def hopeless(instance):
        raise KeyError("nowhere")

    def needy(instance, threshold):
        return [0]
"""


@pytest.fixture(autouse=True)
def counting(here, monkeypatch):
    """Searches go by a clock that counts, so they get equally far on every machine."""
    write("mine.py", MINE)
    return count_readings(monkeypatch, TICK)


def set_the_drivers_clock(monkeypatch, now):
    for module in "search", "finish":
        monkeypatch.setattr(f"sweep.adversary.{module}.time", SimpleNamespace(monotonic=now))


@pytest.fixture
def in_process(requests, counting, monkeypatch):
    set_the_drivers_clock(monkeypatch, counting.peek)


@pytest.fixture
def in_subprocesses(monkeypatch):
    """For the driver, each piece of work that comes back has taken a second."""
    outcomes, collect = [], clusters.Pool.collect

    def collect_and_count(pool, timeout):
        new = collect(pool, timeout)
        outcomes.extend(new)
        return new

    monkeypatch.setattr(clusters.Pool, "collect", collect_and_count)
    set_the_drivers_clock(monkeypatch, lambda: len(outcomes))


def searched(algorithm, *flags, seconds=0.6):
    result = cli("worst-case", algorithm, *SMALL, "--time-limit", seconds, *flags)
    assert result.exit_code == 0, result.stderr
    return result


def ratio_in(file, algorithm, **options):
    instance = tasks.read_instance(file)
    return tasks.solve(instance, algorithm=algorithm, **options).cost / tasks.solve(instance).cost


def dearest(instance):
    return instance.opening_cost.argsort()[-instance.requirement.max() :]


@pytest.mark.slow
def test_the_ratio_is_that_of_the_file_which_is_metric_and_in_whole_numbers(in_process):
    found = json.loads(searched("jv", "--step", 0, "-o", "worst.csv", "--json").stdout)
    instance = tasks.read_instance("worst.csv")
    assert found["ratio"] == ratio_in("worst.csv", "jv", step=0) >= 1
    assert found["service_cost"] == instance.service_cost.round().tolist()
    assert instance.facilities <= 4 and instance.clients <= 4 and instance.requirement.max() <= 2
    assert is_metric(instance.service_cost)
    assert found["tie_free"]


@pytest.mark.slow
def test_under_a_limit_the_file_holds_it_and_no_opening_costs(in_process):
    found = json.loads(searched("swap", "--max-open", 2, "-o", "worst.csv", "--json").stdout)
    instance = tasks.read_instance("worst.csv")
    assert (instance.max_open, instance.opening_cost.max(), found["failures"]) == (2, 0, 0)
    assert found["ratio"] == ratio_in("worst.csv", "swap")


@pytest.mark.slow
def test_the_gap_is_the_optimum_over_the_lp(in_process):
    text = searched("gap", "-o", "worst.dat").stdout
    result = tasks.solve(tasks.read_instance("worst.dat"))
    assert text.startswith(f"Gap        {result.cost / result.lp_bound:.4f} = optimum")
    assert "LP's y" in text


@pytest.mark.slow
def test_a_randomised_function_is_reported_by_its_mean(in_process):
    def any_one(instance, rng):
        return [rng.integers(instance.facilities)]

    size = {"facilities": 2, "clients": 1, "max_requirement": 1}
    found = sweep.worst_case(any_one, **size, time_limit=0.6, workers=1)
    totals = found.instance.opening_cost + found.instance.service_cost[:, 0]
    assert found.ratio == pytest.approx(totals.mean() / totals.min(), abs=3 * found.margin)
    assert found.answer.cost == totals.max()


@pytest.mark.slow
def test_an_algorithm_that_raises_is_survived_and_an_instance_for_it_is_kept(in_process):
    result = searched("mine.py:raises", "-o", "worst.csv", "--json")
    assert "ZeroDivisionError" in result.stderr
    fatal = tasks.read_instance("worst-failure.csv").service_cost
    assert fatal[0, 0] > fatal[0, -1]
    assert json.loads(result.stdout)["ratio"] == ratio_in("worst.csv", dearest)


def test_an_algorithm_that_always_fails_is_refused_and_nothing_is_written(in_process):
    result = cli("worst-case", "mine.py:hopeless", *SMALL, "-o", "worst.csv", "--time-limit", 1)
    assert result.exit_code == 2
    assert "KeyError: 'nowhere'" in result.stderr
    assert not Path("worst.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gapp"], "Did you mean 'gap'?"),
        (["gap(a=1)"], "gap has no parameters"),
        (["local(efort=2)"], "Did you mean 'effort'?"),
        (["local(effort=-2)"], "effort must be a whole number"),
        (["mine.py:needy"], "threshold"),
        (["absent.py:greedy"], "absent.py"),
        (["rr", "--step", 2], "rr has no step"),
        (["jv", "--step", -1], "step must be a number from 0"),
        (["ss", "--facilities", 2, "--max-requirement", 3], "needs at least 3 facilities"),
        (["ss", "--max-open", 2], "cannot keep to a limit"),
        (["rr", "--max-open", 2, "--max-requirement", 3], "but max_open = 2"),
        (["rr", "--max-open", 7], "lets all 7 facilities open"),
        (["ss", "--clients", 0], "clients must be a whole number from 1 to 100"),
        (["ss", "--time-limit", "soon"], "not a length of time"),
        (["ss", "-o", "worst.lp"], "must end in .csv or .dat"),
        (["ss", "-o", "absent/worst.csv"], "no folder"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    assert message in refusal("worst-case", *arguments)


@pytest.mark.slow
def test_parameters_and_non_metric_costs_reach_the_algorithm(in_process):
    searched("mine.py:dearest(extra=9)", "--non-metric", "-o", "worst.csv", seconds=2)
    assert ratio_in("worst.csv", lambda instance: range(instance.facilities)) > 100


@pytest.mark.slow
def test_an_anytime_algorithm_is_stopped_at_its_limit(in_process):
    found = json.loads(searched("mine.py:anytime(time_limit=0.002)", "--json", seconds=2).stdout)
    assert found["ratio"] > 1 and not found["failures"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "message"), [("crashes", "SIGABRT"), ("hangs(time_limit=0.2)", "0.2 s")]
)
def test_a_crash_or_a_hang_is_survived(name, message, in_subprocesses):
    result = searched(f"mine.py:{name}", "-o", "worst.csv", "--json", seconds=3)
    assert message in result.stderr
    assert json.loads(result.stdout)["ratio"] == ratio_in("worst.csv", dearest)


@pytest.mark.slow
def test_a_callers_adaptive_cluster_does_the_search_and_stays_open(in_subprocesses):
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=1, **where) as cluster:
        cluster.adapt(maximum=1, wait_count=100)
        with Client(cluster, set_as_default=False) as client:
            found = sweep.worst_case("mine.py:dearest", time_limit=2, client=client)
            assert client.status == "running"
    assert tasks.solve(found.instance, algorithm=dearest).cost == found.cost > found.optimum.cost


@pytest.mark.slow
def test_ctrl_c_keeps_the_best_verifies_it_and_leaves_no_process():
    arguments = ["worst-case", "ss", "-o", "worst.csv", "--json", "--time-limit", "1h"]
    with started(*arguments, "--workers", 1, start_new_session=True) as process:
        until(Path("worst.csv").exists)
        before = ratio_in("worst.csv", "ss")
        children = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, "Traceback" in err) == (130, False)
    found = json.loads(out)
    assert found["interrupted"]
    assert found["ratio"] == ratio_in("worst.csv", "ss") >= 1 + 0.9 * (before - 1)
    until(lambda: not any(running(child.pid) for child in children))
