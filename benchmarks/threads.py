"""The search on several threads: `python -m benchmarks.threads [MODE] [FILE...]`.

speed   The Gap and Körkel-Ghosh files of `benchmarks.records` that one thread proves in over 2 s.
        The peer is what as many separate processes gain. It needs a quiet machine.
serial  What more cores would allow. Each thread's CPU time is measured, and a round counts as its
        slowest thread. This needs no more cores, but ignores that cores share memory and the GIL.
long    gs500c-1, and fl1400 with a limit of 500, for half an hour each.
"""

import argparse
import statistics
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import thread_time
from typing import Any
from unittest.mock import patch

import tasks
from benchmarks import records, tsplib
from benchmarks.support import pmedian_files
from benchmarks.support.measure import agree, chosen_rows
from benchmarks.support.search_sets import solve_with
from benchmarks.support.table import Row, show, verdict
from tasks.exact.settings import SearchSettings
from tasks.machine.threads import Threads

DEFAULT_SECONDS = {"speed": 300, "serial": 300, "long": 1800}
LEAST_SECONDS = 2
TARGET, TARGET_SHARE = 1.6, 0.85
CORES = (2, 8, 64)


def solve_file(name: str, threads: int, limit: float) -> tuple[float, tasks.Result]:
    path = next(records.FOLDER.glob(f"{name}*"))
    return solve_with(tasks.read_instance(path), SearchSettings(threads=threads), limit)


def speed(names: list[str], threads: int, limit: float) -> Iterator[Row]:
    ours, theirs = [], []
    with ProcessPoolExecutor(threads, get_context("spawn")) as pool:

        def in_each_process(name: str, seconds: float) -> list[float]:
            calls = [pool.submit(solve_file, name, 1, seconds) for _ in range(threads)]
            return [call.result()[0] for call in calls]

        in_each_process(names[0], LEAST_SECONDS)  # so that all have started and loaded their code
        for name in names:
            alone, expected = solve_file(name, 1, limit)
            if alone < LEAST_SECONDS or expected.status != "optimal":
                continue
            together, result = solve_file(name, threads, limit)
            agree(name, result.cost, expected.cost)
            ours.append(alone / together)
            theirs.append(threads * alone / statistics.mean(in_each_process(name, limit)))
            yield [name, f"{alone:.1f} s", f"{together:.1f} s", *_factors(ours[-1], theirs[-1])]
    if ours:
        median, peer = statistics.median(ours), statistics.median(theirs)
        met = verdict(median >= min(TARGET, TARGET_SHARE * peer))
        title = f"Median; {TARGET}, or {TARGET_SHARE:.0%} of the processes: {met}"
        yield [title, "", "", *_factors(median, peer)]


def _factors(*factors: float) -> Row:
    return [f"{factor:.2f}" for factor in factors]


def on_enough_cores(name: str, threads: int, limit: float) -> tuple[float, float, float]:
    """The CPU seconds of a solve: the serial ones, all of them, and those of its longest path."""
    in_rounds: list[list[float]] = []
    plain = Threads.map

    def timed_map(self: Threads, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        def timed(item: Any) -> tuple[float, Any]:
            began, outcome = thread_time(), function(item)
            return thread_time() - began, outcome

        if self.available == 1 or len(items) < 2:
            return plain(self, function, items)
        seconds, outcomes = zip(*plain(self, timed, items), strict=True)
        in_rounds.append(list(seconds))
        return list(outcomes)

    with patch.object(Threads, "map", timed_map):
        began = thread_time()
        if solve_file(name, threads, limit)[1].status != "optimal":
            raise SystemExit(f"{name} was not proven on {threads} threads. Allow more --seconds.")
        serial = thread_time() - began
    longest = sum(max(*each, sum(each) / threads) for each in in_rounds)
    return serial, serial + sum(map(sum, in_rounds)), serial + longest


def serial(names: list[str], _threads: int, limit: float) -> Iterator[Row]:
    for name in names:
        solve_file(name, 2, 1)  # This loads the compiled code.
        alone, _, _ = on_enough_cores(name, 1, limit)
        for cores in CORES if alone >= LEAST_SECONDS else ():
            own, total, path = on_enough_cores(name, cores, limit)
            times = [f"{alone:.1f} s", f"{total:.1f} s", f"{own:.2f} s, {own / total:.1%}"]
            yield [name, f"{cores}", *times, f"{alone / path:.1f}"]


def long(_names: list[str], threads: int, limit: float) -> Iterator[Row]:
    problems = [each for each in records.listed(large=True) if each[0] == "gs500c-1"]
    if pmedian_files.are_present():
        rows = [row for row in pmedian_files.published("tsplib") if row.name == "fl1400:500"]
        problems += [(row.name, row.value, tsplib.instance_of(row)) for row in rows]
    for name, published, instance in problems:
        seconds, result = solve_with(instance, SearchSettings(threads=threads), limit)
        records.excess(name, published, result)
        values = [f"{value:,.0f}" for value in (published, result.cost, result.lower_bound)]
        gap = "proven" if result.status == "optimal" else f"{result.gap:.4%}"
        yield [name, *values, gap, "yes" if result.rests_on_mip else "no", f"{seconds:.0f} s"]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("mode", nargs="?", choices=DEFAULT_SECONDS, default="speed")
    parser.add_argument("files", nargs="*")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seconds", type=float, help="the limit on each solve")
    options = parser.parse_intermixed_args()
    if not (records.FOLDER / "values.csv").exists():
        print("\nThreads skipped: set FTFL_RECORDS to a folder with the files and a values.csv.")
        return
    names = chosen_rows(options.files, [name for name, _, _ in records.listed(large=False)])
    measure, header = {
        "speed": (speed, ["One thread", f"{options.threads} threads", "Speed-up", "Of processes"]),
        "serial": (serial, ["Cores", "One thread", "All threads", "Serial", "Possible speed-up"]),
        "long": (long, ["Published", "Cost", "Bound", "Gap", "Rests on the MIP solver", "Time"]),
    }[options.mode]
    limit = options.seconds or DEFAULT_SECONDS[options.mode]
    show(f"Threads: {options.mode}", ["File", *header], measure(names, options.threads, limit))


if __name__ == "__main__":
    main()
