"""Clocks and checks that the benchmarks share."""

import math
import os
import resource
import subprocess
import sys
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter, process_time
from typing import TypeVar

import tasks
from tasks import clock

T = TypeVar("T")

LP_TOLERANCE = 1e-6
"""CBC reports an LP's value up to 2e-7 too low. Optima are summed afresh, and need no such room."""

_SWEEP_THEN_PEAK = """
import benchmarks.support.measure, sweep.cli
sweep.cli.main(standalone_mode=False)
print(benchmarks.support.measure.peak_memory())
"""
"""Runs a `sweep` command, and then prints the peak memory of the driver alone."""


def timed(function: Callable[..., T], *arguments: object) -> tuple[float, T]:
    """The wall time of a call, and its result."""
    began = perf_counter()
    result = function(*arguments)
    return perf_counter() - began, result


def cpu_timed(function: Callable[..., T], *arguments: object) -> tuple[float, T]:
    """The CPU time that this process spends on a call, and its result."""
    began = process_time()
    result = function(*arguments)
    return process_time() - began, result


def count_limits_in_cpu_time() -> None:
    """From now on, a solve in this process does the same work within its limit on any load."""
    clock.monotonic = process_time


def timed_solve(instance: tasks.Instance, limit: float) -> tuple[float, tasks.Result]:
    """The seconds of a solve on the clock of its limit, which omits compiling, and its result."""
    began = clock.now()
    result = tasks.solve(instance, limit)
    return clock.now() - began, result


def chosen_rows(asked: Sequence[str], names: Collection[str]) -> list[str]:
    """The rows named on the command line, or all of them if none is."""
    if unknown := [name for name in asked if name not in names]:
        raise SystemExit(f"There is no row {unknown[0]!r}. Choose from: {', '.join(names)}.")
    return list(asked or names)


def timed_program(*words: object, **environment: str) -> tuple[float, str]:
    """The wall time of a program, and what it printed."""
    began = perf_counter()
    done = subprocess.run(
        list(map(str, words)), check=True, capture_output=True, env=os.environ | environment
    )
    return perf_counter() - began, done.stdout.decode()


def command(*arguments: object) -> tuple[float, float]:
    """The wall time of a `sweep` command, and the peak memory of its own process in MB."""
    wall, printed = timed_program(sys.executable, "-c", _SWEEP_THEN_PEAK, *arguments)
    return wall, int(printed.split()[-1]) / 1e6


def agree(what: object, ours: float, theirs: float, tolerance: float = 1e-10) -> None:
    """A faster wrong answer is worth nothing, so it ends the benchmark."""
    if not math.isclose(ours, theirs, rel_tol=tolerance):
        raise SystemExit(f"{what}: we found {ours!r}, and the peer {theirs!r}.")


def peak_memory() -> int:
    """Of this process, in bytes."""
    if sys.platform == "linux":  # where ru_maxrss starts at the parent's size
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def with_peak_memory(function: Callable[..., T], *arguments: object) -> tuple[int, T]:
    """The peak memory of a fresh process that makes the call, and its result."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_call_and_measure, function, *arguments).result()


def _call_and_measure(function: Callable[..., T], *arguments: object) -> tuple[int, T]:
    result = function(*arguments)
    return peak_memory(), result
