"""Service costs that local search computes from coordinates, where lists would be too long.

Each helper takes None for a search that reads a matrix or lists, and then compiles to nothing.
"""

from typing import NamedTuple, Self

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.compiled import helper
from tasks.model.blocks import (
    BLOCK,
    RULES,
    Blocks,
    coordinates,
    distances_from,
    radius_of,
    unrounded,
)
from tasks.model.costs.points import PointCosts
from tasks.model.splitting import Hierarchy


class PointTable(NamedTuple):
    """The clients in blocks of neighbours, and the facilities' points."""

    clients: Blocks
    order: Ints
    """The instance's client that each of these is."""
    demand: Floats
    facilities: Floats
    reach: Floats
    """For each client, a distance that is at least that of its spare."""
    radius: Floats
    """For each block, a distance from its centre beyond which no facility is within reach."""
    to_block: Floats
    to_client: Floats
    """With `to_block`, room for the distances from the facility at hand."""

    @classmethod
    def of(cls, costs: PointCosts) -> Self:
        """The table in which every facility is within reach."""
        points = coordinates(costs.distance, costs.client_places)
        order = Hierarchy.of(points, np.ones(costs.clients)).order
        clients = Blocks.of(RULES[costs.distance], np.ascontiguousarray(points[:, order]))
        blocks = clients.centres.shape[1]
        return cls(
            clients,
            order,
            np.ones(costs.clients) if costs.demand is None else costs.demand[order],
            coordinates(costs.distance, costs.facility_places),
            reach=np.full(costs.clients, np.inf),
            radius=np.full(blocks, np.inf),
            to_block=np.empty(blocks),
            to_client=np.empty(BLOCK),
        )


@helper
def list_within_reach(
    table: PointTable | None, spare_cost: Floats, i: int, or_tied: bool, client: Ints, cost: Floats
) -> int:
    """List the clients to whom facility i costs less than their spare, and count them."""
    count = 0
    if table is not None:
        blocks, distance = table.clients, table.to_client
        rule, centres = blocks.rule, blocks.centres
        distances_from(
            unrounded(rule), table.facilities, i, centres, 0, centres.shape[1], table.to_block
        )
        for block in range(len(table.radius)):
            if table.to_block[block] > table.radius[block]:
                continue
            first = block * BLOCK
            size = min(BLOCK, len(spare_cost) - first)
            distances_from(rule, table.facilities, i, blocks.points, first, size, distance)
            demand, spare = table.demand[first:], spare_cost[first:]
            for k in range(size):
                own = distance[k] * demand[k]
                client[np.uint64(count)], cost[np.uint64(count)] = first + k, own
                count += (own <= spare[k]) if or_tied else (own < spare[k])
    return count


@helper
def cost_between(table: PointTable | None, i: int, j: int) -> float:
    """What facility i costs client j, with the very digits that `list_within_reach` gives."""
    cost = np.inf
    if table is not None:
        blocks = table.clients
        distances_from(blocks.rule, table.facilities, i, blocks.points, j, 1, table.to_client)
        cost = table.to_client[0] * table.demand[j]
    return cost


@helper
def follow_spares(table: PointTable | None, spare_cost: Floats) -> None:
    """Bring the radii up to date. That is needed whenever a spare has moved farther away."""
    if table is not None:
        for j in range(len(spare_cost)):
            table.reach[j] = spare_cost[j] / table.demand[j] if spare_cost[j] > 0 else 0.0
        for block in range(len(table.radius)):
            table.radius[block] = radius_of(table.clients, block, BLOCK, table.reach)
