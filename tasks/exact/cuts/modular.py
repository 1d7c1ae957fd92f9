"""Odd cycles, and other sums of rows in halves or thirds (Caprara, Fischetti and Letchford, 2000).

Such a sum is violated if its rows are tight and its fractional groups cancel modulo 2 or 3, while
its right side does not. Gaussian elimination finds those. It takes the rows in breadth-first order
from a *seed*, one row to start at, so that the cuts are short. If the rows are the edges of a
graph, the sums modulo 2 are its odd cycles.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import helper, kernel
from tasks.exact.cuts.rounding import rounded_sum
from tasks.exact.cuts.rows import LEAST_VIOLATION, CoveringRows, Cut

_MOST_ROWS = _MOST_COLUMNS = 160
"""The size of the neighbourhood in which one elimination looks for a cut."""
_MOST_STEPS = 20_000
"""The rows that all eliminations of one search take together: about a hundredth of a second."""
_MOST_SLACK = 0.3
"""A row with more slack is left out, as it would spoil most sums."""
_WHOLE = 0.01
"""A group this near to wholly open or closed need not cancel."""


def modular_cuts(rows: CoveringRows, modulus: int) -> Iterator[Cut]:
    """At most one cut for each seed. A row of an earlier cut is no seed."""
    system = _Congruences.of(rows)
    seeds = np.unique(system.column_row)
    seeds = seeds[rows.slack[seeds].argsort(kind="stable")]
    start, used, weight = _search(rows, system, _Elimination.of(rows), seeds, modulus)
    for begin, end in pairwise(start.tolist()):
        yield rounded_sum(rows, used[begin:end], weight[begin:end], modulus, system.mostly_open)


class _Congruences(NamedTuple):
    """The system that the eliminations solve: the tight rows, over the fractional groups."""

    mostly_open: Mask
    """The groups whose coefficients are rounded down. Those of the others are rounded up."""
    distance: Floats
    """How far each group is from wholly open or closed, which is what rounding it loses."""
    remainder: Ints
    """Each row's right side, less the sizes of its mostly open groups."""
    column_start: Ints
    column_row: Ints
    """The tight rows of each fractional group, in compressed sparse form."""

    @classmethod
    def of(cls, rows: CoveringRows) -> Self:
        mostly_open = rows.opened > rows.size / 2 + _WHOLE
        distance = np.where(mostly_open, rows.size - rows.opened, rows.opened)
        distance[distance < _WHOLE] = 0
        full = np.add.reduceat((rows.size * mostly_open)[rows.group], rows.start[:-1])
        row = np.repeat(np.arange(len(rows.least)), np.diff(rows.start))
        used = (distance[rows.group] > 0) & (rows.slack[row] < _MOST_SLACK)
        counts = np.bincount(rows.group[used], minlength=len(rows.size))
        column_row = row[used][rows.group[used].argsort(kind="stable")]
        column_start = np.append(0, counts.cumsum())
        return cls(mostly_open, distance, rows.least - full, column_start, column_row)


class _Elimination(NamedTuple):
    """The working arrays of the elimination around one seed. Each step takes one more row."""

    row: Ints
    """The row of each step, and after those the rows that wait."""
    last_seed: Ints
    """For each row, the last seed that reached it."""
    group: Ints
    """The group of each column."""
    column: Ints
    """The column of each group, or −1."""
    residues: NDArray[np.uint8]
    weights: NDArray[np.uint8]
    """For each step a sum of the rows so far: its coefficients, and the weights that make it."""
    pivot: Ints
    """The column that each step eliminates from the later ones, or −1."""
    coefficient_sum: Ints
    """Room to add up each group's coefficient in a sum of rows. It is 0 between uses."""

    @classmethod
    def of(cls, rows: CoveringRows) -> Self:
        return cls(
            row=np.empty(_MOST_ROWS, np.int64),
            last_seed=np.full(len(rows.least), -1),
            group=np.empty(_MOST_COLUMNS, np.int64),
            column=np.full(len(rows.size), -1),
            residues=np.empty((_MOST_ROWS, _MOST_COLUMNS), np.uint8),
            weights=np.empty((_MOST_ROWS, _MOST_ROWS), np.uint8),
            pivot=np.empty(_MOST_ROWS, np.int64),
            coefficient_sum=np.zeros(len(rows.size), np.int64),
        )


@kernel
def _search(
    rows: CoveringRows, system: _Congruences, space: _Elimination, seeds: Ints, modulus: int
) -> tuple[Ints, Ints, Ints]:
    """The rows and weights of violated sums, in compressed sparse form."""
    start = np.zeros(len(seeds) + 1, np.int64)
    used = np.empty(_MOST_STEPS + _MOST_ROWS, np.int64)
    weight = np.empty(_MOST_STEPS + _MOST_ROWS, np.int64)
    in_a_cut = np.zeros(len(rows.least), np.bool_)
    cuts = end = all_steps = 0
    for seed in seeds:
        if in_a_cut[seed] or all_steps >= _MOST_STEPS:
            continue
        steps, factor = _eliminate(rows, system, space, seed, modulus)
        all_steps += steps
        if factor:
            for step in range(steps):
                if space.weights[steps - 1, step]:
                    used[end] = space.row[step]
                    weight[end] = factor * space.weights[steps - 1, step] % modulus
                    in_a_cut[used[end]] = True
                    end += 1
            cuts += 1
            start[cuts] = end
    return start[: cuts + 1], used, weight


@helper
def _eliminate(
    rows: CoveringRows, system: _Congruences, space: _Elimination, seed: int, modulus: int
) -> tuple[int, int]:
    """The steps taken, and the multiple of the last step's sum that is violated; 0 if none is."""
    space.row[0] = space.last_seed[seed] = seed
    steps = columns = factor = 0
    queued = 1
    while steps < queued and columns < _MOST_COLUMNS and not factor:
        columns, queued = _take_row(rows, system, space, steps, columns, queued)
        _reduce(system, space, steps, columns, modulus)
        for multiple in range(1, modulus):
            violated = _violation(rows, system, space, steps, columns, multiple, modulus)
            if violated > LEAST_VIOLATION and _has_unit_coefficients(
                rows, system, space, steps, multiple, modulus
            ):
                factor = multiple
        steps += 1
    for column in range(columns):
        space.column[space.group[column]] = -1
    return steps, factor


@helper
def _take_row(
    rows: CoveringRows,
    system: _Congruences,
    space: _Elimination,
    step: int,
    columns: int,
    queued: int,
) -> tuple[int, int]:
    """Start the step's sum as its own row. A new group gets a column, and its rows join the queue.

    Gives the new numbers of columns and of queued rows.
    """
    for column in range(_MOST_COLUMNS):
        space.residues[step, column] = 0
    for other in range(_MOST_ROWS):
        space.weights[step, other] = other == step
    seed, row = space.row[0], space.row[step]
    for p in range(rows.start[row], rows.start[row + 1]):
        group = rows.group[p]
        if system.distance[group] > 0 and space.column[group] < 0 and columns < _MOST_COLUMNS:
            space.column[group], space.group[columns] = columns, group
            columns += 1
            for q in range(system.column_start[group], system.column_start[group + 1]):
                neighbour = system.column_row[q]
                if space.last_seed[neighbour] != seed and queued < _MOST_ROWS:
                    space.row[queued], space.last_seed[neighbour] = neighbour, seed
                    queued += 1
        if space.column[group] >= 0:
            space.residues[step, space.column[group]] = 1
    return columns, queued


@helper
def _reduce(
    system: _Congruences, space: _Elimination, step: int, columns: int, modulus: int
) -> None:
    """Eliminate the earlier pivots from the step's sum, and pivot on its most fractional column."""
    residues, weights = space.residues, space.weights
    for earlier in range(step):
        while space.pivot[earlier] >= 0 and residues[step, space.pivot[earlier]]:
            _add(residues[step], residues[earlier], modulus)
            _add(weights[step], weights[earlier], modulus)
    space.pivot[step], greatest = -1, 0.0
    for column in range(columns):
        distance = system.distance[space.group[column]]
        if residues[step, column] and distance > greatest - _WHOLE:
            space.pivot[step], greatest = column, max(distance, greatest)


@helper
def _add(total: NDArray[np.uint8], term: NDArray[np.uint8], modulus: int) -> None:
    """Modular addition without a division, which lets it compile to vector instructions."""
    for k in range(len(total)):
        value = np.uint8(total[k] + term[k])
        total[k] = min(value, np.uint8(value - np.uint8(modulus)))  # which wraps round below 0


@helper
def _violation(
    rows: CoveringRows,
    system: _Congruences,
    space: _Elimination,
    step: int,
    columns: int,
    multiple: int,
    modulus: int,
) -> float:
    """By how much y would break the cut made from this multiple of the step's sum.

    That is what rounding the right side up gains, less the rows' slack, and less what rounding the
    coefficients loses.
    """
    remainder, loss = 0, 0.0
    for other in range(step + 1):
        if space.weights[step, other]:
            weight = multiple * space.weights[step, other] % modulus
            remainder += weight * system.remainder[space.row[other]]
            loss += weight * rows.slack[space.row[other]]
    for column in range(columns):
        if space.residues[step, column]:
            group, residue = space.group[column], multiple * space.residues[step, column] % modulus
            rounded_off = residue if system.mostly_open[group] else modulus - residue
            loss += rounded_off * system.distance[group]
    return (-remainder % modulus - loss) / modulus


@helper
def _has_unit_coefficients(
    rows: CoveringRows,
    system: _Congruences,
    space: _Elimination,
    step: int,
    multiple: int,
    modulus: int,
) -> bool:
    """Whether no coefficient would be rounded up to 2 or more, which no client can express."""
    fits = True
    for sign in (1, -1):  # the second pass clears the sums
        for other in range(step + 1):
            if space.weights[step, other]:
                row, weight = space.row[other], multiple * space.weights[step, other] % modulus
                for p in range(rows.start[row], rows.start[row + 1]):
                    group = rows.group[p]
                    space.coefficient_sum[group] += sign * weight
                    if space.coefficient_sum[group] > modulus and not system.mostly_open[group]:
                        fits = False
    return fits
