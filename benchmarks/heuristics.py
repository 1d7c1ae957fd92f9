"""`swap` beside FasterPAM on the p-median files, and the algorithms that need only near pairs.

`support/pmedian_files.py` says where the files are. Times are CPU seconds on one thread.
"""

from collections.abc import Iterator
from functools import partial

import kmedoids
import numpy as np

import tasks
from benchmarks.points import scatter
from benchmarks.support.measure import cpu_timed, with_peak_memory
from benchmarks.support.pmedian_files import ABSENT, FOLDER, are_present, published
from benchmarks.support.table import show, verdict
from tasks.algorithms import BUILT_IN, load, wants
from tasks.evaluation.verify import verify
from tasks.exact.choosing import relax_instance
from tasks.relaxation import Relaxation

RUNS = 10
"""On each file. FasterPAM starts at random, and gets another seed in each."""
SIDE = 100_000
LIMIT = 10_000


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
    files = published("orlib-pmed")
    on_one_file(files[0].file, files[0].max_open)  # to compile
    measured = np.array([on_one_file(entry.file, entry.max_open) for entry in files])
    optima = np.array([entry.value for entry in files])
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


def run(label: str, instance: tasks.Instance, relaxation: Relaxation) -> tuple[float, float]:
    """The seconds and the cost of an algorithm."""
    function = load(label)
    offered = {"relaxation": relaxation, "rng": np.random.default_rng(1), "step": 1.0}
    asked = {name: offered[name] for name in wants(function)}
    seconds, solution = cpu_timed(partial(function, instance, **asked))
    return seconds, verify(instance, solution, relaxation.bound).cost


def run_once_compiled(label: str, *problem: object) -> tuple[float, float]:
    """In a fresh process, so the kernels are first loaded by a small run."""
    small = tasks.PointInstance(*scatter(3000, 50))
    run(label, small, relax_instance(small, "highs"))
    return run(label, *problem)


def on_many_points() -> Iterator[list[str]]:
    for limit in None, LIMIT:
        instance = tasks.PointInstance(*scatter(SIDE, 50), max_open=limit)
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
    if are_present():
        header = ["", "Milliseconds in all", "Mean error", "Worst file"]
        show("The OR-Library's p-median files", header, beside_fasterpam())
    else:
        print(f"\nFasterPAM skipped. {ABSENT}")
    header = ["Limit", "Algorithm", "Seconds, without the LP", "MB", "Above the LP"]
    show(f"Algorithms on {SIDE:,} points a side", header, on_many_points())


if __name__ == "__main__":
    main()
