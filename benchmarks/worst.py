"""The search for worst cases: the ratios that a minute on two cores reaches at 7 × 7."""

from collections.abc import Iterator

import sweep
import tasks
from benchmarks.support.measure import agree
from benchmarks.support.peers import dense_in_highspy
from benchmarks.support.table import show, verdict

# The target, and what plain simulated annealing reached in 40 s on one core.
RATIOS = {"rr": (1.5, 1.48), "ssjv": (1.6, 1.54), "ss": (1.7, 1.61), "jv": (1.7, 1.67)}


def rows() -> Iterator[list[object]]:
    for label, (target, annealed) in RATIOS.items():
        found = sweep.worst_case(label, step=0, time_limit=60, workers=2, progress=False)
        instance = found.instance
        paid = tasks.solve(instance, algorithm=label, step=0).cost
        agree(label, found.ratio, paid / dense_in_highspy(instance).cost)
        size = f"{instance.facilities} × {instance.clients}"
        met = f"{target}: {verdict(found.ratio >= target)}"
        yield [f"`{label}`", f"{found.ratio:.3f}", size, f"{found.evaluations:,}", annealed, met]


def main() -> None:
    header = ["Algorithm", "Ratio", "Shrunk to", "Evaluations", "Plain annealing", "Target"]
    show("Metric, requirement up to 3, step 0", header, rows())


if __name__ == "__main__":
    main()
