"""Points in blocks of neighbours, so that vector loops find all pairs within reach without lists.

A block is a ball. By the triangle inequality, a site that is far enough from its centre is out of
reach of all its points, and is skipped. Every other distance is computed from the coordinates.
"""

from math import pi, sqrt
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.compiled import helper, kernel
from tasks.model.distances import DISTANCES, EARTH_RADIUS_KM

if TYPE_CHECKING:
    from scipy.spatial import KDTree

BLOCK = 64
"""The points in a block. Only the last block may have fewer."""

EUCLIDEAN, FLOOR, ROUND, CEIL, MANHATTAN, GREAT_CIRCLE = range(6)
RULES = {
    "euclidean": EUCLIDEAN,
    "floor": FLOOR,
    "round": ROUND,
    "ceil": CEIL,
    "manhattan": MANHATTAN,
    "great-circle": GREAT_CIRCLE,
}
"""The number by which compiled code knows each of the `DISTANCES`."""
DISTANCE_ERROR = 1e-13
"""A distance from `distances_from` exceeds the instance's own by at most this share."""

_CHORD_ERROR = 2e-15
"""What rounding can add to half a chord of the unit sphere. It is taken off."""
_ARCSINE = tuple(
    np.polynomial.Chebyshev.interpolate(lambda v: np.arcsin(v**0.5) / v**0.5, 10, [0, 0.25])
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
    .tolist()
)
"""arcsin(t) / t as a polynomial in t², for t up to 1/2. The library's arcsine is not vectorised."""


class Blocks(NamedTuple):
    """Consecutive points, `BLOCK` at a time, each block with its centre."""

    rule: int
    points: Floats
    """Of shape (3, count), as from `coordinates`."""
    centres: Floats
    offset: Floats
    """How far each point is from its block's centre, with a margin for rounding."""

    @classmethod
    def of(cls, rule: int, points: Floats, size: int = BLOCK) -> Self:
        """Blocks of points that are in an order which keeps neighbours together."""
        starts = np.arange(0, points.shape[1], size)
        centres = centroids(rule, points, np.ones(points.shape[1]), starts)
        return cls(rule, points, centres, _offsets(rule, points, centres, size))


def coordinates(distance: str, places: Floats) -> Floats:
    """An instance's points as rows of x, y and z. In the plane, z is 0."""
    given = DISTANCES[distance].coordinates(places)
    points = np.zeros((3, len(places)))
    points[: given.shape[1]] = given.T
    return points


def centroids(rule: int, points: Floats, weight: Floats, starts: Ints) -> Floats:
    """The weighted mean of each run of points. On the globe, it is lifted to the surface."""
    means = np.add.reduceat(points * weight, starts, axis=1) / np.add.reduceat(weight, starts)
    if rule == GREAT_CIRCLE:
        length = np.linalg.norm(means, axis=0)
        means = np.where(length > 0.01, means / length.clip(0.01), points[:, starts])
    return np.ascontiguousarray(means)


def tree_of(points: Floats) -> "KDTree":
    """A k-d tree that is quick to build."""
    from scipy.spatial import KDTree  # here, since small instances need no SciPy

    return KDTree(points.T, balanced_tree=False, compact_nodes=False)


def nearest(rule: int, tree: "KDTree", points: Floats, count: int) -> Ints:
    """For each point, a row with the `count` nearest of the tree's, or with all if it has fewer."""
    ranks = list(range(1, min(count, tree.n) + 1))
    return np.asarray(tree.query(points.T, ranks, p=1 if rule == MANHATTAN else 2)[1], np.int64)


@kernel
def distances(rule: int, points: Floats, sites: Floats, chosen: Ints) -> Floats:
    """From each point to the sites in its row of `chosen`."""
    distance, gathered = np.empty(chosen.shape), np.empty((3, chosen.shape[1]))
    for j in range(len(chosen)):
        for k in range(chosen.shape[1]):
            for axis in range(3):
                gathered[axis, k] = sites[axis, chosen[j, k]]
        distances_from(rule, points, j, gathered, 0, chosen.shape[1], distance[j])
    return distance


@kernel
def unrounded(rule: int) -> int:
    """The rule without its rounding to whole numbers, which breaks the triangle inequality."""
    return EUCLIDEAN if rule <= CEIL else rule


@helper
def distances_from(
    rule: int, origins: Floats, origin: int, points: Floats, first: int, count: int, out: Floats
) -> None:
    """The distances from one of the `origins` to `count` points from the `first` on.

    Each loop compiles to vector instructions. None may use fast math: the rules that round must get
    the very digits that `tasks.model.distances` gets.
    """
    x, y, z = origins[0, origin], origins[1, origin], origins[2, origin]
    xs, ys, zs = points[0, first:], points[1, first:], points[2, first:]
    if rule == MANHATTAN:
        for k in range(count):
            out[k] = abs(xs[k] - x) + abs(ys[k] - y)
    elif rule == GREAT_CIRCLE:
        for k in range(count):
            dx, dy, dz = xs[k] - x, ys[k] - y, zs[k] - z
            out[k] = sqrt(dx * dx + dy * dy + dz * dz)
        for k in range(count):
            out[k] = _arc(out[k])
    else:
        for k in range(count):
            dx, dy = xs[k] - x, ys[k] - y
            out[k] = sqrt(dx * dx + dy * dy)
        if rule == CEIL:
            for k in range(count):
                out[k] = np.ceil(out[k])
        elif rule != EUCLIDEAN:
            half = 0.5 if rule == ROUND else 0.0
            for k in range(count):
                out[k] = np.floor(out[k] + half)


@helper
def positive(value: float) -> float:
    """max(value, 0), in the form that becomes one vector instruction."""
    return value if value > 0 else 0.0


@helper
def _arc(chord: float) -> float:
    """The kilometres over a chord of the unit sphere: 2 R arcsin(s), where s is half the chord.

    Past s = 1/2 it uses arcsin(s) = π/2 − 2 arcsin(√((1 − s) / 2)).
    """
    s = positive(0.5 * chord - _CHORD_ERROR)
    is_far = s > 0.5
    t = sqrt(positive(0.5 - 0.5 * s)) if is_far else s
    series = 0.0
    for coefficient in _ARCSINE:
        series = series * (t * t) + coefficient
    return 2 * EARTH_RADIUS_KM * (pi / 2 - 2 * t * series if is_far else t * series)


@kernel
def _offsets(rule: int, points: Floats, centres: Floats, size: int) -> Floats:
    offset = np.empty(points.shape[1])
    for block in range(centres.shape[1]):
        first = block * size
        count = min(size, len(offset) - first)
        distances_from(unrounded(rule), centres, block, points, first, count, offset[first:])
    # A whole distance is less than 1 below the exact one. Between antipodes, a computed arc can be
    # a metre short.
    margin = 0.01 if rule == GREAT_CIRCLE else 0.0 if rule == unrounded(rule) else 1.0
    for j in range(len(offset)):
        offset[j] += margin
    return offset


@helper
def radius_of(blocks: Blocks, block: int, size: int, reach: Floats) -> float:
    """No site this far from a block's centre is within the `reach` of any of its points."""
    radius = 0.0
    for j in range(block * size, min((block + 1) * size, len(reach))):
        radius = max(radius, reach[j] + blocks.offset[j])
    return radius * (1 + 1e-9)
