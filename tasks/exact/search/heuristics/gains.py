"""What opening or closing each facility would save, kept up to date for local search.

A move touches only the clients that it affects (Michel and Van Hentenryck, 2004).
"""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints, Mask, UnsignedIndices
from tasks.compiled import helper, kernel
from tasks.ranked import Ranked


class LedgerLists(NamedTuple):
    """The pairs by client, and again by facility.

    Each client's list ends in r_j + 1 pairs with a dummy facility that is always open, at more
    than it would cost to open a real one. So every set of facilities is feasible.
    """

    start: UnsignedIndices
    facility: UnsignedIndices
    cost: Floats
    column_start: UnsignedIndices
    column_client: UnsignedIndices
    column_pair: UnsignedIndices


class Ledger(NamedTuple):
    """A set of open facilities, and what each change to it would be worth. The dummy comes last."""

    is_open: Mask
    gain: Floats
    """What opening each facility would save, less its opening cost."""
    loss: Floats
    """What closing each open facility would add, less its opening cost."""
    near_start: UnsignedIndices
    near: UnsignedIndices
    """Each client's pairs with its r_j + 1 nearest open facilities."""


def empty_ledger(ranked: Ranked, least_penalty: float = 0.0) -> tuple[LedgerLists, Ledger]:
    """The lists and the ledger with all closed. The dummy costs `least_penalty` or more."""
    facilities, pairs = ranked.facilities, len(ranked.cost)
    near_start = np.append(0, (ranked.requirement + 1).cumsum()).astype(np.uint32)
    counts = np.bincount(ranked.facility, minlength=facilities)
    lists = LedgerLists(
        start=(ranked.start + near_start).astype(np.uint32),
        facility=np.empty(pairs + int(near_start[-1]), np.uint32),
        cost=np.empty(pairs + int(near_start[-1])),
        column_start=np.append(0, counts.cumsum()).astype(np.uint32),
        column_client=np.empty(pairs, np.uint32),
        column_pair=np.empty(pairs, np.uint32),
    )
    gain = np.append(-ranked.opening_cost, 0)
    is_open = np.arange(facilities + 1) == facilities
    ledger = Ledger(is_open, gain, gain.copy(), near_start, np.empty(near_start[-1], np.uint32))
    _fill(ranked, lists, ledger, least_penalty, np.zeros(facilities, np.int64))
    return lists, ledger


@kernel
def _fill(
    ranked: Ranked, lists: LedgerLists, ledger: Ledger, least_penalty: float, filled: Ints
) -> None:
    opening_cost, requirement, start, facility, cost = ranked
    for j in range(len(requirement)):
        penalty, q = least_penalty, np.int64(lists.start[j])
        for p in range(start[j], min(start[j] + requirement[j], start[j + 1])):
            penalty = max(penalty, 1.01 * (cost[p] + opening_cost[facility[p]]))
        for p in range(start[j], start[j + 1]):
            i = facility[p]
            lists.facility[q], lists.cost[q] = i, min(cost[p], penalty)
            ledger.gain[i] += penalty - lists.cost[q]
            place = lists.column_start[i] + filled[i]
            lists.column_client[place], lists.column_pair[place] = j, q
            filled[i] += 1
            q += 1
        for k in range(requirement[j] + 1):
            lists.facility[q + k], lists.cost[q + k] = len(opening_cost), penalty
            ledger.near[ledger.near_start[j] + k] = q + k


@helper
def go_to(lists: LedgerLists, ledger: Ledger, wanted: Mask, most_work: int) -> int:
    """Open just the `wanted` facilities. Gives the pairs visited, and stops past `most_work`."""
    work = 0
    for i in range(len(wanted)):
        if ledger.is_open[i] != wanted[i] and work <= most_work:
            work += flip(lists, ledger, i)
    return work


@helper
def flip(lists: LedgerLists, ledger: Ledger, i: int) -> int:
    """Open or close a facility. Gives the pairs visited."""
    start, facility, cost, column_start, column_client, column_pair = lists
    is_open, gain, loss, near_start, near = ledger
    is_open[i] = not is_open[i]
    one, work = np.uint64(1), np.int64(column_start[i + 1] - column_start[i])
    for k in range(column_start[i], column_start[i + 1]):
        j, pair = column_client[k], column_pair[k]
        first, spare = np.uint64(near_start[j]), near_start[j + one] - one
        if pair > near[spare]:
            continue
        farthest = near[spare - one]
        for at in range(first, spare):
            loss[facility[near[at]]] -= cost[near[spare]] - cost[near[at]]
        if is_open[i]:
            for at in range(first, spare + one):
                near[at], pair = min(near[at], pair), max(near[at], pair)
        else:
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
        if old != new:
            end = max(farthest, near[spare - one])
            for p in range(start[j], end):
                gain[facility[p]] += max(new, cost[p]) - max(old, cost[p])
            work += np.int64(end - start[j])
    return int(work)


@helper
def draw(seed: int, size: int) -> tuple[int, int]:
    """The next state of a linear congruential generator, and a whole number below `size`."""
    seed = (seed * 1664525 + 1013904223) & 0xFFFFFFFF  # the constants of Numerical Recipes
    return seed, (seed * size) >> 32
