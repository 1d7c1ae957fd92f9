"""The exact solver for points whose lists would be long: it first rules out most sites."""

from collections.abc import Callable
from functools import cached_property
from time import perf_counter

import numpy as np

from tasks import clock
from tasks.arrays import Floats, Ints, Mask
from tasks.exact.growing import FIRST_SPARE, GrowingForm, fits_in_memory, seconds_to_list
from tasks.exact.lp.ascent import Estimate
from tasks.exact.search.proof import Standing, Statistics
from tasks.exact.settings import SearchSettings
from tasks.exact.sites.first import first_solution
from tasks.exact.sites.layout import Layout
from tasks.exact.sites.narrowing import Narrowing
from tasks.exact.sites.placing import Guide
from tasks.exact.sites.pricing import Pricer
from tasks.exact.solver import ExactSolver
from tasks.instance import Instance, question_of
from tasks.machine.threads import Threads
from tasks.relaxation import Relaxation

FEW_PAIRS, WORK_FOR_EACH_PAIR = 3_000_000, 4000
"""Lists may have this many pairs, and one more for this many distances that narrowing has computed.
So they take memory only in step with the time that was spent without them."""
_PAIRS_FOR_EACH_ROW = 8
"""A row's part in python-mip's LP takes about as much memory as this many pairs."""
_STALLED, _SMALL_GAP = 0.1, 1e-5
"""Narrowing goes on while a round closes this share of the gap, unless the gap is this small."""
_SPARE_SHARE = 0.3
"""A list has this share more sites than its client's α reaches."""
_SMOOTHING = 0.04
"""The μ with which the ascent on the lists goes on, as a share of what a site is worth."""
_MOST_COUNTED = 500
"""To decide on lists, their lengths are estimated from this many sites."""
_NEGLIGIBLE = 1e-11
"""A reduced cost that is below 0 by this share of the LP's value is rounding."""


class FewSitesSolver(ExactSolver):
    """Rules out sites without lists, and then solves as usual on lists of those that are left.

    Every solution that opens another site costs more than the best one, which is among those that
    are left. So a bound on the lists holds for the instance.
    """

    def __init__(
        self,
        instance: Instance,
        solver: str,
        deadline: float,
        start: Mask | None,
        settings: SearchSettings | None,
        opened: int,
    ) -> None:
        """About `opened` sites will open."""
        super().__init__(instance, solver, deadline, start, settings)
        self._first, self._start = first_solution(instance, opened), start
        self._pricer = Pricer(Threads((settings or SearchSettings()).threads))
        self._narrowing: Narrowing | None = None
        self._listed: Mask | None = None
        """The sites that the lists hold, once there are lists."""
        self.guide: Guide | None = None
        """For `local`: the ascent's y at its first bound on the rows themselves, or at its end."""
        self._record = Statistics()
        self._gap, self._lacks_memory = np.inf, False
        self.lower_bound = _least_opening_cost(instance)

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self._instance)

    @property
    def outgrown(self) -> bool:
        return self._lacks_memory or (self._listed is not None and super().outgrown)

    def round_estimate(self) -> None:
        """Narrowing has found a solution already."""

    def relax(
        self, progress: Callable[[], None] = lambda: None, last_digits: float = np.inf
    ) -> Relaxation | None:
        """The LP on the lists is the instance's if no other site has a negative reduced cost.

        Those that have one are listed too, and the LP is solved again.
        """
        progress()
        if self._listed is None and not self._narrow(self._deadline, progress):
            return None
        while (relaxation := super().relax(progress, last_digits)) is not None:
            assert self._listed is not None
            assert self._estimate is not None
            layout, deadline = self._layout, self._growing.deadline
            reach = self._estimate.alpha[self._rows_in_form()] / layout.rows.weight
            outside = np.flatnonzero(~self._listed)
            try:
                with self._pricer.threads:
                    points = layout.sites.take(outside).points
                    paid = self._pricer.payments(layout.rows, reach, points, deadline)
            except TimeoutError:
                return None
            relaxation.reduced_cost[layout.facility[outside]] -= paid
            reduced_cost = relaxation.reduced_cost[layout.facility[outside]]
            if (least := reduced_cost.min(initial=0)) >= -_NEGLIGIBLE * relaxation.bound:
                return relaxation
            listed = self._listed.copy()
            listed[outside[reduced_cost < -least]] = True  # the next α may well favour these too
            y = self._estimate.y[self._growing.form.number[layout.facility]]
            self._make_lists(listed, reach, y, deadline)
        return None

    def first_guide(self) -> Guide:
        """The `guide` that `relax` would give, with no more work than it takes."""
        self._narrowing = self._begin_narrowing()
        while not self._narrowing.advance(np.inf, lambda: None):
            pass
        return Guide(self._layout, self._narrowing.y)

    def search(self, deadline: float, progress: Callable[[], None], by_mip: bool = False) -> None:
        progress()
        if self._listed is not None or self._narrow(deadline, progress):
            super().search(deadline, progress, by_mip)
        self.statistics = self._record.steps + self.statistics

    @property
    def is_open(self) -> Mask:
        if self._narrowing is None:
            return self._first
        # A solution on the lists may lean on stand-ins, and then cost more than it seems to.
        if self._best is not None:
            found = super().is_open
            if self._layout.cost(np.flatnonzero(found)) <= self._narrowing.placing.cost:
                return found
        return self._layout.facilities_at(self._narrowing.placing.opened)

    def _narrow(self, deadline: float, progress: Callable[[], None]) -> bool:
        """Go on until the sites that are left have been listed. False if that was not reached."""

        def tell() -> None:
            if self._narrowing is not None and self._narrowing.bound is not None:
                self.lower_bound = max(self.lower_bound, self._narrowing.bound.value)
            progress()

        with self._pricer.threads:
            while clock.now() < deadline and not self._lacks_memory:
                if self._narrowing is None:
                    self._narrowing = self._begin_narrowing()
                elif self._take_turn(self._narrowing, deadline, tell) and self._try_lists(deadline):
                    return True
        if self.guide is None and self._narrowing is not None:
            self.guide = Guide(self._layout, self._narrowing.y.copy())
        return False

    def _take_turn(self, narrowing: Narrowing, deadline: float, tell: Callable[[], None]) -> bool:
        """One round of narrowing, which is counted in the statistics."""

        def standing() -> Standing:
            return Standing(clock.now(), perf_counter(), self.lower_bound, narrowing.placing.cost)

        before, work = standing(), self._pricer.work
        has_summed = narrowing.advance(deadline, tell)
        self._record.record("narrowing", self._pricer.work - work, before, standing())
        return has_summed

    def _begin_narrowing(self) -> Narrowing:
        layout = self._layout
        narrowing = Narrowing(layout, self._pricer, layout.sites_at(self._first))
        if self._start is not None:
            narrowing.placing.offer(layout.sites_at(self._start))
        return narrowing

    def _try_lists(self, deadline: float) -> bool:
        """After a new bound: list the sites that are left, if that is now the best way on."""
        narrowing, layout = self._narrowing, self._layout
        assert narrowing is not None
        assert narrowing.bound is not None
        if self._gap == np.inf:  # the first is the same on a slow machine as on a fast one
            self.guide = Guide(layout, narrowing.y.copy())
        cost = narrowing.placing.cost
        before, self._gap = self._gap, cost - narrowing.bound.value
        if _SMALL_GAP * cost < self._gap < (1 - _STALLED) * before:
            return False
        left = narrowing.bound.survivors(cost) | (narrowing.y > 0)
        left[narrowing.placing.opened] = True
        left[narrowing.bound.excess.argmin()] = True  # so that there is one, if none is to open
        rows = np.bincount(layout.client, minlength=self._instance.clients)
        length = self._lengths(left, narrowing.reach, _MOST_COUNTED)
        pairs = int(length @ rows) + _PAIRS_FOR_EACH_ROW * layout.rows.size
        allowed = FEW_PAIRS + self._pricer.work / WORK_FOR_EACH_PAIR
        longest_allowed = (length * min(allowed / pairs, 1)).astype(np.int64)
        self._lacks_memory = not fits_in_memory(longest_allowed, rows, held=0)
        has_time = clock.now() + seconds_to_list(pairs) < deadline
        if pairs <= allowed and has_time and not self._lacks_memory:
            self._make_lists(left, narrowing.reach, narrowing.y, deadline)
        return self._listed is not None

    def _lengths(self, listed: Mask, reach: Floats, most_counted: float = np.inf) -> Ints:
        """For each client, the length of a list of these sites that goes somewhat past its reach.

        Beyond `most_counted` sites, it is estimated from a sample of them.
        """
        layout, sites = self._layout, np.flatnonzero(listed)
        stride = max(int(len(sites) / most_counted), 1)
        sample = layout.sites.take(sites[::stride])
        reached = self._pricer.service(layout.rows, reach, sample.points, np.ones(sample.size))
        most = np.zeros(self._instance.clients)
        np.maximum.at(most, layout.client, reached * stride * (1 + _SPARE_SHARE))
        length: Ints = most.astype(np.int64) + self._instance.requirement + FIRST_SPARE
        return length.clip(max=len(sites))

    def _make_lists(self, listed: Mask, reach: Floats, y: Floats, deadline: float) -> None:
        """List these sites, and begin there from this reach of each row and y of each site."""
        assert self._narrowing is not None
        layout, among = self._layout, self._layout.facilities_at(np.flatnonzero(listed))
        self._growing = GrowingForm(self._instance, deadline, among, self._lengths(listed, reach))
        self._listed, form = listed, self._growing.form
        self._feasible = self._layout.facilities_at(self._narrowing.placing.opened)
        alpha, in_form = np.zeros(form.ranked.clients), form.fixed.astype(float)
        alpha[self._rows_in_form()] = reach * layout.rows.weight
        in_form[form.number[layout.facility]] = y
        self._keep_estimate(Estimate.at(self._growing.problem, alpha, in_form))
        self._smoothing = _SMOOTHING

    def _rows_in_form(self) -> Ints:
        """Where each of the layout's rows is in the solver's form, by client and requirement."""
        form, layout = self._growing.form, self._layout
        ranks = int(self._instance.requirement.max()) + 1
        key = form.client * ranks + form.ranked.requirement
        order = key.argsort()
        return order[key[order].searchsorted(layout.client * ranks + layout.rows.requirement)]


def _least_opening_cost(instance: Instance) -> float:
    """What the facilities cost that must be open, and the cheapest others that are needed."""
    question = question_of(instance)
    others = np.sort(np.delete(instance.opening_cost, question.must_open))
    lacking = max(int(question.compulsory.max()) - len(question.must_open), 0)
    return float(instance.opening_cost[question.must_open].sum() + others[:lacking].sum())
