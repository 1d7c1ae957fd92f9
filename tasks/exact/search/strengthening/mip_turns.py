"""Turns for the MIP solver, beside a tree that has stalled.

The MIP solver has more kinds of cuts than the tree, but its nodes cost far more. So it
gets a short trial, and goes on only if it has raised the bound at least half as far as the tree.
"""

from contextlib import suppress

from tasks.exact.backend import OutOfTime, SolverFailure
from tasks.exact.node import Node
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.projected import ProjectedModel
from tasks.exact.search.step import ASLEEP, AT_ONCE, Context, Step
from tasks.exact.search.strengthening.progress import Progress
from tasks.exact.stopping import Turn

_FIRST_DUE = 20_000_000
"""The effort of the search before the first turn, beside what the model's first LP is to cost."""
_LP_PASSES = 10_000
"""That LP cannot be stopped. Its effort is reckoned at this many passes over the pairs."""
_SMALL_MODEL = 5000
"""For a model with more pairs than this, the passes are reckoned to grow in proportion."""
_LEAST_TRIAL, _TRIAL_SHARE = 100_000_000, 0.1
"""The effort of a trial: at least this, or this share of the search's so far."""
_LITTLE_GAIN, _LONGER_TRIAL = 0.15, 4
"""Beside a tree that has closed less than this share of its gap, a trial is this much longer."""
_EXTENSION = 100
"""A turn that is ahead may last this many trials."""
_STEP_EFFORT = 20_000
"""The effort that is charged for each step of a `Turn`, whatever the model's size."""
_STEP_PASSES = 5
"""Each step is also charged this many passes over the model's pairs."""
_MOST_SOLVES = 6
"""The solves in one turn. Each but the last finds missing rows, or a solution that nearly ties."""


class MipTurns(Step):
    """Gives the MIP solver a turn if the search has stalled, at ever longer intervals."""

    name = "MIP solver"

    def __init__(self, best: Incumbent, context: Context, progress: Progress, pairs: int) -> None:
        """`pairs` is the problem's size after all reductions."""
        self._best, self._context, self._progress = best, context, progress
        self._effort = 0
        first_lp = _LP_PASSES * pairs * max(pairs / _SMALL_MODEL, 1)
        self._due_at = context.settings.patience * (2 * progress.effort + _FIRST_DUE + first_lp)

    @property
    def share(self) -> float:
        is_due = self._search_effort >= self._due_at and self._progress.has_stalled
        return AT_ONCE if is_due else ASLEEP

    @property
    def _search_effort(self) -> int:
        """That of all other steps."""
        return self._progress.effort - self._effort

    def advance(self, work: int) -> int:
        best, effort = self._best, 0
        if (node := best.root.reduced(best.cutoff_keeping_best)) is not None:
            with suppress(OutOfTime, SolverFailure):
                effort = self._solve(node)
        self._due_at = 4 * self._search_effort + effort
        self._effort += effort
        return effort

    def _solve(self, node: Node) -> int:
        """Build the node's model and run the solver on it. Returns the effort."""
        best, problem = self._best, node.problem
        # The solver needs a feasible start, since its word that there is none cannot be trusted.
        start = problem.ranked.completed((best.is_open & problem.undecided) | problem.fixed)
        if problem.count(start) > problem.budget or not problem.undecided.any():
            return 0
        best.offer(start)
        model = ProjectedModel(node, best, self._context.solver, self._context.deadline)
        step = _STEP_EFFORT + _STEP_PASSES * len(problem.ranked.cost)
        trial = int(max(_LEAST_TRIAL, _TRIAL_SHARE * self._search_effort) / step)
        most = _EXTENSION * trial
        if best.bound - best.root.bound < _LITTLE_GAIN * (best.cutoff - best.root.bound):
            trial *= _LONGER_TRIAL
        halfway = (best.root.bound + best.bound) / 2 - model.slack
        turn = Turn(min(trial, most), most, rival=model.objective(halfway))
        costs_have_no_unit = best.margin < 2 * model.slack
        if costs_have_no_unit:
            model.set_aside(start)
        for _ in range(_MOST_SOLVES):
            found, ended = model.solve(start, turn)
            if found is None or not ended or best.proven:
                break
            if not model.add_tight_rows(found) and not model.set_aside(found):
                break
            start = found
            turn.trial = turn.most  # a solver that has ended once is likely to end again
        return turn.steps_taken * step
