"""Local search under a limit: exchanges of one open facility for a closed one.

It descends until no exchange helps. Then, again and again, it forces a random facility open, lets
the neighbourhood settle, and goes back if that left it much worse off. This is iterated local
search with the acceptance rule of simulated annealing, whose temperature falls to 0 in each call.
"""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import helper, kernel
from tasks.exact.problem import Problem
from tasks.exact.search.heuristics.gains import Ledger, LedgerLists, draw, empty_ledger, flip, go_to

_NEARLY = 0.05
"""To reach the limit, facilities within this share of the best change are changed in one pass."""


class _Walk(NamedTuple):
    """The state of the search, beside its ledger."""

    fixed: Mask
    queue: Ints
    """The open facilities whose best exchange may have changed."""
    is_queued: Mask
    counts: Ints
    """The length of the queue, the facilities that may still open, and the pairs visited."""
    excess: Floats
    """One number: by how much the present set costs more than the best."""
    noise: float
    """A saving below this is rounding."""


_QUEUED, _ROOM, _WORK = 0, 1, 2


def exchange_search(
    problem: Problem,
    known_cost: float,
    temperature: float,
    start: Mask,
    seed: int,
    moves: int,
    work: int,
) -> tuple[Mask, int]:
    """The best set within the limit after so many moves or pairs visited, and the pairs visited.

    A move that costs about `temperature` is at first often accepted.
    The set may leave a client short, but only if it finds none that costs less than `known_cost`.
    """
    facilities = problem.ranked.facilities
    best = start | problem.fixed
    counts = np.array([0, problem.budget - problem.count(best), 3 * len(problem.ranked.cost)])
    queue, is_queued = np.empty(facilities, np.int64), np.zeros(facilities + 1, dtype=bool)
    walk = _Walk(problem.fixed, queue, is_queued, counts, np.zeros(1), 1e-10 * known_cost)
    lists, ledger = empty_ledger(problem.ranked, 1.01 * known_cost)
    _search(lists, ledger, walk, best, temperature, seed, moves, work)
    return best, int(counts[_WORK])


@kernel
def _search(
    lists: LedgerLists,
    ledger: Ledger,
    walk: _Walk,
    best: Mask,
    temperature: float,
    seed: int,
    moves: int,
    work: int,
) -> None:
    is_open, counts = ledger.is_open, walk.counts
    counts[_WORK] += go_to(lists, ledger, best, 2**62)
    _reach_limit(lists, ledger, walk)
    work += counts[_WORK]
    for i in range(len(best)):
        _enqueue(ledger, walk, i)
    _settle(lists, ledger, walk, -1, work)
    accepted, began = np.empty_like(best), counts[_WORK]
    _copy(is_open, best)
    _copy(is_open, accepted)
    walk.excess[0] = 0.0
    for move in range(moves):
        progress = max(move / moves, (counts[_WORK] - began) / max(work - began, 1))
        if progress >= 1:
            break
        seed, forced = draw(seed, len(best))
        if is_open[forced]:
            continue
        before, room = walk.excess[0], counts[_ROOM]
        _force_open(lists, ledger, walk, forced, work)
        seed, chance = draw(seed, 2**16)
        allowed = -temperature * (1 - progress) * np.log((chance + 1) / 2**16)
        if walk.excess[0] > before + allowed + walk.noise:
            counts[_WORK] += go_to(lists, ledger, accepted, 2**62)
            walk.excess[0], counts[_ROOM] = before, room
            continue
        _copy(is_open, accepted)
        if walk.excess[0] <= walk.noise:
            _copy(is_open, best)
            walk.excess[0] = 0.0


@helper
def _copy(is_open: Mask, target: Mask) -> None:
    for i in range(len(target)):
        target[i] = is_open[i]


@helper
def _force_open(lists: LedgerLists, ledger: Ledger, walk: _Walk, forced: int, work: int) -> None:
    """Open a facility, close another if the limit asks for it, and let the rest settle."""
    _change(lists, ledger, walk, forced)
    _enqueue_around(lists, ledger, walk, forced)
    if walk.counts[_ROOM] < 0:
        closed = _least_loss(ledger, walk, forced)
        if closed < 0:
            closed = forced
        _change(lists, ledger, walk, closed)
        _enqueue_around(lists, ledger, walk, closed)
    _settle(lists, ledger, walk, forced, work)


@helper
def _reach_limit(lists: LedgerLists, ledger: Ledger, walk: _Walk) -> None:
    """Close the facilities that are missed least, or open those that save most."""
    is_open, gain, loss, counts = ledger.is_open, ledger.gain, ledger.loss, walk.counts
    while counts[_ROOM] < 0:
        least = loss[_least_loss(ledger, walk, -1)]
        for i in range(len(walk.fixed)):
            cheap = loss[i] <= least + _NEARLY * abs(least)
            if cheap and is_open[i] and not walk.fixed[i] and counts[_ROOM] < 0:
                _change(lists, ledger, walk, i)
    while counts[_ROOM] > 0:
        chosen = _greatest_gain(ledger, walk)
        greatest = gain[chosen] if chosen >= 0 else 0.0
        if greatest <= walk.noise:
            break
        for i in range(len(walk.fixed)):
            if gain[i] >= greatest * (1 - _NEARLY) and not is_open[i] and counts[_ROOM] > 0:
                _change(lists, ledger, walk, i)
                _enqueue_around(lists, ledger, walk, i)


@helper
def _settle(lists: LedgerLists, ledger: Ledger, walk: _Walk, kept: int, work: int) -> None:
    """Make the best exchange for each queued facility but `kept`, until none helps."""
    counts, improved = walk.counts, True
    while improved:
        while counts[_QUEUED]:
            counts[_QUEUED] -= 1
            i = walk.queue[counts[_QUEUED]]
            walk.is_queued[i] = False
            if ledger.is_open[i] and i != kept and counts[_WORK] <= work:
                _exchange(lists, ledger, walk, i)
        # The facility that is missed least may be better placed somewhere far away.
        i = _least_loss(ledger, walk, kept)
        improved = i >= 0 and counts[_WORK] <= work and _exchange(lists, ledger, walk, i)
        if counts[_ROOM] > 0:
            _reach_limit(lists, ledger, walk)
            improved = counts[_QUEUED] > 0


@helper
def _exchange(lists: LedgerLists, ledger: Ledger, walk: _Walk, i: int) -> bool:
    """Close a facility, and open the best one in its place, if any. False if that is itself."""
    _change(lists, ledger, walk, i)
    chosen = _greatest_gain(ledger, walk)
    if max(ledger.gain[chosen], 0.0) <= ledger.gain[i] + walk.noise:
        _change(lists, ledger, walk, i)
        return False
    if ledger.gain[chosen] > 0:
        _change(lists, ledger, walk, chosen)
        _enqueue_around(lists, ledger, walk, chosen)
    _enqueue_around(lists, ledger, walk, i)
    return True


@helper
def _change(lists: LedgerLists, ledger: Ledger, walk: _Walk, i: int) -> None:
    walk.excess[0] += ledger.loss[i] if ledger.is_open[i] else -ledger.gain[i]
    walk.counts[_ROOM] += 1 if ledger.is_open[i] else -1
    walk.counts[_WORK] += flip(lists, ledger, i)


@helper
def _greatest_gain(ledger: Ledger, walk: _Walk) -> int:
    """The closed facility that would save most, or −1."""
    chosen, greatest = -1, -np.inf
    for i in range(len(walk.fixed)):
        if ledger.gain[i] > greatest and not ledger.is_open[i]:
            chosen, greatest = i, ledger.gain[i]
    walk.counts[_WORK] += len(walk.fixed) // 2
    return chosen


@helper
def _least_loss(ledger: Ledger, walk: _Walk, kept: int) -> int:
    """The open facility, other than `kept`, that would be missed least, or −1."""
    chosen, least = -1, np.inf
    for i in range(len(walk.fixed)):
        loss = ledger.loss[i] if ledger.is_open[i] else np.inf
        if loss < least and i != kept and not walk.fixed[i]:
            chosen, least = i, loss
    walk.counts[_WORK] += len(walk.fixed)
    return chosen


@helper
def _enqueue_around(lists: LedgerLists, ledger: Ledger, walk: _Walk, i: int) -> None:
    """Queue the open facilities of the clients that use this one, or would if it were open."""
    for k in range(lists.column_start[i], lists.column_start[i + 1]):
        j = lists.column_client[k]
        first, spare = np.int64(ledger.near_start[j]), np.int64(ledger.near_start[j + 1]) - 1
        if lists.column_pair[k] <= ledger.near[spare - 1]:
            for at in range(first, spare + 1):
                _enqueue(ledger, walk, int(lists.facility[ledger.near[at]]))
    walk.counts[_WORK] += lists.column_start[i + 1] - lists.column_start[i]


@helper
def _enqueue(ledger: Ledger, walk: _Walk, i: int) -> None:
    if i < len(walk.fixed) and ledger.is_open[i] and not (walk.is_queued[i] or walk.fixed[i]):
        walk.is_queued[i] = True
        walk.queue[walk.counts[_QUEUED]] = i
        walk.counts[_QUEUED] += 1
