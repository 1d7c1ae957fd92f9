"""Rounds of cuts at the root of a search."""

from contextlib import suppress

import numpy as np

from tasks.exact.backend import SolverFailure
from tasks.exact.cuts.rows import LEAST_VIOLATION
from tasks.exact.cuts.separation import violated_cuts, with_clients
from tasks.exact.incidence import client_of_pair, surplus
from tasks.exact.lp.ascent import Ascent, Estimate
from tasks.exact.lp.linear import Uncertified, Unfinished, optimise
from tasks.exact.node import Node
from tasks.exact.problem import Problem
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.step import ASLEEP, AT_ONCE, Context, Step
from tasks.tolerances import SAME_RATIO

_MOST_ROUNDS = 30
"""A round finds cuts, adds them, and brings α and y up to date."""
_SWEEPS = 100
"""The sweeps of the ascent after each round."""
_LEAST_PROGRESS = 0.05
"""The rounds end when two together close less than this share of the gap that is left, or when two
more like them would not make the cuts worth keeping."""
_LEAST_TIGHT = 0.25
"""In a covering problem, more than this share of the clients have no y to spare in the LP."""
_ROUND_EFFORT = 3_000_000
"""The effort that is charged for each round, whatever the problem's size."""
_ROUND_PASSES = 1500
"""Each round is also charged this many passes over the problem's pairs."""


class Cuts(Step):
    """Adds cuts to the root as further clients, a round in each turn.

    They are worth a new tree if they raise the bound at least half as far as branching has so far.
    Wide cuts slow a tree down, so they must raise it twice as far, or close half of the gap.
    """

    name = "cuts"

    def __init__(self, best: Incumbent, context: Context, node: Node) -> None:
        """The node must keep an optimal solution."""
        self._best, self._context, self._node = best, context, node
        self._own_clients = node.ranked.clients
        self._bounds = [node.bound]
        """Before the first round, and after each."""
        self._gain_of_tree = best.bound - best.root.bound
        self._is_done = False
        self.stronger_root: Node | None = None
        """After the last round, the node with its cuts if they are worth a new tree."""

    @property
    def share(self) -> float:
        return ASLEEP if self._is_done else AT_ONCE

    def advance(self, work: int) -> int:
        context, node = self._context, self._node
        effort = _ROUND_EFFORT + _ROUND_PASSES * len(node.ranked.cost)
        cuts = violated_cuts(node.problem, node.estimate.y, context.solver, context.deadline)
        if cuts:
            node = _without_idle_cuts(node, self._own_clients)
            self._move_to(after_ascent(node, with_clients(node.problem, cuts), context.deadline))
            self._bounds.append(self._node.bound)
        self._is_done = not cuts or not self._are_gaining
        if self._is_done and not self._best.proven and not context.is_late:
            self._finish()
        return effort

    @property
    def _are_gaining(self) -> bool:
        best, bounds = self._best, self._bounds
        if len(bounds) <= 2:
            return True
        worthwhile = best.root.bound + self._gain_of_tree / 2
        least_gain = max(_LEAST_PROGRESS * (best.cutoff - bounds[-1]), worthwhile - bounds[-1])
        return len(bounds) <= _MOST_ROUNDS and bounds[-1] - bounds[-3] >= least_gain

    def _finish(self) -> None:
        """Solve the LP with the cuts exactly, and judge them by its bound."""
        best, context, node = self._best, self._context, self._node
        if node.ranked.clients == self._own_clients and node.bound <= best.bound:
            return
        with suppress(Unfinished, Uncertified, SolverFailure):
            cutoff = best.cost - node.spent
            exact = optimise(node.problem, node.estimate, context.solver, context.deadline, cutoff)
            self._move_to(_without_idle_cuts(node._replace(estimate=exact), self._own_clients))
        least_gain = self._gain_of_tree / 2
        if _are_wide(self._node, self._own_clients):
            least_gain = min(2 * self._gain_of_tree, (best.cutoff - best.root.bound) / 2)
        worthwhile = best.root.bound + least_gain
        if self._node.bound > worthwhile + SAME_RATIO * abs(worthwhile):
            self.stronger_root = self._node

    def _move_to(self, node: Node) -> None:
        """Go on from this node, and give the incumbent its bound and its y rounded."""
        self._node = node
        self._best.offer((node.estimate.y >= 0.5) | node.problem.fixed)
        self._best.raise_bound(node.bound)


def _are_wide(node: Node, own_clients: int) -> bool:
    """Whether the cuts, which follow the node's own clients, on average hold most facilities."""
    sizes = np.diff(node.ranked.start)[own_clients:]
    return len(sizes) > 0 and bool(sizes.mean() > node.problem.undecided.sum() / 2)


def is_covering(node: Node) -> bool:
    """Whether a node is a covering problem, in that many clients have no facility to spare."""
    ranked, y = node.ranked, np.where(node.problem.fixed, 1.0, node.estimate.y)
    is_tight = surplus(ranked, y)[ranked.requirement > 0] < 0.5
    return int(is_tight.sum()) > _LEAST_TIGHT * len(is_tight)


def after_ascent(node: Node, problem: Problem, deadline: float) -> Node:
    """The node with a changed problem, which may have more clients, and an estimate to suit it."""
    old = node.estimate
    alpha = np.append(old.alpha, np.zeros(problem.ranked.clients - len(old.alpha)))
    start = Estimate.at(problem, alpha, old.y, old.multiplier)
    ascent = Ascent(problem, start)
    ascent.run(_SWEEPS, deadline)
    return Node(problem, node.spent, ascent.estimate)


def _without_idle_cuts(node: Node, own_clients: int) -> Node:
    """Drop the cuts whose α is 0 and that y exceeds, since each slows the tree.

    The first `own_clients` clients are the problem's own, and the rest are cuts.
    """
    ranked, estimate = node.ranked, node.estimate
    client = client_of_pair(ranked)
    kept = (estimate.alpha > 0) | (surplus(ranked, estimate.y) < LEAST_VIOLATION)
    kept[:own_clients] = True
    shorter = ranked._replace(
        requirement=ranked.requirement[kept],
        start=np.append(0, np.diff(ranked.start)[kept].cumsum()),
        facility=ranked.facility[kept[client]],
        cost=ranked.cost[kept[client]],
    )
    problem = node.problem._replace(ranked=shorter)
    estimate = Estimate.at(problem, estimate.alpha[kept], estimate.y, estimate.multiplier)
    return Node(problem, node.spent, estimate)
