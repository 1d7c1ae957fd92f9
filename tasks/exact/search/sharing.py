"""Counting the effort of a search, and sharing it among the branches that are open."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tasks import clock
from tasks.exact.search.incumbent import Incumbent

SHARE = 5_000_000
"""The effort that a branch gets at a time. Most nodes that fall into parts need less."""
_MOST_BRANCHES = 32
"""With so many open, the tree waits until one is settled."""


class Effort:
    """The pairs that a search and all searches within it have visited: its measure of time."""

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
    spawns: bool
    """Whether its steps can add further branches."""


class Branches:
    """Searches that together cover all solutions better than the best, and that take turns.

    Every other turn goes to the least bound, since that is the bound of the whole. The rest go to
    the oldest branch, since a settled one frees its memory and leaves solved parts for the others.
    """

    def __init__(self, best: Incumbent, effort: Effort, deadline: float) -> None:
        self._best, self._effort, self._deadline = best, effort, deadline
        self._open: list[_Branch] = []

    def __len__(self) -> int:
        return len(self._open)

    def add(self, bound: float, steps: Iterator[float], *, spawns: bool = False) -> None:
        self._open.append(_Branch(bound, steps, spawns))

    def turns(self) -> Iterator[None]:
        """Raise the incumbent's bound and yield after each step, until all branches are settled."""
        by_bound = False
        while self._update():
            by_bound = not by_bound
            branch, spent, count = self._choose(by_bound), 0, len(self)
            while spent < SHARE and len(self) == count and branch in self._open:
                before = self._effort.total
                branch.bound = max(branch.bound, next(branch.steps, branch.bound))
                spent += max(self._effort.total - before, 1000)
                is_open = self._update()
                yield
                if not is_open:
                    return

    def _update(self) -> bool:
        """Drop the settled branches, and pass on the least bound. False if the search is over."""
        self._open = [each for each in self._open if each.bound < self._best.cutoff]
        self._best.raise_bound(min((each.bound for each in self._open), default=np.inf))
        return not self._best.proven and clock.now() < self._deadline

    def _choose(self, by_bound: bool) -> _Branch:
        finite = [each for each in self._open if not each.spawns] or self._open
        if not by_bound:
            return finite[0]
        allowed = self._open if len(self) < _MOST_BRANCHES else finite
        return min(allowed, key=lambda each: each.bound)
