"""The LP rounding of Swamy and Shmoys, "Fault-tolerant facility location" (2003)."""

import numpy as np

from tasks.algorithms.steps.partial import PartialSolution, Users, already_whole
from tasks.algorithms.steps.reduction import Reduction
from tasks.arrays import Floats, Ints
from tasks.instance import Instance
from tasks.relaxation import Relaxation
from tasks.solution import Solution
from tasks.tolerances import LP_ZERO

_SUM_ERROR = 10 * LP_ZERO
"""By how much a sum of several y may miss a whole number that it stands for."""


def ss(instance: Instance, relaxation: Relaxation) -> Solution:
    """Round the relaxation cluster by cluster. At most 4 × LP on metric instances.

    `rounds` counts the clusters.
    """
    if solution := already_whole(instance, relaxation, rounds=0):
        return solution
    reduction = Reduction.of_near_pairs(instance)
    relaxation = reduction.relaxed(relaxation)
    partial = PartialSolution.first_phase(reduction.ranked, relaxation)
    if not relaxation.fractional:
        return reduction.solution(partial.is_open, 0, partial.pairs)
    facility, client, _ = relaxation.support
    users = Users(relaxation)
    opening_cost = reduction.ranked.opening_cost
    y = np.where(partial.is_open, 0.0, relaxation.y)  # the part still in the problem
    clusters = 0
    for j in relaxation.alpha.argsort(kind="stable").tolist():
        if not (need := partial.need[j]):
            continue
        used = facility[client.searchsorted(j) : client.searchsorted(j + 1)]
        cluster, beyond = _cluster(np.sort(used[y[used] > 0]), y, opening_cost, need)
        if beyond < -_SUM_ERROR:
            _finish(partial, j)
            y[partial.is_open] = 0
            continue
        _open_cheapest(reduction, partial, cluster[:need], cluster[need:], users)
        y[cluster] = 0
        if len(cluster) > need and beyond > _SUM_ERROR:
            y[cluster[-1]] = beyond
        clusters += 1
    return reduction.solution(partial.is_open, clusters, partial.pairs)


def _cluster(used: Ints, y: Floats, opening_cost: Floats, need: int) -> tuple[Ints, float]:
    """The cheapest facilities whose y sum to the need, and by how much they pass it."""
    by_cost = used[opening_cost[used].argsort(kind="stable")]
    cluster = by_cost[: y[by_cost].cumsum().searchsorted(need - _SUM_ERROR) + 1]
    return cluster, float(y[cluster].sum() - need)


def _open_cheapest(
    reduction: Reduction, partial: PartialSolution, opened: Ints, unopened: Ints, users: Users
) -> None:
    """Connect the clients that used the opened facilities, then those that used the others."""
    displaced = {j for i in unopened.tolist() for j in users.of(i).tolist()}
    for i in opened.tolist():
        partial.serve(i, users.of(i))
    for i in opened.tolist():
        others = np.array(sorted(displaced.difference(users.of(i).tolist())), dtype=np.int64)
        partial.serve(i, others[reduction.can_serve(i, others)])


def _finish(partial: PartialSolution, j: int) -> None:
    """Where forbidden pairs have left a client short, give it the cheapest additions."""
    ranked = partial.ranked
    own = slice(ranked.start[j], ranked.start[j + 1])
    usable = ranked.facility[own].astype(np.int64)
    added = ranked.cost[own] + np.where(partial.is_open[usable], 0, ranked.opening_cost[usable])
    facility, client = partial.pairs
    added[np.isin(usable, facility[client == j])] = np.inf
    chosen = usable[np.lexsort((usable, added))[: partial.need[j]]]
    partial.connect(chosen, np.full(len(chosen), j))
