"""Local search on the set of open facilities, with every client on its r_j nearest open ones."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import helper, kernel
from tasks.model.ranked import Ranked

_MOST_SWAPS = 4
"""The swaps in one perturbation."""
_LEAST_SAVING = 1e-13
"""The share of the cost that a move must save. It is below what counts as equal elsewhere."""
_NONE = -1


class _Savings(NamedTuple):
    """What opening or closing each facility would save, and what each client has now."""

    saving: Floats
    shortage_cost: Floats
    """What a client is charged for a facility that it lacks: more than it costs to open one."""
    last: Floats
    """The cost of the farthest facility that a client uses."""
    spare: Floats
    """The cost of the one that it would use next."""
    spare_position: Ints
    first_user: Ints
    next_user: Ints
    user: Ints
    """With `first_user` and `next_user`, a linked list of the clients of each facility."""
    overlap: Floats
    overlapping: Ints
    """Room for `_best_move` to list the facilities whose `overlap` is not 0."""


def descend(
    ranked: Ranked, is_open: Mask, rng: np.random.Generator, perturbations: int = 0
) -> Mask:
    """A feasible local optimum from any start: make the best open, close or swap until none helps.

    Each perturbation then makes a few random swaps and descends again. It is kept if no worse.
    Facilities that cost nothing to open are always open.
    """
    return _iterate(ranked, is_open.copy(), rng.random((perturbations, 1 + 2 * _MOST_SWAPS)))


@kernel
def _iterate(ranked: Ranked, current: Mask, random_numbers: Floats) -> Mask:
    """`descend`, with a row of random numbers for each perturbation."""
    savings = _empty_savings(ranked)
    movable = np.zeros(len(current), np.bool_)
    for i in ranked.facility:
        movable[i] = ranked.opening_cost[i] > 0
    for i in range(len(current)):
        if not movable[i]:
            current[i] = ranked.opening_cost[i] == 0
    cost = _descend(ranked, savings, current)
    for draws in random_numbers:
        trial = current.copy()
        for swap in range(1 + int(draws[0] * _MOST_SWAPS)):
            _flip(trial, current, movable, True, draws[1 + 2 * swap])
            _flip(trial, current, movable, False, draws[2 + 2 * swap])
        trial_cost = _descend(ranked, savings, trial)
        if trial_cost <= cost:
            current = trial
            cost = trial_cost
    _make_feasible(ranked, current)
    return current


@helper
def _make_feasible(ranked: Ranked, is_open: Mask) -> None:
    """Open the nearest facilities of any client that is short.

    That happens only where its shortage cost is lost in the rounding of a huge total.
    """
    for j in range(len(ranked.requirement)):
        first, need = ranked.start[j], ranked.requirement[j]
        found = 0
        for p in range(first, ranked.start[j + 1]):
            if found == need:
                break
            found += is_open[ranked.facility[p]]
        if found < need:
            for p in range(first, first + need):
                is_open[ranked.facility[p]] = True


@helper
def _flip(trial: Mask, current: Mask, movable: Mask, state: bool, draw: float) -> None:
    """Flip one facility, drawn from those that are now in `state`."""
    count = 0
    for i in range(len(current)):
        count += movable[i] and current[i] == state
    left = int(draw * count)
    for i in range(len(current)):
        if movable[i] and current[i] == state:
            if left == 0:
                trial[i] = not state
                return
            left -= 1


@helper
def _descend(ranked: Ranked, savings: _Savings, is_open: Mask) -> float:
    """Make the best move until none helps, and give the cost."""
    previous_cost = np.inf
    while True:
        cost = _fill_savings(ranked, savings, is_open)
        saving, to_open, to_close = _best_move(ranked, savings, is_open)
        # Beside a large shortage cost, rounding can promise a saving for a swap between two ties.
        if saving <= _LEAST_SAVING * cost or cost >= previous_cost:
            return cost
        previous_cost = cost
        if to_open != _NONE:
            is_open[to_open] = True
        if to_close != _NONE:
            is_open[to_close] = False


@helper
def _fill_savings(ranked: Ranked, savings: _Savings, is_open: Mask) -> float:
    """Work out the savings of this solution afresh, and give its cost."""
    start, facility, cost = ranked.start, ranked.facility, ranked.cost
    total = 0.0
    for i in range(len(is_open)):
        savings.first_user[i] = _NONE
        if is_open[i]:
            savings.saving[i] = ranked.opening_cost[i]
            total += ranked.opening_cost[i]
        else:
            savings.saving[i] = -ranked.opening_cost[i]
    links = 0
    for j in range(len(ranked.requirement)):
        need, p = ranked.requirement[j], start[j]
        last = spare = savings.shortage_cost[j]
        while p < start[j + 1] and cost[p] < spare:
            if is_open[facility[p]]:
                if need == 0:
                    spare = cost[p]
                    break
                need -= 1
                total += cost[p]
                if need == 0:
                    last = cost[p]
            p += 1
        total += need * last
        savings.last[j] = last
        savings.spare[j] = spare
        savings.spare_position[j] = p
        for q in range(start[j], p):
            i = facility[q]
            if is_open[i]:
                savings.saving[i] -= spare - cost[q]
                savings.user[links] = j
                savings.next_user[links] = savings.first_user[i]
                savings.first_user[i] = links
                links += 1
            else:
                savings.saving[i] += max(last - cost[q], 0.0)
    return total


@helper
def _best_move(ranked: Ranked, savings: _Savings, is_open: Mask) -> tuple[float, int, int]:
    """The greatest saving, with the facility to open and the one to close. Either may be `_NONE`.

    A swap saves what its two halves would alone, plus their overlap: clients of the closed
    facility who go to the new one, not to their spare (Resende and Werneck, 2007).
    """
    best, to_open, to_close = 0.0, _NONE, _NONE
    for k in range(len(is_open)):
        if savings.saving[k] > best:
            best = savings.saving[k]
            to_open = _NONE if is_open[k] else k
            to_close = k if is_open[k] else _NONE
        if not is_open[k] or ranked.opening_cost[k] == 0:
            continue
        for n in range(_fill_overlaps(ranked, savings, k)):
            i = savings.overlapping[n]
            saving = savings.saving[k] + savings.saving[i] + savings.overlap[i]
            savings.overlap[i] = 0
            if saving > best and not is_open[i]:
                best, to_open, to_close = saving, i, k
    return best, to_open, to_close


@helper
def _fill_overlaps(ranked: Ranked, savings: _Savings, k: int) -> int:
    """Sum the overlap of each facility with open facility k, and count those that have one."""
    count = 0
    link = savings.first_user[k]
    while link != _NONE:
        j = savings.user[link]
        for p in range(ranked.start[j], savings.spare_position[j]):
            i = ranked.facility[p]
            shared = savings.spare[j] - max(ranked.cost[p], savings.last[j])
            # Writing first and counting only a new facility is faster than a branch.
            savings.overlapping[count] = i
            count += (savings.overlap[i] == 0) & (shared > 0)
            savings.overlap[i] += shared
        link = savings.next_user[link]
    return count


@kernel
def _empty_savings(ranked: Ranked) -> _Savings:
    facilities, clients = len(ranked.opening_cost), len(ranked.requirement)
    shortage_cost = np.zeros(clients)
    connections = 0
    for j in range(clients):
        connections += ranked.requirement[j]
        for p in range(ranked.start[j], ranked.start[j] + ranked.requirement[j]):
            alone = ranked.cost[p] + ranked.opening_cost[ranked.facility[p]]
            shortage_cost[j] = max(shortage_cost[j], 1.01 * alone + 1e-300)  # above it, even at 0
    return _Savings(
        saving=np.empty(facilities),
        shortage_cost=shortage_cost,
        last=np.empty(clients),
        spare=np.empty(clients),
        spare_position=np.empty(clients, np.int64),
        first_user=np.empty(facilities, np.int64),
        next_user=np.empty(connections, np.int64),
        user=np.empty(connections, np.int64),
        overlap=np.zeros(facilities),
        overlapping=np.empty(facilities + 1, np.int64),
    )
