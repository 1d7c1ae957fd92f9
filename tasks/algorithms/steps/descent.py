"""Local search on the set of open facilities, with every client on its r_j nearest open ones."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import helper, kernel
from tasks.ranked import Ranked

_MOST_SWAPS = 4


class _Ledger(NamedTuple):
    """What opening or closing each facility would save, and what each client has."""

    saving: Floats
    penalty: Floats
    """What a client pays for a facility that it lacks: more than it costs to open one."""
    last: Floats
    """The cost of the farthest facility that a client uses."""
    spare: Floats
    """The cost of the one that it would use next."""
    reach: Ints
    """The position of that spare."""
    first_user: Ints
    next_user: Ints
    user: Ints
    """Linked lists of the clients of each facility."""
    overlap: Floats
    touched: Ints


def descend(ranked: Ranked, is_open: Mask, rng: np.random.Generator, kicks: int = 0) -> Mask:
    """A feasible local optimum from any start: make the best open, close or swap until none helps.

    Each of the `kicks` then makes a few random swaps, descends again, and stays if no worse.
    """
    return _iterate(ranked, is_open.copy(), rng.random((kicks, 1 + 2 * _MOST_SWAPS)))


@kernel
def _iterate(ranked: Ranked, current: Mask, noise: Floats) -> Mask:
    ledger = _empty_ledger(ranked)
    movable = np.zeros(len(current), np.bool_)
    for i in ranked.facility:
        movable[i] = ranked.opening_cost[i] > 0
    for i in range(len(current)):
        current[i] = (current[i] and movable[i]) or ranked.opening_cost[i] == 0
    cost = _descend(ranked, ledger, current)
    for draws in noise:
        trial = current.copy()
        for swap in range(1 + int(draws[0] * _MOST_SWAPS)):
            _flip(trial, current, movable, True, draws[1 + 2 * swap])
            _flip(trial, current, movable, False, draws[2 + 2 * swap])
        found = _descend(ranked, ledger, trial)
        if found <= cost:
            current, cost = trial, found
    _make_feasible(ranked, current)
    return current


@helper
def _make_feasible(ranked: Ranked, is_open: Mask) -> None:
    """A client's penalty sees to this, unless it is lost in the rounding of a vast total."""
    for j in range(len(ranked.requirement)):
        need, p = ranked.requirement[j], ranked.start[j]
        while need > 0 and p < ranked.start[j + 1]:
            need -= is_open[ranked.facility[p]]
            p += 1
        for p in range(ranked.start[j], ranked.start[j] + ranked.requirement[j] * (need > 0)):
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
def _descend(ranked: Ranked, ledger: _Ledger, is_open: Mask) -> float:
    cost = np.inf
    while True:
        before, cost = cost, _account(ranked, ledger, is_open)
        saving, opening, closing = _best_move(ranked, ledger, is_open)
        # Beside a large penalty, rounding can promise a saving for a swap between two ties.
        if saving <= 1e-13 * cost or cost >= before:
            return cost
        if opening >= 0:
            is_open[opening] = True
        if closing >= 0:
            is_open[closing] = False


@helper
def _account(ranked: Ranked, ledger: _Ledger, is_open: Mask) -> float:
    """Fill in the ledger, and give the cost of the solution."""
    opening_cost, requirement, start, facility, cost = ranked
    total, links = 0.0, 0
    for i in range(len(is_open)):
        ledger.saving[i] = opening_cost[i] if is_open[i] else -opening_cost[i]
        ledger.first_user[i] = -1
        total += opening_cost[i] * is_open[i]
    for j in range(len(requirement)):
        need, p = requirement[j], start[j]
        last = spare = ledger.penalty[j]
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
        ledger.last[j], ledger.spare[j], ledger.reach[j] = last, spare, p
        for q in range(start[j], p):
            i = facility[q]
            if is_open[i]:
                ledger.saving[i] -= spare - cost[q]
                ledger.user[links], ledger.next_user[links] = j, ledger.first_user[i]
                ledger.first_user[i] = links
                links += 1
            else:
                ledger.saving[i] += max(last - cost[q], 0.0)
    return total


@helper
def _best_move(ranked: Ranked, ledger: _Ledger, is_open: Mask) -> tuple[float, int, int]:
    """Its saving, the facility to open and the one to close; −1 for none.

    A swap saves what its two halves would alone, plus their overlap: clients of the closed
    facility who go to the new one, not to their spare (Resende and Werneck, 2007).
    """
    best, opening, closing = 0.0, -1, -1
    for k in range(len(is_open)):
        if ledger.saving[k] > best:
            best, opening, closing = (
                ledger.saving[k],
                -1 if is_open[k] else k,
                k if is_open[k] else -1,
            )
        if not is_open[k] or ranked.opening_cost[k] == 0:
            continue
        link, touched = ledger.first_user[k], 0
        while link >= 0:
            j = ledger.user[link]
            for p in range(ranked.start[j], ledger.reach[j]):
                i, shared = (
                    ranked.facility[p],
                    ledger.spare[j] - max(ranked.cost[p], ledger.last[j]),
                )
                ledger.touched[touched] = i
                touched += (ledger.overlap[i] == 0) & (shared > 0)
                ledger.overlap[i] += shared
            link = ledger.next_user[link]
        for n in range(touched):
            i = ledger.touched[n]
            saving = ledger.saving[k] + ledger.saving[i] + ledger.overlap[i]
            ledger.overlap[i] = 0
            if saving > best and not is_open[i]:
                best, opening, closing = saving, i, k
    return best, opening, closing


@kernel
def _empty_ledger(ranked: Ranked) -> _Ledger:
    m, n = len(ranked.opening_cost), len(ranked.requirement)
    penalty, links = np.zeros(n), 0
    for j in range(n):
        links += ranked.requirement[j]
        for p in range(ranked.start[j], ranked.start[j] + ranked.requirement[j]):
            alone = ranked.cost[p] + ranked.opening_cost[ranked.facility[p]]
            penalty[j] = max(penalty[j], 1.01 * alone + 1e-300)
    return _Ledger(
        np.empty(m),
        penalty,
        np.empty(n),
        np.empty(n),
        np.empty(n, np.int64),
        np.empty(m, np.int64),
        np.empty(links, np.int64),
        np.empty(links, np.int64),
        np.zeros(m),
        np.empty(m + 1, np.int64),
    )
