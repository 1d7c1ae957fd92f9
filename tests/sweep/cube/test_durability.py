"""Power cuts, and disks that have no locks."""

import itertools
import re
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest

import sweep
import tasks
from sweep.cube.reading.statuses import failures
from sweep.cube.storage.store import Store
from tests.sweep.cube.power_cut import Recorder
from tests.sweep.helpers import study

UNREAD = r"^\.out\.(new|lock|owner)|\.partial$"
SURVIVORS = {
    "nothing": lambda path: False,
    "names, but no content": lambda path: path[-1:] in "/",
    "statuses alone": lambda path: "status" in path,
    "a random half": lambda path: zlib.crc32(path.encode()) % 2,
}


def counts(instance):
    if instance.clients == 11:
        raise ValueError("on purpose")
    return tasks.Solution(range(8), measures={"tries": 3})


def results(folder):
    """Every finished value, message and solution, by coordinates."""
    store, found = Store.open(folder), {}
    for key in store.occupied():
        status, runs = store.read("status", key), store.read("run_status", key)
        for row in np.flatnonzero(status):
            index = store.layout.indices(key, np.array([row]))[0]
            where = store.layout.point(index)["clients"], index[-1]
            if status[row] == 2:
                found[where] = [store.read(name, key)[row] for name in ("optimum", "fingerprint")]
            for algorithm, label in enumerate(store.layout.algorithms):
                if runs[row, algorithm, 0] == 2:
                    names = ["cost", "error", "tries"] if label == "counts" else ["cost", "error"]
                    found[*where, label] = [
                        store.read(name, key)[row, algorithm, 0] for name in names
                    ]
    for failure in failures(folder):
        found[failure.where["clients"], failure.where["replicate"], "message"] = (
            "on purpose" in failure.message
        )
    kept = b"".join(file.read_bytes() for file in folder.glob("notes/solutions/*.tsv"))
    assert kept.count(b"\t.") >= sum(where[-1] != "message" for where in found)
    return found


def states_after_a_cut(monkeypatch, work):
    """The results in each distinct state that a cut during `work` could leave, and in the last."""
    with monkeypatch.context() as patch:
        recorder = Recorder("disk", patch)
        work()
        recorder.close()
    seen = set()
    for moment, survives in itertools.product(recorder.moments, SURVIVORS.values()):
        files = recorder.left(moment, survives)
        # No command reads a half-built cube or a partial file, so they tell no states apart.
        state = frozenset(item for item in files.items() if not re.search(UNREAD, item[0]))
        if (state, last := moment is recorder.moments[-1]) not in seen:
            seen.add((state, last))
            shutil.rmtree("after", ignore_errors=True)
            for name, content in state:
                Path("after", name).parent.mkdir(parents=True, exist_ok=True)
                Path("after", name).write_bytes(content)
            yield results(Path("after/out").absolute()), last


@pytest.mark.slow
def test_a_power_cut_at_any_moment_leaves_only_true_results_and_all_the_earlier_ones(
    requests, monkeypatch
):
    sweep.run(study(algorithms="ss", replicates=1, keep_solutions=True), "disk/out")
    before = results(Path("disk/out").absolute())
    larger = study({"clients": [11, 12]}, algorithms=["ss", counts], keep_solutions=True)
    states = list(states_after_a_cut(monkeypatch, lambda: sweep.run(larger, "disk/out")))
    final = results(Path("disk/out").absolute())
    assert len(final) == 12 > len(before) > 0
    assert len(states) > 20
    for found, last in states:
        assert found == ({where: final[where] for where in found} if not last else final)
        assert before.keys() <= found.keys()


@pytest.mark.slow
def test_the_model_of_a_power_cut_does_catch_a_missing_sync(requests, monkeypatch):
    own = study(algorithms="ss", replicates=1, keep_solutions=True)
    sweep.run(own, "disk/out")
    monkeypatch.setattr("sweep.cube.disk.durable.sync", lambda path: None)
    with pytest.raises(tasks.InputError):
        list(states_after_a_cut(monkeypatch, lambda: sweep.run(own, "disk/out", redo="ss")))


NO_FLOCK = """
import errno, fcntl, os, pathlib, sys
def missing(*arguments):
    raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = missing
from sweep.cube.disk.folder import locked
with locked(pathlib.Path("out").absolute()):
    print("held", flush=True)
    sys.stdin.read()
"""


def test_without_flock_a_lock_still_excludes_and_ends_with_its_process(here):
    command = [sys.executable, "-W", "ignore", "-c", NO_FLOCK]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"held\n"
        second = subprocess.run(command, input="", capture_output=True, text=True)
        holder.kill()
    assert f"being written by process {holder.pid}" in second.stderr
    assert "If it has ended, remove" in second.stderr
    assert subprocess.check_output(command, input=b"") == b"held\n"
    assert list(here.iterdir()) == []
