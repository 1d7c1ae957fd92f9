"""The rules by which two points give a distance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats

EARTH_RADIUS_KM = 6371.0088  # the mean radius


class DistanceRule(NamedTuple):
    """One way to measure distance, with what a k-d tree needs to find the nearest points by it."""

    between: Callable[[Floats, Floats], Floats]
    """The distances between two arrays of points, of shapes (..., 2) that broadcast together."""
    coordinates: Callable[[Floats], Floats] = np.asarray
    """Coordinates in which the distance never falls as the Minkowski distance rises."""
    norm: int = 2
    """The p of that Minkowski distance."""
    rounding: float = 0.0
    """The most by which a distance can exceed a detour of three legs, since each is rounded."""


def _euclidean(facilities: Floats, clients: Floats) -> Floats:
    dx = facilities[..., 0] - clients[..., 0]
    dy = facilities[..., 1] - clients[..., 1]
    distance: Floats = np.hypot(dx, dy)
    return distance


def _root_of_squares(facilities: Floats, clients: Floats) -> Floats:
    """The Euclidean distance by TSPLIB's formula, whose last digit matters once it is rounded."""
    dx = facilities[..., 0] - clients[..., 0]
    dy = facilities[..., 1] - clients[..., 1]
    distance: Floats = np.sqrt(dx * dx + dy * dy)
    return distance


def _floor(facilities: Floats, clients: Floats) -> Floats:
    return np.floor(_root_of_squares(facilities, clients))


def _round(facilities: Floats, clients: Floats) -> Floats:
    return np.floor(_root_of_squares(facilities, clients) + 0.5)


def _ceil(facilities: Floats, clients: Floats) -> Floats:
    return np.ceil(_root_of_squares(facilities, clients))


def _manhattan(facilities: Floats, clients: Floats) -> Floats:
    dx = np.abs(facilities[..., 0] - clients[..., 0])
    dy = np.abs(facilities[..., 1] - clients[..., 1])
    distance: Floats = dx + dy
    return distance


def _great_circle(facilities: Floats, clients: Floats) -> Floats:
    """The haversine formula, which stays accurate over short distances."""
    longitude, latitude = np.moveaxis(np.radians(facilities), -1, 0)
    to_longitude, to_latitude = np.moveaxis(np.radians(clients), -1, 0)
    haversine = np.sin((longitude - to_longitude) / 2) ** 2
    haversine *= np.cos(latitude) * np.cos(to_latitude)
    haversine += np.sin((latitude - to_latitude) / 2) ** 2
    distance: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))
    return distance


def _on_the_sphere(points: Floats) -> Floats:
    """Places as unit vectors, for which the date line and the poles are like anywhere else."""
    longitude, latitude = np.radians(points).T
    radius = np.cos(latitude)
    return np.column_stack(
        [radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)]
    )


DISTANCES = {
    "euclidean": DistanceRule(_euclidean),
    "floor": DistanceRule(_floor, rounding=2.0),
    "round": DistanceRule(_round, rounding=2.0),
    "ceil": DistanceRule(_ceil),
    "manhattan": DistanceRule(_manhattan, norm=1),
    "great-circle": DistanceRule(_great_circle, _on_the_sphere),
}
"""The rules by name. "round" and "ceil" are TSPLIB's EUC_2D and CEIL_2D."""
