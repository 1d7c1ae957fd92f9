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
from tasks.exact.search.heuristics.gains import GainLists, GainTable, empty_table, flip, go_to
from tasks.exact.search.heuristics.random_numbers import draw

_NEARLY = 0.05
"""To reach the limit, facilities within this share of the best change are changed in one pass."""
_ANY_WORK = 2**62
"""In place of a limit on work."""


class _ExchangeState(NamedTuple):
    """What the exchange search keeps track of, beside its `GainTable`."""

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
"""The entries of `_ExchangeState.counts`."""


def exchange_search(
    problem: Problem,
    known_cost: float,
    temperature: float,
    start: Mask,
    seed: int,
    moves: int,
    work: int,
) -> tuple[Mask, int]:
    """The best set within the limit after this many moves or pairs visited, and the pairs visited.

    A move that costs about `temperature` is at first often accepted.
    The set may leave a client short, but only if it finds none that costs less than `known_cost`.
    """
    facilities = problem.ranked.facilities
    best = start | problem.fixed
    counts = np.zeros(3, np.int64)
    counts[_ROOM] = problem.budget - problem.count(best)
    counts[_WORK] = 3 * len(problem.ranked.cost)  # for filling the table
    state = _ExchangeState(
        fixed=problem.fixed,
        queue=np.empty(facilities, np.int64),
        is_queued=np.zeros(facilities + 1, dtype=bool),
        counts=counts,
        excess=np.zeros(1),
        noise=1e-10 * known_cost,
    )
    lists, table = empty_table(problem.ranked, 1.01 * known_cost)
    _search(lists, table, state, best, temperature, seed, moves, work)
    return best, int(counts[_WORK])


@kernel
def _search(
    lists: GainLists,
    table: GainTable,
    state: _ExchangeState,
    best: Mask,
    temperature: float,
    seed: int,
    moves: int,
    work: int,
) -> None:
    """Search from the set in `best`, and leave the best one found there."""
    is_open, counts = table.is_open, state.counts
    counts[_WORK] += go_to(lists, table, best, _ANY_WORK)
    _reach_limit(lists, table, state)
    work += counts[_WORK]
    for i in range(len(best)):
        _enqueue(table, state, i)
    _settle(lists, table, state, -1, work)
    accepted, began = np.empty_like(best), counts[_WORK]
    _copy(is_open, best)
    _copy(is_open, accepted)
    state.excess[0] = 0.0
    for move in range(moves):
        progress = max(move / moves, (counts[_WORK] - began) / max(work - began, 1))
        if progress >= 1:
            break
        seed, forced = draw(seed, len(best))
        if is_open[forced]:
            continue
        before, room = state.excess[0], counts[_ROOM]
        _force_open(lists, table, state, forced, work)
        seed, chance = draw(seed, 2**16)
        # The rule of Metropolis: a move that costs d is kept with probability exp(−d / T).
        allowed = -temperature * (1 - progress) * np.log((chance + 1) / 2**16)
        if state.excess[0] > before + allowed + state.noise:
            counts[_WORK] += go_to(lists, table, accepted, _ANY_WORK)
            state.excess[0], counts[_ROOM] = before, room
            continue
        _copy(is_open, accepted)
        if state.excess[0] <= state.noise:
            _copy(is_open, best)
            state.excess[0] = 0.0


@helper
def _copy(is_open: Mask, target: Mask) -> None:
    for i in range(len(target)):
        target[i] = is_open[i]


@helper
def _force_open(
    lists: GainLists, table: GainTable, state: _ExchangeState, forced: int, work: int
) -> None:
    """Open a facility, close another if the limit asks for it, and let the rest settle."""
    _change(lists, table, state, forced)
    _enqueue_around(lists, table, state, forced)
    if state.counts[_ROOM] < 0:
        closed = _least_loss(table, state, forced)
        if closed < 0:
            closed = forced
        _change(lists, table, state, closed)
        _enqueue_around(lists, table, state, closed)
    _settle(lists, table, state, forced, work)


@helper
def _reach_limit(lists: GainLists, table: GainTable, state: _ExchangeState) -> None:
    """Close the facilities that are missed least, or open those that save most."""
    is_open, gain, loss, counts = table.is_open, table.gain, table.loss, state.counts
    while counts[_ROOM] < 0:
        least = loss[_least_loss(table, state, -1)]
        for i in range(len(state.fixed)):
            cheap = loss[i] <= least + _NEARLY * abs(least)
            if cheap and is_open[i] and not state.fixed[i] and counts[_ROOM] < 0:
                _change(lists, table, state, i)
    while counts[_ROOM] > 0:
        chosen = _greatest_gain(table, state)
        greatest = gain[chosen] if chosen >= 0 else 0.0
        if greatest <= state.noise:
            break
        for i in range(len(state.fixed)):
            if gain[i] >= greatest * (1 - _NEARLY) and not is_open[i] and counts[_ROOM] > 0:
                _change(lists, table, state, i)
                _enqueue_around(lists, table, state, i)


@helper
def _settle(
    lists: GainLists, table: GainTable, state: _ExchangeState, kept: int, work: int
) -> None:
    """Make the best exchange for each queued facility but `kept`, until none helps."""
    counts, improved = state.counts, True
    while improved:
        while counts[_QUEUED]:
            counts[_QUEUED] -= 1
            i = state.queue[counts[_QUEUED]]
            state.is_queued[i] = False
            if table.is_open[i] and i != kept and counts[_WORK] <= work:
                _exchange(lists, table, state, i)
        # The facility that is missed least may be better placed somewhere far away.
        i = _least_loss(table, state, kept)
        improved = i >= 0 and counts[_WORK] <= work and _exchange(lists, table, state, i)
        if counts[_ROOM] > 0:
            _reach_limit(lists, table, state)
            improved = counts[_QUEUED] > 0


@helper
def _exchange(lists: GainLists, table: GainTable, state: _ExchangeState, i: int) -> bool:
    """Close a facility, and open the best one in its place, if any. False if that is itself."""
    _change(lists, table, state, i)
    chosen = _greatest_gain(table, state)
    if max(table.gain[chosen], 0.0) <= table.gain[i] + state.noise:
        _change(lists, table, state, i)
        return False
    if table.gain[chosen] > 0:
        _change(lists, table, state, chosen)
        _enqueue_around(lists, table, state, chosen)
    _enqueue_around(lists, table, state, i)
    return True


@helper
def _change(lists: GainLists, table: GainTable, state: _ExchangeState, i: int) -> None:
    """Open or close a facility, and keep the cost and the counts up to date."""
    state.excess[0] += table.loss[i] if table.is_open[i] else -table.gain[i]
    state.counts[_ROOM] += 1 if table.is_open[i] else -1
    state.counts[_WORK] += flip(lists, table, i)


@helper
def _greatest_gain(table: GainTable, state: _ExchangeState) -> int:
    """The closed facility that would save most, or −1."""
    chosen, greatest = -1, -np.inf
    for i in range(len(state.fixed)):
        if table.gain[i] > greatest and not table.is_open[i]:
            chosen, greatest = i, table.gain[i]
    state.counts[_WORK] += len(state.fixed) // 2
    return chosen


@helper
def _least_loss(table: GainTable, state: _ExchangeState, kept: int) -> int:
    """The open facility, other than `kept`, that would be missed least, or −1."""
    chosen, least = -1, np.inf
    for i in range(len(state.fixed)):
        loss = table.loss[i] if table.is_open[i] else np.inf
        if loss < least and i != kept and not state.fixed[i]:
            chosen, least = i, loss
    state.counts[_WORK] += len(state.fixed)
    return chosen


@helper
def _enqueue_around(lists: GainLists, table: GainTable, state: _ExchangeState, i: int) -> None:
    """Queue the open facilities of the clients that use this one, or would if it were open."""
    for k in range(lists.column_start[i], lists.column_start[i + 1]):
        j = lists.column_client[k]
        first, spare = np.int64(table.near_start[j]), np.int64(table.near_start[j + 1]) - 1
        if lists.column_pair[k] <= table.near[spare - 1]:
            for at in range(first, spare + 1):
                _enqueue(table, state, int(lists.facility[table.near[at]]))
    state.counts[_WORK] += lists.column_start[i + 1] - lists.column_start[i]


@helper
def _enqueue(table: GainTable, state: _ExchangeState, i: int) -> None:
    if i < len(state.fixed) and table.is_open[i] and not (state.is_queued[i] or state.fixed[i]):
        state.is_queued[i] = True
        state.queue[state.counts[_QUEUED]] = i
        state.counts[_QUEUED] += 1
