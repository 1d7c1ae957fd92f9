"""Up to a million points a side: `python -m benchmarks.points [100000:50 matrix ...]`.

A row is named by its points a side and its mean opening cost. "matrix" solves one instance both
from its points and from its matrix. Each solve has a fresh process, whose peak memory is given.
Times and limits are CPU seconds of that process.
"""

import argparse
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import tasks
from benchmarks.support.measure import (
    agree,
    chosen_rows,
    count_limits_in_cpu_time,
    cpu_timed,
    timed_solve,
    with_peak_memory,
)
from benchmarks.support.table import Row, show, verdict


class Target(NamedTuple):
    """An instance of `scatter`, and what solving it may take."""

    count: int
    price: int
    seconds: int
    gigabytes: float
    gap: float = 0.0


class Solved(NamedTuple):
    """What a solve in another process reports."""

    seconds: float
    cost: float
    gap: float
    opened: int


TARGETS = {
    "100000:50": Target(100_000, 50, seconds=30, gigabytes=1.2),
    "100000:200": Target(100_000, 200, seconds=60, gigabytes=1.5),
    "1000000:50": Target(1_000_000, 50, seconds=300, gigabytes=6, gap=1e-4),
}
COMPARED_COUNT = 10_000
LEAST_FACTOR = 5


def scatter(count: int, price: float) -> tuple[np.ndarray, ...]:
    """Uniform facilities and clients, their opening costs, and requirements from 1 to 3."""
    rng, side = np.random.default_rng(1), 10 * count**0.5
    facility_points, client_points = rng.random((count, 2)) * side, rng.random((count, 2)) * side
    opening_cost = rng.uniform(0.5, 1.5, count) * price
    return facility_points, client_points, opening_cost, rng.integers(1, 4, count)


def solved(count: int, price: float, limit: float, as_matrix: bool = False) -> Solved:
    """The time includes checking the arguments, but not drawing points or filling the matrix."""
    count_limits_in_cpu_time()
    for size in 2000, count:  # The first solve loads the compiled code.
        kind, arguments = tasks.PointInstance, scatter(size, price)
        if as_matrix:
            kind, arguments = tasks.Instance, _matrix_arguments(tasks.PointInstance(*arguments))
        seconds, instance = cpu_timed(kind, *arguments)
        del arguments
        solving_seconds, result = timed_solve(instance, limit - seconds)
    return Solved(seconds + solving_seconds, result.cost, result.gap, len(result.open))


def _matrix_arguments(instance: tasks.Instance) -> tuple[np.ndarray, ...]:
    return instance.opening_cost, instance.service_cost, instance.requirement


def against_target(target: Target) -> Row:
    memory, run = with_peak_memory(solved, target.count, target.price, target.seconds)
    met = run.gap <= target.gap and run.seconds <= target.seconds
    met = met and memory <= target.gigabytes * 1e9
    wanted = f"within {target.gap:.2%}" if target.gap else "proven"
    return [
        f"{target.count:,}",
        f"{target.price}",
        f"{run.cost:,.4f}",
        f"{run.opened:,}",
        f"{run.gap:.1e}" if run.gap else "proven",
        f"{run.seconds:.1f} s",
        f"{memory / 1e6:,.0f} MB",
        f"{wanted} in {target.seconds} s and {target.gigabytes} GB: {verdict(met)}",
    ]


def beside_the_matrix() -> Iterator[Row]:
    memory, run = with_peak_memory(solved, COMPARED_COUNT, 50, 600)
    yield ["Points", f"{run.seconds:.2f} s", f"{memory / 1e6:,.0f} MB"]
    matrix_memory, matrix_run = with_peak_memory(solved, COMPARED_COUNT, 50, 600, True)
    yield ["Matrix", f"{matrix_run.seconds:.2f} s", f"{matrix_memory / 1e6:,.0f} MB"]
    agree("Points and their matrix", run.cost, matrix_run.cost)
    factors = matrix_run.seconds / run.seconds, matrix_memory / memory
    judged = [f"{factor:.1f}: {verdict(factor >= LEAST_FACTOR)}" for factor in factors]
    yield [f"Factor, at least {LEAST_FACTOR}", *judged]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*")
    names = chosen_rows(parser.parse_args().rows, [*TARGETS, "matrix"])
    if targets := [TARGETS[name] for name in names if name in TARGETS]:
        header = ["A side", "Opening cost", "Cost", "Open", "Gap", "Time", "Peak memory", "Target"]
        show("Uniform points, with requirements 1 to 3", header, map(against_target, targets))
    if "matrix" in names:
        show(f"{COMPARED_COUNT:,} a side", ["Given as", "Time", "Peak memory"], beside_the_matrix())


if __name__ == "__main__":
    main()
