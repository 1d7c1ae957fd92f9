"""Taking a large common part out of the opening costs."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats
from tasks.ranked import Ranked

_LEAST_KEPT = 1e-9
"""The share of an opening cost that a discount always leaves, so that it cannot round to 0."""


class Discounted(NamedTuple):
    """A problem with the same optimal solutions, and `discount` off every opening cost.

    If no pair is forbidden and a facility costs more than all clients together could save by it,
    then the LP and the optimum open exactly max r_j facilities. That stays so under a discount, and
    the ascent, whose steps follow the size of the opening costs, needs far fewer of them.
    """

    ranked: Ranked
    discount: float

    @classmethod
    def of(cls, ranked: Ranked) -> "Discounted":
        lengths = ranked.start[1:] - ranked.start[:-1]
        first, length = ranked.start[:-1][lengths > 0], int(lengths.max())
        if len(first) * length == len(ranked.cost):
            savings = (ranked.cost[first + length - 1] - ranked.cost[first]).sum()
            usable = ranked.facility[:length]
            # Any factor above 1 keeps a further facility too dear; 1.5 leaves room for rounding.
            cheapest = ranked.opening_cost[usable].min()
            discount = cheapest - max(1.5 * savings, _LEAST_KEPT * cheapest)
            if discount > savings > 0 and len(np.unique(ranked.facility)) == length:
                opening_cost = ranked.opening_cost.copy()
                opening_cost[usable] -= discount
                return cls(ranked._replace(opening_cost=opening_cost), float(discount))
        return cls(ranked, 0.0)

    @property
    def saved(self) -> float:
        """What the discount takes off the LP and the optimum."""
        return self.discount * int(self.ranked.requirement.max())

    def shifted(self, alpha: Floats, sign: int) -> Floats:
        """Optimal duals with the discount added (+1) or taken off (−1).

        One client pays it all: one that needs every open facility, so its α is past all its costs.
        """
        if not self.discount:
            return alpha
        ranked, alpha = self.ranked, alpha.copy()
        needy = np.flatnonzero(ranked.requirement == ranked.requirement.max())
        past = alpha[needy] - ranked.cost[ranked.start[needy + 1] - 1]
        alpha[needy[past.argmax()]] += sign * self.discount
        return alpha
