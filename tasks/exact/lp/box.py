"""The LP in python-mip: the dual of the projected model, in a box around an estimate of α.

Inside a box, most facilities keep the sign of their reduced cost: they stay closed or open, and
need no row. Each α_j is its lower end plus one bounded variable δ for each segment between the
costs that lie in the box. With ρ taken at the lower corner:

    max Σ gain × δ − Σ z_i     Σ (δ of the segments beyond c_ij) − z_i ≤ ρ_i,   z ≥ 0

where a segment gains r_j less the open facilities that it lies beyond. The row duals are y. That
is a row for each undecided facility, where the primal form has about three for each client.

Under a limit, λ is its lower end plus one more bounded variable, which eases every row.
"""

import numpy as np

from tasks import clock
from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import kernel
from tasks.exact.backend import OutOfTime, Rows, solve_linear
from tasks.exact.lp.ascent import Estimate, reduced_costs
from tasks.exact.problem import NO_LIMIT, Problem
from tasks.model.limits import check_free_memory
from tasks.model.ranked import Ranked
from tasks.tolerances import LP_ZERO, SAME_COST

_MOST_ENTRIES = 20_000_000
"""Of the LP's matrix, beyond one for each pair. They can grow as the square of a list's length."""
_BYTES_PER_ENTRY, _BYTES_PER_COLUMN = 80, 600
"""About what python-mip and the solver take together."""


class BoxTooLarge(Exception):
    """The LP of a box this wide would take too much memory."""


def best_in_box(
    problem: Problem,
    centre: Estimate,
    radius: float,
    solver: str,
    deadline: float,
    reach: Floats | float = 1.0,
) -> Estimate:
    """The α with the greatest bound within `radius` of the centre, and its y.

    With `reach`, each α_j may move that multiple of the radius.
    """
    if clock.now() >= deadline:
        raise OutOfTime
    sides = radius * reach
    low, high = centre.alpha - sides, centre.alpha + sides
    lowest, highest = _range_of_multiplier(problem, centre.multiplier, radius)
    at_corner, is_open, undecided = _facilities(problem, low, high, lowest, highest)
    client, gain, length, last = _segments(problem.ranked, low, high, is_open, undecided)
    entries = _entries(problem.ranked, client, last, undecided)
    if entries > _MOST_ENTRIES + len(problem.ranked.cost):
        raise BoxTooLarge
    # A solver that cannot allocate ends the process, so the memory is checked beforehand.
    check_free_memory(_BYTES_PER_ENTRY * entries + _BYTES_PER_COLUMN * len(client))
    start, variable, value = _rows(problem.ranked, client, last, undecided, problem.is_limited)

    # In units of the radius every number is near 1, whatever the scale and offset of the costs.
    slacks = max(len(start) - 1, 1)  # python-mip refuses a model with no variable
    cost, upper = _columns(problem, gain, length, slacks, is_open, highest - lowest)
    rows = Rows(start, variable, value, at_corner[undecided] / -radius)
    values, duals = solve_linear(solver, cost, upper / radius, rows, deadline)

    alpha = low + radius * np.bincount(client, values[: len(client)], len(low))
    y = is_open.astype(np.float64)
    y[undecided] = duals
    return Estimate.at(problem, alpha, y, lowest + radius * values[-1])


def _range_of_multiplier(problem: Problem, centre: float, radius: float) -> tuple[float, float]:
    """λ may move as far as the payments to a typical open facility can."""
    if not problem.is_limited:
        return 0.0, 0.0
    payers = max(problem.ranked.requirement.sum() / max(problem.budget, 1), 1.0)
    return float(max(centre - payers * radius, 0.0)), float(centre + payers * radius)


@kernel
def held_back(ranked: Ranked, alpha: Floats, y: Floats) -> Mask:
    """The clients whose α the box kept from its best value: too little or too much y lies below."""
    found = np.zeros(len(alpha), np.bool_)
    for j in range(len(alpha)):
        below = up_to = 0.0
        margin = SAME_COST * abs(alpha[j])
        for p in range(ranked.start[j], ranked.start[j + 1]):
            if ranked.cost[p] > alpha[j] + margin:
                break
            up_to += y[ranked.facility[p]]
            if ranked.cost[p] < alpha[j] - margin:
                below += y[ranked.facility[p]]
        found[j] = not below - LP_ZERO <= ranked.requirement[j] <= up_to + LP_ZERO
    return found


@kernel
def _facilities(
    problem: Problem, low: Floats, high: Floats, lowest: float, highest: float
) -> tuple[Floats, Mask, Mask]:
    """ρ at the lower corner, the facilities that are open in the whole box, and the undecided."""
    at_corner, least = reduced_costs(problem.ranked, low)[0], reduced_costs(problem.ranked, high)[0]
    is_open, undecided = problem.fixed.copy(), np.zeros(len(at_corner), np.bool_)
    for i in range(len(at_corner)):
        if not problem.fixed[i]:
            at_corner[i] += lowest
            is_open[i] = at_corner[i] + (highest - lowest) <= 0
            undecided[i] = least[i] + lowest < 0 and not is_open[i]
    return at_corner, is_open, undecided


@kernel
def _columns(
    problem: Problem, gain: Floats, length: Floats, slacks: int, is_open: Mask, width: float
) -> tuple[Floats, Floats]:
    """The costs and upper bounds of δ, z and, under a limit, λ, whose range has this `width`."""
    count = len(gain) + slacks + (problem.budget != NO_LIMIT)
    cost, upper = np.full(count, 1.0), np.full(count, np.inf)
    for k in range(len(gain)):
        cost[k], upper[k] = -gain[k], length[k]
    if problem.budget != NO_LIMIT:
        cost[-1], upper[-1] = problem.budget, width
        for i in range(len(is_open)):
            cost[-1] -= is_open[i] and not problem.fixed[i]
    return cost, upper


@kernel
def _segments(
    ranked: Ranked, low: Floats, high: Floats, is_open: Mask, undecided: Mask
) -> tuple[Ints, Floats, Floats, Ints]:
    """Each segment's client, gain and length, and the position before which its pairs lie."""
    _, requirement, start, facility, cost = ranked
    size = len(cost) + len(low)
    client, last = np.empty(size, np.int64), np.empty(size, np.int64)
    gain, length = np.empty(size), np.empty(size)
    count = 0
    for j in range(len(low)):
        need, at = requirement[j], low[j]
        for p in range(start[j], start[j + 1] + 1):
            if need <= 0 or at >= high[j]:
                break
            beyond = p == start[j + 1] or cost[p] >= high[j]
            if beyond or is_open[facility[p]] or undecided[facility[p]]:
                to = high[j] if beyond else cost[p]
                if to > at:
                    client[count], gain[count], length[count], last[count] = j, need, to - at, p
                    count += 1
                    at = to
                if not beyond:
                    need -= is_open[facility[p]]
    return client[:count], gain[:count], length[:count], last[:count]


@kernel
def _entries(ranked: Ranked, client: Ints, last: Ints, undecided: Mask) -> int:
    """How many δ the rows hold in all."""
    total = passed = p = 0
    for k in range(len(client)):
        if k == 0 or client[k] != client[k - 1]:
            passed, p = 0, ranked.start[client[k]]
        while p < last[k]:
            passed, p = passed + undecided[ranked.facility[p]], p + 1
        total += passed
    return total


@kernel
def _rows(
    ranked: Ranked, client: Ints, last: Ints, undecided: Mask, limited: bool
) -> tuple[Ints, Ints, Floats]:
    """z_i − Σ δ for each undecided facility, and λ if `limited`. The order is δ, z, λ."""
    further = 2 if limited else 1
    place = np.zeros(len(undecided), np.int64)
    for k in range(len(client)):
        for p in range(ranked.start[client[k]], last[k]):
            place[ranked.facility[p]] += 1
    start = np.zeros(len(undecided) + 1, np.int64)
    rows = 0
    for i in range(len(undecided)):
        if undecided[i]:
            start[rows + 1] = start[rows] + place[i] + further
            place[i] = start[rows]
            rows += 1
    variable, value = np.empty(start[rows], np.int64), np.empty(start[rows])
    for k in range(len(client)):
        for p in range(ranked.start[client[k]], last[k]):
            i = ranked.facility[p]
            if undecided[i]:
                variable[place[i]], value[place[i]] = k, -1.0
                place[i] += 1
    for row in range(rows):
        variable[start[row + 1] - 1], value[start[row + 1] - 1] = len(client) + row, 1.0
        if limited:
            variable[start[row + 1] - 2], value[start[row + 1] - 2] = len(client) + rows, 1.0
    return start[: rows + 1], variable, value
