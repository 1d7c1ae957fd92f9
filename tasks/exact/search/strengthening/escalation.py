"""When a search turns to the stronger methods, and in which order."""

from collections.abc import Generator, Iterator
from itertools import chain
from typing import Protocol

from tasks.exact.search.dominance import fully_reduced
from tasks.exact.search.heuristics.covers import CoverSearch
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.node import Node
from tasks.exact.search.sharing import Effort
from tasks.exact.search.strengthening.counting import cases_by_count
from tasks.exact.search.strengthening.cutting import ascended, is_covering, with_cuts
from tasks.exact.search.strengthening.mip_turns import MipTurns

PATIENCE, PATIENCE_PER_PAIR = 10_000_000, 1000
"""The effort of the plain search before cuts are tried, which is about what a vain try costs."""
_MORE_PATIENCE = 4
"""A search that has closed half of its gap gets this multiple of that effort."""


class _Searcher(Protocol):
    """What this module needs of `proof.ExactSearch`, which imports it."""

    @property
    def solver(self) -> str: ...
    @property
    def deadline(self) -> float: ...
    @property
    def effort(self) -> Effort: ...
    @property
    def by_cuts(self) -> bool: ...
    @property
    def by_mip(self) -> bool: ...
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
        spent = yield from self._while_promising(plain)
        if search.is_over(best):
            return
        if (root := fully_reduced(best.root, best.ceiling)) is None:
            yield from plain
            return
        if root.spent:  # the reductions have opened facilities, so y is out of date
            root = ascended(root, root.problem, search.deadline)
        turns = self._for_a_better_bound(root, plain, spent)
        is_first_try = search.by_mip and search.by_cuts
        if is_first_try and is_covering(root) and not root.problem.is_limited:
            turns = self._beside_cover_search(CoverSearch(best, root), turns)
        yield from turns

    def _while_promising(self, plain: Iterator[None]) -> Generator[None, None, int]:
        """Take the first turns, and more if they close half of the gap. Returns their effort."""
        best, spent = self._best, 0
        patience = PATIENCE + PATIENCE_PER_PAIR * len(best.root.ranked.cost)
        for effort in self._search.effort.of_each(plain):
            yield
            spent += effort
            is_past_halfway = best.bound > (best.root.bound + best.cutoff) / 2
            if spent >= (_MORE_PATIENCE * patience if is_past_halfway else patience):
                break
        return spent

    def _for_a_better_bound(self, root: Node, plain: Iterator[None], spent: int) -> Iterator[None]:
        """Cuts or else cases replace the plain search if they do better. Then the MIP joins in."""
        search, best = self._search, self._best
        if search.by_cuts:
            cut = yield from with_cuts(best, root, search.solver, search.deadline, search.effort)
            if cut is not None:
                yield from search.solve_with_cuts(best, cut)
            if search.is_over(best):
                return
        cases = cases_by_count(best, root, search.deadline)
        turns = search.solve_cases(best, cases) if cases else plain
        if search.by_mip:
            mip = MipTurns(best, len(root.ranked.cost), spent, search.solver, search.deadline)
            turns = self._beside_mip(mip, turns)
        yield from turns

    def _beside_cover_search(self, covers: CoverSearch, turns: Iterator[None]) -> Iterator[None]:
        search, spent = self._search, 0
        for effort in chain([0], search.effort.of_each(turns)):
            spent += effort
            while covers.is_due(spent) and not search.is_over(self._best):
                search.effort.add(covers.search())
            yield
            if search.is_over(self._best):
                return

    def _beside_mip(self, mip: MipTurns, turns: Iterator[None]) -> Iterator[None]:
        search = self._search
        for effort in search.effort.of_each(turns):
            yield
            mip.note(effort)
            if mip.is_due and not search.is_over(self._best):
                search.effort.add(mip.take_turn())
                yield
            if search.is_over(self._best):
                return
