"""Distances between uniform points in the unit cube."""

import math
from functools import cache

import numpy as np

from tasks.arrays import Floats

GEOMETRIES = ("euclidean", "redrawn")


def distances(
    rng: np.random.Generator, facilities: int, clients: int, geometry: str, dimensions: int = 2
) -> Floats:
    """From each facility to each client.

    Under "redrawn" a client has a fresh position for each facility, as in the thesis's generator.
    That breaks the triangle inequality.
    """
    positions = (facilities if geometry == "redrawn" else 1, clients)
    squares = np.zeros((facilities, clients))
    for _ in range(dimensions):
        along = rng.random((facilities, 1)) - rng.random(positions)
        squares += np.square(along, out=along)
    return np.sqrt(squares, out=squares)


@cache
def mean_distance(dimensions: int) -> float:
    """The expected distance between two points: 1/3 on a line, 0.521405 in the square.

    It integrates √q = ∫ (1 − exp(−s q)) s^(−3/2) ds / (2√π) over log s, since the expectation of
    exp(−s q) is a product over the dimensions. Six decimals are the same on every platform.
    """

    def along_one(s: float) -> float:
        return math.sqrt(math.pi / s) * math.erf(math.sqrt(s)) + math.expm1(-s) / s

    def integrand(s: float) -> float:
        lost = dimensions * s / 6 if s < 1e-7 else 1 - along_one(s) ** dimensions
        return lost / math.sqrt(s)

    area = sum(integrand(math.exp(k / 4)) for k in range(-200, 200)) / 4
    return round(area / (2 * math.sqrt(math.pi)), 6)
