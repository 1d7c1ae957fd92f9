"""From the relaxation to the proven optimum.

All effort is counted in pairs visited, never in time. So a search that ends in time always ends the
same way, and a longer limit never makes it slower.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from tasks import clock
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.limited import search_under_limit
from tasks.exact.search.node import Node
from tasks.exact.search.parts import PartResult, Parts
from tasks.exact.search.polish import Polisher
from tasks.exact.search.regions import solve_by_regions
from tasks.exact.search.separator import separating_facility
from tasks.exact.search.tree import Tree

MEMORY = 200e6
"""The bytes that open nodes may take before the search goes depth first."""
FIRST_TURN, _LONGEST_TURN = 200_000, 20_000_000
"""The pairs that the tree visits between two looks at whether its next node splits. The longest
turn takes a few hundredths of a second."""
FEWEST_FRACTIONAL = 12
"""A node with fewer fractional facilities has a small subtree, split or not."""
_DEEPEST = 40
"""Parts within parts, which keeps well inside Python's limit on recursion."""


@dataclass(frozen=True)
class ExactSearch:
    """The search of a problem, or of one of its parts."""

    solver: str
    deadline: float
    memory: float
    by_regions: bool = True
    """Whether α and y are those of the LP itself, which regions need to be of use."""
    depth: int = 0
    solved: dict[int, PartResult] = field(default_factory=dict)

    def prove(self, best: Incumbent, progress: Callable[[], None] = lambda: None) -> None:
        """Improve the solution and the bound until they meet or the time is up.

        `progress` is called between turns.
        """
        polisher = Polisher(best)
        for _ in self.turns(best, polisher):
            if not best.proven:
                progress()
        polisher.finish()

    def turns(self, best: Incumbent, polisher: Polisher | None = None) -> Iterator[None]:
        """Splitting, branching and local search by turns, yielding after each."""
        if best.proven:
            return
        polisher = polisher or Polisher(best)
        polisher.search(best.is_open)
        if self._is_over(best):
            return
        tree = Tree(best, self.solver, self.memory)
        # Most trees end in their first turn, sooner than one could look for parts.
        tree.explore(FIRST_TURN, self.deadline)
        best.raise_bound(tree.bound)
        if self._is_over(best):
            return
        yield
        if best.root.problem.is_limited:
            yield from search_under_limit(best, tree, polisher, self.turns, self.deadline)
            return
        tree.restart()
        turn, at_root = FIRST_TURN, self.by_regions
        while not self._is_over(best):
            node = self._worth_splitting(best, tree)
            if (
                node is not None
                and len(parts := Parts(node, best.is_open)) > 1
                and parts.fractional > 1
            ):
                yield from self._solve_parts(best, tree, parts, at_root)
                turn = 0
            elif at_root:
                yield from solve_by_regions(best, self._solve_regions, polisher.search)
            elif node is not None and (facility := separating_facility(node)) is not None:
                tree.branch_first(facility)
            else:
                turn = min(2 * turn + len(best.root.ranked.cost), _LONGEST_TURN)
                tree.explore(turn, self.deadline)
                best.raise_bound(tree.bound)
                while polisher.is_due(tree.work) and not self._is_over(best):
                    polisher.search()
                yield
            at_root = False

    def _is_over(self, best: Incumbent) -> bool:
        return best.proven or clock.now() >= self.deadline

    def _worth_splitting(self, best: Incumbent, tree: Tree) -> Node | None:
        """The next node after all reductions, unless the tree would make short work of it."""
        node = tree.first() if self.depth < _DEEPEST else None
        if node is None or (node := node.reduced(best.cutoff)) is None:
            return None
        return node if node.fractional.sum() >= FEWEST_FRACTIONAL else None

    def _solve_parts(
        self, best: Incumbent, tree: Tree, parts: Parts, by_regions: bool
    ) -> Iterator[None]:
        """Take the next node out of the tree, and solve it by its parts."""
        inner = self._within(parts, by_regions)
        tree.drop_first()
        others = tree.bound
        for _ in parts.solve(inner.turns, self.solved, self.deadline):
            best.offer(parts.is_open | parts.fixed_open)
            if parts.proven or parts.bound >= best.cutoff:
                best.raise_bound(others)
                break
            best.raise_bound(min(others, parts.bound))
            yield
        yield

    def _solve_regions(self, parts: Parts) -> Iterator[None]:
        if clock.now() < self.deadline:
            yield from parts.solve(self._within(parts, False).turns, self.solved, self.deadline)

    def _within(self, parts: Parts, by_regions: bool) -> "ExactSearch":
        memory = self.memory / max(len(parts), 2)
        return replace(self, memory=memory, by_regions=by_regions, depth=self.depth + 1)
