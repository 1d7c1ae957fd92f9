"""Raising the bound and lowering the cost, until few sites can still be in a better solution.

Each round has three steps:

1. *Ascend* on a core of the sites. The first rounds do so on rows that are merged into groups, and
   each level has four times the groups of the last, down to the rows themselves.
2. *Price* the other sites, and let those into the core that most deserve to open. Only the pricing
   of all sites by all rows gives a bound.
3. *Place* sites, guided by the ascent's y.

Avella, Boccia, Salerno and Vasilyev (2012) also bound large p-median problems on merged clients.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tasks import clock
from tasks.arrays import Floats, Ints
from tasks.exact.lp.quasi_newton import Dual, QuasiNewton
from tasks.exact.sites.layout import Layout, Rows
from tasks.exact.sites.placing import Placing
from tasks.exact.sites.pricing import Bound, Pricer
from tasks.model.blocks import centroids
from tasks.model.splitting import Hierarchy

_GROUPS_FOR_EACH_SITE, _FEWEST_GROUPS = 30, 1500
"""The first level has this many groups for each open site, and at least this many."""
_FINER = 4
"""Each level has this many times the groups of the last."""
_ROUNDS_AT_FIRST, _ROUNDS_AT_EACH = 4, 2
"""The rounds at the first level, and at each later one."""
_FIRST_PLACING = 2
"""The round, counted from 1, from which on y is good enough to round."""
_STAGES, _EVALUATIONS = 4, 15
"""An ascent moves ȳ this many times, each after summing the core's pairs this many times."""
_FIRST_SMOOTHING, _SMOOTHING = 0.2, 0.04
"""μ as a share of what a site is worth. It halves from round to round, down to the second."""
_TRIAL_SITES = 1000
"""The sites of a trial sum, which tells what a whole one takes."""
_MARGIN = 1.25
"""The last bound is begun this multiple of its expected time before the deadline."""
_LEAST_STEP = 0.05
"""A row's steps follow its reach, raised by this share of the mean."""


class _Count(NamedTuple):
    """A number of sites, which grows with the number that are open."""

    for_each_open: int
    more: int

    def at(self, opened: int) -> int:
        return self.for_each_open * opened + self.more


_SPREAD = _Count(6, 100)
"""The sites that are spread as the demand is. The first cores have them, and so does placing."""
_PRICED = _Count(40, 6000)
"""The sample of the sites that is priced when not all are."""
_BEST_OVERALL, _BEST_OF_REGION = _Count(15, 200), _Count(4, 100)
"""A core has the sites of least reduced cost, and the best one of each of some regions."""
_NEIGHBOURS = 8
"""The sample that is priced also has this many neighbours of each site in use."""


class _CorePairs(NamedTuple):
    """The sums that the ascent asks for, over one level's rows and the core's sites."""

    pricer: Pricer
    rows: Rows
    points: Floats

    def payments(self, reach: Floats) -> Floats:
        return self.pricer.payments(self.rows, reach, self.points)

    def service(self, reach: Floats, y: Floats) -> Floats:
        return self.pricer.service(self.rows, reach, self.points, y)


class Narrowing:
    """The rounds under way. They can be stopped at a deadline, and continued."""

    def __init__(self, layout: Layout, pricer: Pricer, first: Ints) -> None:
        """`first` is a solution, as rising sites."""
        self._layout, self._pricer = layout, pricer
        groups = max(_GROUPS_FOR_EACH_SITE * len(first), _FEWEST_GROUPS)
        self._level = layout.level(groups * min(int(layout.rows.requirement.max()), _FINER))
        rows = self._level.rows
        self.placing = Placing(layout, rows, first)
        self.y = np.zeros(layout.sites.size)
        self.y[first] = 1
        self.bound: Bound | None = None
        """The best that was summed over all pairs."""
        self._reach = _first_reach(layout, rows, first)
        self._spread = _spread_out(layout, rows, _SPREAD.at(len(first)))
        self._core = np.union1d(self._spread, first)
        self._price = self.placing.cost / (2 * max(len(first), 1)) or 1.0
        """What a site is worth. In the plane, one more saves about this share of the cost."""
        self._rounds = self._work_at_bound = 0
        self._work_for_bound, self._seconds_for_bound = np.inf, 0.0
        """What summing a bound takes. Until one is summed, these are estimates."""
        self._seconds_for_placing = 0.0

    @property
    def reach(self) -> Floats:
        """The present reach of each of the instance's rows."""
        finest = self._layout.finest
        if self.placing.cost == 0:  # then 0 is optimal, and anything more only adds rounding
            return np.zeros(finest.rows.size)
        return np.minimum(self._level.spread_to(finest, self._reach), finest.rows.cap)

    def advance(self, deadline: float, progress: Callable[[], None]) -> bool:
        """One round. True if it has summed a bound from an ascent on the rows themselves.

        Sums of bounds take at most half of the work. One more is made before the deadline.
        """
        self._rounds += 1
        last_start = deadline - _MARGIN * self._seconds_for_bound
        has_time = clock.now() < last_start
        self._ascend(last_start if has_time else deadline)
        is_finest = self._level is self._layout.finest
        is_due = self._pricer.work - self._work_at_bound >= self._work_for_bound
        is_last = has_time and clock.now() + self._seconds_for_placing >= last_start
        has_summed = False
        with suppress(TimeoutError):
            if is_due or is_last:
                bound = self._sum_bound(deadline)
                has_summed = is_finest
            if has_summed:
                self._choose_core(np.arange(len(self.y)), bound)
            else:
                self._price_sample(deadline)
            if self._rounds == 1:
                self._estimate_bound(deadline)
        progress()
        began = clock.now()
        if self._rounds >= _FIRST_PLACING and began < deadline:
            candidates = np.union1d(self._core, self._spread)
            self.placing.improve(candidates, self.y, self._price, self._level.rows, deadline)
        later_rounds = self._rounds - _ROUNDS_AT_FIRST
        if later_rounds >= 0 and later_rounds % _ROUNDS_AT_EACH == 0 and clock.now() < deadline:
            self._refine(deadline)
        self._seconds_for_placing = clock.now() - began
        progress()
        return has_summed

    def _ascend(self, deadline: float) -> None:
        rows, core = self._level.rows, self._layout.sites.take(self._core)
        dual = Dual(
            _CorePairs(self._pricer, rows, core.points),
            rows.weight,
            rows.requirement,
            rows.cap,
            core.opening_cost,
            core.fixed,
            core.least,
            core.most,
        )
        mean = np.average(self._reach, weights=rows.weight) or self._price / rows.weight.sum()
        scale = self._reach + _LEAST_STEP * mean
        ascent = QuasiNewton(dual, self._reach, self.y[self._core], scale)
        share = max(_FIRST_SMOOTHING * 0.5 ** (self._rounds - 1), _SMOOTHING)
        for _ in range(_STAGES):
            ascent.advance(_EVALUATIONS, share * self._price, deadline)
        self._reach, self.y[self._core] = ascent.reach, ascent.y
        # Costs that no choice of sites avoids, such as an outlier's, make the first guess too high.
        if (chosen := ascent.y * ~core.fixed).any():
            paid = np.average(dual.pairs.payments(ascent.reach), weights=chosen)
            self._price = float(np.clip(paid, self._price / 10, 2 * self._price)) or self._price

    def _sum_bound(self, deadline: float) -> Bound:
        """Price all sites by all rows."""
        layout, pricer = self._layout, self._pricer
        began, before = clock.now(), pricer.work
        bound = pricer.bound(layout.rows, self.reach, layout.sites, deadline)
        self._seconds_for_bound = clock.now() - began
        self._work_for_bound, self._work_at_bound = pricer.work - before, pricer.work
        if self.bound is None or bound.value > self.bound.value:
            self.bound = bound
        return bound

    def _price_sample(self, deadline: float) -> None:
        """Price some sites by the present level's rows. What that gives is no bound."""
        layout, sites, rows = self._layout, self._layout.sites, self._level.rows
        stride = max(sites.size // _PRICED.at(self._opened), 1)
        near = layout.sites_near(sites.points[:, self.y > 0], _NEIGHBOURS)
        sample = np.arange(self._rounds % stride, sites.size, stride)
        sample = np.unique(np.concatenate([sample, near.ravel(), self._core]))
        self._choose_core(
            sample, self._pricer.bound(rows, self._reach, sites.take(sample), deadline)
        )

    def _estimate_bound(self, deadline: float) -> None:
        """Find out what summing a bound would take, by a trial on a few of the sites."""
        layout, pricer, reach = self._layout, self._pricer, self.reach
        stride = max(layout.sites.size // _TRIAL_SITES, 1)
        began, before = clock.now(), pricer.work
        pricer.payments(layout.rows, reach, layout.sites.points[:, ::stride], deadline)
        self._seconds_for_bound = (clock.now() - began) * stride
        self._work_for_bound = (pricer.work - before) * stride

    def _choose_core(self, priced: Ints, found: Bound) -> None:
        """Neighbours have much the same reduced cost, so only the best of every three may enter."""
        excess, opened = found.excess, self._opened
        entering = _least_of_each(excess, len(priced) // 3 + 1)
        best = entering[excess[entering].argsort(kind="stable")[: _BEST_OVERALL.at(opened)]]
        regional = _least_of_each(excess, _BEST_OF_REGION.at(opened))
        kept = [priced[best], priced[regional], np.flatnonzero(self.y), self.placing.opened]
        if self._rounds < _ROUNDS_AT_FIRST:
            kept.append(self._spread)
        self._core = np.unique(np.concatenate(kept))

    def _refine(self, deadline: float) -> None:
        """Go on to the next level, if there is one."""
        if (coarser := self._level) is not self._layout.finest:
            self._level = self._layout.level(_FINER * coarser.rows.size)
            self._reach = coarser.spread_to(self._level, self._reach)
            self.placing.settle(self.placing.opened, self._level.rows, deadline)

    @property
    def _opened(self) -> int:
        return max(round(self.y.sum()), 1)


def _first_reach(layout: Layout, rows: Rows, opened: Ints) -> Floats:
    """Halfway from the farthest site that a row uses to the next, where α of a whole y lies."""
    ranks = int(rows.requirement.max()) + 1
    distance = np.full((rows.size, ranks), np.inf)
    if len(opened):
        _, found = rows.nearest(layout.sites.take(opened).points, ranks)
        distance[:, : found.shape[1]] = found
    distance = np.minimum(distance, rows.cap[:, None])
    used, following = (distance[np.arange(rows.size), rows.requirement + k] for k in (-1, 0))
    reach: Floats = (used + np.minimum(following, 2 * used + np.median(used))) / 2
    return reach


def _spread_out(layout: Layout, rows: Rows, count: int) -> Ints:
    """The sites nearest to the middles of about this many cells of rows."""
    cells = Hierarchy.of(rows.points, rows.weight)
    points, weight = rows.points[:, cells.order], rows.weight[cells.order]
    return np.unique(
        layout.sites_near(centroids(rows.rule, points, weight, cells.starts(count)), 1)
    )


def _least_of_each(values: Floats, runs: int) -> Ints:
    """Where the least value is, in each of this many runs of equal length."""
    run = np.arange(len(values)) * min(runs, len(values)) // len(values)
    return np.lexsort((values, run))[np.flatnonzero(np.diff(run, prepend=-1))]
