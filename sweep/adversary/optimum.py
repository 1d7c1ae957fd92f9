"""A candidate's optimum. With few facilities, trying every set is far quicker than the solver."""

import numpy as np

import tasks
from sweep.adversary.candidate import Candidate, SearchSpace
from tasks.arrays import Floats, Mask

_LARGEST_TABLE = 1_000_000


def is_enumerable(candidate: Candidate) -> bool:
    """Whether the table that `_cheapest_set` would build is small enough."""
    entries: int = 2 ** len(candidate.costs) * len(candidate.requirement)
    return entries * (int(candidate.requirement.max()) + 1) <= _LARGEST_TABLE


def optimal_usage(space: SearchSpace, candidate: Candidate) -> Floats:
    """An optimal solution, as a 1 for each of the candidate's costs that it pays."""
    if is_enumerable(candidate):
        is_open = _cheapest_set(candidate, space.max_open)
    else:
        is_open = np.isin(
            np.arange(len(candidate.costs)), tasks.solve(space.instance(candidate), "1d").open
        )
    open_costs = np.where(is_open[:, None], candidate.costs[:, 1:], np.inf)
    rank = open_costs.argsort(axis=0, kind="stable").argsort(axis=0)
    return np.column_stack([is_open, rank < candidate.requirement]).astype(np.float64)


def _cheapest_set(candidate: Candidate, max_open: int | None) -> Mask:
    """The facilities of an optimal solution, found by pricing every set of them.

    Set s holds facility i if its bit i is 1. Each facility doubles the sets known so far.
    """
    costs, requirement = candidate
    facilities, clients = len(costs), len(requirement)
    opening = np.zeros(2**facilities)
    # service[k, s, j] is what client j pays for its k nearest facilities of set s.
    service = np.zeros((requirement.max() + 1, 2**facilities, clients))
    service[1:, 0] = np.inf
    for i, row in enumerate(costs):
        old, new = slice(2**i), slice(2**i, 2 ** (i + 1))
        opening[new] = opening[old] + row[0]
        np.minimum(service[1:, old], service[:-1, old] + row[1:], out=service[1:, new])
    total = opening + service[requirement, :, np.arange(clients)].sum(axis=0)
    if max_open is not None:
        total[np.bitwise_count(np.arange(len(total))) > max_open] = np.inf
    is_open: Mask = (total.argmin() >> np.arange(facilities)) % 2 == 1
    return is_open
