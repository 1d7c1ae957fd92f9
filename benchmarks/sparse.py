"""Reading a cube that is nearly all gaps: 200 instances on four zipped axes of 100 values each."""

import tempfile
from pathlib import Path

import sweep
from benchmarks.support.measure import command
from benchmarks.support.table import show, verdict

AXES = ["clients", "facilities", "max_opening_cost", "side"]
STUDY = sweep.Study(grid={"zip": AXES} | dict.fromkeys(AXES, range(5, 105)), replicates=2)
TARGET_SECONDS = 10


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cube = Path(folder, "zipped.zarr")
        places = sweep.run(STUDY, cube, workers=1, progress=False).status.size
        commands = {"show": ["show", cube]}
        commands["report"] = ["report", cube, "-o", Path(folder, "out.html")]
        for ending in (".csv", ".parquet", ".zip", ".nc"):
            commands[f"export, {ending}"] = ["export", cube, "-o", Path(folder, f"out{ending}")]
        rows = []
        for name, arguments in commands.items():
            seconds, peak = command(*arguments)
            target = f"under {TARGET_SECONDS} s: {verdict(seconds < TARGET_SECONDS)}"
            rows.append([name, f"{seconds:.1f} s", f"{peak:,.0f} MB", target])
    title = f"Commands on 200 instances in a cube with room for {places:,}"
    show(title, ["Command", "Time", "Peak memory", "Target"], rows)


if __name__ == "__main__":
    main()
