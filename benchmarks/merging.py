"""Merging 16 parts of a million instances. The parts hold made-up values."""

import tempfile
from pathlib import Path

import numpy as np

import sweep
from benchmarks.support.measure import command
from benchmarks.support.table import show, verdict
from sweep.cube.format.variables import RUN_RESULTS, SOLVE_RESULTS
from sweep.cube.storage.block import Block
from sweep.cube.writing.entering import derive
from sweep.driver.preparing import prepare
from sweep.planning.experiment import Experiment
from sweep.planning.parts import Part
from sweep.planning.plan import Plan
from tasks.evaluation.protocol import Status

PARTS = 16
STUDY = sweep.Study(grid={"clients": range(10, 110), "side": range(10, 110, 10)}, replicates=1000)


def make_up(path: Path, part: Part) -> None:
    """Store a part with random values, so that it compresses no better than a real one."""
    plan, rng = Plan(Experiment(STUDY), path, part=part), np.random.default_rng(part.number)
    store = prepare(plan)
    for key in plan.requested.keys:
        block, rows = Block(store, key), plan.requested.rows(key)
        for name in (*SOLVE_RESULTS, *RUN_RESULTS, "task_seconds"):
            block.edit(name)[rows] = rng.random(block[name][rows].shape)
        derive(block, rows)
        block.edit("status")[rows] = block.edit("run_status")[rows] = Status.DONE
        block.save(store)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        parts = [Path(folder, f"part-{number}.zarr") for number in range(1, PARTS + 1)]
        for number, path in enumerate(parts, 1):
            make_up(path, Part(number, PARTS))
        seconds, peak = command("merge", *parts, "-o", Path(folder, "whole.zarr"))
        instances = int(sweep.open_cube(Path(folder, "whole.zarr")).optimum.count())
    rows = [
        ["Time", f"{seconds:.1f} s", f"under 30 s: {verdict(seconds < 30)}"],
        ["Peak memory", f"{peak:,.0f} MB", f"under 500 MB: {verdict(peak < 500)}"],
    ]
    show(
        f"`sweep merge` on {PARTS} parts of {instances:,} instances",
        ["Figure", "Measured", "Target"],
        rows,
    )


if __name__ == "__main__":
    main()
