"""The covering rows of a problem: each client needs this many open facilities among its own."""

from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.exact.incidence import client_of_pair, surplus, unmet_by
from tasks.model.ranked import Ranked

LEAST_VIOLATION = 0.05
"""By how much Σ y must fall short of a cut's right side. The ascent gives y no more exactly."""
_MOST_ENTRIES = 200_000
"""The rows with the least slack are kept up to this size, which bounds the time of a search."""


class Cut(NamedTuple):
    """At least `least` of the facilities in these groups are open."""

    groups: tuple[int, ...]
    least: int


class CoveringRows(NamedTuple):
    """The rows Σ y ≥ least that are nearly tight, in compressed sparse form.

    Facilities that are in exactly the same rows are twins, and count as one variable: their group.
    Row k holds the groups at positions `start[k]` up to `start[k + 1]` of `group`.
    """

    start: Ints
    group: Ints
    least: Ints
    slack: Floats
    """By how much y exceeds each row."""
    size: Ints
    """The number of facilities in each group."""
    opened: Floats
    """The sum of y over each group."""
    group_of: Ints
    """The group of each facility; −1 if it is in no row."""

    @classmethod
    def of(cls, ranked: Ranked, fixed: Mask, y: Floats) -> Self:
        """The rows with less than one facility to spare. Fixed facilities count as open."""
        unmet = unmet_by(ranked, fixed)
        client, least, slack = client_of_pair(unmet), unmet.requirement, surplus(unmet, y)
        kept = _tightest(slack, least, np.diff(unmet.start))
        is_pair_kept = kept[client]
        row_of_client = kept.cumsum() - 1
        row = row_of_client[client[is_pair_kept]]
        facility = unmet.facility[is_pair_kept].astype(np.int64)

        group_of = twin_groups(row, facility, ranked.facilities)
        in_a_row = group_of >= 0
        _, first_members = np.unique(group_of, return_index=True)
        stands_for_group = np.isin(facility, first_members)
        lengths = np.bincount(row[stands_for_group], minlength=np.count_nonzero(kept))
        return cls(
            start=np.append(0, lengths.cumsum()),
            group=group_of[facility[stands_for_group]],
            least=least[kept],
            slack=slack[kept].clip(0),
            size=np.bincount(group_of[in_a_row]),
            opened=np.bincount(group_of[in_a_row], y[in_a_row]).astype(np.float64),
            group_of=group_of,
        )

    def members(self, cut: Cut) -> Ints:
        """The facilities of a cut's groups."""
        in_cut = np.zeros(len(self.size) + 1, dtype=bool)  # the last entry stands for group −1
        in_cut[list(cut.groups)] = True
        return np.flatnonzero(in_cut[self.group_of])

    def violation(self, cut: Cut) -> float:
        """By how much Σ y falls short of the cut's right side."""
        return cut.least - float(self.opened[list(cut.groups)].sum())


def _tightest(slack: Floats, least: Ints, lengths: Ints) -> Mask:
    """The rows that can be part of a violated cut, or as many of those as there is room for."""
    rows = np.flatnonzero((least > 0) & (slack < 1 - LEAST_VIOLATION))
    rows = rows[slack[rows].argsort(kind="stable")]
    kept = np.zeros(len(least), dtype=bool)
    kept[rows[lengths[rows].cumsum() <= _MOST_ENTRIES]] = True
    return kept


def twin_groups(row: Ints, facility: Ints, facilities: int) -> Ints:
    """Each facility's group: one number for all that are in the same rows, and −1 if in none.

    `row` and `facility` list the entries, by rising row.
    """
    by_facility = row[facility.argsort(kind="stable")]
    ends = np.bincount(facility, minlength=facilities).cumsum()
    group_of_rows = {b"": -1}
    groups = []
    for begin, end in pairwise([0, *ends.tolist()]):
        rows = by_facility[begin:end].tobytes()
        groups.append(group_of_rows.setdefault(rows, len(group_of_rows) - 1))
    return np.array(groups, dtype=np.int64)
