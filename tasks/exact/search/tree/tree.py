"""Branch and bound on the facilities: the part that runs between turns of the compiled loop."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats
from tasks.exact.lp.linear import Uncertified, Unfinished, optimise
from tasks.exact.node import Node, trimmed
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.tree.bounding import CLOSED, OPEN, UNDECIDED, States, Workspace
from tasks.exact.search.tree.branching import TreeHistory, explore, replace_first
from tasks.exact.search.tree.open_nodes import NEW, NODE_INFO, SOLVED, TIED, OpenNodes
from tasks.exact.search.tree.rounds import Deal, Hand, deal_out, gather
from tasks.machine.threads import Threads

_FIRST_CAPACITY = 8


class Visit(NamedTuple):
    """What the tree did at one node. Nodes are known by their slots, which are used again."""

    slot: int
    before: States
    after: States
    """The facilities' states once the node's fixing is done."""
    alpha: Floats
    multiplier: float
    """With `alpha`, what gave the node's bound. A client that has no choice left has a stale α."""
    is_pruned: bool
    branch: tuple[int, int] | None
    """A facility, and the slot of the child in which it is closed. The other child has `slot`."""


class Tree:
    """A branch and bound under way: the nodes that may hold a better solution, least bound first.

    Every node is pruned on a bound L(α) that is summed afresh, so no tolerance of a solver can lose
    the optimum. When the open nodes take `memory` bytes, the search goes depth first.
    """

    def __init__(self, best: Incumbent, solver: str, memory: float, smoothing: float) -> None:
        """`smoothing` is the share of a typical opening cost at which the root's LP was solved."""
        self._best, self._solver = best, solver
        self._problem = best.root.problem
        ranked = best.root.ranked
        # Each facility has a state of 1 byte and a y of 4, and each client an α of 8.
        bytes_per_node = 5 * ranked.facilities + 8 * ranked.clients + NODE_INFO.itemsize
        self._most_nodes = int(memory / bytes_per_node)
        self._space, self._history = Workspace.of(ranked), TreeHistory.of(best.root, smoothing)
        self._spaces = [self._space]
        """A workspace for each thread. Those after the first may take `memory` bytes together."""
        self._most_spaces = 1 + int(memory / sum(array.nbytes for array in self._space))
        self._work_beside = 0
        """The pairs that threads have visited beyond those that `work` counts."""
        self.restart()

    def restart(self) -> None:
        """Go back to the root alone, keeping the pseudo-costs."""
        problem, estimate = self._problem, self._best.root.estimate
        nodes = OpenNodes.empty(problem.ranked.facilities, problem.ranked.clients, _FIRST_CAPACITY)
        self._nodes = nodes
        nodes.state[0] = np.select([problem.fixed, problem.undecided], [OPEN, UNDECIDED], CLOSED)
        nodes.alpha[0], nodes.y[0] = estimate.alpha, estimate.y
        root = nodes.info[0]
        root["bound"] = root["guess"] = estimate.bound
        root["multiplier"] = estimate.multiplier
        root["branched"] = -1
        root["stage"] = NEW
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
        """The pairs visited so far. Of each round on threads, the busiest thread counts."""
        return int(self._space.work[0])

    @property
    def bound(self) -> float:
        """A bound on the optimum. A pruned node is only known to reach the cutoff."""
        return min(self._nodes.least_bound, self._best.cutoff)

    def explore(self, work: int, deadline: float) -> None:
        """Visit nodes until this much more work is done, or the next node needs an LP."""
        best, until = self._best, self.work + work
        while self._nodes.size[0] and self.work < until:
            self._make_room()
            if self._nodes.info[self._nodes.slots[0]]["stage"] == TIED:
                self._solve_first(deadline)
                return
            has_solution = explore(
                self._problem,
                self._nodes,
                self._space,
                self._history,
                best.cost,
                best.cutoff,
                self._most_nodes,
                until - self.work,
            )
            if has_solution:
                best.offer(self._history.rounded == OPEN)

    def explore_on_threads(self, work: int, deadline: float, threads: Threads) -> None:
        """As `explore`, with this much work for each thread that there are nodes for."""
        best, size = self._best, int(self._nodes.size[0])
        count = min(threads.available, size // 2, self._most_spaces)
        if count < 2 or self._nodes.info[self._nodes.slots[0]]["stage"] == TIED:
            self.explore(work, deadline)
            return
        while len(self._spaces) < count:
            self._spaces.append(Workspace.of(best.root.ranked))
        nodes_per_work = (self._history.nodes[0] + 1) / (self.work + self._work_beside + 1)
        deal = Deal.of(count, size, self._most_nodes, min(nodes_per_work, 1e-3) * work)
        self._make_room(deal.hands * deal.spare)
        hands = deal_out(deal, self._nodes, self._spaces, self._history)
        problem, cost, cutoff, work_before = self._problem, best.cost, best.cutoff, self.work

        def play(hand: Hand) -> tuple[bool, int]:
            nodes, space, history, most_nodes = hand
            space.work[0] = 0
            has_solution = explore(problem, nodes, space, history, cost, cutoff, most_nodes, work)
            return has_solution, int(space.work[0])

        solved, efforts = zip(*threads.map(play, hands), strict=True)
        gather(hands, self._nodes, self._history)
        self._space.work[0] = work_before + max(efforts)
        self._work_beside += sum(efforts) - max(efforts)
        for hand, has_solution in zip(hands, solved, strict=True):
            if has_solution:
                best.offer(hand.history.rounded == OPEN)

    def visit_first(self, deadline: float) -> Visit | None:
        """Visit the next node alone, and say what came of it. None if no node is left."""
        self._make_room()
        nodes = self._nodes
        if not (size := int(nodes.size[0])):
            return None
        slot, unused = int(nodes.slots[0]), int(nodes.slots[size])
        if nodes.info[slot]["stage"] == TIED:
            self._solve_first(deadline)
        before = nodes.state[slot].copy()
        if nodes.info[slot]["bound"] >= self._best.cutoff:
            self.drop_first()
            multiplier = nodes.info[slot]["multiplier"]
        else:
            self.explore(1, deadline)
            multiplier = self._space.bound_multiplier[0]
        after, branch = nodes.state[slot].copy(), None
        if nodes.size[0] > size:
            facility = int((after != nodes.state[unused]).argmax())
            after[facility], branch = UNDECIDED, (facility, unused)
        alpha, is_pruned = nodes.alpha[slot].copy(), bool(nodes.size[0] < size)
        return Visit(slot, before, after, alpha, float(multiplier), is_pruned, branch)

    def first(self) -> Node | None:
        """The next node as a problem of its own; None if it has no feasible solution."""
        nodes, slot = self._nodes, self._nodes.slots[0]
        start = self._best.root.estimate._replace(
            alpha=nodes.alpha[slot].copy(),
            y=nodes.y[slot].astype(np.float64),
            multiplier=float(nodes.info[slot]["multiplier"]),
        )
        state = nodes.state[slot]
        return Node(self._problem, 0.0, start).decided(state == OPEN, state == CLOSED)

    def drop_first(self) -> None:
        """Take the next node out, for the caller to solve in another way."""
        replace_first(self._nodes, -1)

    def branch_first(self, facility: int) -> None:
        """Replace the next node by two, with this facility open and closed."""
        self._make_room()
        replace_first(self._nodes, facility)

    def _make_room(self, unused: int = 1) -> None:
        """Double the slots when too few are unused, though not far beyond its share of memory."""
        if (size := int(self._nodes.size[0])) + unused > len(self._nodes.slots):
            within_memory = max(min(size, self._most_nodes - size), 0)
            in_any_case = unused + _FIRST_CAPACITY + size // 16
            self._nodes = self._nodes.enlarged(size + within_memory + in_any_case)

    def _solve_first(self, deadline: float) -> None:
        """Give the next node its exact LP, since the ascent cannot tell a tie from a near one."""
        nodes, slot = self._nodes, self._nodes.slots[0]
        nodes.info[slot]["stage"] = SOLVED
        if (node := self.first()) is not None and node.ranked.requirement.any():
            with suppress(Unfinished, Uncertified):
                cutoff = self._best.cost - node.spent if node.problem.is_limited else np.inf
                found = optimise(node.problem, node.estimate, self._solver, deadline, cutoff)
                self._best.offer((found.y >= 0.5) | (nodes.state[slot] == OPEN))
                nodes.alpha[slot], nodes.y[slot] = found.alpha, found.y
                nodes.info[slot]["multiplier"] = found.multiplier
                nodes.info[slot]["bound"] = max(nodes.info[slot]["bound"], node.spent + found.bound)
