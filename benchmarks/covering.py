"""Covering instances with a weak LP, against the dense model; and the Gap files with requirements.

The target: proven wherever highspy proves it within the limit, in at most twice its time or half a
second; and never a costlier solution than its own.
"""

from collections.abc import Iterator
from itertools import product

import tasks
from benchmarks.records import FOLDER
from benchmarks.support.classes import compile_all
from benchmarks.support.covering_classes import FURTHER, KNOWN, Maker, shuffled
from benchmarks.support.measure import agree, timed
from benchmarks.support.peers import dense_in_highspy
from benchmarks.support.table import show, verdict

LIMIT, SEEDS = 10, 3
PEER_TOLERANCE = 1e-8
"""highspy's own, on near ties."""


def against_peer(classes: dict[str, tuple[Maker, tuple[int, ...]]]) -> Iterator[list[object]]:
    for name, (make, sizes) in classes.items():
        for size, seed in product(sizes, range(SEEDS)):
            instance = shuffled(make(size, seed), seed)
            ours, result = timed(tasks.solve, instance, LIMIT)
            theirs, answer = timed(dense_in_highspy, instance, LIMIT)
            proven = result.status == "optimal"
            is_dearer = result.cost > answer.cost * (1 + PEER_TOLERANCE)
            if proven and (answer.proven or is_dearer):
                agree(name, result.cost, answer.cost, PEER_TOLERANCE)
            in_time = not answer.proven or (proven and ours <= max(2 * theirs, 0.5))
            yield [
                name,
                size,
                seed,
                f"{ours:.2f} s" if proven else f"gap of {result.gap:.2%}",
                f"{theirs:.2f} s" if answer.proven else "unproven",
                f"{result.cost / answer.cost - 1:+.2%}",
                verdict(in_time and not is_dearer),
            ]


def gap_files() -> Iterator[list[object]]:
    for path, requirement in product(sorted(FOLDER.glob("*Gap*")), (2, 3, 5)):
        instance = tasks.read_instance(path).replace(requirement=requirement)
        seconds, result = timed(tasks.solve, instance, LIMIT)
        proof = f"{seconds:.1f} s" if result.status == "optimal" else f"gap of {result.gap:.2%}"
        yield [path.stem, requirement, f"{result.cost:,.0f}", proof]


def main() -> None:
    compile_all()
    header = ["Class", "Size", "Seed", "Ours", f"highspy, up to {LIMIT} s", "Our cost", "Target"]
    show("Known hard classes", header, against_peer(KNOWN))
    show("Ten classes meant to beat the cuts", header, against_peer(FURTHER))
    if FOLDER.exists():
        show("Gap files", ["File", "Requirement", "Cost", "Proven in"], gap_files())


if __name__ == "__main__":
    main()
