"""Local search for the whole model, on any source of costs and at any size.

A client's *spare* is its nearest open facility beyond those that it uses.
"""

import numpy as np

from tasks.algorithms.steps.nearest_open import CostTable, NearestOpen
from tasks.algorithms.steps.point_table import PointTable
from tasks.algorithms.steps.swap_moves import SwapRules, SwapState, make_moves, prepare
from tasks.arrays import Floats, Ints, Mask
from tasks.errors import InputError
from tasks.instance import Instance, costs_of, question_of
from tasks.model.costs.points import PointCosts
from tasks.model.limits import MAX_PAIRS

_TURNS_AT_A_TIME = 100_000
"""The compiled code returns this often, so that Ctrl-C and a time limit can act."""
_PAIRS_AT_A_TIME = 200_000_000
"""Among points, it returns after turns that go through at most this many pairs."""
_MOST_ROUNDS = 1000
"""This only guards against a loop of moves that seem to help because of rounding."""
_MOST_RETRIES = 300
"""Of a search that ends with clients short, as forbidden pairs under a limit can make it."""
_FIRST_MARGIN = 4.0
"""Lists are made this many times as long as it takes to reach a typical client's spare."""
_MARGIN_GROWTH = 1.2
_MANY_PAIRS = 40_000_000
"""Past this, memory matters more than time, and the margin shrinks to as little as 2."""
_LIKELY_SHARE = 1 / 3
"""Lists are at first made long enough for a solution that opens no more than this share."""
LONG_LIST, MOST_LISTED = 120, 12_000_000
"""Costs are computed from points if lists would be this long on average, and have this many pairs
in all, and a matrix would be larger still."""


class SwapSearch:
    """Improves solutions of one instance until no opening, closing or exchange helps.

    Each closed facility in turn is opened if that helps, alone or in exchange for the open one that
    is best to close. Any facility whose closing saves money is closed at once.
    """

    def __init__(self, instance: Instance, likely_open: int) -> None:
        """`likely_open`, about how many facilities will be open, affects only the speed."""
        self._instance, question = instance, question_of(instance)
        # A rank beyond the number of facilities costs the penalty in every solution.
        self._requirement = np.minimum(instance.requirement, instance.facilities)
        self._penalty = np.full(instance.clients, np.inf)
        if question.penalty is not None:
            self._penalty[:] = question.penalty
        must_open = np.zeros(instance.facilities, dtype=bool)
        must_open[question.must_open] = True
        self._rules = SwapRules(
            opening_cost=instance.opening_cost.copy(),
            weights=question.weights[: self._requirement.max()].copy(),
            urgency=np.ones(instance.clients),
            must_open=must_open,
            least_open=int(question.compulsory.max()),
            max_open=instance.facilities if question.max_open is None else question.max_open,
        )
        self._margin = _FIRST_MARGIN
        self.rounds = 0
        """How many times the searches so far have gone through the facilities."""
        self._turns_at_a_time = _TURNS_AT_A_TIME
        if self._are_too_long(self._typical_length(likely_open)):
            self._use_points()
            return
        if costs_of(instance).stores_matrix or self._matrix_is_smaller(likely_open):
            self._costs = CostTable.of_matrix(instance.service_cost)
            return
        self._lists = costs_of(instance).short_lists(question, self._typical_length(likely_open))
        self._costs = CostTable.of_lists(self._lists.ranked, self._lists.horizon)
        # A client with no costs and no penalty needs only that enough facilities are open, which
        # `least_open` sees to. With a penalty of 0, its list never has to grow.
        self._penalty[self._lists.costless & (self._penalty == np.inf)] = 0

    def improve(self, start: Mask) -> tuple[Mask, float]:
        """A local optimum and its cost, which is inf if some client stays short.

        The `start` may open too many facilities, or too few.
        """
        rules, is_open = self._rules, start | self._rules.must_open
        if (lacking := rules.least_open - np.count_nonzero(is_open)) > 0:
            is_open[np.flatnonzero(~is_open)[:lacking]] = True
        for _ in range(_MOST_RETRIES):
            nearest = self._descend(is_open).nearest
            last_required_slot = nearest.start[1:] - 2
            is_short = nearest.cost[last_required_slot] == np.inf
            if not is_short.any():
                return is_open, self._cost(is_open, nearest)
            rules.urgency[is_short] += 1  # until serving them is worth leaving others short
        return is_open, np.inf

    def _descend(self, is_open: Mask) -> SwapState:
        """Change `is_open` until no move helps."""
        facilities = len(is_open)
        state = self._state_of(is_open)
        turn, last_move = 0, -1
        while turn <= last_move + facilities and turn < _MOST_ROUNDS * facilities:
            turn, last_move, long_enough = make_moves(
                self._costs, self._rules, state, turn, last_move, turn + self._turns_at_a_time
            )
            if not long_enough:
                state = self._state_of(is_open)
        self.rounds += -(-turn // facilities)
        return state

    def _state_of(self, is_open: Mask) -> SwapState:
        """The state of a solution, with lists that reach every client's spare."""
        while True:
            nearest = NearestOpen.with_none_open(self._requirement, self._penalty)
            state = prepare(self._costs, self._rules, nearest, is_open)
            if not (nearest.spare_cost > self._costs.horizon).any():
                return state
            self._lengthen(nearest)

    def _lengthen(self, nearest: NearestOpen) -> None:
        """Lengthen the lists that are too short, and those that may soon be.

        The search has to stop for this, so each time it leaves a wider margin.
        """
        lists = self._lists
        ranked, length = lists.ranked, lists.length
        matters = ranked.cost < nearest.spare_cost.repeat(length)
        in_use = np.add.reduceat(matters, ranked.start[:-1], dtype=np.int64)
        in_use[nearest.spare_cost == self._penalty] = 0  # no move can make these reach farther
        too_short = nearest.spare_cost > lists.horizon
        in_use[too_short] = length[too_short]
        slots = self._requirement + 1
        typical = slots * in_use.sum() / slots.sum()
        wanted = np.maximum(2 * in_use, self._with_margin(typical)).astype(np.int64)
        longer = np.maximum(np.minimum(wanted, ranked.facilities), length)
        if self._are_too_long(longer):
            del self._lists
            self._use_points()
            return
        if longer.sum() > MAX_PAIRS / 2:
            wanted = 2 * length * too_short
        lists.lengthen(wanted)
        self._costs = CostTable.of_lists(lists.ranked, lists.horizon)
        self._margin *= _MARGIN_GROWTH

    def _are_too_long(self, length: Ints) -> bool:
        """Whether costs are better computed from points than kept in lists of these lengths."""
        instance = self._instance
        if not isinstance(costs_of(instance), PointCosts):
            return False
        pairs = min(length.sum(), instance.facilities * instance.clients / 4)
        return bool(length.mean() >= LONG_LIST and pairs >= MOST_LISTED)

    def _use_points(self) -> None:
        """From now on, compute the costs. That renumbers the clients, so no state stays valid."""
        costs = costs_of(self._instance)
        assert isinstance(costs, PointCosts)
        table = PointTable.of(costs)
        self._costs = CostTable.of_points(table)
        self._requirement, self._penalty = (
            self._requirement[table.order],
            self._penalty[table.order],
        )
        self._penalty[(table.demand == 0) & (self._penalty == np.inf)] = 0  # as for lists
        self._rules.urgency[:] = self._rules.urgency[table.order]
        self._turns_at_a_time = max(_PAIRS_AT_A_TIME // costs.clients, 1)

    def _typical_length(self, opened: int) -> Ints:
        """Lengths that reach most clients' spares, if this many open ones are spread evenly."""
        facilities = self._instance.facilities
        share_open = min(max(opened, 1) / facilities, _LIKELY_SHARE)
        length = self._with_margin((self._requirement + 1) / share_open)
        return np.minimum(np.ceil(length), facilities).astype(np.int64)

    def _with_margin(self, length: Floats) -> Floats:
        affordable = _MANY_PAIRS / max(float(length.sum()), 1.0)
        return length * max(min(self._margin, affordable), 2.0)

    def _matrix_is_smaller(self, opened: int) -> bool:
        """A listed pair takes about four times the memory of an entry in a matrix."""
        instance = self._instance
        pairs = instance.facilities * instance.clients
        listed = np.minimum(self._typical_length(opened), costs_of(instance).usable_counts).sum()
        return bool(pairs <= min(4 * listed, MAX_PAIRS))

    def _cost(self, is_open: Mask, nearest: NearestOpen) -> float:
        """The cost of a solution that leaves no client short, less what every solution pays."""
        slots = self._requirement + 1
        rank = np.arange(len(nearest.cost)) - nearest.start[:-1].repeat(slots)
        in_use = rank < self._requirement.repeat(slots)
        service = (self._rules.weights[rank[in_use]] * nearest.cost[in_use]).sum()
        return float(self._rules.opening_cost[is_open].sum() + service)


def check_found(instance: Instance, cost: float) -> None:
    """Raise an error if a search found no solution, so that its best cost is inf."""
    if cost == np.inf:
        max_open = question_of(instance).max_open
        raise InputError(
            f"Local search found no way to serve every client with at most {max_open} "
            "facilities. With forbidden pairs there may be none: solving the instance exactly "
            "will settle that. Raise max_open, or give a penalty for each connection that is not "
            "made."
        )
