"""Finding the cuts that a fractional y breaks, and adding them to a problem as clients.

A `Cut` names groups of facilities that are in the same rows (see `rows`). It leaves this module as
an `AtLeast`, which names the facilities themselves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.exact.cuts.cliques import clique_cuts
from tasks.exact.cuts.modular import modular_cuts
from tasks.exact.cuts.rounding import count_cut
from tasks.exact.cuts.rows import LEAST_VIOLATION, CoveringRows, Cut
from tasks.exact.problem import Problem
from tasks.model.ranked import Ranked

_MODULI = (2, 3)
"""Rows are added in halves and in thirds."""


class AtLeast(NamedTuple):
    """The constraint that at least this many of these facilities are open."""

    least: int
    facilities: Ints


def violated_cuts(problem: Problem, y: Floats, solver: str, deadline: float) -> list[AtLeast]:
    """Cuts that hold for every solution and that y breaks, the deepest first.

    As clients, they together have no more pairs of a facility and a client than the problem has, so
    no round more than doubles it. `solver` and `deadline` are for the LP that `count_cut` may need.
    """
    rows = CoveringRows.of(problem.ranked, problem.fixed, y)
    if not len(rows.least):
        return []
    found = [*clique_cuts(rows), count_cut(rows, solver, deadline)]
    for modulus in _MODULI:
        found += modular_cuts(rows, modulus)

    violation = {cut: rows.violation(cut) for cut in found}

    def depth(cut: Cut) -> float:
        """The Euclidean distance by which the cut passes y, over the groups."""
        return float(violation[cut] / np.sqrt(len(cut.groups)))

    violated = [cut for cut in violation if violation[cut] > LEAST_VIOLATION and cut.groups]
    chosen, room = [], len(problem.ranked.cost)
    for cut in sorted(violated, key=depth, reverse=True):
        members = rows.members(cut)
        # A cut that asks for more facilities than it has would show the problem to be infeasible.
        # No client may have so short a list, and leaving a cut out is always safe.
        if cut.least <= len(members) <= room:
            chosen.append(AtLeast(cut.least, members))
            room -= len(members)
    return chosen


def with_clients(problem: Problem, constraints: Sequence[AtLeast]) -> Problem:
    """The problem with one more client for each constraint, who pays nothing for its facilities."""
    ranked = problem.ranked
    ends = ranked.start[-1] + np.cumsum(
        [len(each.facilities) for each in constraints], dtype=np.int64
    )
    facility = np.concatenate([ranked.facility, *(each.facilities for each in constraints)])
    least = np.array([each.least for each in constraints], dtype=np.int64)
    longer = Ranked(
        opening_cost=ranked.opening_cost,
        requirement=np.append(ranked.requirement, least),
        start=np.append(ranked.start, ends),
        facility=facility.astype(np.int32),
        cost=np.append(ranked.cost, np.zeros(len(facility) - len(ranked.cost))),
    )
    return problem._replace(ranked=longer)
