"""Splitting a node into parts that share no undecided facility, and solving those side by side."""

from collections.abc import Callable, Iterator
from hashlib import sha256
from itertools import count
from math import fsum
from typing import NamedTuple

import numpy as np

from tasks import clock
from tasks.arrays import Ints, Mask
from tasks.compiled import kernel
from tasks.exact.incidence import client_of_pair
from tasks.exact.lp.ascent import Estimate
from tasks.exact.problem import Problem
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.node import Node
from tasks.exact.search.union_find import find
from tasks.model.ranked import Ranked

_MOST_REMEMBERED = 20_000
"""With so many proven parts remembered, all are forgotten, which bounds the memory."""
_CLIENTS_FOR_EACH_ROUND = 2000
"""For each so many clients, the parts take one more round of turns before `Parts.solve` yields."""


class PartResult(NamedTuple):
    """The best bound and solution of one part so far, and whether they meet."""

    bound: float
    is_open: Mask
    proven: bool
    rests_on_mip: bool = False


class Parts:
    """Finds and solves the independent parts of a node that has no limit.

    One tree would multiply their sizes; solving them apart adds those.
    """

    def __init__(self, node: Node, hint: Mask) -> None:
        """`hint` is a solution for each part to start from."""
        self._node = node
        self._hint = hint
        self._part_of = _part_of_client(node.problem)
        self._facilities: list[Ints] = []
        self._results: list[PartResult] = []

    def __len__(self) -> int:
        return int(np.count_nonzero(self._part_of == np.arange(len(self._part_of))))

    @property
    def fractional(self) -> int:
        """The number of parts in which some y is not whole."""
        ranked = self._node.ranked
        clients = client_of_pair(ranked)[self._node.fractional[ranked.facility]]
        return int(np.count_nonzero(np.bincount(self._part_of[clients])))

    @property
    def bound(self) -> float:
        return self._node.spent + fsum(each.bound for each in self._results)

    @property
    def proven(self) -> bool:
        return all(each.proven for each in self._results)

    @property
    def rests_on_mip(self) -> bool:
        return any(each.rests_on_mip for each in self._results)

    @property
    def is_open(self) -> Mask:
        """The best solutions of the parts, together."""
        is_open = np.zeros(self._node.ranked.facilities, dtype=bool)
        for facilities, result in zip(self._facilities, self._results, strict=True):
            is_open[facilities[result.is_open]] = True
        return is_open

    @property
    def fixed_open(self) -> Mask:
        return self._node.problem.fixed

    def solve(
        self,
        search: Callable[[Incumbent], Iterator[None]],
        solved: dict[bytes, PartResult],
        deadline: float,
    ) -> Iterator[None]:
        """Give each unproven part a turn of its `search`, yield, and so on until all are proven.

        `solved` remembers proven parts by their digest: the same ones recur all over a tree.
        """
        waiting = []
        for k, (facilities, problem, estimate) in enumerate(self._problems()):
            if clock.now() >= deadline:  # with thousands of parts: let the node stand as one
                self._facilities = [np.arange(len(self._hint))]
                self._results = [PartResult(self._node.estimate.bound, self._hint, proven=False)]
                yield
                return
            self._facilities.append(facilities)
            self._results.append(PartResult(estimate.bound, estimate.y >= 0.5, proven=False))
            waiting.append((k, _turns(problem, estimate, self._hint[facilities], search, solved)))
        # The caller's work at each yield grows with the whole problem, so a huge one yields seldom.
        rounds_at_once = 1 + self._node.ranked.clients // _CLIENTS_FOR_EACH_ROUND
        for rounds in count(1):
            for k, turns in waiting:
                if clock.now() < deadline:
                    self._results[k] = next(turns)
            waiting = [(k, turns) for k, turns in waiting if not self._results[k].proven]
            is_over = not waiting or clock.now() >= deadline
            if is_over or rounds == 1 or rounds % rounds_at_once == 0:
                yield
            if is_over:
                return

    def _problems(self) -> Iterator[tuple[Ints, Problem, Estimate]]:
        """Each part's facilities, and the part as a problem numbered anew."""
        ranked, fixed, estimate = self._node.ranked, self.fixed_open, self._node.estimate
        lengths = np.diff(ranked.start)
        needy = np.flatnonzero(self._part_of >= 0)
        if not len(needy):
            return
        by_part = needy[self._part_of[needy].argsort(kind="stable")]
        ends = np.flatnonzero(np.diff(self._part_of[by_part])) + 1
        for clients in np.split(by_part, ends):
            # The positions of these clients' pairs in the node's lists, one list after another.
            start = np.append(0, lengths[clients].cumsum())
            shift = np.repeat(ranked.start[clients] - start[:-1], lengths[clients])
            positions = shift + np.arange(start[-1])
            facilities, facility = np.unique(ranked.facility[positions], return_inverse=True)
            lists = Ranked(
                ranked.opening_cost[facilities],
                ranked.requirement[clients],
                start,
                facility.astype(np.int32),
                ranked.cost[positions],
            )
            problem = Problem.of(lists, fixed[facilities])
            relaxed = Estimate.at(problem, estimate.alpha[clients], estimate.y[facilities])
            yield facilities.astype(np.int64), problem, relaxed


def _turns(
    problem: Problem,
    estimate: Estimate,
    hint: Mask,
    search: Callable[[Incumbent], Iterator[None]],
    solved: dict[bytes, PartResult],
) -> Iterator[PartResult]:
    """One part's result after each turn of its search, or at once if it was solved before."""
    key = _digest(problem)
    if (result := solved.get(key)) is None:
        best = Incumbent(problem, estimate)
        best.offer(hint)
        for _ in search(best):
            if not best.proven:
                yield PartResult(best.lower_bound, best.is_open, False, best.rests_on_mip)
        result = PartResult(best.lower_bound, best.is_open, best.proven, best.rests_on_mip)
        if len(solved) >= _MOST_REMEMBERED:
            solved.clear()
        if result.proven and not result.rests_on_mip:
            solved[key] = result
    yield result


def _digest(problem: Problem) -> bytes:
    """All 256 bits of a hash. Two parts with the same digest would share one proof."""
    state = sha256()
    for array in *problem.ranked, problem.fixed:
        state.update(len(array).to_bytes(8) + array.tobytes())
    return state.digest()


@kernel
def _part_of_client(problem: Problem) -> Ints:
    """Each client's part, which is named by its first client; −1 for a client with no need.

    The union-find forest holds the clients, and after them the facilities.
    """
    ranked = problem.ranked
    clients = len(ranked.requirement)
    leader = np.empty(clients + len(ranked.opening_cost), np.int64)
    for member in range(len(leader)):
        leader[member] = member
    for j in range(clients):
        for p in range(ranked.start[j], ranked.start[j + 1]):
            if not problem.fixed[ranked.facility[p]]:
                ours, theirs = find(leader, j), find(leader, clients + ranked.facility[p])
                leader[max(ours, theirs)] = min(ours, theirs)
    for j in range(clients):
        leader[j] = find(leader, j)
    for j in range(clients):
        if ranked.requirement[j] == 0:
            leader[j] = -1
    return leader[:clients]
