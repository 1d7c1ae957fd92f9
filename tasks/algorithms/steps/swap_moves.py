"""The compiled moves of `swap_search`: price them, and make those that help.

One look at a closed facility's nearby clients prices its exchange with every open one (Whitaker,
1983). The price is what opening the one and closing the other would each cost alone, less their
overlap, which only neighbours have (Resende and Werneck, 2007). A move is made as soon as it is
found (Schubert and Rousseeuw, 2021).

A price has two parts, compared in this order: the connections that clients lack, and money.
"""

from typing import NamedTuple

import numpy as np

from tasks.algorithms.steps.nearest_open import (
    NO_FACILITY,
    CostTable,
    NearestOpen,
    clients_within_reach,
    insert,
    remove,
    slot_of,
)
from tasks.algorithms.steps.point_table import follow_spares
from tasks.algorithms.steps.tournament import Tournament, least, new_tournament, set_keys
from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import helper, kernel

_ROUNDING = 1e-14
"""The share of its parts that a move must save. It is small, since a penalty can make them huge."""
_ROUNDS_WITH_TIES = 2
"""At first an exchange is also made if it saves nothing, since that often opens the way to one that
does. On the OR-Library's p-median files this halves the error, and further such rounds add nothing.
"""


class SwapRules(NamedTuple):
    """What a solution costs beside its connections, and which solutions are allowed."""

    opening_cost: Floats
    weights: Floats
    urgency: Floats
    """What each connection that a client lacks counts for."""
    must_open: Mask
    least_open: int
    max_open: int


class SwapState(NamedTuple):
    """A solution with the price of closing each of its facilities, and room to work in."""

    is_open: Mask
    nearest: NearestOpen
    closing: Tournament
    """Keyed by the two parts of the price of closing; inf for a facility that cannot be closed."""
    client: Ints
    cost: Floats
    """With `client`, the pairs of the facility at hand."""
    is_marked: Mask
    marked: Ints
    """The open facilities that the move at hand affects."""
    opened: Ints
    """Room to list the open facilities."""
    shortage_overlap: Floats
    money_overlap: Floats
    """How much less each part of the price of closing is, once the facility at hand has opened."""


@kernel
def prepare(costs: CostTable, rules: SwapRules, nearest: NearestOpen, is_open: Mask) -> SwapState:
    """The state of a solution. `nearest` starts with none open, and is filled in."""
    facilities, clients = len(is_open), len(nearest.penalty)
    state = SwapState(
        is_open=is_open,
        nearest=nearest,
        closing=new_tournament(facilities, 0.0),
        client=np.empty(clients, np.int64),
        cost=np.empty(clients),
        is_marked=np.zeros(facilities, np.bool_),
        marked=np.empty(facilities, np.int64),
        opened=np.empty(facilities, np.int64),
        shortage_overlap=np.zeros(facilities),
        money_overlap=np.zeros(facilities),
    )
    follow_spares(costs.points, nearest.spare_cost)
    for i in range(facilities):
        if is_open[i]:
            for k in range(
                clients_within_reach(costs, nearest, i, False, state.client, state.cost)
            ):
                insert(nearest, state.client[k], i, state.cost[k])
    follow_spares(costs.points, nearest.spare_cost)
    for i in range(facilities):
        if is_open[i]:
            _price_closing(costs, rules, state, i)
    return state


@kernel
def make_moves(
    costs: CostTable, rules: SwapRules, state: SwapState, turn: int, last_move: int, last_turn: int
) -> tuple[int, int, bool]:
    """Give the facilities turns, round and round, until a whole round has passed with no move.

    It pauses at `last_turn`, or when a client's spare lies beyond its list. Returns the next turn,
    the turn of the last move, and whether the lists were long enough.
    """
    return _take_turns(costs, rules, state, turn, last_move, last_turn)


@helper
def _take_turns(
    costs: CostTable, rules: SwapRules, state: SwapState, turn: int, last_move: int, last_turn: int
) -> tuple[int, int, bool]:
    """`make_moves`, without the counting of references that a kernel does at each call."""
    facilities, count = len(state.is_open), _list_open(state)
    while turn <= last_move + facilities and turn < last_turn:
        to_open, to_close = NO_FACILITY, _worth_closing(rules, state, count)
        if to_close == NO_FACILITY:
            candidate = turn % facilities
            turn += 1
            if state.is_open[candidate]:
                continue
            accept_ties = turn <= _ROUNDS_WITH_TIES * facilities
            helps, to_close = _best_move_for(costs, rules, state, candidate, count, accept_ties)
            if not helps:
                continue
            to_open = candidate
        last_move = turn - 1
        count += int(to_open != NO_FACILITY) - int(to_close != NO_FACILITY)
        if not _move(costs, rules, state, to_open, to_close):
            return turn, last_move, False
    return turn, last_move, True


@helper
def _worth_closing(rules: SwapRules, state: SwapState, count: int) -> int:
    """The facility that is cheapest to close, if that saves money or too many are open."""
    i = least(state.closing)
    if count > rules.max_open:
        return i
    if count > rules.least_open and state.closing.key[i] == 0:
        saving = -state.closing.second_key[i]
        if saving > _ROUNDING * rules.opening_cost[i]:
            return i
    return NO_FACILITY


@helper
def _best_move_for(
    costs: CostTable, rules: SwapRules, state: SwapState, i: int, count: int, accept_ties: bool
) -> tuple[bool, int]:
    """Whether it helps to open facility i, and which one is best closed in exchange, if any."""
    shortage_gain, money_gain, neighbours = _price_opening(costs, rules, state, i)
    closing = state.closing
    best = least(closing)  # the best of those that have no overlap with i
    shortage, money = np.inf, 0.0
    if not state.is_marked[best]:
        shortage, money = closing.key[best], closing.second_key[best]
    for k in state.marked[:neighbours]:
        own_shortage = closing.key[k] - state.shortage_overlap[k]
        own_money = closing.second_key[k] - state.money_overlap[k]
        if (own_shortage, own_money, k) < (shortage, money, best):
            shortage, money, best = own_shortage, own_money, k
        state.is_marked[k] = False
        state.shortage_overlap[k] = state.money_overlap[k] = 0
    size = rules.opening_cost[i] + abs(money_gain)
    if count < rules.max_open and (shortage, money) >= (0.0, 0.0):
        shortage, money, best = 0.0, 0.0, NO_FACILITY
    else:
        size += rules.opening_cost[best] + abs(closing.second_key[best])
    if shortage != shortage_gain:
        return shortage < shortage_gain, best
    saving = money_gain - money - rules.opening_cost[i]
    if accept_ties and money_gain > 0 and best != NO_FACILITY:
        return saving >= -_ROUNDING * size, best
    return saving > _ROUNDING * size, best


@helper
def _price_opening(
    costs: CostTable, rules: SwapRules, state: SwapState, i: int
) -> tuple[float, float, int]:
    """The two parts of what clients gain if facility i opens, and the number of its neighbours.

    The neighbours are marked, and their overlaps with i are summed. A client's cost is the sum over
    k of (w_k − w_k+1) times the cost of its k nearest facilities, so each k is priced by itself.
    """
    nearest = state.nearest
    shortage_gain = money_gain = 0.0
    neighbours = 0
    for n in range(clients_within_reach(costs, nearest, i, False, state.client, state.cost)):
        j, cost = state.client[n], state.cost[n]
        first, spare = nearest.start[j], nearest.start[j + 1] - 1
        is_short = nearest.cost[spare - 1] == np.inf
        if is_short:
            shortage_gain += rules.urgency[j]
        overlap = next_weight = 0.0
        for slot in range(spare - 1, first - 1, -1):
            held, following = nearest.cost[slot], nearest.cost[slot + 1]
            # If i is no nearer than the following one, it is not among these even in exchange.
            weight_drop = rules.weights[slot - first] - next_weight if cost < following else 0.0
            next_weight = rules.weights[slot - first]
            money_gain += weight_drop * (_money(max(held, cost)) - cost)
            overlap += weight_drop * (_money(following) - _money(max(held, cost)))
            k = nearest.facility[slot]
            if k != NO_FACILITY:
                neighbours = _mark(state, k, neighbours)
                state.money_overlap[k] += overlap
                if nearest.cost[spare] == np.inf and not is_short:
                    state.shortage_overlap[k] += rules.urgency[j]
    return shortage_gain, money_gain, neighbours


@helper
def _price_closing(costs: CostTable, rules: SwapRules, state: SwapState, i: int) -> None:
    """Sum afresh what closing facility i would cost: its clients' later slots each move up one."""
    if rules.must_open[i]:
        return
    nearest = state.nearest
    shortage = money = 0.0
    for n in range(clients_within_reach(costs, nearest, i, False, state.client, state.cost)):
        j = state.client[n]
        first, spare = nearest.start[j], nearest.start[j + 1] - 1
        if nearest.cost[spare] == np.inf:
            shortage += rules.urgency[j]
        for slot in range(first, spare):
            if nearest.cost[slot] >= state.cost[n]:
                rise = _money(nearest.cost[slot + 1]) - _money(nearest.cost[slot])
                money += rules.weights[slot - first] * rise
    set_keys(state.closing, i, shortage, money - rules.opening_cost[i])


@helper
def _move(
    costs: CostTable, rules: SwapRules, state: SwapState, to_open: int, to_close: int
) -> bool:
    """Open one facility, close one, or both. Says whether every client's list was long enough."""
    nearest, client, cost = state.nearest, state.client, state.cost
    affected = 0
    long_enough = True
    if to_open != NO_FACILITY:
        state.is_open[to_open] = True
        affected = _mark(state, to_open, affected)
        for n in range(clients_within_reach(costs, nearest, to_open, False, client, cost)):
            affected = _mark_those_in_use(state, client[n], affected)
            insert(nearest, client[n], to_open, cost[n])
    if to_close != NO_FACILITY:
        state.is_open[to_close] = False
        set_keys(state.closing, to_close, np.inf, 0.0)
        opened = state.opened[: 0 if len(costs.list_start) else _list_open(state)]
        for j in client[: clients_within_reach(costs, nearest, to_close, True, client, cost)]:
            slot = slot_of(nearest, j, to_close)
            if slot >= 0:
                remove(costs, nearest, j, slot, state.is_open, opened)
                affected = _mark_those_in_use(state, j, affected)
                if nearest.spare_cost[j] > costs.horizon[j]:
                    long_enough = False
        follow_spares(costs.points, nearest.spare_cost)
    for i in state.marked[:affected]:
        state.is_marked[i] = False
        if state.is_open[i]:
            _price_closing(costs, rules, state, i)
    return long_enough


@helper
def _money(cost: float) -> float:
    """A connection that is lacking has cost inf. It counts as a shortage, and not as money."""
    return cost if cost < np.inf else 0.0


@helper
def _mark(state: SwapState, i: int, count: int) -> int:
    """Add facility i to the `count` marked ones, unless it is among them. Gives the new count."""
    if state.is_marked[i]:
        return count
    state.is_marked[i] = True
    state.marked[count] = i
    return count + 1


@helper
def _mark_those_in_use(state: SwapState, j: int, count: int) -> int:
    for slot in range(state.nearest.start[j], state.nearest.start[j + 1] - 1):
        if state.nearest.facility[slot] != NO_FACILITY:
            count = _mark(state, state.nearest.facility[slot], count)
    return count


@helper
def _list_open(state: SwapState) -> int:
    count = 0
    for i in range(len(state.is_open)):
        state.opened[count] = i
        count += state.is_open[i]
    return count
