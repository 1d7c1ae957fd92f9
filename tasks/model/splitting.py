"""Splitting weighted points again and again, which orders them and groups them at every scale."""

from typing import NamedTuple, Self

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.compiled import helper, kernel

_EVERY_POINT_COUNTS = 0.05
"""Each weight is raised by this share of the mean, so that light points are kept near too."""


class Hierarchy(NamedTuple):
    """An order of points in which each cell of a k-d tree is a run.

    A cell is cut at its weighted mean, across its widest side. Its *spread* is its weight times the
    root mean square distance from that mean. Cutting the cells of greatest spread first gives
    groups that stand well for their points, however those are clustered.
    """

    order: Ints
    spread: Floats
    """For each position, the spread of the cell that was cut just before it, or 0 if none was."""

    @classmethod
    def of(cls, points: Floats, weight: Floats, kind: Ints | None = None) -> Self:
        """`points` has the shape (3, count). Points of different `kind` never share a cell."""
        kind = np.zeros(len(weight), np.int64) if kind is None else kind
        order = kind.argsort(kind="stable")
        starts = np.flatnonzero(np.diff(kind[order], prepend=-1))
        table = np.empty((len(weight), 4))
        table[:, :3] = points.T[order]
        table[:, 3] = weight[order] / (weight.mean() or 1) + _EVERY_POINT_COUNTS
        spread = np.zeros(len(weight))
        spread[starts] = np.inf
        _cut_all(table, order, spread, np.append(starts, len(weight)))
        return cls(order, spread)

    def starts(self, groups: int) -> Ints:
        """Where each of about this many groups begins. Coinciding points are never parted."""
        spread = self.spread
        fewest, most = int((spread == np.inf).sum()), int((spread > 0).sum())
        groups = min(max(groups, fewest), most)
        # Ties go to the first, since `argpartition` would break them by the kind of processor.
        least = np.partition(spread, -groups)[-groups]
        begins = spread > least
        begins[np.flatnonzero(spread == least)[: groups - begins.sum()]] = True
        return np.flatnonzero(begins)


@kernel
def _cut_all(table: Floats, order: Ints, spread: Floats, bounds: Ints) -> None:
    """Cut each run between two `bounds` down to points. A row of `table` is x, y, z, weight."""
    cells = [(bounds[k], bounds[k + 1], np.inf) for k in range(len(bounds) - 1)]
    mean = np.empty(3)
    while cells:
        begin, end, of_parent = cells.pop()
        axis, own = _widest_axis(table, begin, end, mean)
        # The half nearer to the preceding point comes first, so that the order seldom jumps.
        lower_first = begin == 0 or table[begin - 1, axis] <= mean[axis]
        middle = _partition(table, order, begin, end, axis, mean[axis], lower_first)
        if begin < middle < end:
            spread[middle] = own = min(own, of_parent)
            if end - middle > 1:
                cells.append((middle, end, own))
            if middle - begin > 1:
                cells.append((begin, middle, own))


@helper
def _widest_axis(table: Floats, begin: int, end: int, mean: Floats) -> tuple[int, float]:
    """The axis of greatest variance, and the cell's spread. The cell's `mean` is filled in."""
    total = x = y = z = xx = yy = zz = 0.0
    for j in range(begin, end):
        dx, dy = table[j, 0] - table[begin, 0], table[j, 1] - table[begin, 1]
        dz, weight = table[j, 2] - table[begin, 2], table[j, 3]
        total, x, y, z = total + weight, x + weight * dx, y + weight * dy, z + weight * dz
        xx, yy, zz = xx + weight * dx * dx, yy + weight * dy * dy, zz + weight * dz * dz
    mean[0], mean[1] = table[begin, 0] + x / total, table[begin, 1] + y / total
    mean[2] = table[begin, 2] + z / total
    xx, yy, zz = xx - x * x / total, yy - y * y / total, zz - z * z / total
    axis = 0 if xx >= max(yy, zz) else 1 if yy >= zz else 2
    return axis, np.sqrt(max(xx + yy + zz, 0.0) * total)


@helper
def _partition(
    table: Floats, order: Ints, begin: int, end: int, axis: int, cut: float, lower_first: bool
) -> int:
    """Put the points on one side of the `cut` first, and give the position of the others."""
    middle = begin
    for j in range(begin, end):
        goes_first = (table[j, axis] <= cut) == lower_first
        for column in range(4):  # swapping in either case is faster than a branch
            table[j, column], table[middle, column] = table[middle, column], table[j, column]
        order[j], order[middle] = order[middle], order[j]
        middle += goes_first
    return middle
