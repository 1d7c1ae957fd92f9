"""When a search goes on to slower methods that raise the bound further, and in which order.

The *plain* search is the branch and bound that `proof` has begun. Like every method it is a
generator that yields after each turn. Effort is counted in pairs visited, and the gap runs from the
root's bound to the cutoff; `tasks.exact.search` explains these words.
"""

from collections.abc import Generator, Iterator
from itertools import chain
from typing import Protocol

from tasks.exact.search.dominance import fully_reduced
from tasks.exact.search.heuristics.covers import CoverSearch
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.node import Node
from tasks.exact.search.sharing import Effort
from tasks.exact.search.strengthening.counting import cases_by_count
from tasks.exact.search.strengthening.cutting import after_ascent, is_covering, with_cuts
from tasks.exact.search.strengthening.mip_turns import MipTurns

PATIENCE = 10_000_000
"""The effort of the plain search before cuts are tried: about what it costs to try them in vain."""
PATIENCE_PER_PAIR = 1000
"""That effort grows by so much for each pair of the problem."""
_MORE_PATIENCE = 4
"""A search that has closed half of its gap gets this multiple of that effort."""


class _Searcher(Protocol):
    """What this module needs of `proof.ExactSearch`, which imports it and documents each member."""

    @property
    def solver(self) -> str: ...
    @property
    def deadline(self) -> float: ...
    @property
    def effort(self) -> Effort: ...
    @property
    def may_add_cuts(self) -> bool: ...
    @property
    def may_use_mip(self) -> bool: ...
    def is_over(self, best: Incumbent) -> bool: ...
    def solve_with_cuts(self, best: Incumbent, root: Node) -> Iterator[None]: ...
    def solve_cases(self, best: Incumbent, cases: list[Node]) -> Iterator[None]: ...


class Escalation:
    """Runs a plain search for a while, and then replaces or joins it with stronger methods."""

    def __init__(self, search: _Searcher, best: Incumbent) -> None:
        self._search, self._best = search, best

    def turns(self, plain: Iterator[None]) -> Iterator[None]:
        """The turns of the `plain` search, and of whatever joins or follows it."""
        search, best = self._search, self._best
        effort_so_far = yield from self._while_promising(plain)
        if search.is_over(best):
            return
        root = fully_reduced(best.root, best.cutoff_keeping_best)
        if root is None:  # no better solution exists, which the plain search will soon show
            yield from plain
            return
        if root.spent:  # the reductions have opened facilities, so y is out of date
            root = after_ascent(root, root.problem, search.deadline)
        turns = self._for_a_better_bound(root, plain, effort_so_far)
        # A search after cuts, or below the root, lacks one of these. It starts no cover search.
        is_first_try = search.may_use_mip and search.may_add_cuts
        if is_first_try and is_covering(root) and not root.problem.is_limited:
            turns = self._beside_cover_search(CoverSearch(best, root), turns)
        yield from turns

    def _while_promising(self, plain: Iterator[None]) -> Generator[None, None, int]:
        """Take the first turns, and more if they close half of the gap. Returns their effort."""
        best = self._best
        effort_so_far = 0
        patience = PATIENCE + PATIENCE_PER_PAIR * len(best.root.ranked.cost)
        for effort in self._search.effort.of_each(plain):
            yield
            effort_so_far += effort
            is_past_halfway = best.bound > (best.root.bound + best.cutoff) / 2
            if effort_so_far >= (_MORE_PATIENCE * patience if is_past_halfway else patience):
                break
        return effort_so_far

    def _for_a_better_bound(
        self, root: Node, plain: Iterator[None], effort_so_far: int
    ) -> Iterator[None]:
        """Try cuts, then branching on a count. Each replaces the plain search if it does better.

        The MIP solver then has turns beside whichever search goes on.
        """
        search, best = self._search, self._best
        if search.may_add_cuts:
            stronger = yield from with_cuts(
                best, root, search.solver, search.deadline, search.effort
            )
            if stronger is not None:
                yield from search.solve_with_cuts(best, stronger)
            if search.is_over(best):
                return
        cases = cases_by_count(best, root, search.deadline)
        turns = search.solve_cases(best, cases) if cases else plain
        if search.may_use_mip:
            mip = MipTurns(
                best, len(root.ranked.cost), effort_so_far, search.solver, search.deadline
            )
            turns = self._beside_mip(mip, turns)
        yield from turns

    def _beside_cover_search(self, covers: CoverSearch, turns: Iterator[None]) -> Iterator[None]:
        """Take these turns. Before the first and after each, search for covers if that is due."""
        search = self._search
        effort_so_far = 0
        for effort in chain([0], search.effort.of_each(turns)):
            effort_so_far += effort
            while covers.is_due(effort_so_far) and not search.is_over(self._best):
                search.effort.add(covers.search())
            yield
            if search.is_over(self._best):
                return

    def _beside_mip(self, mip: MipTurns, turns: Iterator[None]) -> Iterator[None]:
        """Take these turns. After each, give the MIP solver one if that is due."""
        search = self._search
        for effort in search.effort.of_each(turns):
            yield
            mip.record_turn(effort)
            if mip.is_due and not search.is_over(self._best):
                search.effort.add(mip.take_turn())
                yield
            if search.is_over(self._best):
                return
