"""A researcher's own experiment: many variants, and the cost of a family that is not built in."""

import statistics
import tempfile
from pathlib import Path

import sweep
from benchmarks.support.measure import command
from benchmarks.support.table import Row, row, show

MINE = """
import tasks
from tasks.families.square import Square

def own_square(rng, clients=100, facilities=50):
    return Square(clients=clients, facilities=facilities).draw(rng)

def first_few(instance, count=5, shift=0):
    return tasks.Solution(range(shift % 3, 8), measures={"tries": count})
"""
VARIANTS = """
replicates = 1000
[[algorithms]]
name = "mine.py:first_few"
count = { from = 1, to = 100, step = 1 }
shift = { from = 1, to = 10, step = 1 }
[grid]
clients = 10
facilities = 10
"""


def many_variants(folder: Path) -> list[Row]:
    study = folder / "variants.toml"
    study.write_text(VARIANTS)
    seconds, peak = command("run", study, "-o", folder / "variants", "--workers", 2)
    runs = int(sweep.open_cube(folder / "variants").tries.count())
    return [
        row(f"1,000 variants on 1,000 instances: {runs:,} runs", f"{seconds:.0f} s"),
        row("The driver's peak memory", f"{peak:.0f} MB", "under 500 MB", peak < 500),
    ]


def own_family(folder: Path) -> list[Row]:
    """A built-in family and its copy as a user's, run by turns since a machine's speed drifts."""

    def seconds(family: str) -> float:
        study = folder / "family.toml"
        study.write_text(f'family = "{family}"\nreplicates = 1500')
        return command("run", study, "-o", tempfile.mkdtemp(dir=folder), "--workers", 2)[0]

    pairs = [(seconds("square"), seconds("mine.py:own_square")) for _ in range(5)]
    built_in, own = map(statistics.median, zip(*pairs, strict=True))
    more = statistics.median(second / first for first, second in pairs) - 1
    return [
        row(
            "1,500 instances of `square`, built in and as a user's",
            f"{built_in:.1f} s and {own:.1f} s",
        ),
        row("What the user's family costs more", f"{more:+.1%}", "under 10%", more < 0.1),
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "mine.py").write_text(MINE)
        rows = (line for part in (many_variants, own_family) for line in part(Path(folder)))
        show("A researcher's own experiment", ["Figure", "Measured", "Target"], rows)


if __name__ == "__main__":
    main()
