"""The published algorithms: time for one run, the LP aside, beside the thesis's `jv`."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.support.measure import timed
from benchmarks.support.table import show, verdict
from tasks.algorithms import load, wants
from tasks.evaluation.verify import verify
from tasks.exact.lp.linear import relax
from tasks.families import FAMILIES
from tasks.instance import Instance
from tasks.relaxation import Relaxation

LABELS = (
    "bss-rounding",
    "gmm-filtering",
    "jms-greedy",
    "jms-scaled",
    "jv-phases",
    "star-greedy",
    "nw-leasing",
)
PEER = "jv"
TARGETS = {200: 0.02, 2000: 5.0}
RUNS = 3


def points(side: int) -> dict[str, dict[str, object]]:
    """Each has about `side` facilities and clients; in leasing, leases and demands."""
    size = {"facilities": side, "clients": side}
    calendar = {"facilities": 4, "durations": "2,8", "days": side // 8, "availability": 1}
    return {
        "square": size,
        "set-system": size | {"near_probability": 10 / side},
        "leasing": calendar | {"clients": 16, "demand_probability": 0.5},
    }


def seconds(label: str, instance: Instance, relaxation: Relaxation) -> float:
    """The median of some runs, after one that compiles and is verified."""
    offered = {"relaxation": relaxation, "rng": np.random.default_rng(1), "step": 0.0}
    function = load(label)
    run = partial(function, instance, **{name: offered[name] for name in wants(function)})
    verify(instance, run(), relaxation.bound)
    return float(np.median([timed(run)[0] for _ in range(RUNS)]))


def rows() -> Iterator[list[str]]:
    for side, target in TARGETS.items():
        for family, point in points(side).items():
            instance = FAMILIES[family].from_point(point).instance(1, 0)
            relaxation = relax(instance.ranked, "highs")
            *times, peer = (seconds(label, instance, relaxation) for label in (*LABELS, PEER))
            yield [
                f"`{family}`, {instance.facilities:,} × {instance.clients:,}",
                str(np.count_nonzero(relaxation.y % 1)),
                *(f"{1000 * each:,.1f}" for each in (*times, peer)),
                f"{1000 * target:,.0f}: {verdict(max(times) < target)}",
            ]


def main() -> None:
    header = ["Instance", "Fractional y", *(f"`{label}`" for label in (*LABELS, PEER)), "Target"]
    show("Published algorithms: milliseconds for a run, without the LP", header, rows())


if __name__ == "__main__":
    main()
