"""The primal-dual algorithm of Jain and Vazirani (2000), in the form of Sigalas (2013, §3.2)."""

import numpy as np

from tasks.algorithms.steps.conflicts import independent_set
from tasks.algorithms.steps.dual_ascent import AscentRules, ResidualNetwork, raise_duals
from tasks.algorithms.steps.partial import PartialSolution
from tasks.algorithms.steps.reduction import Reduction
from tasks.arrays import Floats, Ints
from tasks.compiled import helper, kernel
from tasks.errors import InputError
from tasks.instance import Instance
from tasks.model.ranked import Ranked
from tasks.solution import Solution
from tasks.tolerances import SAME_RATIO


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
        rounds = _rounds(ranked, network, rules, partial.need.copy(), latest)
        network.used[used] = False
        partial.connect(*ranked.pairs_at(network.used.nonzero()[0]))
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
    rounds = 0
    while True:
        count = _list_neediest(need, rising)
        if count == 0:
            return rounds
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
