"""Solving a problem region by region.

In some problems, such as leasing over a long calendar, the LP is whole almost everywhere and
fractional in many separate spots. One search tree would multiply their sizes. So only the clients
*inside* those spots are kept. The others are *priced out*: their requirements are dropped, with
their α as Lagrange multipliers. What is left of this relaxation falls into *regions*, which are
solved one by one. Where the answer breaks complementary slackness for an outside client, that
client comes inside, and the round is repeated. The idea is that of CombiLP (Savchynskyy, Kappes,
Swoboda and Schnörr, 2013).
"""

import numpy as np

from tasks.arrays import Floats, Mask
from tasks.compiled import kernel
from tasks.exact.lp.ascent import Estimate
from tasks.exact.node import Node
from tasks.exact.problem import Problem
from tasks.exact.search.heuristics.polish import LocalSearch
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.splitting.parts import Parts
from tasks.exact.search.step import ASLEEP, AT_ONCE, Context, Step
from tasks.model.ranked import Ranked
from tasks.tolerances import SAME_COST


class Regions(Step):
    """Solves round after round of regions, for as long as the problem falls into several."""

    name = "regions"

    def __init__(self, best: Incumbent, context: Context, local_search: LocalSearch) -> None:
        self._best, self._context, self._local_search = best, context, local_search
        self._is_done = False
        self._inside: Mask
        self._regions: Parts | None = None
        """Those of the present round."""

    @property
    def share(self) -> float:
        return ASLEEP if self._is_done else AT_ONCE

    def advance(self, work: int) -> int:
        best, relaxed = self._best, self._best.root.estimate
        if self._regions is None:
            self._begin()
        if self._is_done or (regions := self._regions) is None:
            return 0
        effort = regions.advance(work, self._context.within_node(len(regions)))
        is_open = regions.is_open | (regions.fixed_open & (relaxed.y >= 0.5))
        best.offer(is_open)
        best.raise_bound(regions.bound)
        if regions.proven and not best.proven:
            effort += self._local_search.improve(is_open)
            self._widen(is_open)
        return effort

    def _begin(self) -> None:
        """Begin with the clients that pay toward a fractional facility."""
        root, relaxed = self._best.root, self._best.root.estimate
        reduced = root.reduced(self._best.cutoff)
        self._is_done = reduced is None or not self._context.is_worth_splitting(reduced)
        if not self._is_done:
            self._inside = _payers(root.ranked, relaxed.alpha, (relaxed.y > 0) & (relaxed.y < 1))
            self._begin_round(self._best.is_open)

    def _widen(self, is_open: Mask) -> None:
        """Take in the clients whose α does not suit the last round's solution."""
        root, relaxed = self._best.root, self._best.root.estimate
        unsuited = _unsuited(root.ranked, relaxed.alpha, is_open) & ~self._inside
        self._is_done = not unsuited.any()
        if not self._is_done:
            self._inside |= unsuited | _neighbours(root, unsuited, is_open | (relaxed.y > 0))
            self._begin_round(is_open)

    def _begin_round(self, hint: Mask) -> None:
        self._regions = Parts(_priced_out(self._best.root, self._inside), hint)
        self._is_done = len(self._regions) < 2 and bool(self._inside.mean() > 0.5)


def _priced_out(root: Node, inside: Mask) -> Node:
    """The problem of the clients inside, when those outside pay their α whatever happens."""
    ranked, relaxed = root.ranked, root.estimate
    outside = Estimate.at(root.problem, np.where(inside, 0, relaxed.alpha), relaxed.y)
    is_unpaid = outside.reduced_cost > SAME_COST * ranked.opening_cost
    unpaid = np.where(is_unpaid, outside.reduced_cost, 0)  # what is left of each opening cost
    nothing = np.zeros(ranked.facilities, dtype=bool)
    requirement = np.where(inside, ranked.requirement, 0)
    rest = ranked._replace(opening_cost=unpaid).restricted(~nothing, requirement)
    node = Node(Problem.of(rest), outside.bound, relaxed).decided(nothing, nothing)
    assert node is not None
    return node


def _neighbours(root: Node, clients: Mask, in_use: Mask) -> Mask:
    """The clients that share a facility in use with these. Taking them along saves rounds."""
    ranked, relaxed = root.ranked, root.estimate
    only_these = Estimate.at(root.problem, np.where(clients, relaxed.alpha, 0), relaxed.y)
    paid_by_these = only_these.reduced_cost < ranked.opening_cost
    return _payers(ranked, relaxed.alpha, in_use & paid_by_these)


@kernel
def _payers(ranked: Ranked, alpha: Floats, facilities: Mask) -> Mask:
    """The clients whose α reaches one of the facilities."""
    found = np.zeros(len(alpha), np.bool_)
    for j in range(len(alpha)):
        for p in range(ranked.start[j], ranked.start[j + 1]):
            if ranked.cost[p] > alpha[j] * (1 + SAME_COST):
                break
            found[j] |= facilities[ranked.facility[p]]
    return found


@kernel
def _unsuited(ranked: Ranked, alpha: Floats, is_open: Mask) -> Mask:
    """The clients with more than r_j open facilities below α_j, or fewer up to it."""
    found = np.zeros(len(alpha), np.bool_)
    for j in range(len(alpha)):
        below = up_to = 0
        for p in range(ranked.start[j], ranked.start[j + 1]):
            if ranked.cost[p] > alpha[j] * (1 + SAME_COST):
                break
            up_to += is_open[ranked.facility[p]]
            below += is_open[ranked.facility[p]] and ranked.cost[p] < alpha[j] * (1 - SAME_COST)
        found[j] = not below <= ranked.requirement[j] <= up_to
    return found
