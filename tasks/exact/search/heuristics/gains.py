"""What opening or closing each facility would save, kept up to date for local search.

A move touches only the clients that it affects (Michel and Van Hentenryck, 2004).
"""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Mask, UnsignedIndices
from tasks.compiled import helper, kernel
from tasks.exact.incidence import by_facility
from tasks.model.ranked import Ranked


class GainLists(NamedTuple):
    """The pairs that a `GainTable` is updated from: by client, and by facility in the columns.

    Each client's list ends in r_j + 1 pairs with a dummy facility that is always open, at more
    than it would cost to open a real one. So every set of facilities is feasible.
    """

    start: UnsignedIndices
    facility: UnsignedIndices
    cost: Floats
    column_start: UnsignedIndices
    column_client: UnsignedIndices
    column_pair: UnsignedIndices


class GainTable(NamedTuple):
    """A set of open facilities, and what opening or closing each one would be worth.

    The dummy facility of the `GainLists` comes last.
    """

    is_open: Mask
    gain: Floats
    """What opening each facility would save, less its opening cost."""
    loss: Floats
    """What closing each open facility would add, less its opening cost."""
    near_start: UnsignedIndices
    near: UnsignedIndices
    """The positions of each client's r_j + 1 nearest open facilities, from its `near_start` on.
    The last is its *spare*, which it would use if one of the others closed."""


def empty_table(ranked: Ranked, least_penalty: float = 0.0) -> tuple[GainLists, GainTable]:
    """The lists and the table with all closed. The dummy costs `least_penalty` or more."""
    facilities, pairs = ranked.facilities, len(ranked.cost)
    near_start = np.append(0, (ranked.requirement + 1).cumsum()).astype(np.uint32)
    columns = by_facility(ranked)
    lists = GainLists(
        start=(ranked.start + near_start).astype(np.uint32),
        facility=np.empty(pairs + int(near_start[-1]), np.uint32),
        cost=np.empty(pairs + int(near_start[-1])),
        column_start=columns.start.astype(np.uint32),
        column_client=columns.client.view(np.uint32),
        column_pair=columns.position.view(np.uint32) + near_start[columns.client],
    )
    gain = np.append(-ranked.opening_cost, 0)
    is_open = np.arange(facilities + 1) == facilities
    table = GainTable(is_open, gain, gain.copy(), near_start, np.empty(near_start[-1], np.uint32))
    _fill(ranked, lists, table, least_penalty)
    return lists, table


@kernel
def _fill(ranked: Ranked, lists: GainLists, table: GainTable, least_penalty: float) -> None:
    """Write the clients' lists and the table."""
    opening_cost, requirement, start, facility, cost = ranked
    for j in range(len(requirement)):
        penalty, q = least_penalty, np.int64(lists.start[j])
        for p in range(start[j], min(start[j] + requirement[j], start[j + 1])):
            penalty = max(penalty, 1.01 * (cost[p] + opening_cost[facility[p]]))
        for p in range(start[j], start[j + 1]):
            i = facility[p]
            lists.facility[q], lists.cost[q] = i, min(cost[p], penalty)
            table.gain[i] += penalty - lists.cost[q]
            q += 1
        for k in range(requirement[j] + 1):
            lists.facility[q + k], lists.cost[q + k] = len(opening_cost), penalty
            table.near[table.near_start[j] + k] = q + k


@helper
def go_to(lists: GainLists, table: GainTable, wanted: Mask, most_work: int) -> int:
    """Open just the `wanted` facilities. Gives the pairs visited, and stops past `most_work`."""
    work = 0
    for i in range(len(wanted)):
        if table.is_open[i] != wanted[i] and work <= most_work:
            work += flip(lists, table, i)
    return work


@helper
def flip(lists: GainLists, table: GainTable, i: int) -> int:
    """Open or close a facility. Gives the pairs visited."""
    start, facility, cost, column_start, column_client, column_pair = lists
    is_open, gain, loss, near_start, near = table
    is_open[i] = not is_open[i]
    one = np.uint64(1)  # adding a plain 1 would make an unsigned index signed
    work = np.int64(column_start[i + 1] - column_start[i])
    for k in range(column_start[i], column_start[i + 1]):
        j, pair = column_client[k], column_pair[k]
        first, spare = np.uint64(near_start[j]), near_start[j + one] - one
        if pair > near[spare]:  # the facility is too far to matter to this client
            continue
        farthest = near[spare - one]
        # Take the client out of the losses, update its nearest facilities, and put it back in.
        for at in range(first, spare):
            loss[facility[near[at]]] -= cost[near[spare]] - cost[near[at]]
        if is_open[i]:  # insert the pair, and drop the old spare
            for at in range(first, spare + one):
                near[at], pair = min(near[at], pair), max(near[at], pair)
        else:  # remove the pair, and find a new spare
            for at in range(first, spare):
                near[at] = near[at + one] if near[at] >= pair else near[at]
            after = near[spare] + one
            while not is_open[facility[after]]:
                after += one
            work += np.int64(after - near[spare])
            near[spare] = after
        for at in range(first, spare):
            loss[facility[near[at]]] += cost[near[spare]] - cost[near[at]]
        work += 16 * np.int64(spare - first)
        old, new = cost[farthest], cost[near[spare - one]]
        if old != new:  # a closed facility would save the client what it undercuts the farthest by
            end = max(farthest, near[spare - one])
            for p in range(start[j], end):
                gain[facility[p]] += max(new, cost[p]) - max(old, cost[p])
            work += np.int64(end - start[j])
    return int(work)
