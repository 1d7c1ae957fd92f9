"""A built-in algorithm whose results change needs a new revision, or cubes would mix the two."""

import pytest

from tasks.algorithms import BUILT_IN, STEPPED
from tasks.evaluation.evaluate import evaluate
from tasks.evaluation.protocol import Ran, Request, Run
from tasks.families import FAMILIES

POINTS = {
    "square": [
        {"clients": 40, "facilities": 30, "geometry": "redrawn", "cost_ratio": ratio}
        for ratio in (1, 4)
    ],
    "uniform": [{"clients": 30, "facilities": 30, "min_opening_cost": 50}],
    "leasing": [{"clients": 8, "facilities": 4, "days": 20, "geometry": "redrawn"}],
}

# The total cost on each family, by algorithm and revision. Add a line; never change one.
PINNED = {
    ("ss", 1): [22222.18, 10025.75, 6895.7],
    ("jv", 1): [23228.19, 9232.47, 7395.27],
    ("ssjv", 1): [22225.87, 8893.42, 6895.7],
    ("rr", 1): [22228.22, 9019.18, 6895.7],
    ("jv-2013", 1): [23282.71, 9381.48, 7277.25],
    ("local", 1): [22202.82, 8450.4, 6895.7],
    ("bss-rounding", 1): [22205.08, 8780.22, 6895.7],
    ("gmm-filtering", 1): [22202.94, 8513.03, 6895.7],
    ("jms-greedy", 1): [22230.29, 8495.48, 7193.3],
    ("jms-scaled", 1): [22203.33, 8491.95, 7181.44],
    ("jv-phases", 1): [23537.37, 10736.05, 7936.14],
    ("star-greedy", 1): [23174.37, 8949.52, 7243.14],
    ("nw-leasing", 1): [23537.37, 10736.05, 7583.33],
    ("swap", 1): [22202.82, 8457.45, 7122.5],
    # These revisions changed only how decimal costs tie, which these instances do not show.
    ("gmm-filtering", 2): [22202.94, 8513.03, 6895.7],
    ("jms-greedy", 2): [22230.29, 8495.48, 7193.3],
    ("jms-scaled", 2): [22203.33, 8491.95, 7181.44],
    ("jv-phases", 2): [23537.37, 10736.05, 7936.14],
    ("nw-leasing", 2): [23537.37, 10736.05, 7583.33],
    ("star-greedy", 2): [23174.37, 8949.52, 7243.14],
}


def total_cost(label, name):
    events, runs = [], (Run(label, 1.0 if label in STEPPED else None),)
    for family in map(FAMILIES[name].from_point, POINTS[name]):
        for replicate in range(6):
            request = Request(runs, family.seed(1, replicate), 60, "highs", False, True)
            evaluate(family.instance(1, replicate), request, events.append)
    return round(sum(event.values["cost"] for event in events if isinstance(event, Ran)), 2)


@pytest.mark.parametrize("label", BUILT_IN)
def test_results_are_those_of_the_revision(label):
    assert [total_cost(label, name) for name in POINTS] == PINNED[label, BUILT_IN[label].revision]
