"""`sweep.lazy`: five instances of a million, and the whole thesis study beside `sweep.run`."""

import sys
import tempfile
from pathlib import Path

from benchmarks.support.measure import timed_program
from benchmarks.support.table import Row, row, show

FIVE_OF_A_MILLION = """
import sweep
grid = {"clients": range(10, 110), "facilities": range(10, 110)}
cube = sweep.lazy(sweep.Study(grid=grid, replicates=100))
assert cube.status.size == 1_000_000
error = cube.error.sel(clients=100, facilities=50, replicate=range(5)).compute()
assert error.notnull().all()
"""
LAZY = "import sweep; assert sweep.lazy('thesis').compute().optimum.count() == 6020"
PRINT_CPU = "import time; print(time.process_time())"
RUN = "import sys, sweep; sweep.run('thesis', sys.argv[1], progress=False)"


def python(program: str, *arguments: object) -> tuple[float, float]:
    """The wall time of a program in a new Python, and the CPU time of its own process."""
    wall, printed = timed_program(sys.executable, "-c", f"{program}\n{PRINT_CPU}", *arguments)
    return wall, float(printed.split()[-1])


def five_of_a_million() -> list[Row]:
    python(FIVE_OF_A_MILLION)  # fills the compile cache
    wall, _ = python(FIVE_OF_A_MILLION)
    figure = "Start Python, build a million instances, compute five"
    return [row(figure, f"{wall:.1f} s", "under 10 s", wall < 10)]


def thesis() -> list[Row]:
    """`sweep.run` goes before and after, since a machine's speed drifts."""
    with tempfile.TemporaryDirectory() as folder:
        before, run_cpu = python(RUN, Path(folder) / "before.zarr")
        lazy, lazy_cpu = python(LAZY)
        after, _ = python(RUN, Path(folder) / "after.zarr")
    ratio = lazy / ((before + after) / 2)
    return [
        row("The thesis study by `sweep.run`", f"{before:.1f} s and {after:.1f} s"),
        row("The same by `sweep.lazy(…).compute()`", f"{lazy:.1f} s"),
        row("Ratio of their wall times", f"{ratio:.2f}", "at most 1.25", ratio <= 1.25),
        row("CPU time outside the solver processes", f"{run_cpu:.1f} s and {lazy_cpu:.1f} s"),
    ]


def main() -> None:
    rows = (line for part in (five_of_a_million, thesis) for line in part())
    show("The study as a Dask graph", ["Figure", "Measured", "Target"], rows)


if __name__ == "__main__":
    main()
