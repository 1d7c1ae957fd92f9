"""How fast a search is closing its gap, which decides when slower methods are worth trying."""

from math import log2

from tasks.exact.search.incumbent import Incumbent

_PATIENCE = 10_000_000
"""The effort after which a search counts as slow: about what it costs to try cuts in vain."""
_PATIENCE_PER_PAIR = 1000
"""That effort grows by this much for each pair of the problem."""
_MORE_PATIENCE = 4
"""A search that has closed half of its gap gets this multiple of that effort."""
_MOST_DOUBLINGS = 8
"""A search has stalled if its effort must double more often than this to close the gap."""


class Progress:
    """The bound of one search against its effort. Its gap began at the root's bound."""

    def __init__(self, best: Incumbent, patience: float) -> None:
        """`patience` is a multiple of the usual."""
        self._best, self._patience = best, patience
        self.effort = 0
        self._bounds: list[tuple[int, float]] = []
        """The effort and the bound, each time that the effort had grown by a fifth."""

    def record(self, effort: int) -> None:
        """Count a turn, and keep the bound that it has reached."""
        self.effort += effort
        if not self._bounds or self.effort > 1.2 * self._bounds[-1][0]:
            self._bounds.append((self.effort, self._best.bound))

    @property
    def is_slow(self) -> bool:
        """Whether the search has gone on for longer than an easy problem needs."""
        best = self._best
        enough = self._patience * (_PATIENCE + _PATIENCE_PER_PAIR * len(best.root.ranked.cost))
        is_past_halfway = best.bound > (best.root.bound + best.cutoff) / 2
        return self.effort > (_MORE_PATIENCE * enough if is_past_halfway else enough)

    @property
    def has_stalled(self) -> bool:
        """The bound of a tree rises by about the same amount with each doubling of its effort."""
        long_ago = [each for each in self._bounds if each[0] <= self.effort / 4]
        if not long_ago:
            return not self._patience
        effort_then, bound_then = long_ago[-1]
        gain_per_doubling = (self._best.bound - bound_then) / log2(self.effort / effort_then)
        gap = self._best.cutoff - self._best.bound
        return gap > self._patience * _MOST_DOUBLINGS * gain_per_doubling
