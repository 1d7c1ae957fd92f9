"""The whole model as one dense program in highspy. It shares no code with the solver.

x[i, j, k] says that facility i is the k-th of client j, at w_k c_ij. A further column for each
client and rank leaves that connection unmade, at w_k π_j.
"""

from math import fsum, inf

import highspy
import numpy as np
from scipy import sparse

HUGE = 1e9
"""HiGHS cannot be trusted with costs from here on. Its models get `LARGE` in their place."""
LARGE = 1e7


def weights_of(instance):
    ranks = instance.requirement.max()
    return np.ones(ranks) if instance.rank_weights is None else instance.rank_weights[:ranks]


def penalties_of(instance):
    return np.full(instance.clients, inf) if instance.penalty is None else instance.penalty


def cost_by_definition(instance, opened):
    """The objective, written out; inf if these facilities are no solution."""
    limit = inf if instance.max_open is None else instance.max_open
    if len(opened) > limit or not set(instance.must_open) <= set(opened):
        return inf
    weights = weights_of(instance)
    unmade = np.tile(penalties_of(instance), (len(weights), 1))
    nearest = np.sort(np.vstack([instance.service_cost[opened], unmade]), axis=0)
    rank, client = np.nonzero(np.arange(len(weights))[:, None] < instance.requirement)
    if (paid := nearest[rank, client]).max() == inf:
        return inf
    return fsum([*instance.opening_cost[opened], *(weights[rank] * paid)])


class DenseModel:
    """An instance in highspy, with a column for each facility, and for each pair and rank."""

    def __init__(self, instance):
        self.instance, weights = instance, weights_of(instance)
        facilities, requirement = instance.facilities, instance.requirement
        # The last row of `costs` is the penalty, which needs no open facility.
        costs = np.vstack([instance.service_cost, penalties_of(instance)])
        has_rank = np.arange(len(weights)) < requirement[:, None]
        i, j, k = np.nonzero(np.isfinite(costs)[:, :, None] & has_rank)
        column, is_real = facilities + np.arange(len(i)), i < facilities
        pairs, pair = np.unique(i[is_real] * instance.clients + j[is_real], return_inverse=True)
        size = facilities + len(i)

        def ones(rows, row, column):
            return sparse.csr_array((np.ones(len(row)), (row, column)), shape=(rows, size))

        served = ones(requirement.sum(), (requirement.cumsum() - requirement)[j] + k, column)
        linked = ones(len(pairs), pair, column[is_real])
        linked -= ones(len(pairs), np.arange(len(pairs)), pairs // instance.clients)
        counted = ones(1, np.zeros(facilities, int), np.arange(facilities))

        self.highs = highspy.Highs()
        for name, value in ("output_flag", False), ("threads", 1), ("mip_rel_gap", 0.0):
            self.highs.setOptionValue(name, value)
        lower = np.zeros(size)
        lower[instance.must_open] = 1
        self.highs.addVars(size, lower, np.ones(size))
        self._add_rows(served, 1, 1)
        self._add_rows(linked, -inf, 0)
        self._add_rows(counted, -inf, inf if instance.max_open is None else instance.max_open)
        self._cost = np.append(instance.opening_cost, costs[i, j])
        self._weight = np.append(np.ones(facilities), weights[k])

    def lp_range(self):
        """Two numbers between which the LP's value lies, or None if the LP has no solution.

        Huge costs are split into `LARGE` and the rest. The two least sums add up to a lower bound,
        and the solution under `LARGE` gives an upper one. Mostly the two are equal.
        """
        rest = self._weight * np.where(self._cost >= HUGE, self._cost - LARGE, 0)
        least_rest = 0.0
        if rest.any():
            if (x := self._minimise(rest / rest.max())) is None:
                return None
            least_rest = rest @ x
        if (x := self._minimise(self._usual_objective)) is None:
            return None
        value = self._usual_objective @ x
        return value + least_rest, value + rest @ x

    def best_cost(self, seconds):
        """The cost of the best solution that HiGHS finds in this time; inf if none."""
        facilities = self.instance.facilities
        x = self._minimise(self._usual_objective)
        if x is not None and (x[:facilities] % 1).any():
            kinds = np.full(facilities, highspy.HighsVarType.kInteger)
            self.highs.changeColsIntegrality(facilities, np.arange(facilities), kinds)
            self.highs.setOptionValue("time_limit", self.highs.getRunTime() + seconds)
            x = self._minimise(self._usual_objective)
        if x is None:
            return inf
        return cost_by_definition(self.instance, np.flatnonzero(x[:facilities] > 0.5))

    @property
    def _usual_objective(self):
        return self._weight * np.where(self._cost >= HUGE, LARGE, self._cost)

    def _add_rows(self, matrix, lower, upper):
        rows = matrix.shape[0]
        sides = np.full(rows, float(lower)), np.full(rows, float(upper))
        self.highs.addRows(rows, *sides, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def _minimise(self, objective):
        self.highs.changeColsCost(len(objective), np.arange(len(objective)), objective)
        self.highs.run()
        if self.highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        x = np.array(self.highs.getSolution().col_value)
        return np.where(np.abs(x - x.round()) < 1e-9, x.round(), x)
