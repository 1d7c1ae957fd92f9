"""Sums of covering rows, rounded up (Chvátal, 1973).

Add the rows with whole weights, and divide by a whole number. Where that leaves a facility a
coefficient above 1, or above 0 if it is to stay out of the cut, take off the rest by y ≤ 1. What is
left counts open facilities, so its right side may be rounded up. Any weights give a valid cut.
`count_cut` and the module `modular` look for weights that give a violated one.
"""

from contextlib import suppress

import numpy as np

from tasks.arrays import Ints, Mask
from tasks.compiled import kernel
from tasks.exact.backend import SolverFailure
from tasks.exact.cuts.rows import LEAST_VIOLATION, CoveringRows, Cut
from tasks.exact.lp.ascent import Ascent, Estimate
from tasks.exact.lp.linear import Uncertified, Unfinished, finish
from tasks.exact.problem import Problem
from tasks.model.ranked import Ranked

_FINE_DIVISOR = 2**28
"""Duals are multiplied by this and rounded, to make whole weights."""
_GREATEST_DUAL = 16
"""Duals are capped at this, so that sums of the weights stay far within 64 bits."""
_SWEEPS = 60
"""The sweeps of the ascent that looks for the fewest facilities."""


def rounded_sum(rows: CoveringRows, used: Ints, weight: Ints, divisor: int, down: Mask) -> Cut:
    """The cut from the `used` rows. A coefficient is rounded up unless its group is in `down`."""
    in_cut, total = _weighted_sum(rows, used, weight, divisor, down)
    rounded_up = -(-total // divisor)
    return Cut(tuple(np.flatnonzero(in_cut).tolist()), rounded_up)


@kernel
def _weighted_sum(
    rows: CoveringRows, used: Ints, weight: Ints, divisor: int, down: Mask
) -> tuple[Mask, int]:
    """The groups whose coefficient becomes 1, and the right side times the divisor."""
    coefficient_sum, total = np.zeros(len(rows.size), np.int64), 0
    for k in range(len(used)):
        total += weight[k] * rows.least[used[k]]
        for p in range(rows.start[used[k]], rows.start[used[k] + 1]):
            coefficient_sum[rows.group[p]] += weight[k]
    in_cut = np.zeros(len(coefficient_sum), np.bool_)
    for group in range(len(coefficient_sum)):
        in_cut[group] = (
            coefficient_sum[group] >= divisor if down[group] else coefficient_sum[group] > 0
        )
        allowed = divisor if in_cut[group] else 0
        total -= max(coefficient_sum[group] - allowed, 0) * rows.size[group]
    return in_cut, total


def count_cut(rows: CoveringRows, solver: str, deadline: float) -> Cut:
    """A cut on the number of open facilities: if the rows need 42.9 of them, 43 are open.

    That number is the value of the LP in which each facility costs 1. Its duals weight the rows.
    """
    problem, every_row = _at_unit_prices(rows), np.arange(len(rows.least))
    # For each row, the most rows that one of its groups is in. So α = 1 / busiest is dual feasible.
    busiest = np.maximum.reduceat(np.bincount(rows.group)[rows.group], rows.start[:-1])
    y = np.repeat(rows.opened / rows.size, rows.size)
    ascent = Ascent(problem, Estimate.at(problem, 1 / busiest, y))
    ascent.run(_SWEEPS, deadline)
    found, whole = ascent.estimate, np.floor(y.sum() + LEAST_VIOLATION)
    if found.bound <= whole < found.y.sum() - LEAST_VIOLATION:  # only the exact LP can tell
        with suppress(Unfinished, Uncertified, SolverFailure):
            found = finish(problem, ascent, solver, deadline)
    weight = np.rint(found.alpha.clip(0, _GREATEST_DUAL) * _FINE_DIVISOR).astype(np.int64)
    return rounded_sum(rows, every_row, weight, _FINE_DIVISOR, np.zeros(len(rows.size), dtype=bool))


def _at_unit_prices(rows: CoveringRows) -> Problem:
    """The rows as clients, with the facilities numbered group by group."""
    first_member = np.append(0, rows.size.cumsum())
    lengths = rows.size[rows.group]
    position = np.append(0, lengths.cumsum())
    shift = np.repeat(first_member[rows.group] - position[:-1], lengths)
    facility = (shift + np.arange(position[-1])).astype(np.int32)
    prices, costs = np.ones(first_member[-1]), np.zeros(len(facility))
    return Problem.of(Ranked(prices, rows.least, position[rows.start], facility, costs))
