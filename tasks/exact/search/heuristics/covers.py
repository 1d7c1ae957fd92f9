"""Local search for a cheap cover, by weighting the clients (Cai, Su, Luo and Sattar, 2013).

A *cover* is a set of open facilities that leaves no client short of its requirement.

Tabu search does badly where most moves would leave a client short. This search keeps its opening
cost below that of the best cover, and moves among sets that do leave clients short. A client's
weight grows for as long as it is short, until serving it pays. Service costs play no part.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Indices, Ints, Mask
from tasks.compiled import helper, kernel
from tasks.exact.incidence import by_facility, unmet_by
from tasks.exact.node import Node
from tasks.exact.search.heuristics.random_numbers import draw
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.step import ASLEEP, AT_ONCE, Context, Step
from tasks.model.ranked import Ranked
from tasks.tolerances import SAME_RATIO

_SHORTEST_ROUND, _ROUND = 200_000, 5_000_000
"""The pairs visited in one round: up to about a hundredth of a second."""
_PATIENCE = 4
"""A better solution extends the search's allowance to this multiple of the effort that found it."""
_IDLE = 0.01
"""After the allowance, it gets this multiple of the tree's effort."""
_SAMPLE = 64
"""The facility to close is the best of this many open ones."""
_STEP, _SEED, _OPEN, _SHORT, _WORK = range(5)
"""The entries of `_CoverState.counts`. `_OPEN` and `_SHORT` are the lengths of its two lists."""


class _CoverState(NamedTuple):
    """The state of the search, which goes on from round to round."""

    column_start: Ints
    column_client: Indices
    """The clients of each facility, in compressed sparse form."""
    is_open: Mask
    score: Floats
    """The weight of a facility's clients that are short whenever it is closed."""
    changed_at: Ints
    """The step at which each facility was last opened or closed."""
    lack: Ints
    """How many more open facilities each client needs; negative if it has some to spare."""
    weight: Floats
    open_list: Indices
    short_list: Indices
    open_place: Indices
    short_place: Indices
    """The open facilities and the clients that are short, and the place of each in its list."""
    counts: Ints


class _Walk:
    """One thread's search, with the cheapest cover that it has found."""

    def __init__(self, rows: Ranked, start: Mask, seed: int) -> None:
        self._rows, self._state, self._to_beat = rows, _all_closed(rows), np.inf
        self._state.counts[_SEED] = seed
        self.cover = start

    def advance(self, work: int) -> int:
        before = int(self._state.counts[_WORK])
        self._to_beat = _search(self._rows, self._state, self.cover, self._to_beat, work)
        return int(self._state.counts[_WORK]) - before


class CoverSearch(Step):
    """Looks for cheaper covers of a node that has no limit, and offers them to the incumbent."""

    name = "cover search"

    def __init__(
        self, best: Incumbent, context: Context, node: Node, total_effort: Callable[[], int]
    ) -> None:
        """`total_effort` gives that of all steps so far."""
        self._best, self._context, self._problem = best, context, node.problem
        self._rows = unmet_by(node.ranked, node.problem.fixed)
        self._walks: list[_Walk] = []
        self._total_effort, self._total_at_start = total_effort, total_effort()
        self._effort, self._allowance = 0, _PATIENCE * _ROUND

    @property
    def share(self) -> float:
        """Within its allowance it takes half of all effort, even from cuts, which it often ends."""
        if self._effort >= self._allowance:
            return _IDLE
        is_behind = 2 * self._effort <= self._total_effort() - self._total_at_start
        return AT_ONCE if is_behind else ASLEEP

    def advance(self, work: int) -> int:
        """One round of each walk. A new walk starts from the incumbent's solution."""
        threads, problem = self._context.threads, self._problem
        # Most problems are proven soon after the first round, which therefore starts no thread.
        count = threads.available if self._effort else 1
        for seed in range(len(self._walks), count):
            self._walks.append(_Walk(self._rows, self._best.is_open & problem.undecided, seed))
        walks, round_work = self._walks[:count], min(max(work, _SHORTEST_ROUND), _ROUND)
        effort = max(threads.map(lambda walk: walk.advance(round_work), walks))
        self._effort += max(effort, 1)
        for walk in walks:
            if self._best.offer(walk.cover | problem.fixed):
                self._allowance = max(self._allowance, _PATIENCE * self._effort)
        return effort


def _all_closed(rows: Ranked) -> _CoverState:
    column_start, column_client, _ = by_facility(rows)
    is_short = rows.requirement > 0
    counts = np.zeros(5, np.int64)
    counts[_SHORT] = is_short.sum()
    return _CoverState(
        column_start=column_start,
        column_client=column_client,
        is_open=np.zeros(rows.facilities, dtype=bool),
        score=np.diff(column_start).astype(np.float64),
        changed_at=np.zeros(rows.facilities, np.int64),
        lack=rows.requirement.copy(),
        weight=np.ones(rows.clients),
        open_list=np.empty(rows.facilities, np.int32),
        short_list=np.resize(np.flatnonzero(is_short), rows.clients).astype(np.int32),
        open_place=np.empty(rows.facilities, np.int32),
        short_place=(is_short.cumsum() - 1).astype(np.int32),
        counts=counts,
    )


@kernel
def _search(rows: Ranked, state: _CoverState, cover: Mask, to_beat: float, work: int) -> float:
    """Keep in `cover` each one that costs less than `to_beat`. Returns the next cost to beat."""
    counts, cost = state.counts, 0.0
    for i in range(len(cover)):
        if counts[_STEP] == 0 and cover[i]:
            _flip(rows, state, i)
        if state.is_open[i]:
            cost += rows.opening_cost[i]
    until = counts[_WORK] + work
    while counts[_WORK] < until:
        counts[_STEP] += 1
        if counts[_SHORT] == 0:
            for i in range(len(cover)):
                cover[i] = state.is_open[i]
            to_beat = cost * (1 - SAME_RATIO)
            counts[_WORK] += len(cover)
        else:
            opened = _best_to_open(rows, state)
            _flip(rows, state, opened)
            cost += rows.opening_cost[opened]
        while cost >= to_beat and counts[_OPEN]:
            closed = _best_to_close(rows, state)
            _flip(rows, state, closed)
            cost -= rows.opening_cost[closed]
        _raise_weights(rows, state)
    return to_beat


@helper
def _best_to_open(rows: Ranked, state: _CoverState) -> int:
    """For a random client that is short, the facility with the greatest score for its cost."""
    state.counts[_SEED], place = draw(state.counts[_SEED], state.counts[_SHORT])
    j, chosen, greatest = state.short_list[place], -1, -1.0
    for p in range(rows.start[j], rows.start[j + 1]):
        i = rows.facility[p]
        if not state.is_open[i]:
            just_closed = state.changed_at[i] == state.counts[_STEP] - 1
            value = 0.0 if just_closed else state.score[i] / rows.opening_cost[i]
            if value > greatest or (value == greatest and _is_older(state, i, chosen)):
                chosen, greatest = i, value
    return chosen


@helper
def _best_to_close(rows: Ranked, state: _CoverState) -> int:
    """Of all open facilities or a sample, the one with the least score for its cost."""
    count, chosen, least = state.counts[_OPEN], -1, np.inf
    for place in range(min(count, _SAMPLE)):
        i = state.open_list[place]
        if count > _SAMPLE:
            state.counts[_SEED], drawn = draw(state.counts[_SEED], count)
            i = state.open_list[drawn]
        just_opened = state.changed_at[i] == state.counts[_STEP]
        value = np.inf if just_opened else state.score[i] / rows.opening_cost[i]
        if chosen < 0 or value < least or (value == least and _is_older(state, i, chosen)):
            chosen, least = i, value
    state.counts[_WORK] += 2 * min(count, _SAMPLE)
    return chosen


@helper
def _is_older(state: _CoverState, i: int, other: int) -> bool:
    return bool(state.changed_at[i] < state.changed_at[other])


@helper
def _raise_weights(rows: Ranked, state: _CoverState) -> None:
    for place in range(state.counts[_SHORT]):
        j = state.short_list[place]
        state.weight[j] += 1
        for p in range(rows.start[j], rows.start[j + 1]):
            state.score[rows.facility[p]] += 1
        state.counts[_WORK] += rows.start[j + 1] - rows.start[j]


@helper
def _flip(rows: Ranked, state: _CoverState, i: int) -> None:
    """Open or close a facility. Its own score stays as it is."""
    opens = not state.is_open[i]
    change = -1 if opens else 1
    state.is_open[i], state.changed_at[i] = opens, state.counts[_STEP]
    _set_member(state.open_list, state.open_place, state.counts, _OPEN, i, opens)
    for q in range(state.column_start[i], state.column_start[i + 1]):
        j = state.column_client[q]
        lack_if_closed = max(state.lack[j], state.lack[j] + change)
        state.lack[j] += change
        state.counts[_WORK] += 2
        if lack_if_closed == 1:
            _set_member(state.short_list, state.short_place, state.counts, _SHORT, j, not opens)
        if 0 <= lack_if_closed <= 1:
            # At 1 the client has just become short or ceased to be, which changes the scores of its
            # closed facilities. At 0 it has lost or gained a spare, which changes its open ones'.
            for p in range(rows.start[j], rows.start[j + 1]):
                other = rows.facility[p]
                if other != i and state.is_open[other] == (lack_if_closed == 0):
                    state.score[other] += change * state.weight[j]
            state.counts[_WORK] += rows.start[j + 1] - rows.start[j]


@helper
def _set_member(
    members: Indices, place: Indices, counts: Ints, entry: int, item: int, belongs: bool
) -> None:
    """Add an item to a list or take it out. The list's length is `counts[entry]`."""
    if belongs:
        members[counts[entry]], place[item] = item, counts[entry]
        counts[entry] += 1
    else:
        counts[entry] -= 1
        last = members[counts[entry]]
        members[place[item]], place[last] = last, place[item]
