"""The p-median problem on TSPLIB files, beside Duran-Mateluna, Ales and Elloumi (2023).

    python -m benchmarks.tsplib quick|early|first|open [fl1400:500 ...] [--seconds S] [-o FOLDER]

"quick" proves the rows that they proved in under 600 s. "early" stops each row of up to 6,000
points after 10 s, and "first" stops every row after 5 s. "open" works on the rows that they left
open after 10 hours. A row that is named may be any of theirs. `support/pmedian_files.py` says where
the files are.

Times are CPU seconds of this process, and limits count CPU time too, so a busy machine does not
matter. The published times are from another machine. Distances are rounded down, as in the paper.
`support/whole_numbers.py` sums every cost again, and for "open" also the LP's bound.
"""

import argparse
import math
import statistics
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np

import tasks
from benchmarks.support import pmedian_files
from benchmarks.support.measure import chosen_rows, count_limits_in_cpu_time, timed_solve
from benchmarks.support.pmedian_files import FOLDER, PublishedRow
from benchmarks.support.table import Row, show, verdict
from benchmarks.support.whole_numbers import WholePoints
from tasks import clock
from tasks.evaluation.stages import Stages

DEFAULT_SECONDS = {"quick": 120, "early": 10, "first": 5, "open": 600}
QUICK_SECONDS = 600
ALLOWED_UNPROVEN = 4
TARGET_FACTOR = 5
EARLY_POINTS = 6000
EARLY_EXCESS = 0.0002
FIRST_EXCESS = 0.01


@cache
def whole_points(file: str) -> WholePoints:
    return WholePoints(FOLDER / file)


def instance_of(row: PublishedRow) -> tasks.Instance:
    return tasks.read_instance(FOLDER / row.file, max_open=row.max_open, distance="floor")


def belongs(row: PublishedRow, mode: str) -> bool:
    if mode == "quick":
        return row.published_seconds < QUICK_SECONDS
    if mode == "early":
        return len(whole_points(row.file)) <= EARLY_POINTS
    return mode == "first" or not row.proven


def confirmed(row: PublishedRow, cost: float, opened: np.ndarray, folder: Path | None) -> Row:
    """Our cost, and the same solution's in whole numbers. The solution is saved in any `folder`."""
    if len(opened) > row.max_open:
        raise SystemExit(f"{row.name}: our solution opens {len(opened)} facilities.")
    if folder:
        heading = f"{row.name} at the cost {cost:.0f}: the open points, counted from 1"
        np.savetxt(folder / f"{row.name.replace(':', '-')}.txt", opened + 1, "%d", header=heading)
    exact = whole_points(row.file).cost(opened)
    return [f"{cost:,.0f}", "the same" if exact == cost else f"{exact:,}"]


def judged(row: PublishedRow, result: tasks.Result) -> str:
    """Our gap, or a plain statement if our result and the published one cannot both be right."""
    if result.lower_bound > row.value or (row.proven and result.cost < row.value):
        return f"CONTRADICTS the published value, with the bound {result.lower_bound:,.2f}"
    return "proven" if result.status == "optimal" else f"{result.gap:.4%}"


def quick(rows: list[PublishedRow], limit: float, folder: Path | None) -> Iterator[Row]:
    """A row that is not proven at its published value counts with a factor of 0."""
    factors = []
    for row in rows:
        seconds, result = timed_solve(instance_of(row), limit)
        is_proven = result.status == "optimal" and result.cost == row.value
        factors.append(row.published_seconds / seconds if is_proven else 0.0)
        costs = [f"{row.value:,.0f}", *confirmed(row, result.cost, result.open, folder)]
        times = [f"{seconds:.2f} s", f"{row.published_seconds:g} s", f"{factors[-1]:.1f}"]
        yield [row.name, *costs, judged(row, result), *times]
    proven, median = np.count_nonzero(factors), statistics.median(factors)
    enough = verdict(proven >= max(len(rows) - ALLOWED_UNPROVEN, 1))
    proofs = f"{proven} proven; all but {ALLOWED_UNPROVEN}: {enough}"
    speed = f"median {median:.1f}; {TARGET_FACTOR}: {verdict(median >= TARGET_FACTOR)}"
    yield [f"All {len(rows)}", "", "", "", proofs, "", "", speed]


def stopped(
    most_excess: float, rows: list[PublishedRow], limit: float, folder: Path | None
) -> Iterator[Row]:
    excesses = []
    for row in rows:
        seconds, result = timed_solve(instance_of(row), limit)
        excesses.append(result.cost / row.value - 1)
        costs = [f"{row.value:,.0f}", *confirmed(row, result.cost, result.open, folder)]
        yield [row.name, *costs, judged(row, result), f"{seconds:.2f} s", f"{excesses[-1]:.4%}"]
    near = sum(excess <= most_excess for excess in excesses)
    summary = f"{near} within {most_excess:.2%}: {verdict(near == len(rows))}"
    yield [f"All {len(rows)}", "", "", "", "", "", f"at most {max(excesses):.4%}; {summary}"]


def still_open(rows: list[PublishedRow], limit: float, folder: Path | None) -> Iterator[Row]:
    """It takes the stages of `tasks.solve` itself, since a `Result` does not keep α."""
    for row in rows:
        stages = Stages(instance_of(row), "highs", "auto")
        began = clock.now()
        stages.relax(began + limit)
        stages.optimise(began + limit)
        seconds, best = clock.now() - began, stages.best
        root = "the LP did not finish"
        if stages.relaxation is not None:
            exact = whole_points(row.file).bound(stages.relaxation.alpha, row.max_open)
            root = f"{math.floor(exact * 1000) / 1000:,.3f}"
        gap = "proven" if stages.proven else f"{1 - stages.lower_bound / best.cost:.4%}"
        costs = [f"{row.value:,.0f}", *confirmed(row, best.cost, best.open, folder)]
        bounds = [f"{stages.lower_bound:,.3f}", f"{stages.lp_bound:,.3f}", root]
        yield [row.name, *costs, gap, f"{row.final_gap:.3%}", *bounds, f"{seconds:.0f} s"]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("mode", nargs="?", choices=DEFAULT_SECONDS, default="quick")
    parser.add_argument("rows", nargs="*")
    parser.add_argument("--seconds", type=float, help="the limit on each row")
    parser.add_argument("-o", dest="folder", type=Path, help="where to save the open facilities")
    options = parser.parse_intermixed_args()
    if not pmedian_files.are_present():
        print(f"\nThe TSPLIB benchmark is skipped. {pmedian_files.ABSENT}")
        return
    known = {row.name: row for row in pmedian_files.published("tsplib")}
    rows = [known[name] for name in chosen_rows(options.rows, known)]
    if not options.rows:
        rows = [row for row in rows if belongs(row, options.mode)]
    if options.folder:
        options.folder.mkdir(parents=True, exist_ok=True)
    limit = options.seconds or DEFAULT_SECONDS[options.mode]
    count_limits_in_cpu_time()
    points = np.random.default_rng(1).random((2000, 2)) * 1000
    # This loads the compiled code.
    tasks.solve(tasks.PointInstance(points, points, 0, distance="floor", max_open=200), 2)

    measure, last_columns = {
        "quick": (quick, ["Time", "Published time", "Times ours"]),
        "early": (partial(stopped, EARLY_EXCESS), ["Time", "Above the published cost"]),
        "first": (partial(stopped, FIRST_EXCESS), ["Time", "Above the published cost"]),
        "open": (still_open, ["Published gap", "Bound", "LP bound", "In whole numbers", "Time"]),
    }[options.mode]
    header = ["File and limit", "Published cost", "Cost", "In whole numbers", "Gap", *last_columns]
    show(f"TSPLIB, {options.mode}: {limit:g} s each", header, measure(rows, limit, options.folder))


if __name__ == "__main__":
    main()
