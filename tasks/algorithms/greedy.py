"""The greedy algorithms of Jain, Mahdian, Markakis, Saberi and Vazirani, "Greedy facility location
algorithms analyzed using dual fitting with factor-revealing LP" (2003), for any requirements.

A clock t rises from 0. A client is active until it has all its connections, and offers t − c_ij to
each closed facility. A facility opens when the offers reach its opening cost.
"""

from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tasks.algorithms.steps.augmentation import augment
from tasks.algorithms.steps.reduction import Reduction
from tasks.arrays import Floats, Indices, Ints, Mask
from tasks.compiled import helper, kernel
from tasks.exact.incidence import by_facility
from tasks.instance import Instance
from tasks.model.ranked import Ranked
from tasks.solution import Solution
from tasks.tolerances import SAME_COST

_ACTIVE = np.inf
"""The limit of a client that still lacks a connection: its offers rise with the clock."""


class GreedyResult(NamedTuple):
    """The solution that the greedy algorithm ends with, and the dual values that pay for it."""

    is_open: Mask
    facility: Ints
    """Of each connection, client by client."""
    charge: Floats
    """The time at which each connection was first made. The charges add up to the cost."""
    stars: int
    """How many times a facility took on clients."""


def star_greedy(instance: Instance) -> Solution:
    """Take the facility and set of clients in need that cost least for each client, and repeat.

    `rounds` counts those stars.
    """
    return _solution(instance, moving=False)


def jms_greedy(instance: Instance) -> Solution:
    """`star-greedy`, where a served client offers what it would save by moving a connection.

    `rounds` counts the stars.
    """
    return _solution(instance, moving=True)


def jms_scaled(instance: Instance, delta: float = 1.504) -> Solution:
    """`jms-greedy` at δ times the opening costs, then augmentation at the true ones.

    As in Swamy and Shmoys, "Fault-tolerant facility location" (2008). `rounds` counts the
    facilities that augmentation adds.
    """
    reduction = Reduction.of_every_pair(instance)
    ranked = reduction.ranked
    scaled = ranked._replace(opening_cost=delta * ranked.opening_cost)
    is_open = greedy(scaled, moving=True).is_open
    added = augment(ranked, by_facility(ranked), is_open)
    return reduction.solution(is_open, rounds=len(added))


def _solution(instance: Instance, moving: bool) -> Solution:
    reduction = Reduction.of_every_pair(instance)
    ranked = reduction.ranked
    found = greedy(ranked, moving)
    client = np.arange(ranked.clients).repeat(ranked.requirement)
    return reduction.solution(found.is_open, found.stars, (found.facility, client))


def greedy(ranked: Ranked, moving: bool) -> GreedyResult:
    """Run the clock until no client is active. With `moving`, served clients go on offering."""
    start, client, position = by_facility(ranked)
    cost = ranked.cost[position]
    for first, end in pairwise(start.tolist()):
        order = cost[first:end].argsort()
        cost[first:end] = cost[first:end][order]
        client[first:end] = client[first:end][order]
    slots = np.append(0, ranked.requirement.cumsum())
    return GreedyResult(*_run_clock(ranked.opening_cost, start, client, cost, slots, moving))


@kernel
def _run_clock(
    opening_cost: Floats, start: Ints, client: Indices, cost: Floats, slots: Ints, moving: bool
) -> tuple[Mask, Ints, Floats, int]:
    """Facility i's clients are from `start[i]` on, nearest first; j's connections from `slots[j]`.

    An event can only put off the next events of other facilities. So each facility waits in `later`
    under a time that is no later than its next event, and is checked again when the clock gets
    there. Times that differ only by rounding are one moment, at which the lowest index acts first.
    """
    is_open = np.zeros(len(opening_cost), np.bool_)
    reached = start.copy()  # the next client that each facility comes to
    facility = np.empty(slots[-1], np.int64)
    held = np.empty(slots[-1])  # the cost of each connection
    charge = np.empty(slots[-1])
    next_slot = slots.copy()
    limit = np.full(len(slots) - 1, _ACTIVE)  # a client offers min(t, limit) − c_ij
    active = len(limit)
    stars = 0

    now = 0.0
    due_now = list(range(len(opening_cost)))  # a heap of facilities
    later = [(np.inf, -1)]  # a heap of (time, facility), whose last entry is never reached
    while active:
        if not due_now:
            now = later[0][0]
            while later[0][0] <= _end_of_moment(now):
                heappush(due_now, heappop(later)[1])
        i = heappop(due_now)
        q, end = reached[i], start[i + 1]
        if not is_open[i]:
            due = _paid_at(opening_cost[i], client[q:end], cost[q:end], limit, now)
            if due > _end_of_moment(now):
                heappush(later, (due, i))
                continue
        took_a_client = False
        while q < end and (cost[q] <= _end_of_moment(now) or limit[client[q]] != _ACTIVE):
            j = client[q]
            if _end_of_moment(cost[q]) < limit[j]:
                if limit[j] == _ACTIVE:
                    slot = next_slot[j]
                    charge[slot] = now
                    next_slot[j] += 1
                    if next_slot[j] == slots[j + 1]:
                        active -= 1
                else:
                    slot = _costliest(held, slots[j], slots[j + 1])
                facility[slot] = i
                held[slot] = cost[q]
                took_a_client = True
                if next_slot[j] == slots[j + 1]:
                    limit[j] = held[_costliest(held, slots[j], slots[j + 1])] if moving else 0.0
            q += 1
        is_open[i] = True
        reached[i] = q
        if took_a_client:
            stars += 1
        if q < end:
            heappush(later, (cost[q], i))
    return is_open, facility, charge, stars


@helper
def _end_of_moment(time: float) -> float:
    """The latest time that differs from this one only by rounding."""
    return time * (1 + SAME_COST)


@helper
def _paid_at(
    opening_cost: float, client: Indices, cost: Floats, limit: Floats, now: float
) -> float:
    """When the offers to a closed facility reach its opening cost, if no client finishes first."""
    payers = 0  # the active clients that make an offer by then
    payers_cost = 0.0
    fixed_offers = 0.0  # from clients that have all their connections
    rounding = SAME_COST * (opening_cost + now)
    for q in range(len(cost)):
        owed = opening_cost - fixed_offers + payers_cost
        if cost[q] >= now and payers * cost[q] >= owed - rounding:
            break
        if limit[client[q]] == _ACTIVE:
            payers += 1
            payers_cost += cost[q]
        elif limit[client[q]] > cost[q]:
            fixed_offers += limit[client[q]] - cost[q]
    owed = opening_cost - fixed_offers + payers_cost
    if payers * now >= owed - rounding:
        return now
    return owed / payers if payers else np.inf


@helper
def _costliest(held: Floats, first: int, end: int) -> int:
    """The slot of a client's most costly connection."""
    costliest = first
    for slot in range(first + 1, end):
        if held[slot] > held[costliest]:
            costliest = slot
    return costliest
