"""The dense model, as a competent user would write it: the LP, then the MIP only if need be.

It has a variable and a row for each usable pair. It is the benchmarks' baseline and the tests'
oracle, and shares no code with the product's own models. It knows the limit `max_open`, but neither
weights nor penalties.
"""

from time import monotonic
from typing import NamedTuple

import highspy
import mip
import numpy as np
from scipy import sparse

from tasks import Instance, LeasingInstance
from tasks.exact.backend import muted_stdout


class UsablePairs(NamedTuple):
    """An instance as a list of its usable pairs."""

    opening_cost: np.ndarray
    requirement: np.ndarray
    facility: np.ndarray
    client: np.ndarray
    cost: np.ndarray
    max_open: int | None


class PeerResult(NamedTuple):
    """What a peer found. The cost is infinite if it reached a limit with no solution."""

    lp_bound: float
    cost: float
    proven: bool


def pairs_of(instance: Instance) -> UsablePairs:
    if isinstance(instance, LeasingInstance):
        return _leasing_pairs(instance)
    facility, client = np.isfinite(instance.service_cost).nonzero()
    cost = instance.service_cost[facility, client]
    return UsablePairs(
        instance.opening_cost, instance.requirement, facility, client, cost, instance.max_open
    )


def _leasing_pairs(instance: LeasingInstance) -> UsablePairs:
    """The thesis's formulation, less the variables that its availability rows hold at 0."""
    site, start, duration, price = np.array(instance.offers).T
    customer, day = instance.demand.nonzero()
    lease, demand = ((start[:, None] <= day) & (day < (start + duration)[:, None])).nonzero()
    cost = instance.daily_cost[site[lease].astype(int), customer[demand]]
    return UsablePairs(price, np.ones(len(day)), lease, demand, cost, instance.max_open)


def dense_in_mip(instance: Instance) -> PeerResult:
    """Peer A: python-mip and CBC."""
    pairs = pairs_of(instance)
    opening_cost, requirement, facility, client, cost, max_open = pairs
    model = mip.Model(solver_name="CBC")
    model.verbose = 0
    model.threads = 1
    model.max_mip_gap = 0
    y = [model.add_var(obj=price, var_type=mip.BINARY) for price in opening_cost.tolist()]
    serving: list[list[mip.Var]] = [[] for _ in requirement]
    for i, j, price in zip(facility.tolist(), client.tolist(), cost.tolist(), strict=True):
        x = model.add_var(obj=price)
        model.add_constr(mip.LinExpr([x, y[i]], [1, -1], 0, "<"))
        serving[j].append(x)
    for own, need in zip(serving, requirement.tolist(), strict=True):
        model.add_constr(mip.LinExpr(own, [1] * len(own), -need, ">"))
    if max_open is not None:
        model.add_constr(mip.xsum(y) <= max_open)
    with muted_stdout():
        model.optimize(relax=True)
        lp_bound = model.objective_value
        proven = _whole(np.array([variable.x for variable in y]))
        proven = proven or model.optimize() == mip.OptimizationStatus.OPTIMAL
    return PeerResult(lp_bound, _cost(pairs, np.array([variable.x for variable in y])), proven)


def dense_in_highspy(
    instance: Instance, time_limit: float = np.inf, node_limit: int = highspy.kHighsIInf
) -> PeerResult:
    """Peer B: the model loaded as arrays into highspy, on one thread.

    Unlike a time limit, a limit on nodes gives the same answer on every machine.
    """
    deadline = monotonic() + time_limit
    pairs = pairs_of(instance)
    facilities = len(pairs.opening_cost)
    highs = highspy.Highs()
    for name, value in ("output_flag", False), ("threads", 1), ("mip_rel_gap", 0.0):
        highs.setOptionValue(name, value)
    highs.setOptionValue("time_limit", float(time_limit))
    highs.setOptionValue("mip_max_nodes", node_limit)
    highs.passModel(_dense_lp(pairs))
    y_columns = np.arange(facilities, dtype=np.int32)
    if pairs.max_open is not None:
        highs.addRow(-np.inf, pairs.max_open, facilities, y_columns, np.ones(facilities))
    if not _solved(highs):
        return PeerResult(np.nan, np.inf, False)
    lp_bound = highs.getObjectiveValue()
    y = np.array(highs.getSolution().col_value[:facilities])
    if _whole(y):
        return PeerResult(lp_bound, _cost(pairs, y), True)
    kinds = np.full(facilities, highspy.HighsVarType.kInteger)
    highs.changeColsIntegrality(facilities, y_columns, kinds)
    highs.setOptionValue("time_limit", max(deadline - monotonic(), 0.0))
    proven = _solved(highs)
    found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    y = np.array(highs.getSolution().col_value[:facilities])
    return PeerResult(lp_bound, _cost(pairs, y) if found else np.inf, proven)


def _solved(highs: highspy.Highs) -> bool:
    """False at a limit. Any other stop raises, or it would count as a win for us."""
    highs.run()
    status = highs.getModelStatus()
    known = highspy.HighsModelStatus
    if status not in (known.kOptimal, known.kTimeLimit, known.kSolutionLimit):
        raise RuntimeError(f"highspy stopped with the status {status.name}")
    return status == known.kOptimal


def _dense_lp(pairs: UsablePairs) -> highspy.HighsLp:
    """Columns y then x; rows Σ x ≥ r, then x − y ≤ 0."""
    m, n = len(pairs.opening_cost), len(pairs.requirement)
    count = len(pairs.cost)
    pair = np.arange(count)
    rows = np.concatenate([pairs.client, n + pair, n + pair])
    columns = np.concatenate([m + pair, m + pair, pairs.facility])
    values = np.concatenate([np.ones(2 * count), -np.ones(count)])
    matrix = sparse.csc_array((values, (rows, columns)), shape=(n + count, m + count))
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = np.concatenate([pairs.opening_cost, pairs.cost])
    lp.col_lower_, lp.col_upper_ = np.zeros(m + count), np.ones(m + count)
    lp.row_lower_ = np.concatenate([pairs.requirement, np.full(count, -np.inf)])
    lp.row_upper_ = np.concatenate([np.full(n, np.inf), np.zeros(count)])
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    return lp


def _cost(pairs: UsablePairs, y: np.ndarray) -> float:
    """Of a whole y, with each client on its nearest open facilities."""
    usable = y[pairs.facility] > 0.5
    order = np.lexsort((pairs.cost[usable], pairs.client[usable]))
    client, cost = pairs.client[usable][order], pairs.cost[usable][order]
    rank = np.arange(len(client)) - client.searchsorted(client)
    return float(pairs.opening_cost[y > 0.5].sum() + cost[rank < pairs.requirement[client]].sum())


def _whole(y: np.ndarray) -> bool:
    return bool(np.abs(y - y.round()).max() < 1e-6)
