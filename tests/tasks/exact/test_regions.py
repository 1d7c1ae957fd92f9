import numpy as np
import pytest
from scipy.linalg import block_diag

import tasks
from tasks.exact.search import proof
from tasks.exact.search.heuristics.polish import Polisher
from tasks.exact.search.proof import MEMORY, ExactSearch
from tasks.exact.search.splitting import regions
from tests.tasks.cases import KINDS, awkward, brute_force, drawn, relaxed


def by_regions_alone(instance):
    """The incumbent, and the number of regions that were solved for it."""
    best = relaxed(instance)
    solved = {}
    search = ExactSearch("highs", np.inf, MEMORY, may_use_regions=False)

    def solve(parts):
        return parts.solve(search.turns, solved, np.inf)

    for _ in regions.solve_by_regions(best, solve, Polisher(best).search):
        pass
    return best, len(solved)


def test_separate_problems_side_by_side_cost_their_sum():
    parts = [awkward(kind, seed, 8, 24) for kind in KINDS[:5] for seed in range(8)]
    shifted = block_diag(*(part.service_cost + 1 for part in parts))
    whole = tasks.Instance(
        np.concatenate([part.opening_cost for part in parts]),
        np.where(shifted > 0, shifted - 1, np.inf),
        np.concatenate([part.requirement for part in parts]),
    )
    best, solved = by_regions_alone(whole)
    assert best.proven
    assert solved > 1
    assert best.lower_bound == pytest.approx(sum(map(brute_force, parts)), rel=2e-12)


def test_regions_of_a_calendar_give_the_optimum_of_one_tree(monkeypatch):
    monkeypatch.setattr(proof, "solve_by_regions", lambda *_: ())
    split = 0
    for replicate in range(12):
        point = {"clients": 30, "facilities": 10, "days": 120, "geometry": "redrawn"}
        instance = drawn(replicate, "leasing", **point)
        best, solved = by_regions_alone(instance)
        optimum = tasks.solve(instance).cost
        assert best.lower_bound <= optimum * (1 + 1e-12)
        assert not best.proven or best.lower_bound == pytest.approx(optimum, rel=2e-12)
        split += best.proven and solved > 1
    assert split >= 3
