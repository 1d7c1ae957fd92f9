"""The settings of the search for an optimum."""

from dataclasses import dataclass, replace
from typing import Self

SWITCHES = (
    "local_search",
    "parts",
    "separator",
    "dominance",
    "regions",
    "pricing",
    "cover_search",
    "cuts",
    "mip",
)
"""What can be switched off. The tree cannot, since it is the one step that ends every proof."""


@dataclass(frozen=True)
class SearchSettings:
    """What the search may use, and when. No setting changes the optimum, only the way to it.

    Work is counted in pairs visited. `tasks.exact.search.schedule` describes the steps.
    """

    threads: int = 1
    memory: float = 200e6
    """The bytes that open nodes may take before the tree goes depth first."""

    local_search: bool = True
    parts: bool = True
    """Whether a node that falls into independent parts is solved part by part."""
    separator: bool = True
    """Whether the tree first branches on a few facilities that hold a node together."""
    dominance: bool = True
    """Whether facilities are opened that some optimal solution opens."""
    regions: bool = True
    pricing: bool = True
    cover_search: bool = True
    cuts: bool = True
    mip: bool = True

    first_turn: int = 200_000
    """The work of the tree's first turn, in which most searches end."""
    longest_turn: int = 20_000_000
    """Turns double up to this work, which takes a few hundredths of a second."""
    shortest_threaded_turn: int = 4_000_000
    """Less work than this is not worth handing to another thread."""
    fewest_fractional: int = 12
    """A node with fewer fractional facilities has a small subtree, and is not split."""
    least_priced_budget: int = 60
    """With fewer facilities open, those that the LP leaves fractional mostly form a single region,
    so pricing would split nothing."""
    patience: float = 1.0
    """A multiple of the usual wait before the cover search, cuts and the MIP solver are tried."""

    def without(self, *switches: str) -> Self:
        """These settings, with some of the `SWITCHES` off."""
        return replace(self, **dict.fromkeys(switches, False))
