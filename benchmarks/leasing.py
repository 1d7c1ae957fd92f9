"""Leasing: against the thesis's formulation in highspy, and a whole year."""

from collections.abc import Iterator

import tasks
from benchmarks.support.classes import compile_all
from benchmarks.support.measure import agree, timed, with_peak_memory
from benchmarks.support.peers import dense_in_highspy
from benchmarks.support.table import show, verdict
from tasks.families import FAMILIES

YEAR_LIMIT = 50


def drawn(facilities: int, clients: int, days: int, replicate: int) -> tasks.Instance:
    point = {"facilities": facilities, "clients": clients, "days": days}
    return FAMILIES["leasing"].from_point(point).instance(1, replicate)


def against_peer(replicates: int = 10) -> list[str]:
    ours = theirs = 0.0
    for replicate in range(replicates):
        seconds, result = timed(tasks.solve, drawn(20, 50, 100, replicate))
        peer_seconds, answer = timed(dense_in_highspy, drawn(20, 50, 100, replicate))
        agree(replicate, result.lp_bound, answer.lp_bound)
        agree(replicate, result.lower_bound, answer.cost)
        ours += seconds
        theirs += peer_seconds
    times = [f"{seconds / replicates:.3f} s" for seconds in (ours, theirs)]
    return [str(replicates), *times, f"{theirs / ours:.0f}", f"20: {verdict(theirs >= 20 * ours)}"]


def year(replicate: int) -> tuple[float, tasks.Result]:
    compile_all()
    return timed(lambda: tasks.solve(drawn(50, 200, 365, replicate), YEAR_LIMIT))


def years() -> Iterator[list[object]]:
    for replicate in range(3):
        memory, (seconds, result) = with_peak_memory(year, replicate)
        met = result.gap < 0.01 and seconds < 60 and memory < 2e9
        measured = [f"{result.gap:.4%}", f"{seconds:.1f} s", f"{memory / 1e6:,.0f} MB"]
        yield [replicate, result.status, *measured, f"1%, 60 s, 2 GB: {verdict(met)}"]


def main() -> None:
    compile_all()
    header = ["Instances", "Ours, mean", "highspy, mean", "Times ours", "Target"]
    show("20 facilities, 50 clients, 100 days", header, [against_peer()])
    header = ["Replicate", "Status", "Proven gap", "Time", "Peak memory", "Target"]
    show(f"50 facilities, 200 clients, 365 days, with a limit of {YEAR_LIMIT} s", header, years())


if __name__ == "__main__":
    main()
