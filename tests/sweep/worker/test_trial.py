"""A worker must earn work. Sick ones here are real Dask workers on loopback, each in a folder."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import LocalCluster

import sweep
from clusters import node
from clusters.pool import monitor
from clusters.pool.roster import Standing
from clusters.quiet import own_settings, quiet
from sweep.planning.depends import hash_files
from sweep.worker import trial
from tasks import compiled
from tests.clusters.helpers import until
from tests.sweep.helpers import channel, cli, refusal, started, write, write_study

DRIVERS = {"k.txt": "3", "data/a.csv": "a", "data/b.csv": "b"}
BROKEN = 'raise OSError("GLIBC_2.28 not found")'
CHEAPEST = """
import pathlib, time

def cheapest(instance):
    while not pathlib.Path("../released").exists():
        time.sleep(0.05)
    return instance.opening_cost.argsort()[: int(open("k.txt").read())]
"""


def check(monkeypatch, files, shared_disk):
    """Check a worker that has these files in its working folder."""
    for name, text in DRIVERS.items():
        write(f"study/{name}", text)
    depends = hash_files(["k.txt", "data/*.csv"], Path("study"))
    folder = Path("study" if shared_disk else "absent").absolute()
    Path("worker").mkdir()
    monkeypatch.chdir("worker")
    for name, text in files.items():
        if text:
            write(name, text)
    for pattern, hashes in depends.items():
        trial.check_copies(pattern, hashes, folder)


@pytest.mark.parametrize(
    ("files", "shared_disk"),
    [(DRIVERS, False), (DRIVERS, True), ({}, True), ({"data/unrelated.csv": "x"}, True)],
)
def test_files_may_be_in_the_working_folder_or_the_studys(here, monkeypatch, files, shared_disk):
    check(monkeypatch, files, shared_disk)


@pytest.mark.parametrize(
    ("changes", "shared_disk", "reason"),
    [
        ({"k.txt": "9"}, False, r"worker/k\.txt, which the study depends on, differs"),
        ({"k.txt": "9"}, True, r"worker/k\.txt, which the study depends on, differs"),
        ({"k.txt": None}, False, r"it has no k\.txt in .*worker or .*absent"),
        ({"data/a.csv": "b", "data/b.csv": "a"}, False, r"a\.csv, which the study depends on"),
        ({"data/b.csv": None}, False, r"it lacks b\.csv of data/\*\.csv"),
        ({"data/c.csv": "c"}, False, r"c\.csv, which matches data/\*\.csv but is not on"),
    ],
)
def test_a_stale_missing_or_extra_file_is_named(here, monkeypatch, changes, shared_disk, reason):
    with pytest.raises(trial.Unfit, match=reason):
        check(monkeypatch, DRIVERS | changes, shared_disk)


def test_only_a_kernel_that_is_not_on_disk_counts_as_compiling(here, monkeypatch):
    write("fresh_kernel.py", "from tasks.compiled import kernel\n\ndef one():\n    return 1\n")
    monkeypatch.syspath_prepend(here)
    plain, heard = __import__("fresh_kernel").one, []
    with compiled.watched(heard.append):
        assert compiled.kernel(plain)() + compiled.kernel(plain)() == 2
    assert heard == [True, False]


def test_a_solver_that_gives_a_wrong_answer_fails_the_trial(requests, monkeypatch):
    from tasks.evaluation import warm

    other = warm.Instance([1], [[1]])
    monkeypatch.setattr(warm, "Instance", lambda *costs: other)
    monkeypatch.setattr(warm, "warm_up", warm.warm_up.__wrapped__)
    with pytest.raises(trial.Unfit, match="optimum is 6, but the solver finds 2"):
        trial.Trial("highs", {}, Path())()


def test_the_trial_says_when_it_compiles(monkeypatch):
    monkeypatch.setattr(trial, "_LOOK_SECONDS", 0.01)
    said = []
    with trial._Watchdog(channel(said.append)).watching() as watchdog:
        watchdog.set_compiling(True)
        until(lambda: "the solver to compile" in said)


@pytest.fixture
def cluster(here, pytestconfig):
    """A function that starts a worker with some files, and the scheduler's address."""

    def start(name, files):
        folder = write(f"{name}/k.txt", "3").parent.absolute()
        for file, text in files.items():
            write(folder / file, text)
        worker = subprocess.Popen(
            [sys.executable, *node.ARGUMENTS],
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=folder,
            env=os.environ
            | {"PYTHONPATH": f"{folder}:{pytestconfig.rootpath}", "TMPDIR": str(folder)},
        )
        stack.enter_context(worker)
        stack.callback(worker.kill)
        options = {"nthreads": 1, "host": "127.0.0.1", "name": name}
        worker.stdin.write(node.WorkerOrders(address, None, options).line().encode())
        worker.stdin.flush()
        until(lambda: name in running.scheduler.aliases)

    write("mine.py", CHEAPEST)
    write("k.txt", "3")
    write_study("algorithms = 'mine.py:cheapest'\nreplicates = 6\ndepends = 'k.txt'")
    with (
        quiet(),
        own_settings(),
        LocalCluster(n_workers=0, dashboard_address="127.0.0.1:0") as running,
        ExitStack() as stack,
    ):
        address = running.scheduler_address
        yield start, address


@pytest.mark.slow
def test_sick_workers_are_named_and_the_values_are_a_healthy_ones(cluster):
    start, address = cluster
    start("stale", {"k.txt": "7"})
    start("broken", {"llvmlite/__init__.py": BROKEN})
    start("hung", {"llvmlite/__init__.py": "import time; time.sleep(1e6)"})
    start("healthy", {})
    with started("run", "study.toml", "-o", "out.zarr", "--cluster", address) as process:
        reasons = {}
        while len(reasons) < 3:
            line = process.stderr.readline()
            assert line
            if "gets no work" in line:
                reasons[line.split()[1]] = line
        until(lambda: "hangs while" in cli("status", "out.zarr").stdout)
        shown = cli("status", "out.zarr").stdout
        write("released", "")
        process.communicate()
    assert process.returncode == 0
    assert "stale/k.txt, which the study depends on, differs" in reasons["stale"]
    assert "GLIBC_2.28 not found" in reasons["broken"]
    assert "hangs while it starts" in reasons["hung"]
    assert "llvmlite/__init__.py" in reasons["hung"]
    assert "GLIBC_2.28" in shown.partition("Left out:")[2]
    assert set(sweep.open_cube("out.zarr").opened.values.flat) == {3}


@pytest.mark.slow
def test_a_sweep_whose_workers_are_all_sick_stops_and_says_why(cluster, monkeypatch):
    monkeypatch.setitem(monitor.GRACE_SECONDS, Standing.SICK, 0)
    start, address = cluster
    start("stale", {"k.txt": "7"})
    start("broken", {"llvmlite/__init__.py": BROKEN})
    message = refusal("run", "study.toml", "-o", "out.zarr", "--cluster", address)
    reasons = message.partition("No worker can be used.")[2]
    assert "k.txt, which the study depends on, differs" in reasons
    assert "GLIBC_2.28" in reasons
