"""The primal-dual algorithm of Nagarajan and Williamson, "Offline and online facility leasing"."""

import numpy as np

from tasks.algorithms.jv_phases import CONTINUOUS, jv_phases, nearest_unused, without_conflicts
from tasks.algorithms.steps.dual_ascent import AscentResult, ResidualNetwork, ascend
from tasks.algorithms.steps.reduction import Reduction
from tasks.arrays import Floats, Ints, Mask
from tasks.instance import Instance, costs_of
from tasks.model.costs.calendar import CalendarCosts
from tasks.solution import Solution
from tasks.tolerances import SAME_RATIO

_REACH = 3 * (1 + SAME_RATIO)
"""The multiple of its α within which a demand should be served."""


def nw_leasing(instance: Instance, prune: bool = True) -> Solution:
    """Keep tight leases that share no payer, longest first, and buy each three times in a row.

    With `prune`, leases that serve nobody are dropped. `rounds` counts the repairs, which the
    guarantee's conditions make needless. Without leases the method is `jv-phases`.
    """
    if not isinstance(calendar := costs_of(instance), CalendarCosts):
        return jv_phases(instance)
    reduction = Reduction.of_every_pair(instance)
    network = ResidualNetwork.of(reduction.ranked)
    demands = np.arange(reduction.ranked.clients)
    ascent = ascend(network, CONTINUOUS, demands)
    duration = reduction.form.from_instance(calendar.offers[:, 2], stand_ins=0)
    tight = ascent.tight
    longest_first = tight[np.lexsort((ascent.tight_at[tight], -duration[tight]))]
    bought = without_conflicts(network, ascent.paid, longest_first)
    kept = bought[: instance.facilities].nonzero()[0]
    bought[_before_and_after(calendar.offers, kept)] = True
    repairs = _repair(network, ascent, bought, demands)
    if prune:
        serving = network.facility[nearest_unused(network, bought, demands)]
        bought = np.isin(np.arange(len(bought)), serving)
    return reduction.solution(bought, rounds=repairs)


def _before_and_after(offers: Floats, kept: Ints) -> list[int]:
    """The same leases a duration earlier and a duration later, where they are on offer."""
    terms = offers[:, :3].astype(np.int64)
    # Of several offers on the same terms the last one here counts: a kept one, or the cheapest.
    order = np.append((-offers[:, 3]).argsort(stable=True), kept)
    offer = dict(zip(map(tuple, terms[order].tolist()), order.tolist(), strict=True))
    wanted = (
        (site, day, duration)
        for site, start, duration in terms[kept].tolist()
        for day in (max(0, start - duration), start + duration)
    )
    return [offer[each] for each in wanted if each in offer]


def _repair(network: ResidualNetwork, ascent: AscentResult, bought: Mask, demands: Ints) -> int:
    """In turn, each demand with no lease within reach buys its witness. Returns how many did."""

    def stranded(demands: Ints) -> Ints:
        nearest = nearest_unused(network, bought, demands)
        return demands[(nearest < 0) | (network.cost[nearest] > _REACH * ascent.stop_time[demands])]

    repairs = 0
    for demand in stranded(demands).reshape(-1, 1):
        if len(stranded(demand)):
            bought[network.facility[ascent.witness[demand]]] = True
            repairs += 1
    return repairs
