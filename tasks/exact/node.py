"""A problem with some facilities decided, and the fixing by reduced cost that decides more."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Indices, Ints, Mask
from tasks.compiled import kernel
from tasks.exact.lp.ascent import Estimate
from tasks.exact.problem import NO_LIMIT, Problem
from tasks.model.ranked import Ranked
from tasks.model.sums import add, corrected

_MOST_SORTED = 64
"""A client that requires more keeps its dominated pairs: finding them takes r_j steps a pair."""


class Node(NamedTuple):
    """A node of the tree as a problem of its own: what is left to decide, and what has been spent.

    A facility that was opened is fixed in `problem`, and one that was closed has no pairs. So a
    node is a problem like any other, and no kernel needs to know how it came about.
    """

    problem: Problem
    spent: float
    """The cost of the openings and connections that are settled, which `problem` leaves out."""
    estimate: Estimate
    """α and y for `problem`, with the bound that they give."""

    @property
    def ranked(self) -> Ranked:
        return self.problem.ranked

    @property
    def bound(self) -> float:
        return self.spent + self.estimate.bound

    @property
    def fractional(self) -> Mask:
        """The undecided facilities whose y is not whole, as far as an ascent can tell."""
        is_fractional = np.abs(self.estimate.y - 0.5) < 0.49  # between 0.01 and 0.99
        return self.problem.undecided & is_fractional

    def decided(self, opened: Mask, closed: Mask) -> "Node | None":
        """The node with more facilities decided; None if that leaves no feasible solution."""
        old, estimate = self.problem, self.estimate
        budget = old.budget - old.count(opened) if old.is_limited else None
        if budget is not None and budget < 0:
            return None
        fixed = old.fixed | opened
        arrays, spent = _decide(old.ranked, fixed, ~fixed if budget == 0 else closed)
        if spent == np.inf:
            return None
        if budget == 0:  # all others are closed, even those that cost nothing
            problem = Problem(Ranked(*arrays), fixed, NO_LIMIT)
        else:
            problem = Problem.of(Ranked(*arrays), fixed, budget)
        y = np.where(closed, 0, estimate.y)
        estimate = Estimate.at(problem, estimate.alpha, y, estimate.multiplier)
        return Node(problem, self.spent + spent, estimate)

    def by_reduced_costs(self, cutoff: float) -> "Node | None":
        """Decide each facility whose other state would lift the bound past `cutoff`.

        None if the node has no solution below the cutoff.
        """
        room, reduced_cost = cutoff - self.bound, self.estimate.reduced_cost
        if room < 0:
            return None
        return self.decided(reduced_cost < -room, reduced_cost > room)

    def reduced(self, cutoff: float) -> "Node | None":
        """The node after fixing, without the pairs that no better solution needs.

        To use a pair beyond α_j lifts the bound by at least c_ij − α_j.
        """
        if (node := self.by_reduced_costs(cutoff)) is None:
            return None
        problem = trimmed(node.problem, node.estimate.alpha + (cutoff - node.bound))
        nothing = np.zeros(problem.ranked.facilities, dtype=bool)
        # Deciding nothing more still settles the connections that the trimming left in no doubt.
        return node._replace(problem=problem).decided(nothing, nothing)


def trimmed(problem: Problem, most: Floats) -> Problem:
    """Without the pairs that cost more than a client's `most`, and those that are dominated.

    A pair is dominated if r_j other facilities would each cost the client less, opening included.
    Under a limit a client cannot count on opening one, so only fixed facilities dominate.
    """
    ranked = problem.ranked
    priced = ranked
    if problem.is_limited:
        priced = ranked._replace(opening_cost=np.where(problem.fixed, 0, np.inf))
    start, facility, cost = map(np.empty_like, (ranked.start, ranked.facility, ranked.cost))
    new = ranked._replace(start=start, facility=facility, cost=cost)
    end = _trim(priced, most, new, np.empty(ranked.requirement.max() + 1))
    return problem._replace(ranked=new._replace(facility=facility[:end], cost=cost[:end]))


@kernel
def _trim(ranked: Ranked, most: Floats, new: Ranked, least: Floats) -> int:
    """Copy the pairs to keep, and count them. `least` holds a client's r_j least c_ij + f_i."""
    end = new.start[0] = 0
    opening_cost, requirement, start, facility, cost = ranked
    for j in range(len(requirement)):
        need, p = requirement[j], start[j]
        for k in range(need):
            least[k] = np.inf
        while need > 0 and p < start[j + 1] and cost[p] <= min(most[j], least[need - 1]):
            alone = cost[p] + opening_cost[facility[p]]
            k = need if need <= _MOST_SORTED else 0  # insertion into `least`, from its end
            while k > 0 and least[k - 1] > alone:
                least[k] = least[k - 1]
                k -= 1
            least[k] = alone
            new.facility[end], new.cost[end] = facility[p], cost[p]
            end += 1
            p += 1
        new.start[j + 1] = end
    return end


@kernel
def _decide(
    ranked: Ranked, fixed: Mask, closed: Mask
) -> tuple[tuple[Floats, Ints, Ints, Indices, Floats], float]:
    """Apply the fixings, and cut each list down to the part that is still in doubt.

    A client takes each fixed facility that no undecided one undercuts, and never looks past its
    r_j-th fixed one. Gives the fields of the new `Ranked`, and the cost of all that was settled:
    inf if some client is left short.
    """
    opening_cost, requirement = ranked.opening_cost.copy(), ranked.requirement.copy()
    spent = error = 0.0
    for i in range(len(fixed)):
        if fixed[i]:
            spent, error = add(spent, error, opening_cost[i])
            opening_cost[i] = 0
    start = np.zeros(len(requirement) + 1, np.int64)
    facility, cost = np.empty_like(ranked.facility), np.empty_like(ranked.cost)
    end = 0
    for j in range(len(requirement)):
        unsure = requirement[j]  # the connections for which no fixed facility has been seen yet
        for p in range(ranked.start[j], ranked.start[j + 1]):
            i = ranked.facility[p]
            if unsure == 0:
                break
            if closed[i]:
                continue
            unsure -= fixed[i]
            if fixed[i] and (end == start[j] or ranked.cost[p] == cost[start[j]]):
                requirement[j] -= 1
                spent, error = add(spent, error, ranked.cost[p])
            else:
                facility[end], cost[end] = i, ranked.cost[p]
                end += 1
        if requirement[j] == 0:
            end = start[j]
        start[j + 1] = end
        if end - start[j] < requirement[j]:
            spent = np.inf
    arrays = opening_cost, requirement, start, facility[:end].copy(), cost[:end].copy()
    return arrays, corrected(spent, error)
