"""`swap` beside FasterPAM on the p-median files, and the algorithms that need only near pairs.

The files are not part of the project. FTFL_BENCHMARKS names a folder that holds them, with a
`values.csv` of the columns file, max_open and value. Times are CPU seconds on one thread.
"""

import csv
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import process_time
from typing import TypeVar

import kmedoids
import numpy as np

import tasks
from benchmarks.measure import with_peak_memory
from benchmarks.table import show, verdict
from tasks.algorithms import BUILT_IN, load, wants
from tasks.evaluation.verify import verify
from tasks.exact.solver import relax_instance
from tasks.relaxation import Relaxation

T = TypeVar("T")

FOLDER = Path(os.environ.get("FTFL_BENCHMARKS", Path(__file__).parents[2] / "shared/benchmarks"))
RUNS = 10
"""On each file. FasterPAM starts at random, and gets another seed in each."""
SIDE = 100_000
LIMIT = 10_000


def cpu_timed(function: Callable[[], T]) -> tuple[float, T]:
    began = process_time()
    result = function()
    return process_time() - began, result


def on_one_file(name: str, limit: int) -> list[tuple[float, float]]:
    """The mean seconds and cost of `swap`, and of FasterPAM. Both start from the bare matrix."""
    matrix = np.array(tasks.read_instance(FOLDER / name, max_open=limit).service_cost)
    swap = load("swap")
    ours, theirs = [], []
    for seed in range(RUNS):
        instance = tasks.Instance(np.zeros(len(matrix)), matrix, max_open=limit)
        seconds, solution = cpu_timed(partial(swap, instance))
        ours.append((seconds, verify(instance, solution).cost))
        peer = partial(kmedoids.fasterpam, matrix, limit, random_state=seed, n_cpu=1)
        seconds, clustering = cpu_timed(peer)
        theirs.append((seconds, verify(instance, clustering.medoids.astype(int)).cost))
    return [tuple(np.mean(runs, axis=0)) for runs in (ours, theirs)]


def beside_fasterpam() -> Iterator[list[str]]:
    listed = csv.DictReader((FOLDER / "values.csv").read_text().splitlines())
    files = [entry for entry in listed if entry["file"].startswith("orlib-pmed/")]
    on_one_file(files[0]["file"], int(files[0]["max_open"]))  # to compile
    measured = np.array([on_one_file(entry["file"], int(entry["max_open"])) for entry in files])
    optima = np.array([float(entry["value"]) for entry in files])
    seconds = measured[:, :, 0].sum(axis=0)
    errors = measured[:, :, 1] / optima[:, None] - 1
    for column, name in enumerate(("`swap`", "FasterPAM")):
        mean, worst = errors[:, column].mean(), errors[:, column].max()
        yield [name, f"{1000 * seconds[column]:.0f}", f"{mean:.3%}", f"{worst:.3%}"]
    ours, theirs = errors.mean(axis=0)
    yield [
        "Target",
        f"within twice: {verdict(seconds[0] <= 2 * seconds[1])}",
        f"no worse: {verdict(ours <= theirs)}",
        "",
    ]


def scattered(side: int, max_open: int | None) -> tasks.PointInstance:
    """Uniform points, one for each 100 units of area, with requirements from 1 to 3."""
    rng = np.random.default_rng(1)
    sites, towns = (rng.random((side, 2)) * 10 * side**0.5 for _ in range(2))
    opening_cost, requirement = rng.uniform(25, 75, side), rng.integers(1, 4, side)
    return tasks.PointInstance(sites, towns, opening_cost, requirement, max_open=max_open)


def run(label: str, instance: tasks.Instance, relaxation: Relaxation) -> tuple[float, float]:
    """The seconds and the cost of an algorithm."""
    function = load(label)
    offered = {"relaxation": relaxation, "rng": np.random.default_rng(1), "step": 1.0}
    asked = {name: offered[name] for name in wants(function)}
    seconds, solution = cpu_timed(partial(function, instance, **asked))
    return seconds, verify(instance, solution, relaxation.bound).cost


def run_once_compiled(label: str, *problem: object) -> tuple[float, float]:
    """In a fresh process, so the kernels are first loaded by a small run."""
    small = scattered(3000, None)
    run(label, small, relax_instance(small, "highs"))
    return run(label, *problem)


def on_many_points() -> Iterator[list[str]]:
    for limit in None, LIMIT:
        instance = scattered(SIDE, limit)
        seconds, relaxation = cpu_timed(partial(relax_instance, instance, "highs"))
        limit_text = "none" if limit is None else f"{limit:,}"
        yield [limit_text, "The LP", f"{seconds:.1f}", "", ""]
        for label, built_in in BUILT_IN.items():
            if built_in.needs_every_pair or (limit and not built_in.keeps_to_a_limit):
                continue
            memory, (seconds, cost) = with_peak_memory(
                run_once_compiled, label, instance, relaxation
            )
            excess = f"{cost / relaxation.bound - 1:.3%}"
            yield [limit_text, f"`{label}`", f"{seconds:.1f}", f"{memory / 1e6:,.0f}", excess]


def main() -> None:
    if (FOLDER / "values.csv").exists():
        header = ["", "Milliseconds in all", "Mean error", "Worst file"]
        show("The OR-Library's p-median files", header, beside_fasterpam())
    else:
        print(f"\nThere are no p-median files in {FOLDER}. Set FTFL_BENCHMARKS to compare on them.")
    header = ["Limit", "Algorithm", "Seconds, without the LP", "MB", "Above the LP"]
    show(f"Algorithms on {SIDE:,} points a side", header, on_many_points())


if __name__ == "__main__":
    main()
