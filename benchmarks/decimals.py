"""Many points with one decimal opening cost: `python -m benchmarks.decimals [20000 ...]`.

A sum of many equal decimals rounds the same way at each step, so these instances test whether
costs and bounds stay within the tolerance of a proof. Each size has 20 opening costs, and
`--every 5` takes every fifth. Limits are CPU seconds.
"""

import argparse
from math import isnan

import numpy as np

import tasks
from benchmarks.support.measure import chosen_rows, count_limits_in_cpu_time, timed_solve
from benchmarks.support.table import Row, show, verdict

SECONDS = {"20000": 60, "100000": 120, "400000": 600}
"""The limit for each number of points."""
OPENING_COSTS = (
    *(0.01, 0.03, 0.07, 0.1, 0.15, 0.2, 0.3, 0.45, 0.6, 0.7),
    *(0.9, 1.1, 1.3, 1.7, 2.3, 3.3, 4.9, 7.7, 9.99, 15.8),
)


def solved(count: int, opening_cost: float) -> Row:
    """Uniform points that are both facilities and clients, each with a requirement of 2."""
    points = 1000 * np.random.default_rng(1).random((count, 2))
    instance = tasks.PointInstance(points, points, opening_cost, 2)
    seconds, result = timed_solve(instance, SECONDS[str(count)])
    return [
        f"{opening_cost}",
        f"{result.cost:,.6f}",
        f"{result.lp_bound:,.6f}",
        f"{result.gap:.1e}" if result.gap else "proven",
        f"{seconds:.1f} s",
        verdict(result.status == "optimal" and not isnan(result.lp_bound)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*")
    parser.add_argument("--every", type=int, default=1)
    arguments = parser.parse_args()
    count_limits_in_cpu_time()
    header = ["Opening cost", "Cost", "LP", "Gap", "Time", "Proven, with its LP"]
    for count in map(int, chosen_rows(arguments.sizes, SECONDS)):
        costs = OPENING_COSTS[arguments.every - 1 :: arguments.every]
        show(f"{count:,} points", header, (solved(count, cost) for cost in costs))


if __name__ == "__main__":
    main()
