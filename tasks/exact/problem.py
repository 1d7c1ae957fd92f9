"""The problem that the LP and the search work on: plain facility location, with perhaps a limit."""

from typing import NamedTuple, Self

import numpy as np

from tasks.arrays import Mask
from tasks.model.ranked import Ranked

NO_LIMIT = 2**40
"""The budget of a problem in which any number of facilities may open."""


class Problem(NamedTuple):
    """Ranked lists, the facilities that are open already, and how many more may open."""

    ranked: Ranked
    """The opening costs, and each client's usable facilities from the nearest outward."""
    fixed: Mask
    """The facilities that are open in every solution. They do not count toward the budget, and
    whoever fixes one has set its opening cost in `ranked` to 0."""
    budget: int
    """The most facilities that may open beside those; `NO_LIMIT` if that is no restriction."""

    @classmethod
    def of(cls, ranked: Ranked, fixed: Mask | None = None, budget: int | None = None) -> Self:
        """Without a limit, a facility that costs nothing may as well be open, and so is fixed."""
        if fixed is None:
            fixed = np.zeros(ranked.facilities, dtype=bool)
        if budget is None or budget >= np.count_nonzero(~fixed):
            return cls(ranked, fixed | (ranked.opening_cost == 0), NO_LIMIT)
        return cls(ranked, fixed, int(budget))

    @property
    def is_limited(self) -> bool:
        return self.budget != NO_LIMIT

    @property
    def undecided(self) -> Mask:
        """The facilities that some client can use, and that are not fixed open."""
        listed = np.zeros(self.ranked.facilities, dtype=bool)
        listed[self.ranked.facility] = True
        return listed & ~self.fixed

    def count(self, is_open: Mask) -> int:
        """How many of these facilities count toward the budget."""
        return int(np.count_nonzero(is_open & ~self.fixed))

    def priced(self, multiplier: float) -> "Problem":
        """The Lagrangian relaxation: no limit, but each facility that would count costs more."""
        opening_cost = np.where(self.fixed, 0.0, self.ranked.opening_cost + multiplier)
        return Problem.of(self.ranked._replace(opening_cost=opening_cost), self.fixed)
