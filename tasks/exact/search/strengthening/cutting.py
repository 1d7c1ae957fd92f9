"""Rounds of cuts at the root of a search."""

from collections.abc import Generator
from contextlib import suppress

import numpy as np

from tasks import clock
from tasks.exact.backend import SolverFailure
from tasks.exact.cuts.rows import LEAST_VIOLATION
from tasks.exact.cuts.separation import violated_cuts, with_clients
from tasks.exact.incidence import client_of_pair, surplus
from tasks.exact.lp.ascent import Ascent, Estimate
from tasks.exact.lp.linear import Uncertified, Unfinished, optimise
from tasks.exact.problem import Problem
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.node import Node
from tasks.exact.search.sharing import Effort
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
"""Each round is also charged so many passes over the problem's pairs."""


def with_cuts(
    best: Incumbent, node: Node, solver: str, deadline: float, effort: Effort
) -> Generator[None, None, Node | None]:
    """The node with cuts as further clients, or None if they are not worth a new tree.

    They are worth it if they raise the bound at least half as far as branching has so far. Wide
    cuts slow a tree down, so they must raise it twice as far, or close half of the gap. The node
    must keep an optimal solution. After each round this raises the incumbent's bound, and yields.
    """
    own_clients, bounds = node.ranked.clients, [node.bound]
    gain_of_tree = best.bound - best.root.bound
    worthwhile = best.root.bound + gain_of_tree / 2
    for _ in range(_MOST_ROUNDS):
        effort.add(_ROUND_EFFORT + _ROUND_PASSES * len(node.ranked.cost))
        cuts = violated_cuts(node.problem, node.estimate.y, solver, deadline)
        if not cuts:
            break
        node = _without_idle_cuts(node, own_clients)
        node = after_ascent(node, with_clients(node.problem, cuts), deadline)
        _report(node, best)
        bounds.append(node.bound)
        yield
        if best.proven or clock.now() >= deadline:
            return None
        least_gain = max(_LEAST_PROGRESS * (best.cutoff - node.bound), worthwhile - node.bound)
        if len(bounds) > 2 and bounds[-1] - bounds[-3] < least_gain:
            break
    if node.ranked.clients == own_clients and node.bound <= best.bound:
        return None
    with suppress(Unfinished, Uncertified, SolverFailure):
        exact = optimise(node.problem, node.estimate, solver, deadline, best.cost - node.spent)
        node = _without_idle_cuts(node._replace(estimate=exact), own_clients)
        _report(node, best)
    if _are_wide(node, own_clients):
        gap = best.cutoff - best.root.bound
        worthwhile = best.root.bound + min(2 * gain_of_tree, gap / 2)
    return node if node.bound > worthwhile + SAME_RATIO * abs(worthwhile) else None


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


def _report(node: Node, best: Incumbent) -> None:
    """Give the incumbent the node's bound, and its y rounded."""
    best.offer((node.estimate.y >= 0.5) | node.problem.fixed)
    best.raise_bound(node.bound)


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
