"""What a step of the search is, and the context in which it works."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from typing import ClassVar, Protocol

from tasks import clock
from tasks.exact.node import Node
from tasks.exact.search.dominance import with_dominant_open
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.solved_parts import SolvedParts
from tasks.exact.settings import SearchSettings
from tasks.machine.threads import Threads

ASLEEP = 0.0
"""The share of a step that wants no turn at present."""
AT_ONCE = inf
"""The share of a step that wants the next turn, whatever it has had so far."""
OVERHEAD = 200_000
"""The effort that is charged for the time in Python, each time that a smaller problem is set up."""
_DEEPEST = 40
"""The most searches within searches. This keeps well inside Python's limit on recursion."""


class Step(ABC):
    """One method of improving an incumbent's solution or bound, which works in turns."""

    name: ClassVar[str]
    """What the statistics call it."""

    @property
    @abstractmethod
    def share(self) -> float:
        """The effort that it wants at present, as a multiple of the tree's."""

    @abstractmethod
    def advance(self, work: int) -> int:
        """Take one turn, and return its effort.

        That is about `work`, unless the step works in pieces that have a size of their own.
        """


class InnerSearch(Protocol):
    """What a step needs of the `schedule.Search` that solves a smaller problem for it."""

    @property
    def effort(self) -> int: ...
    def advance(self, work: int) -> int: ...


@dataclass(frozen=True)
class Context:
    """What one search works with. A search within it gets a changed copy."""

    solver: str
    deadline: float
    settings: SearchSettings
    smoothing: float
    """The ascent's μ, as a share of a typical opening cost, that suited the LP."""
    threads: Threads
    solved_parts: SolvedParts
    new_search: Callable[[Incumbent, "Context"], InnerSearch]
    depth: int = 0
    """The number of searches that this one is within."""
    has_lp: bool = True
    """Whether the root's α and y solve its LP. Below the root of a tree they are only estimates."""

    @property
    def is_late(self) -> bool:
        return clock.now() >= self.deadline

    def without(self, *switches: str) -> "Context":
        return replace(self, settings=self.settings.without(*switches))

    def within(self, pieces: int = 1) -> "Context":
        """The context for each of this many pieces of a problem, which share the memory."""
        settings = replace(self.settings, memory=self.settings.memory / pieces)
        return replace(self, settings=settings, depth=self.depth + 1)

    def within_node(self, pieces: int) -> "Context":
        """As `within`, for pieces that can be too many for the slowest steps to work on each."""
        return replace(self.within(max(pieces, 2)), has_lp=False).without("cover_search", "mip")

    def with_dominant_open(self, node: Node | None) -> Node | None:
        """The node after the reduction by dominance, if that is switched on."""
        return with_dominant_open(node) if node and self.settings.dominance else node

    def is_worth_splitting(self, node: Node) -> bool:
        """Whether a node has enough fractional facilities for splitting it to save work."""
        is_fractional = node.fractional.sum() >= self.settings.fewest_fractional
        return self.depth < _DEEPEST and bool(is_fractional)
