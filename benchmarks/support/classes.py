"""Classes of instances with a structure that can trip a solver. Each is a function of a seed."""

from collections.abc import Callable, Sequence
from itertools import combinations, product

import numpy as np
from scipy.linalg import block_diag

from benchmarks.support.covering_classes import optional_edges, tied_calendar, triangles
from tasks import Instance, LeasingInstance, solve
from tasks.families import FAMILIES

TRIANGLE = Instance([4, 4, 4], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])


def side_by_side(parts: Sequence[Instance], apart: float = np.inf) -> Instance:
    """Instances that share nothing, with `apart` for every forbidden pair."""
    own = block_diag(*(np.isfinite(part.service_cost) for part in parts))
    costs = np.where(own, block_diag(*(part.service_cost for part in parts)), apart)
    opening_cost = np.concatenate([part.opening_cost for part in parts])
    return Instance(opening_cost, costs, np.concatenate([part.requirement for part in parts]))


def with_depot(instance: Instance, opening_cost: float, service_cost: float) -> Instance:
    """One more facility, which every client may use."""
    costs = np.vstack([instance.service_cost, np.full(instance.clients, service_cost)])
    return Instance(np.append(instance.opening_cost, opening_cost), costs, instance.requirement)


def districts(count: int, seed: int) -> list[Instance]:
    """Of 6 facilities and 20 clients, each of whom may use two or three."""
    rng = np.random.default_rng(seed)
    costs = rng.uniform(0, 50, (count, 6, 20)).round(2)
    return [
        Instance(rng.uniform(160, 240, 6).round(2), _sparse(rng, each, rng.integers(2, 4, 20)))
        for each in costs
    ]


def near_ties(count: int, seed: int) -> list[Instance]:
    """Districts whose opening costs differ in the fifth decimal."""
    rng = np.random.default_rng(seed)
    parts = []
    for _ in range(count):
        requirement = rng.integers(1, 3, 14)
        costs = _sparse(rng, 25.0 * rng.integers(0, 3, (7, 14)), requirement + 2)
        parts.append(Instance(rng.normal(200, 1e-5, 7), costs, requirement))
    return parts


def subsets() -> Instance:
    """A client for each 6 of 12 facilities, so that all open sets of one size cost the same."""
    near = np.array([np.isin(range(12), each) for each in combinations(range(12), 6)])
    return Instance(np.full(12, 346.5), np.where(near.T, 1, 3), 3)


def calendar(days: int, seed: int) -> LeasingInstance:
    """10 sites and 20 clients, with leases of a day, a week and a month starting on every day."""
    rng = np.random.default_rng(seed)
    price = rng.uniform(40, 100, 10)
    terms = product(range(10), range(days), (1, 7, 30))
    offers = [(i, day, length, round(price[i] * length**0.7, 2)) for i, day, length in terms]
    return LeasingInstance(_plane(rng, 10, 20) / 2, offers, rng.random((20, days)) < 0.5)


def drawn(family: str, **point: object) -> Callable[[int], Instance]:
    """A built-in family at one point, as a function of the seed."""
    return lambda seed: FAMILIES[family].from_point(point).instance(1, seed)


def compile_all() -> None:
    """Solve what takes every step of the search, so that no later timing includes compiling."""
    solve(_chain(0))
    solve(optional_edges(40, 0))
    solve(tied_calendar(28, 0, sites=4))
    solve(triangles(120, 1))


def _sparse(rng: np.random.Generator, costs: np.ndarray, usable: np.ndarray | int) -> np.ndarray:
    """Forbid all but this many random facilities to each client."""
    return np.where(rng.random(costs.shape).argsort(axis=0) < usable, costs, np.inf)


def _plane(rng: np.random.Generator, facilities: int, clients: int) -> np.ndarray:
    """The distances between random points in a square of side 100."""
    ends = rng.random((facilities, 1, 2)) - rng.random((1, clients, 2))
    return (100 * np.linalg.norm(ends, axis=2)).round(2)


def _cover(
    seed: int, shape: tuple[int, int], usable: int, costliest: int, need: int = 1
) -> Instance:
    """Weighted set cover: each client has `usable` facilities at no cost, and needs `need`."""
    rng = np.random.default_rng(seed)
    opening_cost = rng.integers(1, costliest + 1, shape[0])
    return Instance(opening_cost, _sparse(rng, np.zeros(shape), usable), need)


def _steps(side: int) -> np.ndarray:
    """The distances between the points of a square grid, along its lines."""
    points = np.array(list(product(range(side), repeat=2)))
    return np.abs(points[:, None] - points).sum(axis=2)


def _chain(seed: int, count: int = 30) -> Instance:
    """Triangles, each joined to the next by one client."""
    rng = np.random.default_rng(seed)
    links = np.full((3 * count, count - 1), np.inf)
    for k in range(count - 1):
        links[[3 * k + 2, 3 * k + 3], k] = 0
    costs = np.hstack([side_by_side([TRIANGLE] * count).service_cost, links])
    return Instance(rng.uniform(4, 5, 3 * count).round(2), costs)


def _big_m(seed: int) -> Instance:
    """Forbidden pairs are written as a huge finite cost."""
    rng = np.random.default_rng(seed)
    costs = _sparse(rng, rng.integers(0, 5, (50, 50)).astype(float), 7)
    return Instance(np.full(50, 3000), costs.clip(max=1e7))


def _ties(seed: int, unit: float) -> Instance:
    """Every cost is a small multiple of `unit`, so that many solutions cost the same."""
    costs = np.random.default_rng(seed).integers(0, 4, (30, 60))
    return Instance(np.full(30, 3 * unit), costs * unit, 2)


def _duplicates(seed: int) -> Instance:
    """Each facility four times, and each client twice."""
    rng = np.random.default_rng(seed)
    costs = np.tile(rng.uniform(0, 100, (15, 40)), (4, 2))
    return Instance(
        np.tile(rng.uniform(200, 300, 15), 4), costs, np.tile(rng.integers(1, 3, 40), 2)
    )


def _lopsided(seed: int, facilities: int, clients: int) -> Instance:
    """A metric instance of any shape."""
    rng = np.random.default_rng(seed)
    costs = _plane(rng, facilities, clients)
    return Instance(rng.uniform(50, 150, facilities), costs, rng.integers(1, 4, clients))


def _offsets(seed: int) -> Instance:
    """Every cost is a million and a little."""
    rng = np.random.default_rng(seed)
    costs = _sparse(rng, rng.uniform(0, 100, (30, 60)).round(2), 10)
    return Instance(1e6 + rng.uniform(0, 100, 30).round(2), 1e6 + costs)


SEPARABLE: dict[str, Callable[[int], Instance]] = {
    "30 triangles": lambda seed: side_by_side([TRIANGLE] * 30),
    "24 districts": lambda seed: side_by_side(districts(24, seed)),
    "districts, unused depot": lambda seed: with_depot(side_by_side(districts(30, seed)), 1e5, 500),
    "districts, 999999 for forbidden": lambda seed: side_by_side(districts(30, seed), 999_999),
    "subsets": lambda seed: subsets(),
}
BROAD: dict[str, Callable[[int], Instance]] = {
    "unit set cover": lambda seed: _cover(seed, (60, 100), 5, 1),
    "weighted set cover": lambda seed: _cover(seed, (500, 100), 15, 100),
    "multicover": lambda seed: _cover(seed, (60, 80), 8, 10, need=3),
    "vertex cover": lambda seed: _cover(seed, (100, 250), 2, 1),
    "dominating a grid": lambda seed: Instance(
        np.ones((8 + seed) ** 2), np.where(_steps(8 + seed) <= 1, 0, np.inf)
    ),
    "grid": lambda seed: Instance(np.full(64, 6 + 3 * seed), _steps(8)),
    "districts, useful depot": lambda seed: with_depot(side_by_side(districts(20, seed)), 3000, 70),
    "chain of triangles": _chain,
    "near ties": lambda seed: with_depot(side_by_side(near_ties(40, seed)), 1e5, 500),
    "big M": _big_m,
    "ties": lambda seed: _ties(seed, 1),
    "ties in multiples of π": lambda seed: _ties(seed, np.pi),
    "duplicates": _duplicates,
    "offsets of a million": _offsets,
    "5 × 3,000": lambda seed: _lopsided(seed, 5, 3000),
    "2,000 × 8": lambda seed: _lopsided(seed, 2000, 8),
    "uniform": drawn("uniform", facilities=40, clients=60, min_opening_cost=50),
    "requirements to 10": drawn(
        "uniform", facilities=40, clients=60, min_opening_cost=80, max_requirement=10
    ),
    "leasing": drawn("leasing", facilities=8, clients=25, days=60, geometry="redrawn"),
}
