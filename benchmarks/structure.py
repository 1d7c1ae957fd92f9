"""Instances with structure, against the dense model; and the time of a first solve."""

import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import tasks
from benchmarks.support.classes import BROAD, SEPARABLE, calendar, compile_all, drawn
from benchmarks.support.measure import agree, timed, timed_program
from benchmarks.support.peers import dense_in_highspy
from benchmarks.support.table import show, verdict

PEER_LIMIT = 10


def against_peer(name: str, instance: tasks.Instance) -> tuple[float, float, list[str]]:
    """Our seconds, the peer's, and the cells that show them."""
    ours, result = timed(tasks.solve, instance)
    theirs, answer = timed(dense_in_highspy, instance, PEER_LIMIT)
    if answer.proven or answer.cost < result.cost:
        agree(name, result.cost, answer.cost, tolerance=1e-8)  # the peer's own, on near ties
    ours = ours if result.status == "optimal" else float("inf")
    return ours, theirs, [name, f"{ours:.3f} s", f"{theirs:.3f} s" if answer.proven else "unproven"]


def separable() -> Iterator[list[str]]:
    for name, make in SEPARABLE.items():
        ours, _, cells = against_peer(name, make(0))
        yield [*cells, f"0.5 s: {verdict(ours <= 0.5)}"]


def broad() -> Iterator[list[str]]:
    for name, make in BROAD.items():
        ours, theirs, cells = against_peer(name, make(0))
        yield [*cells, f"highspy + 0.1 s: {verdict(ours <= theirs + 0.1)}"]


def uniform() -> list[str]:
    make = drawn("uniform", facilities=200, clients=200, min_opening_cost=50)
    seconds, results = zip(*(timed(tasks.solve, make(seed), 10) for seed in range(20)), strict=True)
    proven = sum(each.status == "optimal" for each in results)
    median = statistics.median(seconds)
    times = [f"{median:.2f} s", f"{max(seconds):.2f} s"]
    return [f"{proven} of 20", *times, f"all, 1 s: {verdict(proven == 20 and median < 1)}"]


def limits() -> Iterator[list[str]]:
    """However large the instance, a solve must return soon after its time limit."""
    instance = calendar(3650, seed=0)
    _ = instance.ranked  # Sorting the costs does not count toward the limit.
    for limit in 1, 5:
        seconds, result = timed(tasks.solve, instance, limit)
        met = verdict(seconds <= 1.1 * limit + 1)
        yield [f"{limit} s", f"{seconds:.2f} s", f"{result.gap:.1%}", f"10% + 1 s: {met}"]


def first_solve() -> list[str]:
    example = Path(__file__).parents[1] / "examples" / "costs.csv"
    command = [Path(sys.executable).with_name("sweep"), "solve", example]
    with TemporaryDirectory() as cache:
        cold, _ = timed_program(*command, NUMBA_CACHE_DIR=cache)
        warm, _ = timed_program(*command, NUMBA_CACHE_DIR=cache)
    return [f"{cold:.1f} s", f"{warm:.1f} s", f"10 s: {verdict(cold < 10)}"]


def main() -> None:
    compile_all()
    header = ["Class", "Ours", f"highspy, up to {PEER_LIMIT} s", "Target"]
    show("Instances that fall into parts", header, separable())
    show("A broad suite", header, broad())
    show("`uniform`, 200 × 200", ["Proven", "Median", "Slowest", "Target"], [uniform()])
    show("Ten years of leases", ["Limit", "Returned in", "Gap", "Target"], limits())
    show("`sweep solve examples/costs.csv`", ["First ever", "Second", "Target"], [first_solve()])


if __name__ == "__main__":
    main()
