"""The exact solver for one instance: from its lists to the relaxation, and on to the optimum."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from tasks import clock
from tasks.arrays import Floats, Mask
from tasks.errors import InputError
from tasks.exact.bounds import within_cost
from tasks.exact.growing import GrowingForm
from tasks.exact.lp.approach import Approach
from tasks.exact.lp.ascent import SMOOTHING, Estimate
from tasks.exact.lp.linear import Uncertified, Unfinished, finish, solve_lp
from tasks.exact.search.feasibility import LimitTooLow, solution_within_limit
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.proof import ExactSearch
from tasks.exact.settings import SearchSettings
from tasks.instance import Instance, costs_of, question_of
from tasks.model.ranked import Ranked, Service
from tasks.relaxation import Relaxation
from tasks.result import StepStatistics
from tasks.tolerances import LP_ZERO

_SWEEPS_BETWEEN_GROWTH, _FEW_AT_END = 15, 0.003
"""Lists grow after each short round, until only this share of the α is at the end of its list."""
_LEAST_SMOOTHING_IN_TREE = 0.03
"""A branching moves α far more than the last rounds of an LP do, which takes a larger μ."""


class NoSolution(InputError):
    """No solution keeps to the limit, or the time ran out before one was found."""


class LimitInfeasible(NoSolution):
    """It is proven that no solution keeps to the limit."""


class _ListsTooShort(Exception):
    """The best solution leans on stand-ins for facilities that were left out of the lists."""


class ExactSolver:
    """Solves an instance in the solver's form, and gives every result in the instance's terms.

    Call `relax` and then `search`. The best solution is `is_open`, which the caller verifies.
    """

    def __init__(
        self,
        instance: Instance,
        solver: str,
        deadline: float,
        start: Mask | None = None,
        settings: SearchSettings | None = None,
    ) -> None:
        """The `deadline` is that of the relaxation, which includes making the first lists.

        `start` is a feasible solution for the search to begin from.
        """
        self._instance, self._solver, self._settings = instance, solver, settings
        self._deadline = deadline
        self._feasible = start
        self._estimate: Estimate | None = None
        self._best: Incumbent | None = None
        self._last_digits = np.inf
        self._is_relaxed = self._has_searched = False
        self._smoothing = SMOOTHING
        self.guess: Callable[[], Mask] | None = None
        """Gives a feasible solution without the LP, in case that is stopped far from its end."""
        self.lower_bound = 0.0
        """No solution of the instance costs less."""
        self.rests_on_mip = False
        """Whether `lower_bound` relies on the MIP solver's word."""
        self.statistics: tuple[StepStatistics, ...] = ()
        self.lp_failure = ""
        """Why there is no relaxation, if it was for lack of precision."""

    @cached_property
    def _growing(self) -> GrowingForm:
        return GrowingForm(self._instance, self._deadline)

    @property
    def outgrown(self) -> bool:
        """Whether the lists of nearest facilities needed more memory than there is."""
        return self._growing.outgrown

    def relax(
        self, progress: Callable[[], None] = lambda: None, last_digits: float = np.inf
    ) -> Relaxation | None:
        """The relaxation, or None if the time or the memory ran out. There is a bound either way.

        Under a limit, python-mip gets only `last_digits` seconds to finish what the ascent began.
        A call after `search` goes on from where the last one stopped, up to the search's deadline.
        Raises `InputError` if no solution keeps to the limit.
        """
        growing, deadline = self._growing, self._growing.deadline
        self._last_digits = last_digits if growing.problem.is_limited else np.inf
        if growing.problem.is_limited and self._feasible is None:
            self._feasible = self._solution_within_limit(deadline)
        try:
            if growing.can_grow or growing.problem.is_limited:
                found = self._solve_lp_within_memory(deadline, progress)
            else:
                found = solve_lp(growing.problem, self._solver, deadline)
        except Unfinished as stop:
            self._keep_estimate(stop.estimate)
            return None
        except Uncertified as failure:
            self._keep_estimate(failure.estimate)
            self.lp_failure = str(failure)
            return None
        self._keep_estimate(found)
        if growing.outgrown or growing.was_late:
            return None
        relaxation = self._relaxation(found)
        if not self._has_searched:
            self.lower_bound = relaxation.bound
        self._is_relaxed = True
        return relaxation

    def round_estimate(self) -> None:
        """While the LP is under way, find a solution to show. The search does not start from it."""
        self._best = self._incumbent(self._feasible)
        ExactSearch(self._solver, -np.inf, self._settings).prove(self._best)

    def search(self, deadline: float, progress: Callable[[], None], by_mip: bool = False) -> None:
        """Improve the solution and the bound until they meet or the time is up.

        `progress` is called after every turn. With `by_mip`, the MIP solver has the first one.
        """
        growing, start = self._growing, self._feasible
        growing.deadline, self._has_searched = deadline, True
        assert self._estimate is not None
        growing.grow_for_search(self._estimate.alpha)
        smoothing = min(max(self._smoothing, _LEAST_SMOOTHING_IN_TREE), SMOOTHING)
        search = ExactSearch(self._solver, deadline, self._settings, smoothing)

        guess = None if self._is_relaxed or self.guess is None else self.guess()
        while True:
            self._best = best = self._incumbent(start)
            if guess is not None:
                best.offer(growing.form.from_instance(guess, True))
            try:
                with suppress(_ListsTooShort):
                    self._search_present_lists(search, best, progress, by_mip)
            except MemoryError:
                growing.outgrown = True
            self._keep_bound(best.lower_bound, best.rests_on_mip)
            self.statistics = search.statistics.steps
            start = best.is_open[growing.form.number]
            if clock.now() >= deadline or not growing.grow_for(best.is_open.astype(float)):
                return

    def _incumbent(self, start: Mask | None) -> Incumbent:
        """The better of `start` and the rounded estimate, on the present lists."""
        assert self._estimate is not None
        growing = self._growing
        estimate = growing.carried_over(self._estimate)
        estimate = Estimate.at(growing.problem, estimate.alpha, estimate.y, estimate.multiplier)
        hint = None if start is None else growing.form.from_instance(start, True)
        return Incumbent(growing.problem, estimate, hint)

    def _search_present_lists(
        self, search: ExactSearch, best: Incumbent, progress: Callable[[], None], by_mip: bool
    ) -> None:
        """A search under a limit can be long, so it ends once its solution needs longer lists."""
        growing, checked = self._growing, np.inf

        def tell() -> None:
            nonlocal checked
            self._keep_bound(best.lower_bound, best.rests_on_mip)
            progress()
            is_new = best.cost < checked and clock.now() < search.deadline
            if is_new and growing.problem.is_limited and growing.can_grow:
                checked = best.cost
                if growing.form.rows_left_short(best.is_open.astype(float)).any():
                    raise _ListsTooShort

        if by_mip:
            tell()
            search.prove_by_mip(best, tell)
        search.prove(best, tell)

    @property
    def is_open(self) -> Mask:
        """The instance's facilities that the best solution opens."""
        assert self._best is not None
        instance = self._instance
        is_open: Mask = self._best.is_open[self._growing.form.number]
        is_open[question_of(instance).must_open] = True
        # A solution that leans on stand-ins for facilities left out can open too few real ones.
        lacking = question_of(instance).compulsory.max() - is_open.sum()
        if lacking > 0:
            cheapest = np.where(is_open, np.inf, instance.opening_cost).argsort(kind="stable")
            is_open[cheapest[:lacking]] = True
        return is_open

    def _solution_within_limit(self, deadline: float) -> Mask:
        question, growing = question_of(self._instance), self._growing
        search = ExactSearch(self._solver, deadline, self._settings)
        try:
            found = solution_within_limit(growing.problem, search)
        except LimitTooLow as too_low:
            fewest = too_low.fewest + len(question.must_open)
            raise LimitInfeasible(
                f"Infeasible: no solution keeps to max_open = {question.max_open}. With the pairs "
                f"that are allowed, the clients need at least {fewest} facilities. Raise max_open, "
                "allow more pairs, or give a penalty for each connection that is not made."
            ) from None
        if found is None:
            raise NoSolution(
                f"The time ran out before any solution with at most {question.max_open} facilities "
                "was found, and there may be none. Allow more time, or raise max_open."
            )
        return found[growing.form.number]

    def _solve_lp_within_memory(self, deadline: float, progress: Callable[[], None]) -> Estimate:
        """The LP by rounds. If an allocation fails, the last round's estimate still holds."""
        growing = self._growing
        if self._estimate is None:
            approach = Approach(growing.problem, Estimate.initial(growing.problem))
        else:
            start = growing.carried_over(self._estimate)
            approach = Approach(growing.problem, start, self._smoothing)
        self._keep_estimate(approach.estimate)
        try:
            return self._solve_lp_by_rounds(approach, deadline, progress)
        except MemoryError:
            growing.outgrown = True
        assert self._estimate is not None
        raise Unfinished(self._estimate)

    def _solve_lp_by_rounds(
        self, approach: Approach, deadline: float, progress: Callable[[], None]
    ) -> Estimate:
        """Lengthen the lists as α reaches their ends, until the LP needs no stand-in for more."""
        growing = self._growing
        is_near = False
        while True:
            if is_near:
                approach.run(deadline)
            else:
                approach.advance(_SWEEPS_BETWEEN_GROWTH, deadline)
            estimate = approach.estimate
            self._keep_estimate(estimate)
            progress()
            if clock.now() >= deadline:
                raise Unfinished(estimate)
            at_end = growing.share_at_end(estimate.alpha)
            if is_near and not at_end:
                self._smoothing, began = approach.smoothing, clock.now()
                until = min(deadline, began + self._last_digits)
                estimate = finish(growing.problem, approach, self._solver, until)
                self._last_digits -= clock.now() - began
                if not growing.grow_for(estimate.y):
                    return estimate
            is_near = is_near or at_end < _FEW_AT_END
            growing.grow_around(estimate.alpha)
            approach.move_to(growing.problem, growing.carried_over(estimate))

    def _keep_estimate(self, estimate: Estimate) -> None:
        self._estimate = estimate
        self._keep_bound(estimate.bound)

    def _keep_bound(self, bound: float, rests_on_mip: bool = False) -> None:
        bound += self._growing.form.spent
        if bound >= self.lower_bound:
            self.lower_bound, self.rests_on_mip = bound, rests_on_mip

    def _relaxation(self, found: Estimate) -> Relaxation:
        """An optimal solution of the form's LP, with one y and one α for each of the user's."""
        instance, form = self._instance, self._growing.form
        in_form = form.ranked.fill(found.y)
        bound = max(within_cost(found.bound + form.spent, in_form.cost + form.spent), form.spent)
        if question_of(instance).is_plain and form.ranked is self._growing.lists.ranked:
            service = in_form  # The form is the instance itself.
            if in_form.y.tobytes() != found.y.tobytes():
                service = form.ranked.fill(in_form.y)._replace(y=in_form.y)
            duals = found.alpha.copy(), found.reduced_cost.copy()
            return Relaxation(bound, *duals, form.ranked, service, self._solver, found.alpha)
        y = in_form.y[form.number]
        must_open = question_of(instance).must_open
        y[must_open] = 1.0
        alpha = np.bincount(form.client, found.alpha, instance.clients).astype(np.float64)
        reduced_cost = found.reduced_cost[form.number]
        reduced_cost[must_open] += instance.opening_cost[must_open]
        ranked, service = self._service(y)
        row_alpha = found.alpha[form.client.argsort(kind="stable")]
        return Relaxation(bound, alpha, reduced_cost, ranked, service, self._solver, row_alpha)

    def _service(self, y: Floats) -> tuple[Ranked, Service]:
        """The user's clients served from the nearest facility outward, each up to its penalty."""
        instance, lists = self._instance, self._growing.lists
        question = question_of(instance)
        penalty = (
            np.full(instance.clients, np.inf) if question.penalty is None else question.penalty
        )
        while True:
            service = lists.ranked.fill(y)
            if service.cost < np.inf and question.penalty is None:
                return lists.ranked, service._replace(y=y)
            _, client = lists.ranked.pairs_at(service.positions)
            served = np.bincount(client, service.amounts, instance.clients)
            short = (served < instance.requirement - 10 * LP_ZERO) & (lists.horizon < penalty)
            if not short.any() or not y.any():
                made = lists.ranked.cost[service.positions] <= penalty[client]
                return lists.ranked, Service(
                    service.positions[made], service.amounts[made], y, np.nan
                )
            # The solver had no need of these clients' lists, as where their demand is 0.
            if lists is self._growing.lists:
                lists = costs_of(instance).short_lists(
                    question, 2 * instance.requirement, among=y > 0
                )
            else:
                lists.lengthen(np.where(short, 2 * lists.length, 0))
