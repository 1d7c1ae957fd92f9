"""Clique cuts (Padberg, 1973): of facilities no two of which may both close, at most one closes.

The same holds for groups of twins. Say that a group "exceeds" if more of it is closed than its
allowance, which is what the LP closes of it, rounded down. Two groups conflict if some row cannot
spare both their allowances and two facilities more. In a clique of conflicts, a group that exceeds
by d ≥ 1 keeps each other one d − 1 below its allowance. So the clique as a whole closes at most one
facility more than its allowances. For single facilities every allowance is 0.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from tasks.arrays import Ints
from tasks.exact.cuts.rows import LEAST_VIOLATION, CoveringRows, Cut

_LONGEST_ROW = 40
"""A row with more groups is not searched for conflicts, since it could have one for each pair."""
_MOST_CLIQUES = 3000
"""The cliques that one search grows, which bounds its time."""


def clique_cuts(rows: CoveringRows) -> Iterator[Cut]:
    """Grow a clique greedily from each fractional conflict that no earlier clique holds."""
    closed = rows.size - rows.opened
    allowance = np.floor(closed + LEAST_VIOLATION).astype(np.int64).clip(0, rows.size - 1)
    excess: list[float] = (closed - allowance).tolist()
    conflicts = _conflicts(rows, allowance)
    fractional = {group for group in conflicts if excess[group] > LEAST_VIOLATION}
    in_one_clique: defaultdict[int, set[int]] = defaultdict(set)
    grown = 0
    for first in sorted(fractional):
        for second in sorted(conflicts[first] & fractional):
            if second in in_one_clique[first]:
                continue
            clique = _grown([first, second], conflicts, excess)
            for group in clique:
                in_one_clique[group].update(clique)
            if sum(excess[group] for group in clique) > 1 + LEAST_VIOLATION:
                most_closed = int(allowance[clique].sum()) + 1
                yield Cut(tuple(sorted(clique)), int(rows.size[clique].sum()) - most_closed)
            grown += 1
        if grown > _MOST_CLIQUES:
            return


def _conflicts(rows: CoveringRows, allowance: Ints) -> dict[int, set[int]]:
    """For each group, those with which it cannot exceed. Only whole numbers decide that."""
    # For each row, how many of its facilities may close, and the greatest allowance in it.
    spare = np.add.reduceat(rows.size[rows.group], rows.start[:-1]) - rows.least
    greatest = np.maximum.reduceat(allowance[rows.group], rows.start[:-1])
    promising = (2 * greatest + 2 > spare) & (np.diff(rows.start) <= _LONGEST_ROW)
    start, groups, allowed = rows.start.tolist(), rows.group.tolist(), allowance.tolist()
    conflicts = defaultdict(set)
    for row, can_spare in zip(np.flatnonzero(promising), spare[promising].tolist(), strict=True):
        for a, b in combinations(groups[start[row] : start[row + 1]], 2):
            if allowed[a] + allowed[b] + 2 > can_spare:
                conflicts[a].add(b)
                conflicts[b].add(a)
    return conflicts


def _grown(clique: list[int], conflicts: dict[int, set[int]], excess: list[float]) -> list[int]:
    """Add groups that conflict with all so far, the greatest excess first, until none is left."""
    candidates = conflicts[clique[0]] & conflicts[clique[1]]
    for group in sorted(candidates, key=lambda group: (-excess[group], group)):
        if group in candidates:
            clique.append(group)
            candidates &= conflicts[group]
    return clique
