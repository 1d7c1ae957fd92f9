"""Each client's nearest open facilities, kept up to date while facilities open and close.

This is the bookkeeping of `swap_moves`. It reads costs from a matrix, which needs no sorting, or
from ranked lists, which may be short. Clients are met in the same order either way, so both give
the same sums to the last digit. Where neither fits, it computes them from points.
"""

from typing import NamedTuple, Self

import numpy as np

from tasks.algorithms.steps.point_table import PointTable, cost_between, list_within_reach
from tasks.arrays import Floats, Indices, Ints, Mask, frozen
from tasks.compiled import helper
from tasks.exact.incidence import by_facility
from tasks.model.ranked import Ranked

NO_FACILITY = -1


class CostTable(NamedTuple):
    """Service costs that can be read by facility and by client: a matrix, lists or points."""

    matrix: Floats
    """Of facilities by clients. The matrix and the lists are empty where they are not used."""
    list_start: Ints
    list_facility: Indices
    list_cost: Floats
    column_start: Ints
    column_client: Indices
    column_cost: Floats
    horizon: Floats
    """For each client, the least cost of a pair that is left out."""
    points: PointTable | None = None

    @classmethod
    def of_matrix(cls, matrix: Floats) -> Self:
        no_pairs = np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0)
        by_rows = frozen(np.ascontiguousarray(matrix).view())
        return cls(by_rows, *no_pairs, *no_pairs, np.full(matrix.shape[1], np.inf))

    @classmethod
    def of_points(cls, points: PointTable) -> Self:
        return cls.of_matrix(np.zeros((0, len(points.order))))._replace(points=points)

    @classmethod
    def of_lists(cls, ranked: Ranked, horizon: Floats) -> Self:
        columns = by_facility(ranked)
        return cls(
            frozen(np.zeros((0, 0))),
            ranked.start,
            ranked.facility,
            ranked.cost,
            columns.start,
            columns.client,
            ranked.cost[columns.position],
            horizon,
        )


class NearestOpen(NamedTuple):
    """The r_j open facilities that each client uses, by rising cost, and then one spare.

    Client j's are in the slots from `start[j]` up to `start[j + 1]`. A slot for which no facility
    costs less than the client's penalty holds `NO_FACILITY`, at the cost of that penalty.
    """

    start: Ints
    facility: Ints
    cost: Floats
    spare_cost: Floats
    """The cost in each client's last slot. No facility that is farther matters to the client."""
    penalty: Floats

    @classmethod
    def with_none_open(cls, requirement: Ints, penalty: Floats) -> Self:
        start = np.zeros(len(requirement) + 1, np.int64)
        start[1:] = (requirement + 1).cumsum()
        cost = penalty.repeat(requirement + 1)
        return cls(start, np.full(len(cost), NO_FACILITY), cost, penalty.copy(), penalty)


@helper
def clients_within_reach(
    costs: CostTable, nearest: NearestOpen, i: int, or_tied: bool, client: Ints, cost: Floats
) -> int:
    """List the clients to whom facility i costs less than their spare, and count them.

    Each is written first and counted only if it belongs, which is faster than a branch.
    """
    count, spare_cost = 0, nearest.spare_cost
    if costs.points is not None:
        count = list_within_reach(costs.points, spare_cost, i, or_tied, client, cost)
    elif costs.matrix.size:
        row = costs.matrix[i]
        for j in range(len(row)):
            client[np.uint64(count)] = j
            count += (row[j] <= spare_cost[j]) if or_tied else (row[j] < spare_cost[j])
        for k in range(count):
            cost[k] = row[client[k]]
    else:
        for q in range(costs.column_start[i], costs.column_start[i + 1]):
            j = costs.column_client[q]
            client[count] = j
            cost[count] = costs.column_cost[q]
            count += (cost[count] <= spare_cost[j]) if or_tied else (cost[count] < spare_cost[j])
    return count


@helper
def slot_of(nearest: NearestOpen, j: int, i: int) -> int:
    """The slot in which client j has facility i, or −1."""
    for slot in range(nearest.start[j], nearest.start[j + 1]):
        if nearest.facility[slot] == i:
            return slot
    return -1


@helper
def insert(nearest: NearestOpen, j: int, i: int, cost: float) -> None:
    """Give client j a facility that costs less than its spare, which drops out."""
    last = nearest.start[j + 1] - 1
    slot = last
    while slot > nearest.start[j] and nearest.cost[slot - 1] > cost:
        nearest.facility[slot] = nearest.facility[slot - 1]
        nearest.cost[slot] = nearest.cost[slot - 1]
        slot -= 1
    nearest.facility[slot] = i
    nearest.cost[slot] = cost
    nearest.spare_cost[j] = nearest.cost[last]


@helper
def remove(
    costs: CostTable, nearest: NearestOpen, j: int, slot: int, is_open: Mask, opened: Ints
) -> None:
    """Take a closed facility out of a slot, and find client j a new spare.

    `is_open` marks the open facilities. Unless there are lists, `opened` must list them too.
    """
    last = nearest.start[j + 1] - 1
    for later in range(slot, last):
        nearest.facility[later] = nearest.facility[later + 1]
        nearest.cost[later] = nearest.cost[later + 1]
    nearest.facility[last] = NO_FACILITY
    spare, least = NO_FACILITY, nearest.penalty[j]
    if costs.points is not None:
        for i in opened:
            cost = cost_between(costs.points, i, j)
            if cost < least and slot_of(nearest, j, i) < 0:
                spare, least = i, cost
    elif costs.matrix.size:
        for i in opened:
            if costs.matrix[i, j] < least and slot_of(nearest, j, i) < 0:
                spare, least = i, costs.matrix[i, j]
    else:
        for p in range(costs.list_start[j], costs.list_start[j + 1]):
            if costs.list_cost[p] >= least:
                break
            i = costs.list_facility[p]
            if is_open[i] and slot_of(nearest, j, i) < 0:
                spare, least = i, costs.list_cost[p]
    nearest.facility[last] = spare
    nearest.cost[last] = least
    nearest.spare_cost[j] = least
