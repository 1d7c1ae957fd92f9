"""The primal-dual algorithm of Jain and Vazirani (2000), in the form of Sigalas (2013, §3.2)."""

import numpy as np

from tasks.algorithms.steps.conflicts import independent_set
from tasks.algorithms.steps.dual_ascent import AscentRules, ResidualNetwork, raise_duals
from tasks.algorithms.steps.partial import PartialSolution
from tasks.algorithms.steps.reduction import Reduction
from tasks.arrays import Floats, Ints
from tasks.compiled import helper, inlined, kernel
from tasks.errors import InputError
from tasks.instance import Instance
from tasks.model.ranked import Ranked
from tasks.solution import Solution
from tasks.tolerances import SAME_RATIO

_ROOM_FOR_ROUNDING = 1 + 1e-6
"""Far more than the rounding in an ascent can add to an α or to a payment."""


def jv(instance: Instance, step: float = 1.0) -> Solution:
    """Give one more facility to the neediest clients, round after round.

    Their α rises by `step` a tick, or continuously if that is 0.
    """
    return _from_nothing(instance, checked_rules(step, as_in_2013=False))


def jv_2013(instance: Instance, step: float = 1.0) -> Solution:
    """`jv` as the thesis's program ran it, which is what its tables report.

    Only rising clients count toward opening a facility; a client pays a whole step from the tick
    on which it reaches one; an opening stops the clients with α_j − payment + 1 ≥ c_ij; and among
    three or more facilities that a client paid, most conflicts are missed.
    """
    if step <= 0:
        raise InputError(f"jv-2013 needs a step above 0, not {step:g}. Use jv for step 0.")
    return _from_nothing(instance, checked_rules(step, as_in_2013=True))


def checked_rules(step: float, as_in_2013: bool) -> AscentRules:
    if not 0 <= step < np.inf:
        raise InputError(f"step must be a number from 0 up, but is {step}.")
    return AscentRules(float(step), as_in_2013)


def _from_nothing(instance: Instance, rules: AscentRules) -> Solution:
    reduction = Reduction.of_near_pairs(instance)
    reduction.keep_costless_clients()
    no_pairs = np.empty(0, np.int64)
    return reduction.until_long_enough(
        lambda: complete(reduction, PartialSolution(reduction.ranked), no_pairs, rules)
    )


def complete(
    reduction: Reduction, partial: PartialSolution, used: Ints, rules: AscentRules
) -> tuple[Solution, Floats]:
    """Finish a partial solution, whose pairs are at the positions `used` of the ranked lists.

    Also gives the greatest cost that mattered to each client.
    """
    ranked = reduction.ranked
    latest = np.zeros(ranked.clients)
    rounds = 0
    if partial.need.any():
        network = ResidualNetwork.of(ranked)._replace(is_open=partial.is_open)
        network.used[used] = True
        rounds = _rounds(ranked, network, rules, partial.need, latest)
        network.used[used] = False
        partial.record(*ranked.pairs_at(network.used.nonzero()[0]))
    alpha = latest * (rules.step or 1) * (1 + SAME_RATIO)
    reach = alpha + 1 if rules.as_in_2013 else alpha
    return reduction.solution(partial.is_open, rounds, partial.pairs), reach


@kernel
def _rounds(
    ranked: Ranked, network: ResidualNetwork, rules: AscentRules, need: Ints, latest: Floats
) -> int:
    """Open facilities and use pairs until no client is in need, and count the rounds.

    `latest` gets the latest time at which each client stopped in any round.
    """
    rising = np.empty(len(need), np.int64)
    tentative = np.empty(len(network.is_open), np.int64)
    offered = np.empty(len(network.is_open))
    rounds = 0
    while True:
        count = _list_neediest(need, rising)
        if count == 0:
            return rounds
        if not rules.as_in_2013:
            _mark_unaffordable(network, rules.step, rising[:count], offered)
        tight_at, stop_time, witness, paid = raise_duals(network, rules, rising[:count])
        tight = 0
        for i in range(len(tight_at)):
            if tight_at[i] < np.inf:
                tentative[tight] = i
                tight += 1
        for i in independent_set(ranked, rising[:count], tentative[:tight], paid, rules.as_in_2013):
            network.is_open[i] = True
        for k in range(count):
            latest[rising[k]] = max(latest[rising[k]], stop_time[k])
            if network.is_open[ranked.facility[witness[k]]]:
                network.used[witness[k]] = True
                need[rising[k]] -= 1
        rounds += 1


@helper
def _mark_unaffordable(
    network: ResidualNetwork, step: float, rising: Ints, offered: Floats
) -> None:
    """Find the facilities that these clients cannot pay for, however far their α can rise.

    This changes no result, but most facilities of most rounds then cause no event.
    """
    for i in range(len(offered)):
        offered[i] = 0.0
    for j in rising:
        most, end = _greatest_alpha(network, step, j)
        for p in range(network.start[j], end):
            offered[np.uint32(network.facility[p])] += most - network.cost[p]
    for i in range(len(offered)):
        network.unaffordable[i] = offered[i] < network.opening_cost[i] and not network.is_open[i]


@inlined
def _greatest_alpha(network: ResidualNetwork, step: float, j: int) -> tuple[float, int]:
    """A value above any that α_j can reach in this round, and the end of the pairs below it.

    The client stops at an open facility that it does not use yet, or at one that it pays for alone.
    """
    least, p = np.inf, network.start[j]
    while p < network.start[j + 1] and network.cost[p] < least:
        i = np.uint32(network.facility[p])
        price = 0.0 if network.is_open[i] else network.opening_cost[i]
        least = min(least, np.inf if network.used[p] else network.cost[p] + price)
        p += 1
    if step > 0:  # It stops at the next whole step.
        least = step * max(np.ceil(least * _ROOM_FOR_ROUNDING / step), 1.0)
    most = least * _ROOM_FOR_ROUNDING
    while p < network.start[j + 1] and network.cost[p] < most:
        p += 1
    return most, p


@helper
def _list_neediest(need: Ints, neediest: Ints) -> int:
    """Put the clients that lack the most connections into `neediest`, and count them."""
    greatest, count = 1, 0
    for j in range(len(need)):
        if need[j] > greatest:
            greatest = need[j]
            count = 0
        if need[j] == greatest:
            neediest[count] = j
            count += 1
    return count
