"""Few sites among many points: `python -m benchmarks.few_sites [uniform:100000:10 kernel ...]`.

Each solve has one thread and a fresh process, whose peak memory is given. Times and limits are CPU
seconds of that process. `--beside FOLDER` also solves each row with the checkout in that folder;
the commit 8a8ae13 takes up to 9 GB. "fasterpam" compares solutions with FasterPAM's on the matrix,
and "kernel" measures the inner loop. The rows with many sites open are in `benchmarks.points`, and
the TSPLIB files in `benchmarks.tsplib`.
"""

import argparse
import json
import math
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import tasks
from benchmarks.support.measure import (
    chosen_rows,
    count_limits_in_cpu_time,
    cpu_timed,
    peak_memory,
    timed_solve,
)
from benchmarks.support.table import Row, show, verdict

ROOT = Path(__file__).parents[1]
COST_TOLERANCE = 1e-4
COVERING_LP = 29_801.66
"""The LP of `covering`, by HiGHS's interior point method."""
PAM_POINTS, PAM_LIMITS, PAM_SECONDS = 20_000, (10, 50), 3


def places(count: int, clustered: bool) -> tuple[np.ndarray, np.ndarray]:
    """Points and their demands: uniform and equal, or in 60 towns and log-normal."""
    rng = np.random.default_rng(1)
    if not clustered:
        return rng.random((count, 2)) * 1000, np.ones(count)
    centre, spread = rng.random((60, 2)) * 1000, rng.uniform(5, 50, 60)
    size = 1 / np.arange(1, 61)
    town = rng.choice(60, count, p=size / size.sum())
    points = centre[town] + rng.normal(size=(count, 2)) * spread[town, None]
    return points, rng.lognormal(0, 1, count)


def medians(
    count: int, clustered: bool, max_open: int | None, sites: int | None = None, **model: object
) -> tasks.Instance:
    """Every point is a client, and the first `sites`, or all, are candidates."""
    points, demand = places(count, clustered)
    if model.get("distance") == "great-circle":
        points = points * [0.05, 0.022] + [-122, 27]  # about the United States
    model = {"opening_cost": 0, "max_open": max_open, "demand": demand} | model
    return tasks.PointInstance(points[:sites], points, **model)


def covering() -> tasks.Instance:
    """The most demand within 100 of 35 sites, among 5,000 points. The cost is what is left out."""
    rng = np.random.default_rng(1)
    tree = KDTree(1000 * rng.random((5000, 2)))
    near = tree.sparse_distance_matrix(tree, 100, output_type="ndarray")
    return tasks.Instance.from_pairs(
        opening_cost=np.zeros(5000),
        facility=near["i"],
        client=near["j"],
        cost=np.zeros(len(near)),
        penalty=np.ceil(rng.lognormal(6, 1.5, 5000)),
        max_open=35,
    )


class Solved(NamedTuple):
    """What a solve in another process reports."""

    cost: float
    bound: float
    opened: int
    seconds: float
    memory: int

    @property
    def gap(self) -> float:
        return self.cost / self.bound - 1 if self.bound else math.inf


class Target(NamedTuple):
    """An instance, and what solving it must reach."""

    instance: Callable[[], tasks.Instance]
    seconds: float
    gigabytes: float = math.inf
    gap: float = math.inf
    cost: float = math.inf
    bound: float = 0.0

    def judged(self, run: Solved) -> str:
        """Each part of the target that is set, and whether it is met. The time may be 1 s over."""
        parts = [
            (self.gap, f"gap {self.gap:.1%}" if self.gap else "proven", run.gap <= self.gap),
            (self.cost, f"cost {self.cost:,.0f}", run.cost <= self.cost * (1 + COST_TOLERANCE)),
            (self.bound or math.inf, f"bound {self.bound:,.0f}", run.bound >= self.bound),
            (self.seconds, f"{self.seconds:g} s", run.seconds <= self.seconds + 1),
            (self.gigabytes, f"{self.gigabytes:g} GB", run.memory <= self.gigabytes * 1e9),
        ]
        return "; ".join(f"{text}: {verdict(met)}" for size, text, met in parts if size < math.inf)


def whole_model(max_open: int | None, clustered: bool = True, **model: object) -> Target:
    return Target(partial(medians, 100_000, clustered, max_open, **model), 60, 1.2, gap=0.005)


TARGETS = {
    "uniform:20000:10": Target(partial(medians, 20_000, False, 10), 30, 1, 0.001, 2_444_078),
    "clustered:20000:50": Target(partial(medians, 20_000, True, 50), 30, 1, 0.003, 929_813),
    "uniform:100000:10": Target(partial(medians, 100_000, False, 10), 30, 1, 0.001, 12_169_517),
    "clustered:100000:10": Target(partial(medians, 100_000, True, 10), 30, 1, 0.001, 11_959_586),
    "clustered:100000:50": Target(partial(medians, 100_000, True, 50), 30, 1, 0.003, 4_684_636),
    "great-circle": whole_model(20, distance="great-circle"),
    "opening-cost": whole_model(None, opening_cost=200_000),
    "requirement-2": whole_model(20, requirement=2),
    "failure": whole_model(20, requirement=3, failure_probability=0.05),
    "200-sites": whole_model(200, clustered=False),
    "million": Target(partial(medians, 1_000_000, True, 20, sites=2000), 120, 2, gap=0.001),
    "proof": Target(partial(medians, 10_000, False, 10), 60, gap=0),
    "covering": Target(covering, 30, bound=0.99 * COVERING_LP),
}


def warm_up() -> None:
    """Load the compiled code, and count limits in CPU time."""
    count_limits_in_cpu_time()
    tasks.solve(medians(4000, True, 5), 1)


def solve_here(name: str, seconds: float) -> Solved:
    warm_up()
    taken, result = timed_solve(TARGETS[name].instance(), seconds)
    return Solved(result.cost, result.lower_bound, len(result.open), taken, peak_memory())


def solve_in(tree: Path, name: str, seconds: float) -> Solved:
    """Run this file in a fresh process, with the packages of this checkout."""
    words = [sys.executable, "-P", __file__, name, f"--seconds={seconds}", "--report"]
    environment = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
    return Solved(*json.loads(subprocess.check_output(words, env=environment)))


def solves(names: list[str], seconds: float | None, beside: Path | None) -> Iterator[Row]:
    for name in names:
        target = TARGETS[name]
        for tree in (ROOT, beside) if beside else (ROOT,):
            run = solve_in(tree, name, seconds or target.seconds)
            yield [
                name if tree is ROOT else f"by {tree.name}",
                f"{run.cost:,.0f}",
                f"{run.bound:,.0f}",
                f"{run.gap:.3%}" if run.gap else "proven",
                f"{run.opened}",
                f"{run.seconds:.1f} s",
                f"{run.memory / 1e6:,.0f} MB",
                target.judged(run) if tree is ROOT else "",
            ]


def beside_fasterpam() -> Iterator[Row]:
    """FasterPAM has no demands, so all are 1. Its matrix is of float32, and takes 1.6 GB."""
    import kmedoids

    warm_up()
    points, _ = places(PAM_POINTS, clustered=False)
    matrix = np.empty((PAM_POINTS, PAM_POINTS), np.float32)
    for first in range(0, PAM_POINTS, 500):
        matrix[first : first + 500] = cdist(points[first : first + 500], points)
    for limit in PAM_LIMITS:
        peer = partial(kmedoids.fasterpam, matrix, limit, random_state=0, n_cpu=1)
        their_seconds, found = cpu_timed(peer)
        theirs = KDTree(points[found.medoids]).query(points)[0].sum()
        instance = tasks.PointInstance(points, points, 0, max_open=limit)
        seconds, ours = timed_solve(instance, min(PAM_SECONDS, their_seconds / 2))
        met = verdict(ours.cost <= theirs and seconds < their_seconds)
        costs = f"{ours.cost:,.0f}", f"{theirs:,.0f}"
        yield [f"{limit}", costs[0], f"{seconds:.1f} s", costs[1], f"{their_seconds:.1f} s", met]


def kernel_speeds() -> Iterator[Row]:
    """The pairs a second of the sum behind every bound, and its vector square roots."""
    from numba import njit

    from tasks.exact.sites import sums
    from tasks.exact.sites.layout import Layout

    for distance, reach in ("euclidean", 200), ("floor", 200), ("great-circle", 600):
        layout = Layout(medians(50_000, False, 10, sites=10_000, distance=distance))
        payers, reaches = layout.rows.payers, np.full(layout.rows.size, float(reach))
        arguments = payers, reaches, sums.radii(payers, reaches), layout.sites.points
        sums.payments(*arguments)
        seconds, (_, pairs) = cpu_timed(sums.payments, *arguments)
        yield [f"Pairs a second, {distance}", f"{pairs / seconds / 1e6:,.0f} million"]
    # Code that was loaded from the cache cannot be inspected.
    afresh = njit(error_model="numpy")(sums.payments.py_func)
    afresh(*arguments)
    code = afresh.inspect_llvm(afresh.signatures[0])
    vectors = sum("call" in line and "@llvm.sqrt.v" in line for line in code.splitlines())
    yield ["Vector square roots in the compiled code", f"{vectors}: {verdict(vectors > 0)}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*")
    parser.add_argument("--seconds", type=float, help="the limit on each row, if not its target's")
    parser.add_argument("--beside", type=Path, help="the folder of another checkout")
    parser.add_argument("--report", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_intermixed_args()
    names = chosen_rows(options.rows, [*TARGETS, "fasterpam", "kernel"])
    if options.report:
        print(json.dumps(solve_here(names[0], options.seconds)))
        return
    if chosen := [name for name in names if name in TARGETS]:
        header = ["Row", "Cost", "Bound", "Gap", "Open", "Time", "Peak memory", "Target"]
        show("Few sites among many points", header, solves(chosen, options.seconds, options.beside))
    if "fasterpam" in names:
        header = ["Sites", "Cost", "Time", "FasterPAM's cost", "Its time", "As cheap, and sooner"]
        show(f"{PAM_POINTS:,} uniform points, beside FasterPAM", header, beside_fasterpam())
    if "kernel" in names:
        show("The inner loop, on one thread", ["Figure", "Measured"], kernel_speeds())


if __name__ == "__main__":
    main()
