"""The primal-dual algorithm of Jain and Vazirani as published, in "An approximation algorithm for
the fault tolerant metric facility location problem" (2000)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tasks.algorithms.steps.dual_ascent import AscentResult, AscentRules, ResidualNetwork, ascend
from tasks.algorithms.steps.partial import PartialSolution
from tasks.algorithms.steps.reduction import Reduction
from tasks.arrays import Ints, Mask
from tasks.compiled import kernel
from tasks.instance import Instance
from tasks.model.ranked import Ranked
from tasks.solution import Solution
from tasks.tolerances import SAME_COST

CONTINUOUS = AscentRules(step=0.0, as_in_2013=False, tolerance=SAME_COST)


class Phase(NamedTuple):
    """One ascent, after which each of its clients has one more connection."""

    clients: Ints
    ascent: AscentResult
    connections: Ints
    """The position of each client's new pair."""


def jv_phases(instance: Instance) -> Solution:
    """In each phase, every client that lacks the most connections gets one more.

    `rounds` counts the phases, which are as many as the greatest requirement.
    """
    reduction = Reduction.of_every_pair(instance)
    ranked = reduction.ranked
    partial = PartialSolution(ranked)
    for phase in phases(ranked):
        partial.connect(*ranked.pairs_at(phase.connections))
    return reduction.solution(partial.is_open, int(ranked.requirement.max()), partial.pairs)


def phases(ranked: Ranked) -> Iterator[Phase]:
    """Run the phases in turn, from the greatest requirement down to 1."""
    network = ResidualNetwork.of(ranked)
    for lacking in range(ranked.requirement.max(), 0, -1):
        clients = (ranked.requirement >= lacking).nonzero()[0]
        ascent = ascend(network, CONTINUOUS, clients)
        by_time = ascent.tight[ascent.tight_at[ascent.tight].argsort(stable=True)]
        kept = without_conflicts(network, ascent.paid, by_time)
        connections = nearest_unused(network, kept | network.is_open, clients)
        stranded = connections < 0  # by forbidden pairs
        connections[stranded] = ascent.witness[stranded]
        network.used[connections] = True
        network.is_open[ranked.facility[connections]] = True
        yield Phase(clients, ascent, connections)


@kernel
def without_conflicts(network: ResidualNetwork, paid: Mask, tight: Ints) -> Mask:
    """Go through the tight facilities, and keep each that shares no payer with one kept."""
    kept = np.zeros(len(network.opening_cost), np.bool_)
    spent = np.zeros(len(network.start) - 1, np.bool_)  # whether a client paid a kept facility
    for i in tight:
        kept[i] = True
        for q in range(network.column_start[i], network.column_start[i + 1]):
            if spent[network.column_client[q]] and paid[network.column_position[q]]:
                kept[i] = False
                break
        if kept[i]:
            for q in range(network.column_start[i], network.column_start[i + 1]):
                spent[network.column_client[q]] |= paid[network.column_position[q]]
    return kept


@kernel
def nearest_unused(network: ResidualNetwork, among: Mask, clients: Ints) -> Ints:
    """For each client, the position of its nearest new pair among these facilities; or −1."""
    nearest = np.full(len(clients), -1)
    for k, j in enumerate(clients):
        for p in range(network.start[j], network.start[j + 1]):
            if among[network.facility[p]] and not network.used[p]:
                nearest[k] = p
                break
    return nearest
