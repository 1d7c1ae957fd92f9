"""From the relaxation to the proven optimum: which method gets the next turn.

Every search begins as a plain branch and bound, with local search beside it, and solves the parts
of a node one by one where it can. If that does not end soon, `strengthening` takes over.

All effort is counted in pairs visited, never in time. So a search that ends in time always ends the
same way, and a longer limit never makes it slower.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from tasks import clock
from tasks.exact.lp.ascent import SMOOTHING
from tasks.exact.search.dominance import fully_reduced, with_dominant_open
from tasks.exact.search.heuristics.polish import Polisher
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.node import Node
from tasks.exact.search.pricing import Pricing
from tasks.exact.search.sharing import Branches, Effort
from tasks.exact.search.splitting.parts import PartResult, Parts
from tasks.exact.search.splitting.regions import solve_by_regions
from tasks.exact.search.splitting.separator import separating_facility
from tasks.exact.search.strengthening.counting import rounded_up_by_count
from tasks.exact.search.strengthening.escalation import Escalation
from tasks.exact.search.subproblem import Subproblem
from tasks.exact.search.tree.tree import Tree

MEMORY = 200e6
"""The bytes that open nodes may take before the search goes depth first."""
FIRST_TURN = 200_000
"""The work of the tree's first turn. Between turns, the search looks whether a node splits."""
_LONGEST_TURN = 20_000_000
"""The tree's turns double up to this work, which takes a few hundredths of a second."""
FEWEST_FRACTIONAL = 12
"""A node with fewer fractional facilities has a small subtree, split or not."""
LEAST_PRICED = 60
"""The least budget at which `Pricing` is tried. With fewer facilities open, those that the LP
leaves fractional mostly form a single region, and dropping the limit splits nothing."""
_EVEN_BUDGET = 200
"""The budget at which `Pricing` and the tree get the same effort."""
_DEEPEST = 40
"""The most searches within searches. This keeps well inside Python's limit on recursion."""
_OVERHEAD = 200_000
"""The effort that is charged for the time in Python, each time that a node or part is set up."""
_PASSES = 20
"""Looking whether a node splits is also charged so many passes over the problem's pairs."""


@dataclass(frozen=True)
class ExactSearch:
    """Searches for a problem's optimum and its proof, by giving the methods turns.

    It can divide a problem in two ways, and searches each piece with a copy of itself. *Parts* are
    independent, so their optima add up. *Cases* are alternatives, so the least optimum counts.
    """

    solver: str
    deadline: float
    memory: float
    """The bytes that this search's open nodes may take."""
    may_use_regions: bool = True
    """Whether α and y are those of the LP itself, which regions need to be of use."""
    may_add_cuts: bool = True
    """Whether cuts are still to be tried."""
    may_use_mip: bool = True
    """Whether the MIP solver may have turns, as it may on the whole problem and its parts."""
    smoothing: float = SMOOTHING
    """The ascent's μ, as a share of a typical opening cost, that suited the LP."""
    depth: int = 0
    """The number of searches that this one is within."""
    solved_parts: dict[bytes, PartResult] = field(default_factory=dict)
    """The proven parts by their digest. All copies share this, and the count of effort."""
    effort: Effort = field(default_factory=Effort)

    def prove(self, best: Incumbent, progress: Callable[[], None] = lambda: None) -> None:
        """Improve the solution and the bound until they meet or the time is up.

        `progress` is called between turns.
        """
        polisher = Polisher(best)
        for _ in self.turns(best, polisher):
            if not best.proven:
                progress()
        polisher.finish()
        if not best.proven:
            best.raise_bound(rounded_up_by_count(best.root.problem, best.bound))

    def turns(self, best: Incumbent, polisher: Polisher | None = None) -> Iterator[None]:
        """Improve the solution and the bound, yielding after each turn, until they meet."""
        if best.proven:
            return
        polisher = polisher or Polisher(best)
        polisher.search(best.is_open)
        if self.is_over(best):
            return
        tree = Tree(best, self.solver, self.memory, self.smoothing)
        # Most trees end in their first turn, sooner than one could look for parts.
        tree.explore(FIRST_TURN, self.deadline)
        best.raise_bound(tree.bound)
        self.effort.add(tree.work + _OVERHEAD)
        if self.is_over(best):
            return
        yield
        if best.root.problem.is_limited:
            plain = self._under_limit(best, tree, polisher)
            if self.depth == 0 and best.root.problem.budget >= LEAST_PRICED:
                yield from self._pricing_beside(best, polisher, plain)
        elif self.may_use_regions and (parts := self._parts_of_root(best)) is not None:
            inner = self._within(len(parts))
            for bound in inner._solve_parts(best, parts):
                best.bound_better_solutions(bound, by_mip=parts.rests_on_mip)
                yield
            return
        else:
            plain = self._branch_and_split(best, tree, polisher)
        if self.depth >= _DEEPEST:
            yield from plain
        else:
            yield from Escalation(self, best).turns(plain)

    def solve_with_cuts(self, best: Incumbent, root: Node) -> Iterator[None]:
        """Search anew from a root to which cuts have been added."""
        inner = replace(self, may_add_cuts=False, may_use_regions=True, depth=self.depth + 1)
        return inner._solve_side_by_side(best, [root])

    def solve_cases(self, best: Incumbent, cases: list[Node]) -> Iterator[None]:
        """Search nodes that together hold every better solution."""
        return self._within_node(len(cases))._solve_side_by_side(best, cases)

    def is_over(self, best: Incumbent) -> bool:
        """Whether the optimum is proven or the time is up."""
        return best.proven or clock.now() >= self.deadline

    def _within(self, pieces: int) -> "ExactSearch":
        """The search of one of so many parts or cases, which share the memory."""
        memory = self.memory / max(pieces, 2)
        return replace(self, memory=memory, may_add_cuts=True, depth=self.depth + 1)

    def _within_node(self, pieces: int) -> "ExactSearch":
        """As `_within`, for the pieces of a node below the root.

        There y is only an estimate, which rules out regions. And such searches can be too many to
        give the MIP solver turns in each.
        """
        return replace(self._within(pieces), may_use_regions=False, may_use_mip=False)

    def _under_limit(self, best: Incumbent, tree: Tree, polisher: Polisher) -> Iterator[None]:
        """The tree and local search alone, since parts would have to share the budget."""
        cost_when_narrowed = np.inf
        turn_work = FIRST_TURN
        while not self.is_over(best):
            if best.cost < cost_when_narrowed:
                tree.narrow()
                cost_when_narrowed = best.cost
            before = tree.work + polisher.work
            turn_work = min(2 * turn_work + _OVERHEAD, _LONGEST_TURN)
            tree.explore(turn_work, self.deadline)
            best.raise_bound(tree.bound)
            while polisher.is_due(tree.work) and not self.is_over(best):
                polisher.search()
            self.effort.add(tree.work + polisher.work - before)
            yield

    def _pricing_beside(
        self, best: Incumbent, polisher: Polisher, plain: Iterator[None]
    ) -> Iterator[None]:
        """Alternate `Pricing` with the `plain` search, until pricing can do no more.

        The larger the budget, the greater the share of the effort that goes to pricing.
        """
        inner = replace(self, may_use_mip=False, depth=self.depth + 1)
        pricing = Pricing(best, polisher, inner.turns, self.solver, self.deadline, self.smoothing)
        plain_per_pricing = (_EVEN_BUDGET / best.root.problem.budget) ** 2
        plain_turns = self.effort.of_each(plain)
        owed_to_plain = 0.0
        owed_to_polisher = 0
        for effort in self.effort.of_each(pricing.turns()):
            yield
            # Pricing seldom closes a gap that is worth a whole facility, so a better solution
            # is then the likelier gain.
            if best.cost - best.bound > best.root.estimate.multiplier:
                owed_to_polisher += effort
            while owed_to_polisher > 0 and not self.is_over(best):
                before = polisher.work
                polisher.search()
                owed_to_polisher -= polisher.work - before
                yield
            owed_to_plain += plain_per_pricing * effort
            while owed_to_plain > 0 and not self.is_over(best):
                owed_to_plain -= next(plain_turns, owed_to_plain)  # it ends at the deadline
                yield
            if self.is_over(best):
                return

    def _branch_and_split(self, best: Incumbent, tree: Tree, polisher: Polisher) -> Iterator[None]:
        """Try regions, and then branch. Nodes that fall into parts take turns with the tree."""
        if self.may_use_regions and self._worth_splitting(best.root.reduced(best.cutoff)):
            yield from solve_by_regions(best, self._solve_regions, polisher.search)
        tree.restart()
        branches = Branches(best, self.effort, self.deadline)
        branches.add(
            tree.bound, self._grow_tree(best, tree, polisher, branches), adds_branches=True
        )
        yield from branches.turns()

    def _grow_tree(
        self, best: Incumbent, tree: Tree, polisher: Polisher, branches: Branches
    ) -> Iterator[float]:
        """Yield the tree's bound after each step. A node that splits leaves it for `branches`."""
        turn_work = FIRST_TURN
        pairs = len(best.root.ranked.cost)
        while True:
            self.effort.add(_OVERHEAD + _PASSES * pairs)
            node = fully_reduced(tree.first(), best.cutoff)
            if node and (parts := self._parts_of(node, best)) is not None:
                inner = self._within_node(len(parts) * len(branches))
                branches.add(max(node.bound, tree.bound), inner._solve_parts(best, parts))
                tree.drop_first()
                turn_work = 0  # the next node may well split too, so look again soon
            elif (
                node
                and self._worth_splitting(node)
                and (facility := separating_facility(node)) is not None
            ):
                tree.branch_first(facility)
            else:
                before = tree.work + polisher.work
                turn_work = min(2 * turn_work + pairs, _LONGEST_TURN)
                tree.explore(turn_work, self.deadline)
                bound = tree.bound
                while polisher.is_due(tree.work) and bound < best.cutoff:
                    if self.is_over(best):
                        break
                    polisher.search()
                self.effort.add(tree.work + polisher.work - before)
            yield tree.bound

    def _worth_splitting(self, node: Node | None) -> bool:
        """Whether a node has so many fractional facilities that splitting it could save work."""
        if node is None or self.depth >= _DEEPEST:
            return False
        return bool(node.fractional.sum() >= FEWEST_FRACTIONAL)

    def _parts_of(self, node: Node | None, best: Incumbent) -> Parts | None:
        """The parts of a node, if at least two of them are fractional."""
        if node is None or not self._worth_splitting(node):
            return None
        parts = Parts(node, best.is_open)
        return parts if len(parts) > 1 and parts.fractional > 1 else None

    def _parts_of_root(self, best: Incumbent) -> Parts | None:
        """As `_parts_of`. If dominance halves the root, the rest is returned even as one part."""
        if (node := best.root.reduced(best.cutoff)) is None:
            return None
        rest = with_dominant_open(node)
        if rest is not None and 2 * len(rest.ranked.cost) < len(node.ranked.cost):
            return Parts(rest, best.is_open)
        return self._parts_of(rest, best)

    def _solve_parts(self, best: Incumbent, parts: Parts) -> Iterator[float]:
        """Yield a node's bound after each round of its parts, and inf once it is settled."""
        self.effort.add(_OVERHEAD * len(parts))
        for _ in parts.solve(self.turns, self.solved_parts, self.deadline):
            best.offer(parts.is_open | parts.fixed_open)
            if parts.proven or parts.bound >= best.cutoff:
                yield np.inf
                return
            yield parts.bound

    def _solve_regions(self, parts: Parts) -> Iterator[None]:
        """Solve the regions of one round of `solve_by_regions`."""
        if clock.now() < self.deadline:
            inner = self._within_node(len(parts))
            yield from parts.solve(inner.turns, self.solved_parts, self.deadline)

    def _solve_side_by_side(self, best: Incumbent, cases: list[Node]) -> Iterator[None]:
        """Search the cases by turns. The least of their bounds is the incumbent's."""
        branches = Branches(best, self.effort, self.deadline)
        for node in cases:
            case = Subproblem(best, node)
            branches.add(node.bound, self._solve_case(case))
            branches.cases.append(case)
        return branches.turns()

    def _solve_case(self, case: Subproblem) -> Iterator[float]:
        """Search a node as a problem of its own, and yield its bound after each turn."""
        case.catch_up()
        for _ in self.turns(case):
            yield case.bound_in_whole
            case.catch_up()
        yield case.bound_in_whole
