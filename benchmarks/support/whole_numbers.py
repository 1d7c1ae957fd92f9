"""Costs and bounds of a p-median problem on a TSPLIB file, summed with no rounding error.

It reads the file itself and shares no code with the product. A distance is the Euclidean one,
rounded down. Floating point can put a distance that is exactly whole just below that number, and
so round it down by 1. A sum here can therefore differ from one in floating point.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

_ALPHA_UNIT = 2**24
"""α is rounded to whole multiples of one over this. Any α gives a valid bound."""


class WholePoints:
    """The points of a TSPLIB file, multiplied by the least `scale` that makes them whole."""

    def __init__(self, path: Path) -> None:
        lines = path.read_text().split("NODE_COORD_SECTION")[1].split("EOF")[0].splitlines()
        points = [list(map(Fraction, line.split()[1:])) for line in lines if line.strip()]
        self.scale = math.lcm(*(value.denominator for point in points for value in point))
        self._points = np.array([[int(value * self.scale) for value in point] for point in points])
        diagonal = math.hypot(*np.ptp(self._points, axis=0)) + self.scale
        greatest_sum = len(points) * diagonal / self.scale * _ALPHA_UNIT
        if max(diagonal**2, greatest_sum) >= 2**62:
            raise OverflowError(f"The coordinates in {path} have too many digits for 64 bits.")

    def __len__(self) -> int:
        return len(self._points)

    def cost(self, opened: Iterable[int]) -> int:
        """The sum of the distances from each point to the nearest of these."""
        nearest = np.full(len(self), np.iinfo(np.int64).max)
        for squares in self._squared_distances(opened):
            np.minimum(nearest, squares, out=nearest)
        return sum(math.isqrt(square) // self.scale for square in nearest.tolist())

    def bound(self, alpha: Sequence[float], max_open: int) -> Fraction:
        """The Lagrangian bound of α, over all pairs.

        It is Σ_j α_j, less the `max_open` greatest of the savings Σ_j max(0, α_j − c_ij).
        """
        whole_alpha = np.array([round(value * _ALPHA_UNIT) for value in alpha])
        savings = [
            int(np.maximum(whole_alpha - _ALPHA_UNIT * self._distances(squares), 0).sum())
            for squares in self._squared_distances(range(len(self)))
        ]
        greatest = sorted(savings, reverse=True)[:max_open]
        return Fraction(sum(whole_alpha.tolist()) - sum(greatest), _ALPHA_UNIT)

    def _squared_distances(self, facilities: Iterable[int]) -> Iterator[np.ndarray]:
        """From each of these facilities to every point, in scaled units."""
        x, y = self._points.T.copy()
        for i in facilities:
            yield (x - x[i]) ** 2 + (y - y[i]) ** 2

    def _distances(self, squares: np.ndarray) -> np.ndarray:
        """A floating-point root is within 1 of the answer, and whole numbers then correct it."""
        distance = (np.sqrt(squares) / self.scale).astype(np.int64)
        distance -= (distance * self.scale) ** 2 > squares
        distance += ((distance + 1) * self.scale) ** 2 <= squares
        return distance
