"""Real processes and real signals."""

import json
import os
import random
import signal
import sys
from pathlib import Path

import psutil
import pytest
import xarray as xr

import clusters
import sweep
from sweep.cube.writing.writer import FLUSH_SECONDS
from sweep.interrupts import interruptible, raise_if_interrupted
from sweep.worker.batch import REPORT_SECONDS
from tests.clusters.helpers import running, until
from tests.sweep.helpers import assert_same, cli, refusal, results, started, write, write_study
from tests.sweep.lab import MINE

RUN = ["run", "study.toml", "-o", "out.zarr", "--workers", 1]
RUN_SECONDS, RUNS_BEFORE_BLOCKING = 0.2, 12
BLOCKING = f"""
    import pathlib, time

    def blocking(instance):
        here = pathlib.Path(__file__).parent
        finished = here / "finished"
        while not (here / "released").exists():
            time.sleep({RUN_SECONDS})
            if len(finished.read_text()) < {RUNS_BEFORE_BLOCKING}:
                finished.write_text(finished.read_text() + ".")
                break
        return range(instance.facilities)
"""


def count_done():
    if not Path("out.zarr").exists():
        return 0
    return json.loads(cli("status", "out.zarr", "--json").stdout)["runs"]["done"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.slow
def test_a_stopped_sweep_leaves_its_results_and_no_process_and_resumes(requests, number):
    write("blocking.py", BLOCKING)
    write("finished", "")
    write_study("algorithms = 'blocking.py:blocking'\nreplicates = 200")
    with started(*RUN, start_new_session=True) as process:
        until(lambda: len(Path("finished").read_text()) == RUNS_BEFORE_BLOCKING)
        until(lambda: count_done() == RUNS_BEFORE_BLOCKING)
        stored = count_done()
        assert f"being written by process {process.pid} " in refusal(*RUN)
        assert (sweep.open_cube("out.zarr").status == 1).any()
        children = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, number)
        _, err = process.communicate()
    assert children
    until(lambda: not any(running(child.pid) for child in children))
    if number != signal.SIGKILL:
        assert process.returncode == 130
        assert err.endswith("To resume: sweep run study.toml -o out.zarr --workers 1\n")
        assert "Traceback" not in err
    kept = count_done()
    assert 0 < stored <= kept <= RUNS_BEFORE_BLOCKING

    write("released", "")
    assert cli(*RUN).exit_code == 0
    assert len({request.seed for request in requests}) == 200 - kept


def test_a_finished_result_waits_at_most_five_seconds_to_be_stored():
    assert REPORT_SECONDS + FLUSH_SECONDS <= 4  # which leaves a second for the network and disk


def test_a_second_signal_does_not_cut_the_clean_up_short():
    with interruptible():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt):
            raise_if_interrupted()
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.parametrize(("stop", "code"), [(KeyboardInterrupt, 130), (clusters.SchedulerLost, 2)])
def test_what_came_back_before_an_interrupt_or_a_lost_scheduler_is_stored(
    requests, monkeypatch, stop, code
):
    def collect_until_stopped(pool, timeout):
        if received:
            raise stop("The scheduler is gone.")
        received.extend(collect(pool, timeout))
        return received

    received, collect = [], clusters.Pool.collect
    monkeypatch.setattr(clusters.Pool, "collect", collect_until_stopped)
    monkeypatch.setattr("sweep.cube.writing.writer.FLUSH_SECONDS", 1000)
    write_study("algorithms = 'ss'\nreplicates = 40")
    result = cli(*RUN)
    assert result.exit_code == code
    assert "To resume: sweep run study.toml -o out.zarr" in result.stderr
    assert count_done() == sum(each.value.run_status.astype(bool).sum() for each in received) > 0


# The command, with small batches and blocks and eager flushes, and a kill at a chosen rename.
# With a number of files as well, the kill waits until that many more have been opened.
DOOMED = """
import os, re, signal, sys
import sweep.driver.backlog, sweep.cli, sweep.cube.format.layout, sweep.cube.writing.writer

sweep.driver.backlog._MOST_INSTANCES = 2
sweep.cube.format.layout._BLOCK_INSTANCES = 32
sweep.cube.writing.writer.FLUSH_SECONDS = 0
pattern, renames, files = sys.argv.pop(1), int(sys.argv.pop(1)), int(sys.argv.pop(1))

def count_down(event, arguments):
    global renames, files
    if renames and event == "os.rename" and re.search(pattern, str(arguments[1])):
        renames -= 1
    elif not renames and event == "open":
        files -= 1
    if not renames and files <= 0 and event != "os.kill":
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(count_down)
sweep.cli.main()
"""
BUILDING = r"\.out\.zarr\.new/"
COPYING = r"\.out\.zarr\.new/(cost|optimum|status)/c\."
LEAVING, ARRIVING = r"\.out\.zarr\.old$", r"/out\.zarr$"
MARKING = r"\.out\.zarr\.new/\w*status/c\."
FLUSHING = r"/out\.zarr/(?!\w*status)\w+/c\."
VOUCHING = r"/out\.zarr/status/c\."


def kill_at(pattern, renames, files=0):
    with started(pattern, renames, files, *RUN, program=(sys.executable, "-c", DOOMED)) as process:
        process.communicate()
    assert process.returncode == -signal.SIGKILL


def kept_solutions(cube):
    files = Path(cube).glob("notes/solutions/*.tsv")
    return {line for file in files for line in file.read_text().split("\n") if line.endswith("\t.")}


def assert_sound(reference):
    """Whatever the cube calls done is as in the undisturbed one. Returns how much that is."""
    cube = results("out.zarr")
    whole = reference.sel(geometry="euclidean", drop=True) if "geometry" not in cube else reference
    whole = whole.sel({name: cube[name] for name in cube.dims})
    vouched = {
        "status": "optimum fingerprint",
        "run_status": "cost draw",
        "density_status": "density",
    }
    for status, names in vouched.items():
        done = cube[status] == 2
        for name in names.split():
            stored = cube.get(name, cube[status] * float("nan"))
            xr.testing.assert_equal(
                *(each.where(done).reset_coords(drop=True) for each in (stored, whole[name]))
            )
    return int((cube.status == 2).sum() + (cube.run_status == 2).sum())


@pytest.mark.timeout(3600)
@pytest.mark.slow
def test_a_sweep_killed_at_twenty_moments_ends_equal_to_an_undisturbed_one(requests):
    write("mine.py", MINE)
    keys = "keep_solutions = true\nmeasures = 'mine.py:density'\n"
    greedy = "{ name = 'mine.py:greedy', threshold = %s, repeats = 2 }"
    first = f"{keys}replicates = 30\nalgorithms = ['ss', {greedy % 0.3}]", "clients = [10, 12]"
    second = (
        f"{keys}replicates = 40\nsteps = [0.5, 1]\n"
        f"algorithms = ['ss', 'jv', {greedy % [0.1, 0.3]}]",
        "clients = [10, 11, 12]\ngeometry = ['euclidean', 'redrawn']",
    )
    reference = results(sweep.run(write_study(*second), "reference.zarr"))
    pick = random.Random(2013)
    done = []

    def suffer(*moments):
        for pattern, most in moments:
            if pattern:
                kill_at(pattern, pick.randint(1, most))
            else:
                kill_at(VOUCHING, 1, files=pick.randint(1, most))
            made = any(done) or Path("out.zarr").exists()
            done.append(assert_sound(reference) if made else 0)

    write_study(*first)
    suffer((BUILDING, 50), (ARRIVING, 1), (MARKING, 4), (FLUSHING, 80), (FLUSHING, 80))
    suffer((VOUCHING, 3), (None, 50), (VOUCHING, 3))
    write_study(*second)
    suffer((BUILDING, 50), (COPYING, 3), (COPYING, 3), (LEAVING, 1), (ARRIVING, 1), (MARKING, 8))
    suffer((FLUSHING, 80), (FLUSHING, 80), (FLUSHING, 80), (VOUCHING, 3), (None, 150), (None, 150))
    assert len(done) == 20
    assert done == sorted(done)

    assert cli(*RUN).exit_code == 0
    assert_same("out.zarr", reference)
    assert kept_solutions("out.zarr") == kept_solutions("reference.zarr") != set()
    assert not [*Path().rglob("*.partial"), *Path().glob(".out.zarr.*")]
