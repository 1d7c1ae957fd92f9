"""The LP rounding of Guha, Meyerson and Munagala, "A constant factor approximation algorithm for
the fault-tolerant facility location problem" (2003).

Client j has r_j copies. At a threshold θ, the radius of copy k is the least cost at which the
client's cumulative x reaches k − 1 + θ, and its ball is the facilities within that cost.
"""

from typing import NamedTuple, Self

import numpy as np

from tasks.algorithms.steps import augmentation
from tasks.algorithms.steps.reduction import Reduction
from tasks.arrays import Floats, Ints
from tasks.compiled import helper, kernel
from tasks.exact.incidence import PairsByFacility, by_facility
from tasks.instance import Instance
from tasks.model.ranked import Ranked
from tasks.relaxation import Relaxation
from tasks.solution import Solution
from tasks.tolerances import LP_ZERO

_LEAST_THETA = 1e-5
"""A smaller threshold would be lost in the rounding errors of an LP solution."""


def gmm_filtering(
    instance: Instance,
    relaxation: Relaxation,
    theta: float | None = None,
    augment: bool = True,
    thresholds: int = 32,
) -> Solution:
    """Filter the relaxation at θ, open one facility for each cluster of copies, and augment.

    Without a θ, it keeps the cheapest result of up to `thresholds` of them. `rounds` counts those.
    """
    if not relaxation.fractional:
        return Solution(relaxation.y.nonzero()[0], rounds=0)
    reduction = Reduction.of_every_pair(instance)
    ranked = reduction.ranked
    relaxation = reduction.relaxed(relaxation)
    copies = ClientCopies.of(ranked, relaxation.y)
    tried = [theta] if theta else _worth_trying(ranked, relaxation, augment, thresholds)
    columns = by_facility(ranked) if augment else None
    results = []
    for each in tried:
        _, server = copies.filtered(each)
        is_open = np.zeros(ranked.facilities, dtype=bool)
        is_open[server[server >= 0]] = True
        is_open = ranked.completed(is_open)  # Only forbidden pairs leave a client short.
        if columns:
            augmentation.augment(ranked, columns, is_open)
        results.append((augmentation.total_cost(ranked, is_open), is_open))
    _, cheapest = min(results, key=lambda result: result[0])
    return reduction.solution(cheapest, rounds=len(tried))


def _worth_trying(ranked: Ranked, relaxation: Relaxation, augment: bool, most: int) -> list[float]:
    """All thresholds if they are few; else the one that carries the guarantee, and a spread."""
    thetas, bound = proven_bounds(ranked, relaxation, augment)
    if len(thetas) > most:
        spread = np.linspace(len(thetas) - 1, 0, most - 1).round().astype(np.int64)
        thetas = thetas[np.union1d(spread, bound.argmin())]
    tried: list[float] = thetas.tolist()
    return tried


def proven_bounds(ranked: Ranked, relaxation: Relaxation, augment: bool) -> tuple[Floats, Floats]:
    """Each θ past which a radius grows, and 1; and the most that each can cost, if metric."""
    _, client, x = relaxation.support  # for each client, nearest first
    cost = ranked.cost[relaxation._service.positions]
    requirement = ranked.requirement
    first = client.searchsorted(np.arange(ranked.clients))
    total = x.cumsum()
    cumulative = total - (total - x)[first][client]  # the client's x up to and with each pair
    whole, part = np.divmod(cumulative.round(9), 1)
    # The rise to the next cost is in the radius of each copy k with k − 1 + θ > whole + part.
    rise = np.append(np.diff(cost) * (np.diff(client) == 0), 0)
    # The sum of all radii at θ = 1.
    widest = (cost[first] * requirement).sum() + (rise * (requirement[client] - whole)).sum()
    counted = (part > _LEAST_THETA) & (whole < requirement[client])
    thetas, which = np.unique(np.append(part[counted].round(9), 1), return_inverse=True)
    rise_past = np.bincount(which, np.append(rise[counted], 0))
    radii = widest - rise_past[::-1].cumsum()[::-1]  # their sum, at each θ

    opening = float((ranked.opening_cost * relaxation.y).sum())
    service = float((cost * x).sum())
    served = 3 * radii
    if augment and opening > 0:  # what greedy augmentation is proven to make of that service cost
        excess = np.maximum((served - service) / opening, 1)
        served = np.minimum(served, service + opening * (1 + np.log(excess)))
    return thetas, opening / thetas + served


class ClientCopies(NamedTuple):
    """The copies of all clients, ready to be filtered at any threshold.

    Client j's copies are from `start[j]` up to `start[j + 1]`.
    """

    ranked: Ranked
    """Of the facilities that the relaxation uses."""
    columns: PairsByFacility
    column_cost: Floats
    y: Floats
    start: Ints
    client: Ints

    @classmethod
    def of(cls, ranked: Ranked, y: Floats) -> Self:
        used = ranked.restricted(y > 0, ranked.requirement)
        columns = by_facility(used)
        start = np.append(0, ranked.requirement.cumsum())
        client = np.arange(ranked.clients).repeat(ranked.requirement)
        return cls(used, columns, used.cost[columns.position], y, start, client)

    def filtered(self, theta: float) -> tuple[Floats, Ints]:
        """The radius of each copy, and the facility that opens for it."""
        radius = _radii(self.ranked, self.y, self.start, theta)
        weight = np.minimum(self.y / theta, 1)
        return radius, _serve(self, radius, radius.argsort(stable=True), weight)


@kernel
def _radii(ranked: Ranked, y: Floats, start: Ints, theta: float) -> Floats:
    radius = np.empty(start[-1])
    for j in range(len(ranked.requirement)):
        p = ranked.start[j]
        total = y[ranked.facility[p]]
        for k in range(ranked.requirement[j]):
            while total < k + theta - LP_ZERO and p + 1 < ranked.start[j + 1]:
                p += 1
                total += y[ranked.facility[p]]
            radius[start[j] + k] = ranked.cost[p]
    return radius


@kernel
def _serve(copies: ClientCopies, radius: Floats, order: Ints, weight: Floats) -> Ints:
    """Each unserved copy, in order, collects a weight of 1 from its ball, cheapest first.

    The first facility opens. For each client, it serves the lowest unserved copy whose ball holds
    any of the collected facilities.
    """
    ranked, columns, column_cost, _, start, client = copies
    server = np.full(len(radius), -1)
    nearest = np.full(len(ranked.requirement), np.inf)  # of the collected facilities
    met = np.empty(len(ranked.requirement), np.int64)  # the clients with one in their widest ball
    for copy in order:
        if server[copy] >= 0:
            continue
        missing = 1.0
        opened = -1
        count = 0
        while missing > LP_ZERO:
            cheapest = _cheapest_in_ball(ranked, weight, client[copy], radius[copy])
            if cheapest < 0:
                break
            taken = min(weight[cheapest], missing)
            weight[cheapest] -= taken
            missing -= taken
            if opened < 0:
                opened = cheapest
            for q in range(columns.start[cheapest], columns.start[cheapest + 1]):
                j, cost = columns.client[q], column_cost[q]
                if cost <= radius[start[j + 1] - 1] and cost < nearest[j]:
                    if nearest[j] == np.inf:
                        met[count] = j
                        count += 1
                    nearest[j] = cost
        for j in met[:count]:
            for other in range(start[j], start[j + 1]):
                if server[other] < 0 and radius[other] >= nearest[j]:
                    server[other] = opened
                    break
            nearest[j] = np.inf
    return server


@helper
def _cheapest_in_ball(ranked: Ranked, weight: Floats, j: int, radius: float) -> int:
    """The facility that is cheapest to open, of those in the ball with weight left; or −1."""
    cheapest, least = -1, np.inf
    for p in range(ranked.start[j], ranked.start[j + 1]):
        if ranked.cost[p] > radius:
            break
        i = ranked.facility[p]
        if weight[i] > LP_ZERO and ranked.opening_cost[i] < least:
            cheapest, least = i, ranked.opening_cost[i]
    return cheapest
