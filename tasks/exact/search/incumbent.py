"""The best solution and the best bound so far."""

from math import ceil

import numpy as np

from tasks.arrays import Floats, Mask
from tasks.compiled import kernel
from tasks.exact.bounds import within_cost
from tasks.exact.lp.ascent import Estimate
from tasks.exact.lp.discount import Discounted
from tasks.exact.node import Node, trimmed
from tasks.exact.problem import Problem
from tasks.exact.search.crossover import crossed
from tasks.tolerances import SAME_COST, SAME_RATIO


class Incumbent:
    """The best solution of a problem and the best bound on it, which only ever improve.

    Its `root` is the problem without its dominated pairs, and without a part that is common to all
    opening costs (`Discounted`). `cost`, `cutoff` and the bounds that it takes leave that part out.
    Only `lower_bound` and `original_cost` put it back.
    """

    root: Node
    is_open: Mask
    """The facilities of the best solution."""
    cost: float
    cost_unit: float
    """A number of which every cost is a whole multiple, or 0 if none was found."""

    def __init__(self, problem: Problem, relaxed: Estimate, feasible: Mask | None = None) -> None:
        """Under a limit, rounding may fail, so some `feasible` solution must be given."""
        discounted = Discounted.of(problem)
        ranked = trimmed(problem, np.full(problem.ranked.clients, np.inf)).ranked
        self.cost_unit = _common_unit(ranked.opening_cost, ranked.cost)
        opening_cost = discounted.problem.ranked.opening_cost
        root = problem._replace(ranked=ranked._replace(opening_cost=opening_cost))
        alpha = discounted.shifted(relaxed.alpha, -1)
        self.root = Node(root, 0.0, Estimate.at(root, alpha, relaxed.y, relaxed.multiplier))
        self._discount = discounted.saved
        self._bound = self._own_bound = self.root.bound
        self.cost = np.inf
        self.offer(relaxed.y >= 0.5)
        if feasible is not None:
            self.offer(feasible)

    @property
    def margin(self) -> float:
        """A better solution is better by more than this: where costs are whole, by nearly 1."""
        noise = SAME_COST * (self.cost + self._discount)
        return max(self._least_improvement - 2 * noise, noise)

    @property
    def cutoff(self) -> float:
        """Nothing with a bound this high can hold a better solution."""
        return self.cost - self.margin

    @property
    def cutoff_keeping_best(self) -> float:
        """A cutoff just above the best cost, for reductions that must leave the best solution."""
        return self.cost + SAME_RATIO * abs(self.cost)

    @property
    def bound(self) -> float:
        """A bound on the solutions that cost less than `cutoff`."""
        return self._bound

    @property
    def proven(self) -> bool:
        return self._bound >= self.cutoff

    @property
    def lower_bound(self) -> float:
        """No solution of the original problem costs less, so these may be summed over parts."""
        bound = max(min(self._bound, self.cutoff) + self._discount, 0.0)
        unit = self.cost_unit
        if unit > 4 * SAME_COST * (self.cost + self._discount):  # so it is well above rounding
            return max(bound, ceil(bound * (1 - SAME_COST) / unit) * unit)
        return bound

    @property
    def original_cost(self) -> float:
        """The best solution's cost in the original problem."""
        return self.cost + self._discount

    @property
    def rests_on_mip(self) -> bool:
        """Whether `lower_bound` would be lower without the MIP solver's word."""
        return self._own_bound < min(self._bound, self.cutoff)

    def raise_bound(self, bound: float, *, by_mip: bool = False) -> None:
        """Take a bound on the optimum. Raises `ImpossibleBound` if the best solution refutes it."""
        self._check(bound, self.cost)
        self._bound = max(self._bound, bound)
        if not by_mip:
            self._own_bound = max(self._own_bound, bound)

    def bound_better_solutions(self, bound: float, *, by_mip: bool = False) -> None:
        """Take a bound that holds only for solutions below `cutoff`; inf if there are none.

        Such a bound comes from a search that has pruned the rest, perhaps the best solution too.
        """
        self.raise_bound(min(bound, self.cutoff), by_mip=by_mip)

    def _check(self, bound: float, cost: float) -> None:
        within_cost(bound + self._discount, cost + self._discount)

    def offer(self, is_open: Mask) -> bool:
        """Keep these facilities and any that a client lacks, if they beat the best. True if so."""
        problem = self.root.problem
        found = problem.ranked.opening(problem.ranked.completed(is_open | problem.fixed))
        is_better = found.cost < self.cost and problem.count(found.y > 0) <= problem.budget
        if is_better:
            self._check(self._bound, found.cost)
            self.is_open = found.y > 0
            self.cost = found.cost
            # The discount assumes that just as many facilities open as the greatest requirement.
            # From any other solution, costs need not differ by a multiple of the unit.
            opens_fewest = self.is_open.sum() == problem.ranked.requirement.max()
            unit_holds = not self._discount or opens_fewest
            self._least_improvement = self.cost_unit if unit_holds else 0.0
        return is_better

    def offer_with_crossover(self, is_open: Mask) -> bool:
        """Keep the best mixture of these facilities and the best solution, if it is better."""
        problem, multiplier = self.root.problem, self.root.estimate.multiplier
        other = problem.ranked.completed(is_open | problem.fixed)
        mixture = crossed(problem, multiplier, self.is_open, other)
        return mixture is not None and self.offer(mixture)


@kernel
def _common_unit(opening_cost: Floats, service_cost: Floats) -> float:
    """The greatest common divisor of costs that have at most nine decimals; else 0."""
    scale, divisor = 1.0, 0.0
    for costs in (opening_cost, service_cost):
        for cost in costs:
            rest = np.rint(cost * scale)
            while abs(cost * scale - rest) > 1e-15 * cost * scale:
                scale, divisor = scale * 10, divisor * 10
                if scale > 1e9:
                    return 0.0
                rest = np.rint(cost * scale)
            while divisor != 1 and rest:  # Euclid's algorithm, which is exact in floats
                divisor, rest = rest, divisor % rest
    return divisor / scale
