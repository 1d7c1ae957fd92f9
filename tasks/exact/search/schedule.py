"""The control of the search: its steps, and which of them gets the next turn.

There is one rule. Each step states its *share*, a multiple of the tree's effort, and the turn goes
to the step that is furthest behind its share. A step may also be asleep, or want a turn at once.

    step          share
    local search  2 while it finds better solutions, and then little
    tree          1, unless a node that has split has a lower bound
    parts         1 while some node has split; at once, to the end, if the root has
    regions       at once after the tree's first turn, for as long as the problem splits
    pricing       under a limit of 60 or more, a share that grows with it, until no price can help

If these do not end the search soon, three more join them:

    cover search  as much as all the others while it finds better solutions, and then little
    cuts          at once; if they are strong enough, the search starts again with them
    MIP solver    at once, whenever the bound has stalled

Effort is counted in pairs visited, never in time. So a search that ends in time always ends the
same way, and a longer limit never makes it slower.
"""

from collections import defaultdict
from dataclasses import replace

from tasks.exact.node import Node
from tasks.exact.search.frontier import Branching, Frontier, SolvingParts
from tasks.exact.search.heuristics.covers import CoverSearch
from tasks.exact.search.heuristics.polish import LocalSearch
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.pricing import Pricing
from tasks.exact.search.splitting.regions import Regions
from tasks.exact.search.step import ASLEEP, AT_ONCE, Context, Step
from tasks.exact.search.strengthening.cutting import Cuts, after_ascent, is_covering
from tasks.exact.search.strengthening.mip_turns import MipTurns
from tasks.exact.search.strengthening.progress import Progress
from tasks.exact.search.subproblem import Subproblem

_LEAST_EFFORT = 1000
"""What a turn counts for if it reports less, so that no step can keep the turn forever."""


class Search:
    """Improves one incumbent's solution and bound until they meet, by giving its steps turns.

    A step that divides the problem gives each piece a `Search` of its own.
    """

    def __init__(self, best: Incumbent, context: Context) -> None:
        self._whole = best
        self.effort = 0
        self._cover_search: CoverSearch | None = None
        self._begin(best, context)

    @property
    def is_over(self) -> bool:
        """Whether the optimum is proven or the time is up."""
        return self._whole.proven or self._context.is_late

    def advance(self, work: int) -> int:
        """Give turns until this much work is done or the search is over. Returns the effort."""
        before = self.effort
        while self.effort - before < max(work, 1) and not self.is_over:
            self.take_turn()
        return self.effort - before

    def take_turn(self) -> Step:
        """Give one turn to the step that is furthest behind its share, and return that step.

        This is start-time fair queueing (Goyal, Vin and Cheng, 1996). A turn moves its step's next
        start on by effort / share. A step that has slept starts from the present, with no credit.
        """
        if self._needs_stronger_steps:
            self._add_stronger_steps()
        shares = {step: share for step in self._steps if (share := step.share) != ASLEEP}
        if urgent := [step for step in shares if shares[step] == AT_ONCE]:
            step, share = urgent[0], 1.0
        else:
            step = min(shares, key=self._start_of)
            share, self._present = shares[step], self._start_of(step)

        settings = self._context.settings
        work = min(max(self.effort, settings.first_turn), settings.longest_turn)
        effort = max(step.advance(work), _LEAST_EFFORT)

        self._next_start[step] = self._start_of(step) + effort / share
        self.effort += effort
        self._progress.record(effort)
        if isinstance(step, Cuts) and step.stronger_root is not None:
            self._begin_again(step.stronger_root)
        return step

    def _start_of(self, step: Step) -> float:
        return max(self._next_start[step], self._present)

    def _begin(self, best: Incumbent, context: Context) -> None:
        """Set up the steps that every search has. Urgent ones go in the order of the list."""
        self._best, self._context = best, context
        self._progress = Progress(best, context.settings.patience)
        self._has_stronger_steps = False
        self._present = 0.0
        self._next_start: dict[Step, float] = defaultdict(float)
        self._frontier = Frontier(best, context)
        self.local_search = LocalSearch(best, context)
        self._pricing: Pricing | None = None
        self._steps: list[Step] = [self.local_search, Branching(self._frontier)]
        settings, problem = context.settings, best.root.problem
        if not problem.is_limited:  # under a limit, parts would have to share the budget
            self._steps.append(SolvingParts(self._frontier))
            if settings.regions and context.has_lp:
                self._steps.append(Regions(best, context, self.local_search))
        elif settings.pricing and problem.budget >= settings.least_priced_budget:
            self._pricing = Pricing(best, context, self.local_search)
            self._steps.append(self._pricing)

    @property
    def _needs_stronger_steps(self) -> bool:
        """Pricing and the root's parts have searches of their own, which get those steps first."""
        if self._has_stronger_steps or not self._progress.is_slow:
            return False
        is_pricing = self._pricing is not None and self._pricing.share != ASLEEP
        return not is_pricing and not self._frontier.root_has_split

    def _add_stronger_steps(self) -> None:
        best, context, settings = self._best, self._context, self._context.settings
        self._has_stronger_steps = True
        root = context.with_dominant_open(best.root.reduced(best.cutoff_keeping_best))
        if root is None:  # no better solution exists, which the tree will soon show
            return
        if root.spent:  # the reductions have opened facilities, so y is out of date
            root = after_ascent(root, root.problem, context.deadline)
        stronger: list[Step] = []
        if settings.cover_search and not root.problem.is_limited and is_covering(root):
            self._cover_search = CoverSearch(best, context, root, lambda: self.effort)
            stronger.append(self._cover_search)
        if settings.cuts and best is self._whole:
            stronger.append(Cuts(best, context, root))
        if settings.mip:
            stronger.append(MipTurns(best, context, self._progress, len(root.ranked.cost)))
        self._steps = stronger + self._steps

    def _begin_again(self, root: Node) -> None:
        """Replace the steps by those of a root with cuts. Only a cover search goes on as it was."""
        context = replace(self._context, has_lp=True).without("pricing", "cover_search")
        self._begin(Subproblem(self._whole, root), context)
        if self._cover_search is not None:
            self._steps.insert(0, self._cover_search)
