"""Branch and bound on the facilities: the part that runs between turns of the compiled loop."""

from contextlib import suppress

import numpy as np

from tasks.exact.lp.linear import Uncertified, Unfinished, optimise
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.node import Node, trimmed
from tasks.exact.search.tree.bounding import CLOSED, OPEN, UNDECIDED, Workspace
from tasks.exact.search.tree.branching import TreeHistory, explore, replace_first
from tasks.exact.search.tree.open_nodes import NEW, NOTE, SOLVED, TIED, OpenNodes

_FIRST_CAPACITY = 8


class Tree:
    """The nodes that may still hold a solution better than the incumbent, least bound first.

    Every node is pruned on a bound L(α) that is summed afresh, so no tolerance of a solver can lose
    the optimum. When the open nodes take `memory` bytes, the search goes depth first.
    """

    def __init__(self, best: Incumbent, solver: str, memory: float, smoothing: float) -> None:
        """`smoothing` is the share of a typical opening cost at which the root's LP was solved."""
        self._best, self._solver = best, solver
        self._problem, ranked = best.root.problem, best.root.ranked
        m, n = ranked.facilities, ranked.clients
        self._most_nodes = int(memory / (5 * m + 8 * n + NOTE.itemsize))
        self._space, self._history = Workspace.of(ranked), TreeHistory.of(best.root, smoothing)
        self.restart()

    def restart(self) -> None:
        """Go back to the root alone, keeping the pseudo-costs."""
        (ranked, fixed, _), estimate = self._problem, self._best.root.estimate
        self._nodes = nodes = OpenNodes.empty(ranked.facilities, ranked.clients, _FIRST_CAPACITY)
        nodes.state[0] = np.select([fixed, self._problem.undecided], [OPEN, UNDECIDED], CLOSED)
        nodes.alpha[0], nodes.y[0] = estimate.alpha, estimate.y
        nodes.note[0] = (0, estimate.bound, estimate.bound, estimate.multiplier, 0, -1, NEW)
        nodes.size[0] = 1

    def narrow(self) -> None:
        """Take out of every node the facilities and pairs that the root's duals rule out."""
        root, room = self._best.root, self._best.cutoff - self._best.root.bound
        closed = root.estimate.reduced_cost > room
        ranked = self._problem.ranked.restricted(~closed, root.ranked.requirement)
        self._problem = trimmed(self._problem._replace(ranked=ranked), root.estimate.alpha + room)
        state = self._nodes.state
        state[(state == UNDECIDED) & closed] = CLOSED

    @property
    def work(self) -> int:
        """The pairs visited so far."""
        return int(self._space.work[0])

    @property
    def bound(self) -> float:
        return self._nodes.least_bound

    def explore(self, work: int, deadline: float) -> None:
        """Visit nodes until so many more pairs have been visited, or the next node needs an LP."""
        best, until = self._best, self.work + work
        while self._nodes.size[0] and self.work < until:
            self._make_room()
            if self._nodes.note[self._nodes.slots[0]]["stage"] == TIED:
                self._solve_first(deadline)
                return
            limits = best.cost, best.cutoff, self._most_nodes, until - self.work
            if explore(self._problem, self._nodes, self._space, self._history, *limits):
                best.offer(self._history.rounded == OPEN)

    def first(self) -> Node | None:
        """The next node as a problem of its own; None if it has no feasible solution."""
        nodes, slot = self._nodes, self._nodes.slots[0]
        start = self._best.root.estimate._replace(
            alpha=nodes.alpha[slot].copy(),
            y=nodes.y[slot].astype(np.float64),
            multiplier=float(nodes.note[slot]["multiplier"]),
        )
        state = nodes.state[slot]
        return Node(self._problem, 0.0, start).decided(state == OPEN, state == CLOSED)

    def drop_first(self) -> None:
        replace_first(self._nodes, -1)

    def branch_first(self, facility: int) -> None:
        self._make_room()
        replace_first(self._nodes, facility)

    def _make_room(self) -> None:
        """Double the slots when all are in use, though not far beyond its share of memory."""
        if (size := int(self._nodes.size[0])) == len(self._nodes.slots):
            more = max(min(size, self._most_nodes - size), 0) + _FIRST_CAPACITY + size // 16
            self._nodes = self._nodes.enlarged(size + more)

    def _solve_first(self, deadline: float) -> None:
        """Give the next node its exact LP, since the ascent cannot tell a tie from a near one."""
        nodes, slot = self._nodes, self._nodes.slots[0]
        nodes.note[slot]["stage"] = SOLVED
        if (node := self.first()) is not None and node.ranked.requirement.any():
            with suppress(Unfinished, Uncertified):
                cutoff = self._best.cost - node.spent if node.problem.is_limited else np.inf
                found = optimise(node.problem, node.estimate, self._solver, deadline, cutoff)
                self._best.offer((found.y >= 0.5) | (nodes.state[slot] == OPEN))
                nodes.alpha[slot], nodes.y[slot] = found.alpha, found.y
                nodes.note[slot]["multiplier"] = found.multiplier
                nodes.note[slot]["bound"] = max(nodes.note[slot]["bound"], node.spent + found.bound)
