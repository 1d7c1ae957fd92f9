"""Moving each open site to the best place near it, which settles a solution on the actual rows."""

from typing import NamedTuple

import numpy as np

from tasks import clock
from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import helper, kernel
from tasks.exact.sites.layout import Layout, Rows, Sites
from tasks.model.blocks import distances_from, positive

_CANDIDATES = 32
"""The places that an open site may move to in a pass. Half are its nearest, and half farther."""
_SPARE = 2
"""A row keeps track of this many open sites beyond those that it uses."""
_MOST_PASSES, _MOST_SWEEPS = 12, 10
_SMALL_SAVING = 1e-6
"""A pass that saves less than this share of the cost is the last."""


class _Tracked(NamedTuple):
    """For each row, the open sites that were nearest when the pass began."""

    distance: Floats
    """Of shape (rows, slots). It follows the sites as they move."""
    start: Ints
    entry: Ints
    """The n-th open site is in the flattened slots `entry[start[n] : start[n + 1]]`."""


def relocated(
    layout: Layout, rows: Rows, opened: Ints, rng: np.random.Generator, deadline: float
) -> Ints:
    """A solution with as many sites that costs these rows no more."""
    sites, opened = layout.sites, opened.copy()
    is_open = np.zeros(sites.size, dtype=bool)
    is_open[opened] = True
    farthest = max(sites.size // (8 * max(len(opened), 1)), _CANDIDATES)
    for _ in range(_MOST_PASSES if len(opened) else 0):
        if clock.now() >= deadline:
            break
        points = sites.take(opened).points
        found, distance = rows.nearest(points, int(rows.requirement.max()) + _SPARE)
        tracked = _Tracked(
            distance,
            np.append(0, np.bincount(found.ravel(), minlength=len(opened)).cumsum()),
            found.ravel().argsort(kind="stable"),
        )
        candidates = _candidates(layout.sites_near(points, farthest), opened, rng)
        saved = _move_sites(rows, sites, tracked, candidates, opened, is_open)
        service = (np.minimum(distance[:, 0], rows.cap) * rows.weight).sum()
        if saved <= _SMALL_SAVING * service:
            break
        farthest = max(farthest // 2, _CANDIDATES)
    return np.sort(opened)


def _candidates(near: Ints, opened: Ints, rng: np.random.Generator) -> Ints:
    """For each open site: itself, its nearest, and a sample of the rest of its row of `near`."""
    if near.shape[1] > _CANDIDATES:
        half = _CANDIDATES // 2
        farther = np.exp(rng.uniform(np.log(half), np.log(near.shape[1]), half)).astype(np.int64)
        near = near[:, np.append(np.arange(half), farther)]
    return np.column_stack([opened, near[:, 1:]])


@kernel
def _move_sites(
    rows: Rows, sites: Sites, tracked: _Tracked, candidates: Ints, opened: Ints, is_open: Mask
) -> float:
    """Move each open site in turn to its best candidate, until none moves. Gives the saving."""
    count = candidates.shape[1]
    places, gain, distance = np.empty((3, count)), np.empty(count), np.empty(count)
    chosen, saved = np.zeros(len(opened), np.int64), 0.0
    for _ in range(_MOST_SWEEPS):
        before = saved
        for n in range(len(opened)):
            if sites.fixed[opened[n]]:
                continue
            for k in range(count):
                gain[k] = -sites.opening_cost[candidates[n, k]]
                for axis in range(3):
                    places[axis, k] = sites.points[axis, candidates[n, k]]
            _add_gains(rows, tracked, n, places, gain, distance)
            best = chosen[n]
            for k in range(count):
                if gain[k] > gain[best] and not is_open[candidates[n, k]]:
                    best = k
            if best != chosen[n]:
                saved += gain[best] - gain[chosen[n]]
                is_open[opened[n]] = False
                chosen[n], opened[n] = best, candidates[n, best]
                is_open[opened[n]] = True
                _follow(rows, tracked, n, sites.points, opened[n], distance)
        if saved == before:
            break
    return saved


@helper
def _add_gains(
    rows: Rows, tracked: _Tracked, n: int, places: Floats, gain: Floats, distance: Floats
) -> None:
    """What the rows around the n-th open site would gain from each place, were that site closed."""
    blocks, slots = rows.payers.blocks, tracked.distance.shape[1]
    for position in range(tracked.start[n], tracked.start[n + 1]):
        j, slot = divmod(tracked.entry[position], slots)
        fallback = min(_ranked_without(tracked.distance[j], slot, rows.requirement[j]), rows.cap[j])
        distances_from(blocks.rule, blocks.points, j, places, 0, len(gain), distance)
        weight, present = rows.payers.weight[j], tracked.distance[j, slot]
        if fallback < present:
            for k in range(len(gain)):
                gain[k] += weight * positive(fallback - distance[k])
        else:  # The same less a constant, which stays finite if the row has no other site.
            for k in range(len(gain)):
                gain[k] -= weight * (distance[k] if distance[k] < fallback else fallback)


@helper
def _ranked_without(distance: Floats, left_out: int, rank: int) -> float:
    """The distance of this rank, counted from 1, among all but one; inf if there are too few."""
    found = np.inf
    for slot in range(len(distance)):
        if slot != left_out and distance[slot] < found:
            up_to = 0
            for other in range(len(distance)):
                up_to += other != left_out and distance[other] <= distance[slot]
            if up_to >= rank:
                found = distance[slot]
    return found


@helper
def _follow(rows: Rows, tracked: _Tracked, n: int, sites: Floats, site: int, room: Floats) -> None:
    """Bring the distances to the n-th open site up to date."""
    blocks, slots = rows.payers.blocks, tracked.distance.shape[1]
    for position in range(tracked.start[n], tracked.start[n + 1]):
        j, slot = divmod(tracked.entry[position], slots)
        distances_from(blocks.rule, blocks.points, j, sites, site, 1, room)
        tracked.distance[j, slot] = room[0]
