"""A built-in algorithm whose results change needs a new revision, or cubes would mix the two."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tasks
from tasks.algorithms import BUILT_IN, STEPPED
from tasks.evaluation.evaluate import evaluate
from tasks.evaluation.protocol import Ran, Request, Run
from tasks.families import FAMILIES


def drawn(name, *points):
    """Six replicates at each point of a family, each with its seed."""
    families = list(map(FAMILIES[name].from_point, points))
    return lambda: [(f.instance(1, k), f.seed(1, k)) for f in families for k in range(6)]


def tenths():
    """Costs whose sums tie in decimals, and not in floats."""
    for seed in range(50):
        rng = np.random.default_rng(seed)
        opening, service = rng.integers(6, 9, 30) / 10, rng.integers(1, 10, (30, 40)) / 10
        yield tasks.Instance(opening, service, 1 + seed % 2), seed


SQUARE = {"clients": 40, "facilities": 30, "geometry": "redrawn"}
UNIFORM = {"clients": 30, "facilities": 30, "min_opening_cost": 50}
WEIGHTED = UNIFORM | {"failure_probability": 0.5}
SETS = {
    "square": drawn("square", SQUARE | {"cost_ratio": 1}, SQUARE | {"cost_ratio": 4}),
    "uniform": drawn("uniform", UNIFORM),
    "leasing": drawn("leasing", {"clients": 8, "facilities": 4, "days": 20, "geometry": "redrawn"}),
    "ties": tenths,
    "weights": drawn("uniform", WEIGHTED, WEIGHTED | {"penalty": 40}),
    "points": drawn("scatter", {"clients": 300, "facilities": 200}),
    "limit": drawn("uniform", UNIFORM | {"max_open": 6}, WEIGHTED | {"max_open": 5}),
}

# The total cost on each of the sets, by algorithm and revision. Add a line; never change one.
# Only the algorithms that keep to a limit have the last set. A past revision has the sets that its
# release could run.
PINNED = {
    ("ss", 1): [22222.18, 10025.75, 6895.7, 1029.6, 6976.47, 58217.19],
    ("jv", 1): [23228.19, 9232.47, 7395.27, 1561.9, 7181.67, 60901.88],
    ("ssjv", 1): [22225.87, 8893.42, 6895.7, 1273.5, 6921.35, 58224.23],
    ("rr", 1): [22228.22, 9019.18, 6895.7, 703.2, 6789.25, 58153.54, 13010.37],
    ("jv-2013", 1): [23282.71, 9381.48, 7277.25, 1561.9, 7395.29, 60848.23],
    ("local", 1): [22202.82, 8450.4, 6895.7, 668.0, 6608.66, 58127.65, 12993.75],
    ("swap", 1): [22202.82, 8457.45, 7122.5, 670.6, 6610.5, 58133.56, 13004.99],
    ("bss-rounding", 1): [22205.08, 8780.22, 6895.7, 719.6, 6994.8, 58161.56],
    ("gmm-filtering", 1): [22202.94, 8513.03, 6895.7, 679.8],
    ("gmm-filtering", 2): [22202.94, 8513.03, 6895.7, 679.7, 6718.43, 58132.43],
    ("jms-greedy", 1): [22230.29, 8495.48, 7193.3, 676.5],
    ("jms-greedy", 2): [22230.29, 8495.48, 7193.3, 676.4, 6694.07, 58194.54],
    ("jms-scaled", 1): [22203.33, 8491.95, 7181.44, 673.7],
    ("jms-scaled", 2): [22203.33, 8491.95, 7181.44, 673.8, 6690.56, 58218.09],
    ("jv-phases", 1): [23537.37, 10736.05, 7936.14, 1011.0],
    ("jv-phases", 2): [23537.37, 10736.05, 7936.14, 1003.1, 7230.61, 60630.1],
    ("star-greedy", 1): [23174.37, 8949.52, 7243.14, 703.3],
    ("star-greedy", 2): [23174.37, 8949.52, 7243.14, 703.4, 7124.9, 60468.98],
    ("nw-leasing", 1): [23537.37, 10736.05, 7583.33, 1011.0],
    ("nw-leasing", 2): [23537.37, 10736.05, 7583.33, 1003.1, 7230.61, 60630.1],
}


def total_cost(label, name):
    events, runs = [], (Run(label, 1.0 if label in STEPPED else None),)
    for instance, seed in SETS[name]():
        evaluate(instance, Request(runs, seed, 60, "highs", False, True), events.append)
    return round(sum(event.values["cost"] for event in events if isinstance(event, Ran)), 2)


@pytest.mark.parametrize("label", BUILT_IN)
def test_results_are_those_of_the_revision(label):
    names = [name for name in SETS if name != "limit" or BUILT_IN[label].keeps_to_a_limit]
    assert [total_cost(label, name) for name in names] == PINNED[label, BUILT_IN[label].revision]


@pytest.mark.slow
@pytest.mark.parametrize("processor", ["Nehalem", "Sandybridge"])
def test_results_do_not_depend_on_the_processor(processor):
    """OpenBLAS adds in another order on each of these, which must not decide a tie in the LP."""
    program = f"from {__name__} import total_cost; print(total_cost('rr', 'ties'))"
    printed = subprocess.check_output(
        [sys.executable, "-c", program],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"OPENBLAS_CORETYPE": processor},
    )
    assert float(printed) == PINNED["rr", 1][list(SETS).index("ties")]


def test_the_pins_tell_each_revision_from_the_one_before():
    for (label, revision), totals in PINNED.items():
        if revision > 1:
            before = PINNED[label, revision - 1]
            assert totals[: len(before)] != before, label
