"""Drive the real `sweep run` from one `network.Machine`, and watch it work on the others."""

import json
import shutil
import signal
import sys
from pathlib import Path

import psutil

import clusters
from tests.clusters.helpers import GUARD_SECONDS, until

SWEEP = Path(sys.executable).with_name("sweep")
STUDY = """
seed = 5
replicates = 40
algorithms = ["jv", "rr", "mine.py:gated"]
time_limit = "10m"

[grid]
clients = [20, 40]
facilities = 20
max_requirement = [1, 3]
"""
# A test holds a machine in mid-batch by closing its gate; every machine has its own /run.
ALGORITHM = """
import pathlib, time

def gated(instance):
    with open("/run/visits", "a") as visits:
        visits.write(".")
    while pathlib.Path("/run/gate").exists():
        time.sleep(0.05)
    return range(instance.facilities)
"""


def write_study(folder):
    folder.mkdir(exist_ok=True)
    (folder / "study.toml").write_text(STUDY)
    (folder / "mine.py").write_text(ALGORITHM)


def without_timings(path):
    """A cube, without what depends on when and where it was computed."""
    import xarray

    cube = xarray.open_zarr(path).load()
    cube.attrs = {}
    timings = [name for name in cube.data_vars if name.endswith("seconds")]
    return cube.drop_vars([*timings, "worker", "run_worker", "peak_memory"])


def broken_library(folder):
    """The environment of a Python whose numba cannot be imported."""
    (folder / "broken/llvmlite").mkdir(parents=True)
    (folder / "broken/llvmlite/__init__.py").write_text('raise OSError("GLIBC_2.28 not found")')
    return f"PYTHONPATH={folder / 'broken'}"


def other_version(folder):
    """The environment of a Python whose copy of our code differs."""
    for package in ("clusters", "sweep", "tasks"):
        shutil.copytree(Path(clusters.__file__).parents[1] / package, folder / "older" / package)
    (folder / "older/sweep/worker/retired.py").write_text("OLD = True")
    return f"PYTHONPATH={folder / 'older'}"


def close_gate(*machines):
    for machine in machines:
        machine.path("/run/gate").touch()


def open_gate(*machines):
    for machine in machines:
        machine.path("/run/gate").unlink()


def visits(machine):
    return machine.path("/run/visits").stat().st_size if machine.path("/run/visits").exists() else 0


class Site:
    """A driver with the study in a folder that no other machine can see."""

    def __init__(self, network, folder, expected=None):
        self.network, self.folder, self._expected = network, folder, expected
        write_study(folder)
        self.driver = network.add("driver")
        self.env = []
        self._log = folder / "sweep.log"

    def add(self, *names):
        machines = [self.network.add(name) for name in names]
        for machine in machines:
            machine.hide(self.folder)
        return machines

    def settings(self, text):
        (self.folder / "cluster.toml").write_text(text)
        return "cluster.toml"

    def start(self, *command):
        self._log.write_text("")
        place = ("env", f"--chdir={self.folder}", *self.env)
        self._run = self.driver.start(*place, *command, log=self._log)

    def sweep(self, *flags):
        self.start(SWEEP, "run", "study.toml", "-o", "out.zarr", *flags)

    @property
    def output(self):
        return self._log.read_text()

    def status(self, machine):
        """What `sweep status` says on a machine that sees the driver's folder."""
        return json.loads(machine.run(SWEEP, "status", self.folder / "out.zarr", "--json"))

    def wait_for(self, condition):
        until(lambda: self._run.poll() is not None or condition())
        assert condition(), self.output

    def ends_with(self, code):
        assert self._run.wait(GUARD_SECONDS) == code, self.output
        for noise in ("Traceback", "distributed.", "Warning"):
            assert noise not in self.output

    def interrupt(self):
        psutil.Process(self._run.pid).children()[0].send_signal(signal.SIGINT)
        self.ends_with(130)

    def gives_the_local_cube(self):
        self.ends_with(0)
        assert without_timings(self.folder / "out.zarr").identical(self._expected)
