"""Splitting a node into parts that share no undecided facility, and solving those side by side."""

from collections.abc import Iterator
from math import fsum, inf

import numpy as np

from tasks.arrays import Ints, Mask
from tasks.compiled import kernel
from tasks.exact.incidence import client_of_pair
from tasks.exact.lp.ascent import Estimate
from tasks.exact.node import Node
from tasks.exact.problem import Problem
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.solved_parts import PartResult, digest
from tasks.exact.search.step import OVERHEAD, Context, InnerSearch
from tasks.exact.search.union_find import find
from tasks.model.ranked import Ranked

_LEAST_PASSES = 20
"""A turn lasts at least this many passes over the node's pairs. Pricing its solution takes one."""


class _Part:
    """One part of a node as a problem of its own, and the search that solves it."""

    def __init__(self, facilities: Ints, problem: Problem, estimate: Estimate, hint: Mask) -> None:
        self.facilities = facilities
        """The number that each of its facilities has in the node."""
        self.result = PartResult(estimate.bound, estimate.y >= 0.5)
        self._problem, self._estimate, self._hint = problem, estimate, hint
        self._key = digest(problem)
        self._best: Incumbent | None = None
        self._search: InnerSearch | None = None

    @property
    def effort(self) -> int:
        return self._search.effort if self._search else 0

    def advance(self, work: int, context: Context) -> int:
        """Search on, unless the same part has been proven before. Returns the effort."""
        if context.is_late:
            return 0
        if self._best is None:
            if (known := context.solved_parts.get(self._key)) is not None:
                self.result = known
                return 0
            self._best = Incumbent(self._problem, self._estimate)
            self._best.offer(self._hint)
        best, effort = self._best, 0
        if not best.proven:
            self._search = self._search or context.new_search(best, context)
            effort = self._search.advance(work)
        self.result = PartResult(best.lower_bound, best.is_open, best.proven, best.rests_on_mip)
        if best.proven:
            self._best = self._search = None
            if not best.rests_on_mip:
                context.solved_parts.add(self._key, self.result)
        return effort


class Parts:
    """Finds and solves the independent parts of a node that has no limit.

    One tree would multiply their sizes; solving them apart adds those.
    """

    def __init__(self, node: Node, hint: Mask) -> None:
        """`hint` is a solution for each part to start from."""
        self._node = node
        self._hint = hint
        self._part_of = _part_of_client(node.problem)
        self._parts: list[_Part] | None = None
        """They are set up in the first turn, since most nodes that are looked at do not split."""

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
        if self._parts is None:
            return self._node.bound
        return self._node.spent + fsum(part.result.bound for part in self._parts)

    @property
    def proven(self) -> bool:
        return self._parts is not None and all(part.result.proven for part in self._parts)

    @property
    def rests_on_mip(self) -> bool:
        return any(part.result.rests_on_mip for part in self._parts or ())

    @property
    def is_open(self) -> Mask:
        """The best solutions of the parts, together."""
        if self._parts is None:
            return self._hint
        is_open = np.zeros(self._node.ranked.facilities, dtype=bool)
        for part in self._parts:
            is_open[part.facilities[part.result.is_open]] = True
        return is_open

    @property
    def fixed_open(self) -> Mask:
        return self._node.problem.fixed

    def advance(self, work: int, context: Context, enough: float = inf) -> int:
        """Search the unproven parts by rounds, and return the effort.

        It ends early if they are all proven, or the node's bound has reached `enough`.
        """
        effort = 0
        if self._parts is None:
            parts = []
            for part in self._set_up():
                if context.is_late:  # there can be thousands
                    return effort
                parts.append(part)
            self._parts = parts
            effort += OVERHEAD * len(parts)
        work = max(work, _LEAST_PASSES * len(self._node.ranked.cost))
        waiting = self._parts
        while waiting := [part for part in waiting if not part.result.proven]:
            effort += _take_round(waiting, work, context)
            if effort >= work or self.bound >= enough or context.is_late:
                break
        return effort

    def _set_up(self) -> Iterator[_Part]:
        """Each part, with its facilities and clients numbered anew."""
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
            yield _Part(facilities.astype(np.int64), problem, relaxed, self._hint[facilities])


def _take_round(parts: list[_Part], work: int, context: Context) -> int:
    """Give each part a turn, and return the effort.

    Parts that have shown themselves to be hard get a thread each, if they are enough to keep most
    threads busy. Otherwise each in turn has all the threads, for its own tree.
    """
    settings, threads = context.settings, context.threads.available
    shortest = settings.first_turn + OVERHEAD  # at first, a round of local search and the tree
    hard = [part for part in parts if part.effort >= settings.shortest_threaded_turn]
    # CBC is not safe in threads, and needs the standard output of the whole process muted.
    if threads == 1 or context.solver == "cbc" or 2 * len(hard) <= max(threads, 2):
        return sum(part.advance(shortest, context) for part in parts)
    easy = [part for part in parts if part.effort < settings.shortest_threaded_turn]
    effort = sum(part.advance(shortest, context) for part in easy)
    each = max(work * min(threads, len(hard)) // len(hard), settings.shortest_threaded_turn)
    with context.solved_parts.frozen():
        efforts = context.threads.map(lambda part: part.advance(each, context), hard)
    return effort + max(*efforts, sum(efforts) // threads)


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
