"""The sets of instances on which the steps of the search are compared.

Each is a sample of another benchmark's instances. Those that need files are empty without them.
"""

from collections.abc import Callable, Iterator

import numpy as np

import tasks
from benchmarks import leasing, public, tsplib
from benchmarks.support import covering_classes, pmedian_files
from benchmarks.support.classes import BROAD, SEPARABLE
from tasks import clock
from tasks.evaluation.solving import solve_reporting
from tasks.exact.settings import SearchSettings

Named = Iterator[tuple[str, tasks.Instance]]

_TSPLIB_ROWS = (
    "fl1400:100",
    "fl1400:200",
    "u1432:100",
    "u1432:300",
    "u1432:500",
    "d2103:200",
    "d2103:500",
    "pcb3038:500",
    "rl5934:1000",
)


def solve_with(
    instance: tasks.Instance, settings: SearchSettings, limit: float
) -> tuple[float, tasks.Result]:
    """The seconds of a solve on the clock of its limit, which omits compiling, and its result."""
    began = clock.now()
    result = solve_reporting(
        instance, limit, solver="highs", algorithm=None, step=1, proof="auto", settings=settings
    )
    return clock.now() - began, result


def structure() -> Named:
    for name, make in (SEPARABLE | BROAD).items():
        yield name, make(0)


def covering() -> Named:
    for name, (make, sizes) in (covering_classes.KNOWN | covering_classes.FURTHER).items():
        for size in sizes:
            yield f"{name}, {size}", covering_classes.shuffled(make(size, 0), 0)


def large_covers() -> Named:
    """Random covers that are far too hard to prove, so that only the solution's cost counts."""
    shapes = (1000, 4000, 2, 1), (1000, 2000, 10, 1), (500, 2000, 6, 11)
    for facilities, clients, usable, prices in shapes:
        rng = np.random.default_rng(0)
        members = [rng.choice(facilities, usable, replace=False) for _ in range(clients)]
        instance = tasks.Instance.from_pairs(
            opening_cost=10 + rng.integers(0, prices, facilities),
            facility=np.concatenate(members),
            client=np.arange(clients).repeat(usable),
            cost=np.zeros(clients * usable),
        )
        yield f"{facilities} × {clients}", instance


def public_files() -> Named:
    if (public.FOLDER / "values.csv").exists():
        for kind in "core", "hard":
            for name, _, instance in public.listed(kind):
                yield name, instance


def leases() -> Named:
    for replicate in range(10):
        yield f"100 days, {replicate}", leasing.drawn(20, 50, 100, replicate)
    for replicate in range(6):
        yield f"a year, {replicate}", leasing.drawn(20, 50, 365, replicate)


def p_median() -> Named:
    if not pmedian_files.are_present():
        return
    for row in pmedian_files.published("orlib-pmed")[::3]:
        yield row.name, tasks.read_instance(pmedian_files.FOLDER / row.file)
    for row in pmedian_files.published("tsplib"):
        if row.name in _TSPLIB_ROWS:
            yield row.name, tsplib.instance_of(row)


SETS: dict[str, Callable[[], Named]] = {
    "structure": structure,
    "covering": covering,
    "large-covers": large_covers,
    "public": public_files,
    "leasing": leases,
    "p-median": p_median,
}
