"""The two sums over pairs that the bound and its ascent need, from coordinates and without lists.

A row's *reach* is its α as a distance. It pays each site weight × max(0, reach − distance).
"""

from typing import NamedTuple, Self

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.compiled import helper, kernel
from tasks.model.blocks import BLOCK, Blocks, distances_from, positive, radius_of, unrounded

REGION = 32
"""The blocks in a region. Sites are ruled out for a whole region before any of its blocks."""
_LANES = 8
"""Loops over sites run on to a multiple of this, which is faster than a scalar remainder."""


class Payers(NamedTuple):
    """Weighted rows in blocks, and those in regions."""

    blocks: Blocks
    regions: Blocks
    """Its points are the centres of the blocks."""
    weight: Floats

    @classmethod
    def of(cls, rule: int, points: Floats, weight: Floats) -> Self:
        blocks = Blocks.of(rule, points)
        return cls(blocks, Blocks.of(rule, blocks.centres, REGION), weight)


class _Sites(NamedTuple):
    """Room for some of the sites, side by side."""

    points: Floats
    number: Ints


@kernel
def radii(payers: Payers, reach: Floats) -> Floats:
    """For each block, the distance from its centre at which a site gets no payment."""
    radius = np.empty(payers.blocks.centres.shape[1])
    for block in range(len(radius)):
        radius[block] = radius_of(payers.blocks, block, BLOCK, reach)
    return radius


@kernel
def payments(payers: Payers, reach: Floats, radius: Floats, sites: Floats) -> tuple[Floats, int]:
    """What all rows pay to each site, and the number of distances that were computed.

    A site's sum does not depend on which other sites are given.
    """
    blocks, count = payers.blocks, sites.shape[1]
    everywhere = _Sites(sites, np.arange(count))
    in_region, near = _room(count), _room(count)
    paid, of_block, distance = np.zeros(count), np.zeros(count + _LANES), np.zeros(count + _LANES)
    pairs = 0
    for region in range(payers.regions.centres.shape[1]):
        around = radius_of(payers.regions, region, REGION, radius)
        some = _select(payers.regions, region, around, everywhere, count, in_region, distance)
        for block in range(region * REGION, min((region + 1) * REGION, len(radius))):
            few = _select(blocks, block, radius[block], in_region, some, near, distance)
            _pay_by_block(payers, block, reach, near.points, few, distance, of_block)
            for k in range(few):
                paid[near.number[k]] += of_block[k]
            pairs += some + few * BLOCK
    return paid, pairs


@helper
def _pay_by_block(
    payers: Payers,
    block: int,
    reach: Floats,
    sites: Floats,
    count: int,
    distance: Floats,
    paid: Floats,
) -> None:
    """What one block pays to each of the first sites. This is the hot path."""
    rule, points = payers.blocks.rule, payers.blocks.points
    count = (count + _LANES - 1) // _LANES * _LANES
    for k in range(count):
        paid[k] = 0.0
    for j in range(block * BLOCK, min((block + 1) * BLOCK, len(reach)) if count else 0):
        distances_from(rule, points, j, sites, 0, count, distance)
        weight, farthest = payers.weight[j], reach[j]
        for k in range(count):
            paid[k] += weight * positive(farthest - distance[k])


@kernel
def service(
    payers: Payers,
    reach: Floats,
    radius: Floats,
    sites: Floats,
    y: Floats,
    regions: tuple[int, int],
    served: Floats,
) -> None:
    """Add to `served` the y within each row's reach, for the rows in this range of regions.

    Times a row's weight, that is the derivative of Σ y × `payments` by its reach.
    """
    blocks, count = payers.blocks, sites.shape[1]
    everywhere = _Sites(sites, np.arange(count))
    in_region, near = _room(count), _room(count)
    distance = np.zeros(count + BLOCK)
    for region in range(*regions):
        around = radius_of(payers.regions, region, REGION, radius)
        some = _select(payers.regions, region, around, everywhere, count, in_region, distance)
        for block in range(region * REGION, min((region + 1) * REGION, len(radius))):
            first = block * BLOCK
            rows = min(BLOCK, len(reach) - first)
            own_reach, own_served = reach[first:], served[first:]
            for k in range(_select(blocks, block, radius[block], in_region, some, near, distance)):
                distances_from(blocks.rule, near.points, k, blocks.points, first, rows, distance)
                amount = y[near.number[k]]
                for j in range(rows):
                    own_served[j] += amount if distance[j] < own_reach[j] else 0.0


@kernel
def _room(count: int) -> _Sites:
    return _Sites(np.zeros((3, count + _LANES)), np.zeros(count + 1, np.int64))


@helper
def _select(
    balls: Blocks, ball: int, radius: float, given: _Sites, count: int, kept: _Sites, room: Floats
) -> int:
    """Keep those of the first sites that are within the radius of a centre, and count them."""
    distances_from(unrounded(balls.rule), balls.centres, ball, given.points, 0, count, room)
    end = 0
    for k in range(count):
        if room[k] <= radius:
            for axis in range(3):
                kept.points[axis, end] = given.points[axis, k]
            kept.number[end] = given.number[k]
            end += 1
    return end
