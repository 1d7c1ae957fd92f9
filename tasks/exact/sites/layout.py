"""An instance of points as weighted rows and as sites, in orders that keep neighbours together."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.exact.form import rows_of
from tasks.exact.sites.first import demand_of, points_of, within_range
from tasks.exact.sites.sums import Payers
from tasks.instance import Instance, question_of
from tasks.model import blocks
from tasks.model.splitting import Hierarchy

_OCTAVES = 24
"""Rows are merged only if their caps are within a factor of 2, or below 2⁻²⁴ of the greatest."""


class Rows(NamedTuple):
    """Each row pays its weight × min(distance, cap) for each of its nearest open sites."""

    payers: Payers
    requirement: Ints
    cap: Floats
    """The penalty as a distance, or inf."""

    @property
    def size(self) -> int:
        return len(self.cap)

    @property
    def points(self) -> Floats:
        return self.payers.blocks.points

    @property
    def weight(self) -> Floats:
        return self.payers.weight

    @property
    def rule(self) -> int:
        return self.payers.blocks.rule

    def nearest(self, sites: Floats, count: int) -> tuple[Ints, Floats]:
        """For each row, its `count` nearest of these points, or all, and their distances."""
        found = blocks.nearest(self.rule, blocks.tree_of(sites), self.points, count)
        return found, blocks.distances(self.rule, self.points, sites, found)


class Level(NamedTuple):
    """The rows at one scale: merged into groups, or as they are. Only those give a bound."""

    rows: Rows
    starts: Ints
    """Each of these rows stands for a run of the instance's, which begins here."""

    def spread_to(self, finer: "Level", values: Floats) -> Floats:
        """Values for this level's rows, repeated for those of a finer level."""
        return values[self.starts.searchsorted(finer.starts, side="right") - 1]


class Sites(NamedTuple):
    """The sites to choose from, and how many of them may open."""

    points: Floats
    opening_cost: Floats
    fixed: Mask
    """Those that must be open. They count toward `least` and `most`."""
    least: int
    most: int

    @property
    def size(self) -> int:
        return len(self.fixed)

    def take(self, chosen: Ints) -> "Sites":
        points = np.ascontiguousarray(self.points[:, chosen])
        return Sites(points, self.opening_cost[chosen], self.fixed[chosen], self.least, self.most)

    def feasible(self, wanted: Ints) -> Ints:
        """The solution nearest to these sites that has the fixed ones, and a number in range."""
        return within_range(self.fixed, self.opening_cost, wanted, self.least, self.most)


class Layout:
    """An instance's rows and sites.

    Rows that every site serves for nothing are left out, which can only lower a bound. So are sites
    that coincide with enough cheaper ones.
    """

    def __init__(self, instance: Instance) -> None:
        self._costs = costs = points_of(instance)
        question, demand = question_of(instance), demand_of(costs)
        ranks = rows_of(instance, demand == 0, np.arange(instance.clients))
        weight = ranks.weight * demand[ranks.client]
        kept = np.flatnonzero((weight > 0) & ~ranks.anywhere)
        may_go_short = ranks.anywhere & (ranks.penalty < np.inf)
        self._needed_by_left_out = ranks.requirement[may_go_short]
        self._penalty_of_left_out = ranks.weight[may_go_short] * ranks.penalty[may_go_short]
        with np.errstate(over="ignore"):
            cap = ranks.penalty[kept] / demand[ranks.client[kept]]
        points = blocks.coordinates(costs.distance, costs.client_places[ranks.client[kept]])
        self._hierarchy = Hierarchy.of(points, weight[kept], _kinds(ranks.requirement[kept], cap))
        order = self._hierarchy.order
        kept, points = kept[order], np.ascontiguousarray(points[:, order])
        payers = Payers.of(blocks.RULES[costs.distance], points, weight[kept])
        self.rows = Rows(payers, ranks.requirement[kept], cap[order])
        self.client: Ints = ranks.client[kept]
        """The instance's client that each row belongs to."""
        self.finest = Level(self.rows, np.arange(len(kept)))

        facility = np.flatnonzero(costs.worth_opening(question))
        points = blocks.coordinates(costs.distance, costs.facility_places[facility])
        order = Hierarchy.of(points, np.ones(len(facility))).order
        self.facility: Ints = facility[order]
        """The instance's facility that each site is."""
        self.sites = Sites(
            points=np.ascontiguousarray(points[:, order]),
            opening_cost=instance.opening_cost[self.facility],
            fixed=np.isin(self.facility, question.must_open),
            least=int(question.compulsory.max()),
            most=len(facility) if question.limit is None else min(question.limit, len(facility)),
        )
        self._tree = blocks.tree_of(self.sites.points)

    def level(self, groups: int) -> Level:
        """The rows merged into about this many groups, or as they are if that gains little."""
        rows = self.rows
        if 2 * groups >= rows.size:
            return self.finest
        starts = self._hierarchy.starts(groups)
        if len(starts) < groups:  # no more rows differ, so the next level would be the same
            starts = np.union1d(starts, np.arange(groups) * rows.size // groups)
        weight = np.add.reduceat(rows.weight, starts)
        points = blocks.centroids(rows.rule, rows.points, rows.weight, starts)
        cap = np.add.reduceat(rows.weight * rows.cap, starts) / weight
        payers = Payers.of(blocks.unrounded(rows.rule), points, weight)
        return Level(Rows(payers, rows.requirement[starts], cap), starts)

    def sites_near(self, points: Floats, count: int) -> Ints:
        """For each point, a row of its nearest sites."""
        return blocks.nearest(self.rows.rule, self._tree, points, count)

    def sites_at(self, is_open: Mask) -> Ints:
        """The sites that these facilities are, or that lie in their places."""
        sites = np.flatnonzero(is_open[self.facility])
        others = np.setdiff1d(np.flatnonzero(is_open), self.facility)
        places = blocks.coordinates(self._costs.distance, self._costs.facility_places[others])
        return self.sites.feasible(np.union1d(sites, self.sites_near(places, 1)))

    def facilities_at(self, sites: Ints) -> Mask:
        """The instance's facilities that these sites are."""
        chosen = np.zeros(self._costs.facilities, dtype=bool)
        chosen[self.facility[sites]] = True
        return chosen

    def cost(self, facilities: Ints) -> float:
        """What a feasible solution costs, from the instance's own numbers."""
        costs, rows = self._costs, self.rows
        ranks = int(rows.requirement.max())
        distance = np.full((rows.size, ranks), np.inf)
        if len(facilities):
            places = costs.facility_places[facilities]
            tree = blocks.tree_of(blocks.coordinates(costs.distance, places))
            found = blocks.nearest(rows.rule, tree, rows.points, ranks)
            clients = costs.client_places[self.client, None]
            distance[:, : found.shape[1]] = costs.rule.between(places[found], clients)
        is_used = np.arange(ranks) < rows.requirement[:, None]
        service = np.minimum(distance, rows.cap[:, None]).sum(axis=1, where=is_used) * rows.weight
        unmade = (self._needed_by_left_out - len(facilities)).clip(0)
        penalties = unmade * self._penalty_of_left_out
        return float(costs.opening_cost[facilities].sum() + service.sum() + penalties.sum())


def _kinds(requirement: Ints, cap: Floats) -> Ints:
    """A number for each row, which only rows that may be merged have in common."""
    octave = np.zeros(len(cap), np.int64)
    if (is_finite := cap < np.inf).any():
        exponent = np.frexp(cap[is_finite])[1]
        octave[is_finite] = 1 + (exponent.max() - exponent).clip(max=_OCTAVES)
        octave[cap == 0] = 1 + _OCTAVES
    return requirement * (_OCTAVES + 2) + octave
