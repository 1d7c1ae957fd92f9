"""Good solutions: rounding the ascent's y, local search on merged rows, and mixing the results.

Local search starts either from roundings of y or from the best solution. Roundings lead to new
layouts. But where many sites are open, a new layout differs from the best one everywhere, so the
two cannot be mixed region by region. A search from the best solution changes only a few regions.
"""

from typing import NamedTuple

import numpy as np

from tasks import clock
from tasks.arrays import Floats, Ints, Mask
from tasks.exact.problem import Problem
from tasks.exact.search.crossover import crossed
from tasks.exact.search.heuristics.exchanges import exchange_search
from tasks.exact.sites.layout import Layout, Rows, Sites
from tasks.exact.sites.relocating import relocated
from tasks.model.ranked import Ranked

_FINE_GROUPS, _FEWEST_FINE_GROUPS = 300, 8000
"""Sites are settled on this many groups of rows for each open one, and on at least this many."""
_ROUNDINGS = 4
"""The roundings of y that local search starts from in a round."""
_WORK_FOR_EACH_SITE, _FURTHER_SITES, _MOST_MOVES = 600_000, 20, 5000
"""A round's work in local search, for each open site and some more; and the moves of one search."""
_MOST_SEARCHED = 1000
"""With more open sites a local search would take seconds, so a rounding is only settled."""
_BEYOND = 1.5
"""A site beyond a row's list is taken to be this many times as far away as the last one in it."""
_HOTTEST = 0.1
"""The greatest temperature of a local search, as a share of what a site is worth."""


class Placing:
    """The best solution so far, and the search for a better one."""

    def __init__(self, layout: Layout, coarse: Rows, first: Ints) -> None:
        """Local search works on the `coarse` rows. `first` is a solution, as rising sites."""
        self._layout, self._coarse, self._rng = layout, coarse, np.random.default_rng(0)
        self._fine = _fine_rows(layout, len(first))
        self.opened, self.cost = first, layout.cost(layout.facility[first])
        self._starts_from_best = False
        """Where local search starts. This changes after each round that finds nothing better."""

    def offer(self, opened: Ints) -> None:
        """Keep a solution if it is the cheapest on the instance as given."""
        if (cost := self._layout.cost(self._layout.facility[opened])) < self.cost:
            self.opened, self.cost = opened, cost

    def improve(
        self, candidates: Ints, y: Floats, price: float, rows: Rows, deadline: float
    ) -> None:
        """Find a new solution among the `candidates`, and take its better regions into the best.

        `y` is how far each site is open, and `price` is what an open one is worth. A better
        solution is settled on the `rows`, if they are finer than the usual ones.
        """
        before = self.cost
        found = self._searched(np.union1d(candidates, self.opened), y, price, deadline)
        self._take_from(self._layout.sites.feasible(found), price, rows, deadline)
        if self.cost == before:
            self._starts_from_best = not self._starts_from_best

    def _take_from(self, found: Ints, price: float, rows: Rows, deadline: float) -> None:
        """Take the better regions of another solution into the best one."""
        layout, sites = self._layout, self._layout.sites
        found = relocated(layout, self._fine, found, self._rng, deadline)
        if np.array_equal(found, self.opened):
            return
        if clock.now() >= deadline:
            self.offer(found)
            return
        both = _Core(self._fine, sites, np.union1d(found, self.opened), places_for_each=4)
        mixed = sites.feasible(both.mixed(self.opened, found, price))
        if not np.array_equal(mixed, self.opened):
            self.settle(mixed, rows, deadline)

    def settle(self, opened: Ints, rows: Rows, deadline: float) -> None:
        """Move each site of a solution to the best place near it, and offer the result."""
        finer = rows if rows.size > self._fine.size else self._fine
        self.offer(relocated(self._layout, finer, opened, self._rng, deadline))

    def _searched(self, members: Ints, y: Floats, price: float, deadline: float) -> Ints:
        """The best mixture of the local optima that this round's starts lead to."""
        rng, count = self._rng, max(len(self.opened), round(y.sum()), 1)
        if count > _MOST_SEARCHED:
            return _rounded(members, y, rng)
        core = _Core(self._coarse, self._layout.sites, members, len(members) // count + 1)
        searches = 1 if self._starts_from_best else _ROUNDINGS
        work = _WORK_FOR_EACH_SITE * (count + _FURTHER_SITES) // searches
        results = []
        for _ in range(searches):
            temperature = _HOTTEST * price * rng.random() ** 2
            start = self.opened if self._starts_from_best else _rounded(members, y, rng)
            seed = int(rng.integers(2**32))
            results.append(core.searched(start, self.cost, temperature, work, seed))
            if clock.now() >= deadline:
                break
        best = results[0]
        for other in results[1:]:
            best = core.mixed(best, other, price)
        return best


class Guide(NamedTuple):
    """What the algorithm `local` gets in place of a relaxation that was not solved in time."""

    layout: Layout
    y: Floats

    def best_rounding(self, rng: np.random.Generator, count: int) -> Mask:
        """The facilities of the cheapest of this many roundings of y, once each is settled."""
        layout, in_use = self.layout, np.flatnonzero(self.y)
        rows = _fine_rows(layout, round(self.y.sum()))
        starts = [layout.sites.feasible(_rounded(in_use, self.y, rng)) for _ in range(count)]
        found = [relocated(layout, rows, start, rng, np.inf) for start in starts]
        return layout.facilities_at(min(found, key=lambda each: layout.cost(layout.facility[each])))


def _fine_rows(layout: Layout, opened: int) -> Rows:
    return layout.level(max(_FINE_GROUPS * opened, _FEWEST_FINE_GROUPS)).rows


def _rounded(sites: Ints, y: Floats, rng: np.random.Generator) -> Ints:
    """Each of these rising sites with the chance y. Neighbours come together, so none is left far.

    A site is taken where the running sum of y, from a random start, passes a whole number.
    """
    passed = np.floor(y[sites].cumsum() + rng.random())
    return sites[np.flatnonzero(np.diff(passed, prepend=0))]


class _Core:
    """Some of the sites, with a list of the nearest for each row, as the search's methods need."""

    def __init__(self, rows: Rows, sites: Sites, members: Ints, places_for_each: int) -> None:
        """`members` are rising, and include the fixed sites.

        A list has `places_for_each` open site that a row uses, and for two more.
        """
        self._members = members
        length = places_for_each * (int(rows.requirement.max()) + 2)
        self._problem = _listed(rows, sites.take(members), length)

    def searched(self, start: Ints, known: float, temperature: float, work: int, seed: int) -> Ints:
        """The best solution that exchanges reach from `start`. Some solution costs `known`."""
        found, _ = exchange_search(
            self._problem, known, temperature, self._mask(start), seed, _MOST_MOVES, work
        )
        return self._members[found[: len(self._members)]]

    def mixed(self, base: Ints, other: Ints, price: float) -> Ints:
        """The cheapest mixture of two solutions, or `other` if the lists allow none."""
        problem = self._problem
        first, second = (problem.ranked.completed(self._mask(each)) for each in (base, other))
        mixture = crossed(problem, price if problem.is_limited else 0.0, first, second)
        return other if mixture is None else self._members[mixture[: len(self._members)]]

    def _mask(self, opened: Ints) -> Mask:
        is_open = self._problem.fixed.copy()
        is_open[self._members.searchsorted(opened)] = True
        return is_open


def _listed(rows: Rows, sites: Sites, length: int) -> Problem:
    """The problem in which each row uses its nearest sites, or else stand-ins that are always open.

    A stand-in costs the row's penalty, or a guess at the distance of a site beyond its list.
    """
    facility, distance = rows.nearest(sites.points, length)
    cap = rows.cap if length >= sites.size else np.minimum(rows.cap, _BEYOND * distance[:, -1])
    is_listed = distance < cap[:, None]
    stand_ins = int(rows.requirement[cap < np.inf].max(initial=0))
    ranks = np.arange(stand_ins)
    facility = np.hstack([facility, np.tile(sites.size + ranks, (rows.size, 1))])
    distance = np.hstack([distance, np.tile(cap[:, None], stand_ins)])
    may_go_short = (ranks < rows.requirement[:, None]) & (cap < np.inf)[:, None]
    is_listed = np.hstack([is_listed, may_go_short])
    fixed = np.append(sites.fixed, np.ones(stand_ins, dtype=bool))
    ranked = Ranked(
        opening_cost=np.where(fixed, 0.0, np.append(sites.opening_cost, np.zeros(stand_ins))),
        requirement=rows.requirement,
        start=np.append(0, is_listed.sum(axis=1).cumsum()),
        facility=facility[is_listed].astype(np.int32),
        cost=(distance * rows.weight[:, None])[is_listed],
    )
    return Problem.of(ranked, fixed, sites.most - int(sites.fixed.sum()))
