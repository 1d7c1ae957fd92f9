"""One lane of the soak: a series of sweeps whose processes are killed again and again."""

import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing import get_context
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import sweep
from benchmarks.soak import victims
from tasks.arrays import Floats

_TIMINGS = ["lp_seconds", "exact_seconds", "task_seconds", "seconds", "best_seconds"]
_CIRCUMSTANCES = ["cpu_seconds", "worker", "run_worker", "peak_memory"]
_GUARDED_BY = {
    "status": ["optimum", "lp_bound", "fingerprint", "first"],
    "run_status": ["cost", "opened", "luck", "mark", "cost_at"],
    "density_status": ["density"],
}
"""For each status, the variables that must be right wherever it says "done"."""
_PATIENCE_SECONDS = 600
_STORED_WITHIN_SECONDS = 5
_LEFT_OUT = "that other workers finish"


@dataclass
class SoakCounts:
    """What one lane has done and found."""

    kills: Counter[tuple[str, str]] = field(default_factory=Counter)
    """By what was killed, and the stage at which it was."""
    under_way: Counter[tuple[str, str]] = field(default_factory=Counter)
    """Those of the kills that interrupted work."""
    rounds: int = 0
    retried: int = 0  # sweeps
    compared: int = 0  # cells
    differing: int = 0  # cells
    due: int = 0  # runs that had finished five seconds before their driver was killed
    lost: int = 0  # those of them that the cube lacked
    divided: int = 0  # slow instances whose runs one sweep made in several processes
    sick: int = 0  # workers
    left_out: int = 0  # workers


class Lane:
    """Runs rounds of sweeps in one folder, kills their processes, and checks what they store.

    A round runs a study in two parts, extends both, and merges them. Each cube is compared with a
    reference that was made undisturbed.
    """

    def __init__(self, folder: Path, seed: int) -> None:
        self.counts = SoakCounts()
        self._folder = folder
        self._pick = random.Random(seed)
        self._context = get_context("forkserver")
        self._context.set_forkserver_preload(["benchmarks.soak.victims"])
        self._draws = folder / "draws"
        self._finished = folder / "finished"
        self._environment = {
            "SOAK_FINISHED": str(self._finished),
            "SOAK_DRAWS": str(self._draws),
            "SOAK_LOG": str(folder / "log"),
            "SOAK_NAP": "0",
        }
        for name, text in (
            ("mine.py", victims.MINE),
            ("running", victims.FIRST),
            ("extending", victims.SECOND),
        ):
            (folder / name).write_text(text)
        self._finish(self._run_words("extending", "reference"))
        self._reference = self._results("reference")
        self._environment["SOAK_NAP"] = "0.02"  # so that there is work under way to interrupt

    @property
    def kills(self) -> int:
        return self.counts.kills.total()

    def round(self, most: int) -> None:
        """Kills until the lane has had `most`, and then lets the round finish."""
        for stage in "running", "extending":
            for part in 1, 2:
                words = [*self._run_words(stage, f"part-{part}"), "--part", f"{part}/2"]
                if self.kills < most:
                    self._kill_driver_in_long_stage(stage, words, f"part-{part}")
                for _ in range(min(self._pick.randint(10, 16), most - self.kills)):
                    self._kill_driver(stage, words, f"part-{part}")
                if self._pick.random() < 0.5:
                    self._kill_solvers(stage, words, most)
                else:
                    self._kill_workers(stage, words, most)
        words = [
            "merge",
            *(str(self._folder / f"part-{k}") for k in (1, 2)),
            "-o",
            str(self._folder / "whole"),
        ]
        for _ in range(min(40, most - self.kills)):
            self._kill_driver("merging", words, "whole")
            shutil.rmtree(self._folder / "whole", ignore_errors=True)
        self._finish(words)
        self._record_differences(self._differing_at_the_end(), "whole")
        self.counts.rounds += 1
        for name in "part-1", "part-2", "whole":
            shutil.rmtree(self._folder / name)

    def _kill_driver(self, stage: str, words: list[str], cube: str) -> None:
        """Kill a command just before some rename, or a moment after it starts or first draws."""
        moments = ["rename", "rename", "start"]
        if stage != "merging":
            moments.append("draw")
        how = self._pick.choice(moments)
        driver = self._start(words, self._pick.randint(1, 80) if how == "rename" else -1)
        if how != "rename":
            if how == "draw":
                self._await_draws(1, driver)
            time.sleep(self._pick.uniform(0, 0.6))
            driver.kill()
        self._join(driver)
        if driver.exitcode == -signal.SIGKILL:
            self._count("driver", stage, self._has_work_left(stage, cube))
            self._record_differences(self._differing_so_far(cube), cube)

    def _kill_driver_in_long_stage(self, stage: str, words: list[str], cube: str) -> None:
        """Kill a sweep once some runs of a slow instance must have been stored.

        It has more threads than slow instances, so that idle ones take over some of their runs.
        """
        driver = self._start([*words, "--workers", "4"])
        while driver.is_alive() and not self._finished_runs()[:, 2].any():
            time.sleep(0.05)
        driver.join(_STORED_WITHIN_SECONDS + self._pick.uniform(0, 3))
        killed = time.time()
        driver.kill()
        self._join(driver)
        if driver.exitcode != -signal.SIGKILL:
            return
        self._count("driver, in a long stage", stage, self._has_work_left(stage, cube))
        self._record_differences(self._differing_so_far(cube), cube)
        times, marks, instances, processes = self._finished_runs().T
        found = self._results(cube)
        stored = found.mark.where(found.run_status == 2) if "mark" in found else []
        due = marks[times < killed - _STORED_WITHIN_SECONDS]
        self.counts.due += len(due)
        self.counts.lost += int((~np.isin(due, stored)).sum())
        slow = set(instances) - {0}
        self.counts.divided += sum(len(set(processes[instances == each])) > 1 for each in slow)

    def _finished_runs(self) -> Floats:
        """For each run of `linger`: its end, its mark, its instance if slow, and its process."""
        lines = self._finished.read_text().split("\n")[:-1]
        return np.array([line.split() for line in lines], float).reshape(-1, 4)

    def _kill_solvers(self, stage: str, words: list[str], most: int) -> None:
        driver = self._start(words)
        while self.kills < most and (pid := self._await_draws(self._pick.randint(3, 15), driver)):
            time.sleep(self._pick.uniform(0, 0.025))
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
                self._count("solver", stage, bool(self._await_draws(1, driver, besides=pid)))
        self._finish(words, driver)

    def _kill_workers(self, stage: str, words: list[str], most: int) -> None:
        """Kill a Dask worker again and again, beside one on which an algorithm always fails."""
        file = self._folder / "scheduler.json"
        file.unlink(missing_ok=True)
        scheduler = self._process(victims.scheduler, self._environment, str(file))
        worker = self._process(victims.worker, self._environment, str(file))
        sick = self._process(victims.worker, self._environment | {"SOAK_SICK": ""}, str(file))
        log = self._folder / "log"
        named = log.read_text().count(_LEFT_OUT)
        try:
            while not file.exists() or not file.read_text().endswith("}"):
                time.sleep(0.05)
            at = words.index("--workers")
            words = [*words[:at], "--cluster", str(file), *words[at + 2 :]]
            driver = self._start(words)
            while self.kills < most and (
                pid := self._await_draws(self._pick.randint(5, 60), driver)
            ):
                time.sleep(self._pick.uniform(0, 0.025))
                worker.kill()
                self._join(worker)
                worker = self._process(victims.worker, self._environment, str(file))
                self._count("worker", stage, bool(self._await_draws(1, driver, besides=pid)))
            self._finish(words, driver)
            self.counts.sick += 1
            self.counts.left_out += log.read_text().count(_LEFT_OUT) > named
        finally:
            for process in worker, sick, scheduler:
                process.kill()
                self._join(process)

    def _record_differences(self, differing: int, cube: str) -> None:
        self.counts.differing += differing
        if differing:
            kept = shutil.copytree(self._folder, Path(tempfile.mkdtemp(), "soak"))
            print(f"{differing} cells differ in {kept / cube}.", file=sys.stderr)

    def _count(self, victim: str, stage: str, under_way: bool) -> None:
        self.counts.kills[victim, stage] += 1
        if under_way:
            self.counts.under_way[victim, stage] += 1

    def _run_words(self, study: str, cube: str) -> list[str]:
        return ["run", str(self._folder / study), "-o", str(self._folder / cube), "--workers", "1"]

    def _process(self, target: Any, *arguments: object) -> BaseProcess:
        process = self._context.Process(target=target, args=arguments)
        process.start()
        return process

    def _start(self, words: list[str], renames: int = -1) -> BaseProcess:
        self._draws.write_text("")
        self._finished.write_text("")
        return self._process(victims.command, words, self._environment, renames)

    def _join(self, process: BaseProcess) -> None:
        process.join(_PATIENCE_SECONDS)
        if process.is_alive():
            process.kill()
            raise SystemExit(f"A process hung. See {self._folder / 'log'}.")

    def _finish(self, words: list[str], driver: BaseProcess | None = None) -> None:
        """A stage that is killed three times in a row fails, by design, and is then retried."""
        driver = driver or self._start(words)
        self._join(driver)
        if driver.exitcode == 1 and "--retry" not in words:
            self.counts.retried += 1
            self._finish([*words, "--retry"])
        elif driver.exitcode:
            raise SystemExit(f"{words} ended with {driver.exitcode}. See {self._folder / 'log'}.")

    def _await_draws(self, count: int, driver: BaseProcess, besides: int = 0) -> int:
        """The solver process that makes this many further draws, or 0 if the sweep ends first."""
        self._draws.write_text("")
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while driver.is_alive() and time.monotonic() < deadline:
            pids = [int(line) for line in self._draws.read_text().split("\n")[:-1]]
            if len(pids := [pid for pid in pids if pid != besides]) >= count:
                return pids[-1]
            time.sleep(0.01)
        return 0

    def _results(self, cube: str) -> xr.Dataset:
        found = sweep.open_cube(self._folder / cube)
        return found.drop_vars(_TIMINGS + _CIRCUMSTANCES, errors="ignore").load()

    def _exists(self, cube: str) -> bool:
        return any((self._folder / name).exists() for name in (cube, f".{cube}.old"))

    def _has_work_left(self, stage: str, cube: str) -> bool:
        if not self._exists(cube):
            return True
        found = self._results(cube)
        pending = any((found[status] == 1).any() for status in _GUARDED_BY)
        return pending or (stage == "extending" and "spread" not in found.dims)

    def _differing_so_far(self, cube: str) -> int:
        """How many values that a cube marks as done are not the reference's."""
        if not self._exists(cube):
            return 0
        found = self._results(cube)
        expected = self._reference if "spread" in found.dims else self._reference.sel(spread=1)
        expected = expected.sel({name: found[name] for name in found.dims})
        return sum(
            _differing(
                found.get(name, xr.DataArray(float("nan"))), expected[name], found[status] == 2
            )
            for status, names in _GUARDED_BY.items()
            for name in names
        )

    def _differing_at_the_end(self) -> int:
        found = self._results("whole")
        everywhere = xr.DataArray(True)
        assert found.sizes == self._reference.sizes
        self.counts.compared += sum(values.size for values in self._reference.values())
        cells = sum(
            _differing(found[name], values, everywhere) for name, values in self._reference.items()
        )
        return cells + len(self._solutions("whole") ^ self._solutions("reference"))

    def _solutions(self, cube: str) -> set[str]:
        files = (self._folder / cube).glob("notes/solutions/*.tsv")
        return {
            line for file in files for line in file.read_text().split("\n") if line.endswith("\t.")
        }


def _differing(found: xr.DataArray, expected: xr.DataArray, where: xr.DataArray) -> int:
    a, b, mask = found.variable, expected.variable, where.variable
    return int(((a != b) & ~(a.isnull() & b.isnull()) & mask).sum())


def run_lane(seed: int, kills: int) -> SoakCounts:
    """Make this many kills. The lane's folder stays, with its log, if anything goes wrong."""
    folder = Path(tempfile.mkdtemp(prefix="soak-"))
    lane = Lane(folder, seed)
    while lane.kills < kills:
        lane.round(kills)
        print(
            f"Lane {seed}: {lane.kills} kills, {lane.counts.differing} cells differ.",
            file=sys.stderr,
        )
    shutil.rmtree(folder)
    return lane.counts
