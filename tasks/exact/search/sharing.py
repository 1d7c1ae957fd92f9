"""Counting the effort of a search, and sharing it among the branches that are open."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tasks import clock
from tasks.exact.search.incumbent import Incumbent

_EFFORT_AT_A_TIME = 5_000_000
"""The effort that a branch gets at a time. Most nodes that fall into parts need less."""
_MOST_BRANCHES = 32
"""With so many branches open, the tree, which could add more, waits until one is settled."""
_LEAST_STEP_EFFORT = 1000
"""What a step counts for if it reports less, so that no branch can keep its turn for ever."""


class Effort:
    """Counts the pairs that a search and all searches within it visit, as its measure of time."""

    def __init__(self) -> None:
        self.total = 0

    def add(self, pairs: int) -> None:
        self.total += pairs

    def of_each(self, turns: Iterator[None]) -> Iterator[int]:
        """Take these turns, and yield the effort of each."""
        before = self.total
        for _ in turns:
            yield self.total - before
            before = self.total


@dataclass(eq=False)
class _Branch:
    """A set of solutions with a search of its own, which yields its bound after each step."""

    bound: float
    steps: Iterator[float]
    adds_branches: bool
    """Whether its steps can add further branches."""


class Branches:
    """Shares the effort among searches that together cover all solutions better than the best.

    Every other turn goes to the least bound, since that is the bound of the whole. The rest go to
    the oldest branch, since a settled one frees its memory and leaves solved parts for the others.
    """

    def __init__(self, best: Incumbent, effort: Effort, deadline: float) -> None:
        self._best, self._effort, self._deadline = best, effort, deadline
        self._open: list[_Branch] = []
        self.cases: list[Incumbent] = []

    def __len__(self) -> int:
        return len(self._open)

    def add(self, bound: float, steps: Iterator[float], *, adds_branches: bool = False) -> None:
        self._open.append(_Branch(bound, steps, adds_branches))

    def turns(self) -> Iterator[None]:
        """Raise the incumbent's bound and yield after each step, until all branches are settled."""
        by_bound = False
        while self._update():
            by_bound = not by_bound
            branch = self._choose(by_bound)
            count = len(self)
            effort = 0
            # The branch goes on until it has had its effort, or some branch is added or settled.
            while effort < _EFFORT_AT_A_TIME and len(self) == count and branch in self._open:
                before = self._effort.total
                branch.bound = max(branch.bound, next(branch.steps, branch.bound))
                effort += max(self._effort.total - before, _LEAST_STEP_EFFORT)
                goes_on = self._update()
                yield
                if not goes_on:
                    return

    def _update(self) -> bool:
        """Drop the settled branches, and pass on the least bound. False if the search is over."""
        self._open = [each for each in self._open if each.bound < self._best.cutoff]
        least = min((each.bound for each in self._open), default=np.inf)
        by_mip = any(case.rests_on_mip for case in self.cases)
        self._best.bound_better_solutions(least, by_mip=by_mip)
        return not self._best.proven and clock.now() < self._deadline

    def _choose(self, by_bound: bool) -> _Branch:
        """The branch with the least bound, or else the oldest that can add no further ones."""
        adding_none = [each for each in self._open if not each.adds_branches] or self._open
        if not by_bound:
            return adding_none[0]
        allowed = self._open if len(self) < _MOST_BRANCHES else adding_none
        return min(allowed, key=lambda each: each.bound)
