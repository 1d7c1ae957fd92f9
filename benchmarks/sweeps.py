"""Whole sweeps, as a user runs them: start-up, use of two cores, memory, and a large cube."""

import statistics
import sys
import tempfile
from pathlib import Path

import sweep
from benchmarks.driver import fill
from benchmarks.support.measure import command, timed_program
from benchmarks.support.table import Row, row, show

SWEEP = str(Path(sys.executable).with_name("sweep"))
AVERAGE = "import sys, sweep; print(float(sweep.open_cube(sys.argv[1]).error.mean()))"


def tiny_study(folder: Path, instances: int) -> Path:
    file = folder / f"{instances}.toml"
    file.write_text(f"replicates = {instances}\n[grid]\nclients = 10\nfacilities = 10\n")
    return file


def start_up(folder: Path) -> list[Row]:
    """The first sweep fills an empty compile cache from two workers; later ones must only read."""
    cache = folder / "cache"

    def run(instances: int, cube: str) -> float:
        words = SWEEP, "run", tiny_study(folder, instances), "-o", folder / cube, "--workers", 2
        return timed_program(*words, NUMBA_CACHE_DIR=str(cache))[0]

    def compiled() -> dict[Path, int]:
        return {file: file.stat().st_mtime_ns for file in cache.rglob("*.nb[ci]")}

    cold = run(20, "cold")
    first = compiled()
    run(20, "warm")
    again = len(compiled().items() - first.items())
    one = statistics.median(run(1, f"one-{attempt}") for attempt in range(3))
    usage = statistics.median(timed_program(SWEEP, "--help")[0] for _ in range(7))
    return [
        row("`sweep --help`", f"{usage:.2f} s", "under 0.3 s", usage < 0.3),
        row("A sweep of one instance", f"{one:.1f} s", "under 5 s", one < 5),
        row("The first sweep ever, which compiles the kernels", f"{cold:.0f} s"),
        row(
            "Cache files written again by the second", f"{again} of {len(first)}", "none", not again
        ),
    ]


def thesis(folder: Path) -> list[Row]:
    timed_program(SWEEP, "run", tiny_study(folder, 1), "-o", folder / "warm-up")
    wall, _ = timed_program(SWEEP, "run", "thesis", "-o", folder / "thesis", "--workers", 2)
    seconds = sweep.open_cube(folder / "thesis").task_seconds
    busy = float(seconds.sum()) / (2 * wall)
    return [
        row("`sweep run thesis` on 2 workers", f"{wall:.1f} s"),
        row("Mean `task_seconds`", f"{float(seconds.mean()) * 1000:.1f} ms"),
        row("Summed `task_seconds` / (2 × wall time)", f"{busy:.0%}", "above 85%", busy > 0.85),
    ]


def tiny_instances(folder: Path) -> list[Row]:
    def measure(instances: int) -> tuple[float, float]:
        study = tiny_study(folder, instances)
        return command("run", study, "-o", tempfile.mkdtemp(dir=folder), "--workers", 2)

    # The small sweep runs before and after the large one, since a machine's speed drifts.
    before, small = measure(20_000)
    long, large = measure(200_000)
    after, _ = measure(20_000)
    short = (before + after) / 2
    longer, larger = long / short, large / small
    return [
        row("20,000 and 200,000 instances of 10 × 10", f"{short:.0f} s and {long:.0f} s"),
        row("Ratio of their wall times", f"{longer:.1f}", "at most 11", longer <= 11),
        row("Driver's peak memory at 200,000", f"{large:.0f} MB", "under 500 MB", large < 500),
        row("Ratio to its peak at 20,000", f"{larger:.2f}", "at most 1.5", larger <= 1.5),
    ]


def million(folder: Path) -> list[Row]:
    """The values are made up, and written by the real driver."""
    cube = folder / "million"
    fill(cube, 1_000_000)
    files = sum(entry.is_file() for entry in cube.rglob("*"))
    seconds = statistics.median(
        timed_program(sys.executable, "-c", AVERAGE, cube)[0] for _ in range(3)
    )
    return [
        row("Files in a cube of a million instances", f"{files:,}", "under 5,000", files < 5000),
        row("Start Python, open it, average `error`", f"{seconds:.1f} s", "under 3 s", seconds < 3),
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        parts = (start_up, thesis, tiny_instances, million)
        rows = (line for part in parts for line in part(Path(folder)))
        show("Whole sweeps", ["Figure", "Measured", "Target"], rows)


if __name__ == "__main__":
    main()
