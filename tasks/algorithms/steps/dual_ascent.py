"""The dual ascent of Jain and Vazirani, compiled, from event to event.

Time counts ticks, or α itself at step 0, and money is in the same unit: a rising client has paid
a facility `time − base`. Within a tick, clients first reach facilities, and then the facilities
are visited in index order; so an event's key is its time and the facility that it happens at.
"""

from typing import NamedTuple

import numpy as np

from tasks.algorithms.steps.columns import by_facility
from tasks.arrays import Floats, Indices, Ints, Mask
from tasks.compiled import helper, kernel
from tasks.ranked import Ranked

_BEFORE_VISITS = -1
_NEVER = np.inf


class Rules(NamedTuple):
    step: float
    as_in_2013: bool


class Network(NamedTuple):
    """The ranked lists, the same pairs by facility, and what earlier rounds have settled."""

    opening_cost: Floats
    start: Ints
    facility: Indices
    cost: Floats
    column_start: Ints
    column_client: Indices
    column_position: Indices
    is_open: Mask
    used: Mask

    @classmethod
    def of(cls, ranked: Ranked) -> "Network":
        """With nothing open, and no pair in use."""
        is_open, used = np.zeros(ranked.facilities, bool), np.zeros(len(ranked.cost), bool)
        return cls(ranked.opening_cost, *ranked[2:], *by_facility(ranked), is_open, used)


class _Agenda(NamedTuple):
    """A tournament tree over the next event of each client, then of each facility."""

    time: Floats
    visit: Ints
    winner: Ints


class Ascent(NamedTuple):
    """What an ascent leaves. A facility that is paid in full is tight, or tentatively open."""

    tight_at: Floats
    """The time for each facility; inf if it never became tight, or was open already."""
    stop_time: Floats
    """Of each rising client. At step 0 it is the client's α."""
    witness: Ints
    """The position of the pair at which each rising client stopped."""
    paid: Mask
    """For each position, whether the client paid toward a tight facility there."""

    @property
    def tight(self) -> Ints:
        return (self.tight_at < _NEVER).nonzero()[0]


def ascend(net: Network, rules: Rules, clients: Ints) -> Ascent:
    """Raise the α of the clients until all have stopped."""
    return Ascent(*raise_duals(net, rules, clients))


@kernel
def raise_duals(net: Network, rules: Rules, clients: Ints) -> tuple[Floats, Floats, Ints, Mask]:
    """`ascend`, for kernels: the fields of an `Ascent`."""
    facilities, count = len(net.opening_cost), len(clients)
    agenda = _empty_agenda(count + facilities)
    slot = np.full(len(net.start) - 1, -1)  # of each client that is still rising
    reached = net.start[clients]  # the position that each client comes to next
    stop_time, stop_at = np.full(count, _NEVER), np.full(count, -1)
    opened_at = np.full(facilities, _NEVER)
    payers = np.zeros(facilities, np.int64)
    owed = net.opening_cost / (rules.step or 1.0)  # paid in full when payers × time ≥ owed

    for k, j in enumerate(clients):
        slot[j] = k
        _schedule(agenda, k, _reach_time(rules, net.cost[reached[k]]), _BEFORE_VISITS)
    for i in range(facilities):
        if owed[i] == 0 and not net.is_open[i]:
            _schedule(agenda, count + i, _reach_time(rules, 0.0), i)

    while agenda.time[agenda.winner[1]] < _NEVER:
        k = agenda.winner[1]
        now, visit = agenda.time[k], agenda.visit[k]

        if k >= count:  # a facility is paid in full, and opens tentatively
            opened_at[visit] = now
            _schedule(agenda, k, _NEVER, visit)
            for q in range(net.column_start[visit], net.column_start[visit + 1]):
                user, p = slot[net.column_client[q]], net.column_position[q]
                if user < 0:
                    continue
                time = _stop_time(rules, net.cost[p], now, p < reached[user])
                if time < _NEVER and _sooner(net, time, p, stop_time[user], stop_at[user]):
                    stop_time[user], stop_at[user] = time, p
                    if time == now or time < agenda.time[user]:
                        _schedule(agenda, user, time, visit)

        elif visit == _BEFORE_VISITS:  # a client reaches further facilities
            p, end = reached[k], net.start[clients[k] + 1]
            while p < end and (net.used[p] or _reach_time(rules, net.cost[p]) <= now):
                i = net.facility[p]
                if net.is_open[i] or opened_at[i] < _NEVER:
                    if not net.used[p] and _sooner(net, now, p, stop_time[k], stop_at[k]):
                        stop_time[k], stop_at[k] = now, p
                elif net.opening_cost[i] > 0:
                    payers[i] += 1
                    owed[i] += _base(rules, net.cost[p])
                    _schedule(agenda, count + i, _due(rules, owed[i], payers[i], now), i)
                p += 1
            reached[k] = p
            time = _reach_time(rules, net.cost[p]) if p < end else _NEVER
            if stop_time[k] < time:
                _schedule(agenda, k, stop_time[k], net.facility[stop_at[k]])
            else:
                _schedule(agenda, k, time, _BEFORE_VISITS)

        else:  # a client stops, and pays no more
            slot[clients[k]] = -1
            _schedule(agenda, k, _NEVER, visit)
            for p in range(net.start[clients[k]], reached[k]):
                i = net.facility[p]
                if not net.is_open[i] and opened_at[i] == _NEVER and net.opening_cost[i] > 0:
                    payers[i] -= 1
                    owed[i] -= _base(rules, net.cost[p])
                    if not rules.as_in_2013:
                        owed[i] -= _payment(rules, net.cost[p], _last_visit(rules, i, now, visit))
                    _schedule(agenda, count + i, _due(rules, owed[i], payers[i], now), i)

    paid = np.zeros(len(net.cost), np.bool_)
    for k, j in enumerate(clients):
        for p in range(net.start[j], reached[k]):
            i = net.facility[p]
            if opened_at[i] < _NEVER:
                last = _last_visit(rules, i, stop_time[k], net.facility[stop_at[k]])
                paid[p] = _payment(rules, net.cost[p], min(last, opened_at[i])) > 0
    return opened_at, stop_time, stop_at, paid


@kernel
def _reach_time(rules: Rules, cost: float) -> float:
    return cost if rules.step == 0 else max(_whole_ticks(cost / rules.step), 1.0)


@kernel
def _base(rules: Rules, cost: float) -> float:
    return _reach_time(rules, cost) - 1 if rules.as_in_2013 else cost / (rules.step or 1.0)


@kernel
def _payment(rules: Rules, cost: float, time: float) -> float:
    payment = time - _base(rules, cost)
    return payment if payment > _noise(time) else 0.0


@kernel
def _due(rules: Rules, owed: float, payers: int, now: float) -> float:
    """When a facility will be paid in full, if no payer comes or goes."""
    if payers == 0:
        return now if owed <= _noise(now) else _NEVER
    return max(owed / payers if rules.step == 0 else _whole_ticks(owed / payers), now)


@kernel
def _stop_time(rules: Rules, cost: float, now: float, reached: bool) -> float:
    """When a facility that opens now stops a client; never, if that waits until it is reached."""
    if rules.as_in_2013:
        unpaid = _base(rules, cost) if reached else now  # α less the payment
        if _whole_ticks((cost - 1) / rules.step) <= unpaid:
            return now
        return now + 1 if reached else _NEVER
    return now if reached else _NEVER


@kernel
def _last_visit(rules: Rules, i: int, stop_time: float, stop_visit: int) -> float:
    """The last tick on which a client that stops during a tick still pays facility i."""
    return stop_time - 1 if rules.step > 0 and i > stop_visit else stop_time


@kernel
def _whole_ticks(ticks: float) -> float:
    """Round up, as exact decimals would: 0.07 / 0.01 is 7 ticks, not 8."""
    return float(np.ceil(ticks - _noise(ticks)))


@kernel
def _noise(value: float) -> float:
    return 1e-12 * abs(value)


@helper
def _sooner(net: Network, time: float, p: int, other_time: float, other: int) -> bool:
    return time < other_time or (time == other_time and net.facility[p] < net.facility[other])


@kernel
def _empty_agenda(entries: int) -> _Agenda:
    size = 1
    while size < entries:
        size *= 2
    winner = np.empty(2 * size, np.int64)
    for node in range(2 * size - 1, 0, -1):
        winner[node] = node - size if node >= size else winner[2 * node]
    return _Agenda(np.full(size, _NEVER), np.zeros(size, np.int64), winner)


@helper
def _schedule(agenda: _Agenda, entry: int, time: float, visit: int) -> None:
    times, visits, winner = agenda
    times[entry], visits[entry] = time, visit
    node, best = len(times) + entry, entry
    while node > 1:
        rival = winner[node ^ 1]
        if times[rival] < time or (times[rival] == time and visits[rival] < visit):
            best, time, visit = rival, times[rival], visits[rival]
        node >>= 1
        if winner[node] == best and best != entry:
            break
        winner[node] = best
