"""A limit on open facilities: `python -m benchmarks.pmedian [pmed7 cities49 ...] [--seconds S]`.

It solves the OR-Library's p-median files, the smaller ones again with requirements 2 and 3, and the
rows of `computed.csv`. `support/pmedian_files.py` says where they are. The peer is the dense model
in highspy. Times are CPU seconds of this process. The peer's limit is in wall time, so on a busy
machine it is credited only with the CPU time that it got.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import tasks
from benchmarks.support import pmedian_files
from benchmarks.support.measure import (
    agree,
    chosen_rows,
    count_limits_in_cpu_time,
    cpu_timed,
    timed_solve,
)
from benchmarks.support.peers import dense_in_highspy
from benchmarks.support.pmedian_files import COMPUTED_TOLERANCE, FOLDER, ComputedRow, PublishedRow
from benchmarks.support.table import Row, show, verdict

OUR_LIMIT = 120
TARGET_SECONDS = 20
TARGET_FACTOR = 10
FAULT_TOLERANT_FILES = {f"pmed{number}" for number in range(1, 16)}
MISSES_IN_A_ROW = 2
"""The files grow, so the peer is not tried again once it has reached its limit so often."""


def stem(row: PublishedRow | ComputedRow) -> str:
    return Path(row.file).stem


def peer_run(
    name: str, instance: tasks.Instance, result: tasks.Result, limit: float
) -> tuple[float, bool]:
    """The peer's seconds, and whether it finished. It must not contradict a proof of ours."""
    seconds, answer = cpu_timed(dense_in_highspy, instance, limit)
    if result.status == "optimal" and (answer.proven or answer.cost < result.cost):
        agree(name, result.cost, answer.cost)
    return seconds, answer.proven


def at_published_optima(rows: list[PublishedRow], peer_limit: float) -> Iterator[Row]:
    reading, solving, compared = [], [], []
    proven = misses = 0
    for row in rows:
        reading_seconds, instance = cpu_timed(tasks.read_instance, FOLDER / row.file)
        seconds, result = timed_solve(instance, OUR_LIMIT)
        reading.append(reading_seconds)
        solving.append(seconds)
        if result.status == "optimal":
            agree(row.name, result.cost, row.value)
            proven += 1
        peer = ""
        if misses < MISSES_IN_A_ROW:
            peer_seconds, finished = peer_run(row.name, instance, result, peer_limit)
            misses = 0 if finished else misses + 1
            peer = _peer_time(peer_seconds, finished)
            if finished:
                compared.append((seconds, peer_seconds))
        yield [row.name, f"{result.cost:,.0f}, {result.status}", f"{seconds:.2f} s", peer]
    if compared:
        totals = [f"{sum(seconds):.2f} s" for seconds in zip(*compared, strict=True)]
        yield [f"The {len(compared)} that highspy finished", "", *totals]
    total = sum(reading) + sum(solving)
    met = verdict(proven == len(rows) and total <= TARGET_SECONDS)
    measured = f"{total:.1f} s, of which {sum(reading):.1f} s reading"
    yield [f"All {len(rows)}", f"{proven} proven", f"{measured}; {TARGET_SECONDS} s: {met}", ""]


def with_requirement(
    requirement: int, rows: list[PublishedRow], peer_limit: float
) -> Iterator[Row]:
    ours, theirs, finishes, proofs = [], [], [], []
    for row in rows:
        instance = tasks.read_instance(FOLDER / row.file, requirement=requirement)
        seconds, result = timed_solve(instance, OUR_LIMIT)
        peer_seconds, finished = peer_run(row.name, instance, result, peer_limit)
        ours.append(seconds)
        theirs.append(peer_seconds)
        finishes.append(finished)
        proofs.append(result.status == "optimal")
        answer = f"{result.cost:,.0f}, {result.status}"
        yield [row.name, answer, *_side_by_side(seconds, peer_seconds, finished)]
    met = verdict(all(proofs) and sum(theirs) >= TARGET_FACTOR * sum(ours))
    *times, factor = _side_by_side(sum(ours), sum(theirs), all(finishes))
    yield [f"All {len(rows)}", f"{sum(proofs)} proven", *times, f"{factor}; {TARGET_FACTOR}: {met}"]


def _side_by_side(seconds: float, peer_seconds: float, finished: bool) -> Row:
    factor = f"{peer_seconds / seconds:.1f}"
    factor = factor if finished else f"at least {factor}"
    return [f"{seconds:.2f} s", _peer_time(peer_seconds, finished), factor]


def _peer_time(seconds: float, finished: bool) -> str:
    return f"{seconds:.2f} s" if finished else f"over {seconds:.1f} s"


def at_computed_optimum(row: ComputedRow) -> Row:
    seconds, result = timed_solve(row.instance(), OUR_LIMIT)
    met = result.status == "optimal" and abs(result.cost - row.value) <= COMPUTED_TOLERANCE
    return [
        f"{stem(row)}:{row.max_open}",
        f"{row.requirement}",
        f"{row.rank_weights or ''}",
        f"{row.penalty or ''}",
        "the file's" if row.opening_cost is None else f"{row.opening_cost:g}",
        f"{result.cost:,.4f}",
        f"{seconds:.2f} s",
        verdict(met),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*")
    parser.add_argument("--seconds", type=float, default=10, help="the peer's limit on each file")
    options = parser.parse_args()
    if not pmedian_files.are_present():
        print(f"\nThe p-median benchmark is skipped. {pmedian_files.ABSENT}")
        return
    published, computed = pmedian_files.published("orlib-pmed"), pmedian_files.computed()
    names = chosen_rows(options.rows, dict.fromkeys(map(stem, published + computed)))
    count_limits_in_cpu_time()
    for row in published[:3]:  # These load the compiled code.
        tasks.solve(tasks.read_instance(FOLDER / row.file))

    header = ["File and limit", "Cost", "Ours", "highspy"]
    if rows := [row for row in published if stem(row) in names]:
        show("The p-median files", header, at_published_optima(rows, options.seconds))
    if rows := [row for row in rows if stem(row) in FAULT_TOLERANT_FILES]:
        for requirement in 2, 3:
            measured = with_requirement(requirement, rows, options.seconds)
            show(f"Requirement {requirement}", [*header, "Times ours"], measured)
    if rows := [row for row in computed if stem(row) in names]:
        header = ["File and limit", "Requirement", "Weights", "Penalty", "Opening cost", "Cost"]
        header += ["Time", "Proven at the dense model's optimum"]
        show("Weights, penalties and opening costs", header, map(at_computed_optimum, rows))


if __name__ == "__main__":
    main()
