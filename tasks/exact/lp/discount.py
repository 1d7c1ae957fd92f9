"""Taking a large common part out of the opening costs."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats
from tasks.compiled import kernel
from tasks.exact.problem import Problem
from tasks.model.ranked import Ranked

_LEAST_KEPT = 1e-9
"""The share of an opening cost that a discount always leaves, so that it cannot round to 0."""


class Discounted(NamedTuple):
    """A problem with the same optimal solutions, and `discount` off every opening cost.

    If no pair is forbidden and a facility costs more than all clients together could save by it,
    then the LP and the optimum open exactly max r_j facilities. That stays so under a discount, and
    the ascent, whose steps follow the size of the opening costs, needs far fewer of them.

    Every solution opens at least max r_j facilities. So a bound on the discounted problem, plus
    `saved`, holds for the original whatever the discount.
    """

    problem: Problem
    discount: float

    @classmethod
    def of(cls, problem: Problem) -> "Discounted":
        """The problem with as large a discount as is safe, which is mostly none."""
        ranked = problem.ranked
        if problem.is_limited or not _may_have_discount(ranked):
            return cls(problem, 0.0)
        lengths = np.diff(ranked.start)
        first, length = ranked.start[:-1][lengths > 0], int(lengths.max())
        if len(first) * length != len(ranked.cost):
            return cls(problem, 0.0)
        savings = (ranked.cost[first + length - 1] - ranked.cost[first]).sum()
        usable = ranked.facility[:length]
        cheapest = ranked.opening_cost[usable].min()
        # Any factor above 1 keeps a further facility too expensive; 1.5 leaves room for rounding.
        discount = cheapest - max(1.5 * savings, _LEAST_KEPT * cheapest)
        if not discount > savings > 0 or len(np.unique(ranked.facility)) != length:
            return cls(problem, 0.0)
        opening_cost = ranked.opening_cost.copy()
        opening_cost[usable] -= discount
        discounted = problem._replace(ranked=ranked._replace(opening_cost=opening_cost))
        return cls(discounted, float(discount))

    @property
    def saved(self) -> float:
        """What the discount takes off the LP and the optimum."""
        return self.discount * int(self.problem.ranked.requirement.max())

    def shifted(self, alpha: Floats, sign: int) -> Floats:
        """Optimal duals with the discount added (+1) or taken off (−1).

        One client pays it all: one that needs every open facility, so its α is past all its costs.
        """
        if not self.discount:
            return alpha
        ranked, alpha = self.problem.ranked, alpha.copy()
        needy = np.flatnonzero(ranked.requirement == ranked.requirement.max())
        past = alpha[needy] - ranked.cost[ranked.start[needy + 1] - 1]
        alpha[needy[past.argmax()]] += sign * self.discount
        return alpha


@kernel
def _may_have_discount(ranked: Ranked) -> bool:
    """A quick test, which most problems fail: the first facility costs more than clients save."""
    savings = 0.0
    for j in range(len(ranked.requirement)):
        if ranked.start[j] < ranked.start[j + 1]:
            savings += ranked.cost[ranked.start[j + 1] - 1] - ranked.cost[ranked.start[j]]
    return bool(0 < savings < ranked.opening_cost[ranked.facility[0]])
