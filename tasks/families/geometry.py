"""Distances between uniform points in the unit cube."""

import math
from functools import cache

import numpy as np

from tasks.arrays import Floats

GEOMETRIES = ("euclidean", "redrawn")


def distances(
    rng: np.random.Generator, facilities: int, clients: int, geometry: str, dimensions: int = 2
) -> Floats:
    """Draw facilities and clients, and return the distance from each facility to each client.

    Under "redrawn" a client has a fresh position for each facility, as in the thesis's generator.
    That breaks the triangle inequality.
    """
    positions = (facilities if geometry == "redrawn" else 1, clients)
    squares = np.zeros((facilities, clients))
    for _ in range(dimensions):
        difference = rng.random((facilities, 1)) - rng.random(positions)
        squares += np.square(difference, out=difference)
    return np.sqrt(squares, out=squares)


@cache
def mean_distance(dimensions: int) -> float:
    """The expected distance between two points: 1/3 on a line, 0.521405 in the square.

    It integrates √q = ∫ (1 − exp(−s q)) s^(−3/2) ds / (2√π) over log s, since the expectation of
    exp(−s q) is a product over the dimensions. Six decimals are the same on every platform.
    """

    def along_one(s: float) -> float:
        """The expectation of exp(−s q) in one dimension, where q is the squared distance."""
        return math.sqrt(math.pi / s) * math.erf(math.sqrt(s)) + math.expm1(-s) / s

    def integrand(s: float) -> float:
        # For a tiny s, 1 − exp(−s q) is about s q, and q has a mean of 1/6 in each dimension.
        lost = dimensions * s / 6 if s < 1e-7 else 1 - along_one(s) ** dimensions
        return lost / math.sqrt(s)

    # The sum takes log s from −50 to 50, in steps of 1/4.
    area = sum(integrand(math.exp(k / 4)) for k in range(-200, 200)) / 4
    return round(area / (2 * math.sqrt(math.pi)), 6)
