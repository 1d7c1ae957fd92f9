"""The open work of branch and bound, and the two steps that work it off.

Most open nodes are in a tree. A node that falls into independent parts leaves the tree, since one
tree would multiply the parts' sizes, and solving them one by one adds those.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf

from tasks.exact.node import Node
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.splitting.parts import Parts
from tasks.exact.search.splitting.separator import separating_facility
from tasks.exact.search.step import ASLEEP, AT_ONCE, OVERHEAD, Context, Step
from tasks.exact.search.tree.tree import Tree

_PASSES = 6
"""Looking whether a node splits is charged this many passes over the problem's pairs."""
_EAGER_LOOKS = 12
"""After a split, or at the start, the tree looks in each of this many turns."""
_MOST_SPLIT_NODES = 32
"""With this many nodes split, the tree, which could add more, waits until one is settled."""


@dataclass(eq=False)
class SplitNode:
    """A node that has fallen into parts."""

    parts: Parts
    context: Context
    """That of the parts' searches."""
    bound: float


class Frontier:
    """The open nodes, which together hold every solution that is better than the best."""

    def __init__(self, best: Incumbent, context: Context) -> None:
        self.best, self.context = best, context
        self.tree_bound = best.root.bound
        self.split_nodes: list[SplitNode] = []
        """The oldest comes first."""
        self.root_has_split = False

    @cached_property
    def tree(self) -> Tree:
        context = self.context
        return Tree(self.best, context.solver, context.settings.memory, context.smoothing)

    def report(self, *, by_mip: bool = False) -> None:
        """Drop the split nodes that are settled, and give the incumbent the least bound."""
        best = self.best
        self.split_nodes = [each for each in self.split_nodes if each.bound < best.cutoff]
        least = min([self.tree_bound, *(each.bound for each in self.split_nodes)])
        best.bound_better_solutions(least, by_mip=by_mip)


class Branching(Step):
    """Branch and bound in the tree. Between turns, it looks whether the next node splits."""

    name = "tree"

    def __init__(self, frontier: Frontier) -> None:
        self._frontier, self._best, self._context = frontier, frontier.best, frontier.context
        self._turns = self._turns_without_split = 0
        self._stretch = self._context.settings.first_turn
        """The work of a turn, which doubles for as long as nothing splits."""
        self._cost_when_narrowed = inf

    @property
    def share(self) -> float:
        """The least bound is that of the whole problem, so the tree rests while it is elsewhere."""
        if not self._turns:
            return AT_ONCE
        frontier = self._frontier
        has_least = all(frontier.tree_bound <= each.bound for each in frontier.split_nodes)
        return 1.0 if has_least and len(frontier.split_nodes) < _MOST_SPLIT_NODES else ASLEEP

    def advance(self, work: int) -> int:
        frontier, tree = self._frontier, self._frontier.tree
        before, effort_of_look = tree.work, 0
        self._turns += 1
        if self._turns == 1:
            self._first_turn()
        elif self._best.root.problem.is_limited:
            self._turn_under_limit(work)
        else:
            effort_of_look = self._turn_with_splitting(work)
        frontier.tree_bound = inf if frontier.root_has_split else tree.bound
        if not frontier.split_nodes:  # so the tree's bound is one on the optimum, and is checked
            self._best.raise_bound(frontier.tree_bound)
        frontier.report()
        return tree.work - before + effort_of_look

    def _first_turn(self) -> None:
        """Most trees end in their first turn, sooner than one could look for parts."""
        best, context, frontier = self._best, self._context, self._frontier
        frontier.tree.explore(self._stretch, context.deadline)
        best.raise_bound(frontier.tree.bound)
        may_split = context.settings.parts and not best.root.problem.is_limited
        if not may_split or best.proven or context.is_late:
            return
        frontier.tree.restart()  # so that the root is the first node to be looked at
        if context.has_lp and (parts := self._parts_of_root()) is not None:
            inner = context.within(max(len(parts), 2))
            frontier.split_nodes.append(SplitNode(parts, inner, best.bound))
            frontier.root_has_split = True

    def _turn_under_limit(self, work: int) -> None:
        if self._best.cost < self._cost_when_narrowed:
            self._frontier.tree.narrow()
            self._cost_when_narrowed = self._best.cost
        self._explore(min(2 * self._stretch + OVERHEAD, work))

    def _turn_with_splitting(self, work: int) -> int:
        """Returns the effort of looking at the next node."""
        pairs, in_vain = len(self._best.root.ranked.cost), self._turns_without_split
        # A tree whose nodes have long failed to split looks only in every fourth turn.
        looks = self._context.settings.parts and (in_vain < _EAGER_LOOKS or in_vain % 4 == 0)
        if looks and self._split_first():
            self._turns_without_split = 0
        else:
            self._turns_without_split += 1
            self._explore(min(2 * self._stretch + pairs, work))
        return OVERHEAD + _PASSES * pairs if looks else 0

    def _explore(self, work: int) -> None:
        context, tree = self._context, self._frontier.tree
        self._stretch = work
        if context.threads.available > 1 and work >= context.settings.shortest_threaded_turn:
            tree.explore_on_threads(work, context.deadline, context.threads)
        else:
            tree.explore(work, context.deadline)

    def _split_first(self) -> bool:
        """Split the tree's next node, or branch toward splitting it. False if neither works."""
        context, frontier, tree = self._context, self._frontier, self._frontier.tree
        first = tree.first()
        node = context.with_dominant_open(first and first.reduced(self._best.cutoff))
        if node is None or not context.is_worth_splitting(node):
            return False
        if (parts := self._parts_of(node)) is not None:
            inner = context.within_node(len(parts) * (len(frontier.split_nodes) + 1))
            frontier.split_nodes.append(SplitNode(parts, inner, max(node.bound, tree.bound)))
            tree.drop_first()
            self._stretch = 0  # the next node may well split too, so look again soon
            return True
        if context.settings.separator and (facility := separating_facility(node)) is not None:
            tree.branch_first(facility)
            return True
        return False

    def _parts_of(self, node: Node) -> Parts | None:
        """The parts of a node, if at least two of them are fractional."""
        parts = Parts(node, self._best.is_open)
        return parts if len(parts) > 1 and parts.fractional > 1 else None

    def _parts_of_root(self) -> Parts | None:
        """As `_parts_of`. If dominance halves the root, the rest is returned even as one part."""
        node = self._best.root.reduced(self._best.cutoff)
        rest = self._context.with_dominant_open(node)
        if node is None or rest is None:
            return None
        if 2 * len(rest.ranked.cost) < len(node.ranked.cost):
            return Parts(rest, self._best.is_open)
        return self._parts_of(rest) if self._context.is_worth_splitting(rest) else None


class SolvingParts(Step):
    """Solves the nodes that have split.

    Every other turn goes to the least bound, since that may be the bound of the whole. The rest go
    to the oldest node, since a settled one frees its memory and leaves solved parts for the others.
    """

    name = "parts"

    def __init__(self, frontier: Frontier) -> None:
        self._frontier = frontier
        self._by_bound = False

    @property
    def share(self) -> float:
        if self._frontier.root_has_split:
            return AT_ONCE
        return 1.0 if self._frontier.split_nodes else ASLEEP

    def advance(self, work: int) -> int:
        frontier, nodes = self._frontier, self._frontier.split_nodes
        self._by_bound = not self._by_bound
        node = min(nodes, key=lambda each: each.bound) if self._by_bound else nodes[0]
        parts = node.parts
        effort = parts.advance(work, node.context, enough=frontier.best.cutoff)
        frontier.best.offer(parts.is_open | parts.fixed_open)
        node.bound = inf if parts.proven else max(node.bound, parts.bound)
        frontier.report(by_mip=parts.rests_on_mip)
        return effort
