"""The dual ascent of Jain and Vazirani, compiled, from event to event.

Time counts ticks, or α itself at step 0, and money is in the same unit: a rising client has paid
a facility `time − base`. Within a tick, clients first reach facilities, and then the facilities
are visited in index order; so an event's key is its time and the facility that it happens at.
"""

from typing import NamedTuple

import numpy as np

from tasks.algorithms.steps.tournament import (
    Timetable,
    Tournament,
    least,
    new_timetable,
    new_tournament,
    set_keys,
    set_time,
    time_of,
)
from tasks.arrays import Floats, Indices, Ints, Mask
from tasks.compiled import helper, inlined, kernel
from tasks.exact.incidence import by_facility
from tasks.model.ranked import Ranked
from tasks.tolerances import SAME_COST

_NEVER = np.inf


class AscentRules(NamedTuple):
    """Which form of the ascent to run."""

    step: float
    """By how much α rises in a tick. At 0 it rises continuously."""
    as_in_2013: bool
    """Whether payments are counted as in the thesis's program; see `jv_2013`."""
    tolerance: float = 0.0
    """Times that differ by no more than this share are one moment. Whole ticks need none."""


class ResidualNetwork(NamedTuple):
    """What an ascent works on: the pairs, by client and by facility, and what is settled so far."""

    opening_cost: Floats
    start: Ints
    facility: Indices
    cost: Floats
    column_start: Ints
    column_client: Indices
    column_position: Indices
    is_open: Mask
    """The facilities that earlier rounds have opened, which are now free."""
    used: Mask
    """For each position, whether an earlier round has connected that pair."""
    unaffordable: Mask
    """Closed facilities that are known not to become tight. Clients pass them without an event."""

    @classmethod
    def of(cls, ranked: Ranked) -> "ResidualNetwork":
        """With nothing open, and no pair in use."""
        by_client = ranked.start, ranked.facility, ranked.cost
        is_open = np.zeros(ranked.facilities, dtype=bool)
        used = np.zeros(len(ranked.cost), dtype=bool)
        return cls(
            ranked.opening_cost, *by_client, *by_facility(ranked), is_open, used, is_open.copy()
        )


class AscentResult(NamedTuple):
    """What an ascent ends with. A facility that is paid in full is tight, or tentatively open."""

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


class _AscentState(NamedTuple):
    """An ascent under way. The k-th of the rising `clients` has entry k in its arrays."""

    clients: Ints
    entry: Ints
    """Of each client of the instance; −1 for one that is not rising, or has stopped."""
    reached: Ints
    """The position that each client comes to next."""
    stop_time: Floats
    witness: Ints
    tight_at: Floats
    payers: Ints
    owed: Floats
    """A facility is paid in full when its `payers` times the time reach this."""
    due: Floats
    """When that will be, if no payer comes or goes."""
    reaching: Timetable
    """When each client reaches further facilities, unless it stops first."""
    events: Tournament
    """When each client stops, then when each facility is tight, by time and then by facility.

    A facility that loses a payer keeps its earlier time until that comes up, which it seldom does.
    """


def ascend(network: ResidualNetwork, rules: AscentRules, clients: Ints) -> AscentResult:
    """Raise the α of the clients until all have stopped."""
    return AscentResult(*raise_duals(network, rules, clients))


@kernel
def raise_duals(
    network: ResidualNetwork, rules: AscentRules, clients: Ints
) -> tuple[Floats, Floats, Ints, Mask]:
    """`ascend`, for kernels: the fields of an `AscentResult`."""
    facilities, count = len(network.opening_cost), len(clients)
    state = _AscentState(
        clients=clients,
        entry=np.full(len(network.start) - 1, -1),
        reached=network.start[clients],
        stop_time=np.full(count, _NEVER),
        witness=np.full(count, -1),
        tight_at=np.full(facilities, _NEVER),
        payers=np.zeros(facilities, np.int64),
        owed=network.opening_cost / (rules.step or 1.0),
        due=np.full(facilities, _NEVER),
        reaching=new_timetable(count),
        events=new_tournament(count + facilities, rules.tolerance),
    )
    _schedule_first_events(network, rules, state)
    _handle_events(network, rules, state)
    paid = np.zeros(len(network.cost), np.bool_)
    if _any_tight(state):
        _mark_paid_pairs(network, rules, state, paid)
    return state.tight_at, state.stop_time, state.witness, paid


@helper
def _schedule_first_events(
    network: ResidualNetwork, rules: AscentRules, state: _AscentState
) -> None:
    for k, j in enumerate(state.clients):
        state.entry[j] = k
        set_time(state.reaching, k, _reach_time(rules, network.cost[state.reached[k]]))
    for i in range(len(state.owed)):
        if state.owed[i] == 0 and not network.is_open[i]:
            _set_due(state, i, _reach_time(rules, 0.0))


@helper
def _handle_events(network: ResidualNetwork, rules: AscentRules, state: _AscentState) -> None:
    now, rising = 0.0, len(state.clients)
    while True:
        k = least(state.events)
        time, visit = state.events.key[k], int(state.events.second_key[k])
        reaches_first = state.reaching.time[1] <= _end_of_moment(state, time)
        if reaches_first:
            k, time = state.reaching.winner[1], state.reaching.time[1]
        is_later = time > _end_of_moment(state, now)
        if time == _NEVER or (is_later and rising == 0):
            return
        if k >= len(state.clients) and state.due[visit] > time:
            _schedule(state, k, state.due[visit], visit)
            continue
        if is_later:
            now = time
        if reaches_first:
            _reach_further(network, rules, state, k, now)
        elif k >= len(state.clients):
            _become_tight(network, rules, state, visit, now)
        else:
            _stop(network, rules, state, k, now, visit)
            rising -= 1


@inlined
def _become_tight(
    network: ResidualNetwork, rules: AscentRules, state: _AscentState, i: int, now: float
) -> None:
    """Facility i is paid in full. It opens tentatively, which stops the clients that reach it."""
    state.tight_at[i] = now
    _schedule(state, len(state.clients) + i, _NEVER, i)
    for q in range(network.column_start[i], network.column_start[i + 1]):
        k = state.entry[network.column_client[q]]
        if k < 0:
            continue
        p = network.column_position[q]
        time = _stop_time(rules, network.cost[p], now, p < state.reached[k])
        is_sooner = time < _NEVER and _propose_stop(network, state, k, time, p)
        if is_sooner and (time == now or time < _next_event(state, k)):
            _schedule_stop(state, k, time, i)


@inlined
def _reach_further(
    network: ResidualNetwork, rules: AscentRules, state: _AscentState, k: int, now: float
) -> None:
    """A client's α reaches further facilities. It stops at an open one, and pays the others."""
    p, end = state.reached[k], network.start[state.clients[k] + 1]
    latest = _end_of_moment(state, now)
    next_reach = now
    while next_reach <= latest:
        i = network.facility[p]
        if network.is_open[i] or state.tight_at[i] < _NEVER:
            if not network.used[p]:
                _propose_stop(network, state, k, now, p)
        elif network.opening_cost[i] > 0 and not network.unaffordable[i]:
            state.payers[i] += 1
            state.owed[i] += _base(rules, network.cost[p])
            _set_due(state, i, _full_payment(rules, state, i, now))
        p += 1
        while p < end and _is_passed(network, p):
            p += 1
        next_reach = _reach_time(rules, network.cost[p]) if p < end else _NEVER
    state.reached[k] = p
    if state.stop_time[k] < next_reach:
        _schedule_stop(state, k, state.stop_time[k], network.facility[state.witness[k]])
    else:
        set_time(state.reaching, k, next_reach)


@inlined
def _is_passed(network: ResidualNetwork, p: int) -> bool:
    """Whether nothing happens when a client reaches this pair."""
    return bool(network.used[p] | network.unaffordable[np.uint32(network.facility[p])])


@inlined
def _stop(
    network: ResidualNetwork,
    rules: AscentRules,
    state: _AscentState,
    k: int,
    now: float,
    visit: int,
) -> None:
    """A client stops during the visit to a facility. Its payments stay, but rise no further."""
    j = state.clients[k]
    state.entry[j] = -1
    _schedule(state, k, _NEVER, visit)
    for p in range(network.start[j], state.reached[k]):
        i = network.facility[p]
        is_collecting = (state.tight_at[i] == _NEVER) & (network.opening_cost[i] > 0)
        if is_collecting & ~(network.unaffordable[i] | network.is_open[i]):
            state.payers[i] -= 1
            state.owed[i] -= _base(rules, network.cost[p])
            if not rules.as_in_2013:
                state.owed[i] -= _payment(rules, network.cost[p], _last_visit(rules, i, now, visit))
            _set_due(state, i, _full_payment(rules, state, i, now))


@inlined
def _any_tight(state: _AscentState) -> bool:
    found = False
    for time in state.tight_at:
        found |= time < _NEVER
    return found


@helper
def _mark_paid_pairs(
    network: ResidualNetwork, rules: AscentRules, state: _AscentState, paid: Mask
) -> None:
    for k, j in enumerate(state.clients):
        for p in range(network.start[j], state.reached[k]):
            i = network.facility[p]
            if state.tight_at[i] < _NEVER:
                last = _last_visit(rules, i, state.stop_time[k], network.facility[state.witness[k]])
                paid[p] = _payment(rules, network.cost[p], min(last, state.tight_at[i])) > 0


@inlined
def _propose_stop(
    network: ResidualNetwork, state: _AscentState, k: int, time: float, p: int
) -> bool:
    """Make the pair at p the client's witness if it comes before the present one, and say so."""
    if time == state.stop_time[k]:
        is_sooner = network.facility[p] < network.facility[state.witness[k]]
    else:
        is_sooner = time < state.stop_time[k]
    if is_sooner:
        state.stop_time[k] = time
        state.witness[k] = p
    return bool(is_sooner)


@inlined
def _full_payment(rules: AscentRules, state: _AscentState, i: int, now: float) -> float:
    """The time at which facility i will be paid in full, if no payer comes or goes."""
    if state.payers[i] == 0:
        return now if state.owed[i] <= _noise(now) else _NEVER
    due: float = state.owed[i] / state.payers[i]
    return max(due if rules.step == 0 else _whole_ticks(due), now)


@inlined
def _next_event(state: _AscentState, k: int) -> float:
    """When a client next reaches further, or stops."""
    return min(time_of(state.reaching, k), float(state.events.key[k]))


@inlined
def _set_due(state: _AscentState, i: int, time: float) -> None:
    """Note when facility i will be paid in full, and make its event come no later."""
    state.due[i] = time
    if time < state.events.key[len(state.clients) + i]:
        _schedule(state, len(state.clients) + i, time, i)


@inlined
def _schedule_stop(state: _AscentState, k: int, time: float, visit: int) -> None:
    set_time(state.reaching, k, _NEVER)
    _schedule(state, k, time, visit)


@inlined
def _schedule(state: _AscentState, entry: int, time: float, visit: int) -> None:
    set_keys(state.events, entry, time, float(visit))


@inlined
def _end_of_moment(state: _AscentState, time: float) -> float:
    """The latest time that counts as the same as this one."""
    return time * (1 + state.events.tolerance)


@helper
def _reach_time(rules: AscentRules, cost: float) -> float:
    """When a client's α first reaches this cost."""
    return cost if rules.step == 0 else max(_whole_ticks(cost / rules.step), 1.0)


@helper
def _base(rules: AscentRules, cost: float) -> float:
    """The time from which a client's payment to a facility at this cost is counted."""
    return _reach_time(rules, cost) - 1 if rules.as_in_2013 else cost / (rules.step or 1.0)


@helper
def _payment(rules: AscentRules, cost: float, time: float) -> float:
    payment = time - _base(rules, cost)
    return payment if payment > _noise(time) else 0.0


@helper
def _stop_time(rules: AscentRules, cost: float, now: float, reached: bool) -> float:
    """When a facility that opens now stops a client; never, if that waits until it is reached."""
    if rules.as_in_2013:
        unpaid = _base(rules, cost) if reached else now  # α less the payment
        if _whole_ticks((cost - 1) / rules.step) <= unpaid:
            return now
        return now + 1 if reached else _NEVER
    return now if reached else _NEVER


@helper
def _last_visit(rules: AscentRules, i: int, stop_time: float, stop_visit: int) -> float:
    """The last tick on which a client that stops during a tick still pays facility i."""
    return stop_time - 1 if rules.step > 0 and i > stop_visit else stop_time


@helper
def _whole_ticks(ticks: float) -> float:
    """Round up, as exact decimals would: 0.07 / 0.01 is 7 ticks, not 8."""
    return float(np.ceil(ticks - _noise(ticks)))


@helper
def _noise(value: float) -> float:
    return SAME_COST * abs(value)
