"""Pricing sites: what the rows pay to each, the bound that follows, and the sites it rules out."""

from itertools import pairwise
from math import fsum
from typing import NamedTuple

import numpy as np

from tasks import clock
from tasks.arrays import Floats, Mask
from tasks.exact.sites import sums
from tasks.exact.sites.layout import Rows, Sites
from tasks.machine.threads import Threads
from tasks.model.blocks import BLOCK, DISTANCE_ERROR

_MOST_PAIRS_AT_ONCE = 400_000_000
"""A call of the kernel covers this many pairs, most of them out of reach, between looks at the
clock."""
FEWEST_PAIRS_FOR_THREAD = 4_000_000
"""A smaller share of a sum is done sooner than it is handed to a thread."""
_EPSILON = float(np.finfo(float).eps)


class Bound(NamedTuple):
    """L(α) over some sites, and what opening each of them would add to it."""

    value: float
    excess: Floats
    """No solution that opens a site costs less than `value` plus its excess."""

    def survivors(self, cost: float) -> Mask:
        """The sites that can be open in a solution which costs no more than this."""
        return self.value + self.excess <= cost * (1 + 1e-9)


class Pricer:
    """Runs the sums over pairs on threads. Its results are the same for any number of them."""

    def __init__(self, threads: Threads) -> None:
        self.threads = threads
        self.work = 0
        """The distances computed so far."""

    def payments(
        self, rows: Rows, reach: Floats, sites: Floats, deadline: float = np.inf
    ) -> Floats:
        """What the rows pay to each of these sites. Raises `TimeoutError` at the deadline."""
        radius, count = sums.radii(rows.payers, reach), sites.shape[1]

        def pay(part: slice) -> tuple[Floats, int]:
            if deadline < np.inf and clock.now() >= deadline:
                raise TimeoutError
            some = np.ascontiguousarray(sites[:, part])
            return sums.payments(rows.payers, reach, radius, some)

        found = self.threads.map(pay, self._parts(count, len(reach) * count))
        self.work += sum(pairs for _, pairs in found)
        return np.concatenate([paid for paid, _ in found])

    def service(self, rows: Rows, reach: Floats, sites: Floats, y: Floats) -> Floats:
        """The y that lies within each row's reach."""
        radius, served = sums.radii(rows.payers, reach), np.zeros(len(reach))
        sites, y = np.ascontiguousarray(sites[:, y > 0]), y[y > 0]

        def serve(part: slice) -> None:
            regions = part.start, part.stop
            sums.service(rows.payers, reach, radius, sites, y, regions, served)

        regions = rows.payers.regions.centres.shape[1]
        self.threads.map(serve, self._parts(regions, len(reach) * len(y)))
        return served

    def most_paid(self, rows: Rows, reach: Floats, sites: Floats, deadline: float) -> Floats:
        """The payments, raised by all that rounding can have taken off them.

        The reach is lengthened by the error of a distance. A sum of positive terms is off by at
        most one rounding for each addition: those within a block, and then one for each block.
        """
        longer = reach * (1 + 2 * DISTANCE_ERROR)
        paid = self.payments(rows, longer, sites, deadline)
        return paid * (1 + _EPSILON * (2 * BLOCK + len(reach) // BLOCK))

    def bound(self, rows: Rows, reach: Floats, sites: Sites, deadline: float) -> Bound:
        """L(α) for these rows and sites, with each reach held to its row's cap."""
        reach = np.clip(reach, 0, rows.cap)
        reduced_cost = sites.opening_cost - self.most_paid(rows, reach, sites.points, deadline)
        free = np.sort(reduced_cost[~sites.fixed])
        fixed = sites.size - len(free)
        taken = int(np.clip(np.count_nonzero(free < 0), sites.least - fixed, sites.most - fixed))
        terms = np.concatenate(
            [rows.requirement * rows.weight * reach, reduced_cost[sites.fixed], free[:taken]]
        )
        value = fsum(terms.tolist()) - 4 * _EPSILON * float(np.abs(terms).sum())
        # A further site takes the place of the last one taken, if it must or if that saves money.
        last = free[taken - 1] if taken else -np.inf
        displaced = last if taken == sites.most - fixed else max(last, 0.0)
        return Bound(value, np.where(sites.fixed, 0.0, reduced_cost - displaced).clip(0))

    def _parts(self, count: int, pairs: int) -> list[slice]:
        """Cut the sites or regions into parts: two for each thread, or more if they are long."""
        available = self.threads.available
        shared = min(2 * available, pairs // FEWEST_PAIRS_FOR_THREAD) if available > 1 else 1
        parts = min(max(shared, pairs // _MOST_PAIRS_AT_ONCE, 1), max(count, 1))
        cuts = [count * part // parts for part in range(parts + 1)]
        return [slice(*ends) for ends in pairwise(cuts)]
