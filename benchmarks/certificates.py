"""Certificates: `sweep verify` beside the sweep that it checks, and public files a minute each.

`python -m benchmarks.certificates core pmed` picks some of the parts.
"""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import tasks
from benchmarks import public
from benchmarks.support import pmedian_files
from benchmarks.support.measure import (
    chosen_rows,
    count_limits_in_cpu_time,
    cpu_timed,
    timed_program,
)
from benchmarks.support.table import Row, row, show

LIMIT = 60
SWEEP = (sys.executable, "-c", "from sweep.cli import main; main()")

Named = tuple[str, float, tasks.Instance]


def core() -> Iterator[Named]:
    return public.listed("core")


def pmed() -> Iterator[Named]:
    for each in pmedian_files.published("orlib-pmed"):
        yield each.name, each.value, tasks.read_instance(pmedian_files.FOLDER / each.file)


def computed() -> Iterator[Named]:
    for number, each in enumerate(pmedian_files.computed(), 1):
        yield f"row {number}, {Path(each.file).stem}", each.value, each.instance()


SETS: dict[str, Callable[[], Iterable[Named]]] = {"core": core, "pmed": pmed, "computed": computed}


def certify_all(name: str, folder: Path) -> Row:
    """Times are processor time, for solving, certifying and checking together."""
    file, seconds, sizes, bounded = folder / "proof.jsonl", [], [], []
    for label, value, instance in SETS[name]():
        making, _ = cpu_timed(tasks.certify, instance, file, LIMIT)
        checking, found = cpu_timed(tasks.check, instance, file)
        if found.lower_bound > value + public.TOLERANCE:
            raise SystemExit(f"{label}: the bound {found.lower_bound!r} is above {value!r}.")
        if found.optimal and making + checking <= LIMIT:
            seconds.append(making + checking)
            sizes.append(file.stat().st_size / 1e6)
        else:
            gap = found.cost / found.lower_bound - 1
            bounded.append(f"{label} {gap:.2%} ({making + checking:.0f} s)")
    return [
        name,
        f"{len(seconds)} of {len(seconds) + len(bounded)}",
        f"{median(seconds):.2f} / {max(seconds):.1f}",
        f"{median(sizes):.3f} / {max(sizes):.1f}",
        "; ".join(bounded),
    ]


def thesis(folder: Path) -> Iterator[Row]:
    cube = folder / "thesis.zarr"
    sweeping, _ = timed_program(*SWEEP, "run", "thesis", "-o", cube)
    verifying, printed = timed_program(*SWEEP, "verify", cube, "--json")
    found = json.loads(printed)
    are_all = found["certified"] == found["instances"]
    yield row("Certified", f"{found['certified']:,} of {found['instances']:,}", "all", are_all)
    times = f"{verifying:.1f} s / {sweeping:.1f} s = {verifying / sweeping:.1f}"
    yield row("`sweep verify` / `sweep run`", times, "at most 5", verifying <= 5 * sweeping)


def main() -> None:
    chosen = chosen_rows(sys.argv[1:], ["thesis", *SETS])
    with TemporaryDirectory() as name:
        folder = Path(name)
        triangle = tasks.Instance([4, 4, 4], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])
        tasks.certify(triangle, folder / "proof.jsonl")  # which compiles the kernels
        if "thesis" in chosen:
            show("The thesis's cube", ["Figure", "Measured", "Target"], thesis(folder))
        if not (pmedian_files.are_present() and (public.FOLDER / "values.csv").exists()):
            print("\nPublic files skipped: set FTFL_INSTANCES and FTFL_BENCHMARKS.")
            return
        count_limits_in_cpu_time()
        header = ["Set", "Certified", "Seconds, median / most", "MB, median / most", "Bounded: gap"]
        rows = (certify_all(each, folder) for each in chosen if each in SETS)
        show(f"Public files, with {LIMIT} s each", header, rows)


if __name__ == "__main__":
    main()
