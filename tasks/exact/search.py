"""From the relaxation to the proven optimum."""

from time import monotonic

import numpy as np

from tasks.exact.ascent import ascend
from tasks.exact.backend import OutOfTime
from tasks.exact.incumbent import Incumbent
from tasks.exact.linear import optimise
from tasks.exact.projected import solve_projected

NODES = 10**9
LPN = 32
SW = 60
KICKS = 2000
RULE = 0


def prove(incumbent: Incumbent, solver: str, deadline: float, progress=lambda: None) -> None:
    try:
        if not incumbent.proven:
            _branch(incumbent, solver, deadline)
        if not incumbent.proven:
            _finish(incumbent, solver, deadline)
    except OutOfTime:
        pass


def _branch(best, solver, deadline):
    stack = [best.root]
    nodes = 0
    while stack and nodes < NODES and monotonic() < deadline:
        node = stack.pop().fixed(best.cutoff)
        if node is None:
            continue
        nodes += 1
        best.nodes = nodes
        if nodes > 1:
            node = node._replace(
                estimate=ascend(node.ranked, node.estimate, SW, best.cutoff - node.spent)[0]
            )
            if node.bound >= best.cutoff:
                continue
            if nodes < LPN:
                node = node._replace(
                    estimate=optimise(node.ranked, node.estimate, solver, deadline)
                )
        best.search(node, node.estimate.y >= 0.5, 10 if nodes == 1 else 0)
        node = node.fixed(best.cutoff)
        if node is None:
            continue
        free = node.free
        if not free.any():
            best.offer(node.ranked.opening_cost == 0)
            continue
        y = node.estimate.y
        f = node.ranked.opening_cost
        score = [
            np.minimum(y, 1 - y) * f,
            y * (y < 0.999),
            np.minimum(y, 1 - y),
            y * (1 - y * y * y) * f,
        ][RULE]
        chosen = np.arange(len(y)) == np.where(free, score, -1).argmax()
        none = np.zeros_like(chosen)
        stack += filter(None, [node.decided(none, chosen), node.decided(chosen, none)])
    best.raise_bound(min((n.bound for n in stack), default=np.inf))


def _finish(best, solver, deadline):
    node = best.root.fixed(best.cutoff)
    if node is None:
        best.raise_bound(np.inf)
        return
    for is_open, bound in solve_projected(
        node, best.is_open, best.margin * 0.999, solver, deadline
    ):
        if is_open is not None:
            best.offer(is_open)
        best.raise_bound(bound)
        if best.proven:
            return
