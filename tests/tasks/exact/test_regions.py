import numpy as np
import pytest
from scipy.linalg import block_diag

import tasks
from tasks.exact.settings import SearchSettings
from tests.tasks.cases import KINDS, awkward, brute_force, drawn, solved, steps_of

REGIONS_FIRST = SearchSettings(first_turn=0, fewest_fractional=0, patience=np.inf, parts=False)
"""The tree gets an empty first turn, and another only if regions give up."""


def is_proven_by_regions(result):
    steps = steps_of(result)
    return result.status == "optimal" and "regions" in steps and steps["tree"].turns == 1


def test_separate_problems_side_by_side_cost_their_sum():
    parts = [awkward(kind, seed, 8, 24) for kind in KINDS[:5] for seed in range(8)]
    shifted = block_diag(*(part.service_cost + 1 for part in parts))
    whole = tasks.Instance(
        np.concatenate([part.opening_cost for part in parts]),
        np.where(shifted > 0, shifted - 1, np.inf),
        np.concatenate([part.requirement for part in parts]),
    )
    result = solved(whole, REGIONS_FIRST)
    assert is_proven_by_regions(result)
    assert result.cost == pytest.approx(sum(map(brute_force, parts)), rel=2e-12)


@pytest.mark.slow
def test_regions_of_a_calendar_give_the_optimum_of_one_tree():
    by_regions = 0
    for replicate in range(12):
        point = {"clients": 30, "facilities": 10, "days": 120, "geometry": "redrawn"}
        instance = drawn(replicate, "leasing", **point)
        result = solved(instance, REGIONS_FIRST)
        by_tree = solved(instance, SearchSettings(regions=False))
        assert result.cost == pytest.approx(by_tree.cost, rel=2e-12)
        by_regions += is_proven_by_regions(result)
    assert by_regions >= 3
