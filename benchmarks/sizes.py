"""Large metric instances: time to draw one and prove its optimum, and peak memory."""

from collections.abc import Iterator

import tasks
from benchmarks.support.classes import compile_all
from benchmarks.support.measure import agree, timed, with_peak_memory
from benchmarks.support.peers import dense_in_highspy
from benchmarks.support.table import show, verdict
from tasks.families import FAMILIES

SIDES = (200, 500, 1000, 2000, 5000)
REPLICATES = 5
LARGEST_FOR_THE_PEER = 500


def drawn(side: int, replicate: int) -> tasks.Instance:
    return (
        FAMILIES["square"].from_point({"clients": side, "facilities": side}).instance(1, replicate)
    )


def solved(side: int) -> list[tuple[float, tasks.Result]]:
    """The seconds and the result of each replicate. The time includes drawing it."""
    compile_all()
    return [timed(lambda k: tasks.solve(drawn(side, k)), k) for k in range(REPLICATES)]


def rows() -> Iterator[list[str]]:
    for side in SIDES:
        memory, runs = with_peak_memory(solved, side)
        slowest = max(seconds for seconds, _ in runs)
        proven = sum(result.status == "optimal" for _, result in runs)
        peer = target = ""
        if side <= LARGEST_FOR_THE_PEER:
            seconds, answer = timed(dense_in_highspy, drawn(side, 0))
            agree(side, runs[0][1].cost, answer.cost)
            peer = f"{seconds:.1f} s"
        if side == 2000:
            target = f"5 s, 1 GB: {verdict(proven == REPLICATES and slowest < 5 and memory < 1e9)}"
        measured = [f"{proven} of {REPLICATES}", f"{slowest:.2f} s", f"{memory / 1e6:,.0f} MB"]
        yield [f"{side:,} × {side:,}", *measured, peer, target]


def main() -> None:
    header = ["Size", "Proven", "Slowest", "Peak memory", "highspy, the first", "Target"]
    show("`euclidean`, requirement up to 5", header, rows())


if __name__ == "__main__":
    main()
