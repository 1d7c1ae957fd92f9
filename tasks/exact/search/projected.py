"""The proof by the MIP solver, on the integer model with x projected out.

Client j's service cost w_j obeys the Benders cuts w_j ≥ r_j a − Σ_i max(0, a − c_ij) y_i, one for
every level a (Fischetti, Ljubić and Sinnl, 2017, for r_j = 1). The cut is tight at the cost where
the client's y add up to r_j. The model starts with the levels near α_j, and gains those that its
solutions show to be missing.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import numpy as np

from tasks.arrays import Floats, Indices, Ints, Mask
from tasks.exact.backend import Model, OutOfTime, Rows
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.node import Node

TOLERANCE = 1e-6
"""The share of the cost by which a MIP solver's bound is lowered. In the model's unit that is about
0.1: a thousand times the absolute tolerances of HiGHS and CBC, or more."""
_UNITS = 2**17
"""The size of the model's objective. A power of two, so that scaling rounds nothing."""
_NEARBY = 3
"""Levels to start with on each side of α_j."""

_Row = tuple[Ints, Floats, float]


def prove_by_mip(
    best: Incumbent, solver: str, deadline: float, progress: Callable[[], None]
) -> None:
    """Give the incumbent the MIP solver's solutions, and its bound less the tolerance.

    No facility is fixed beforehand, so the proof owes nothing to this package's own bounds.
    """
    # A huge cost would swamp the solver's tolerances. Capped, it is still too dear to use.
    ranked, most = best.root.ranked, 2 * best.cost
    capped = {name: getattr(ranked, name).clip(max=most) for name in ("opening_cost", "cost")}
    problem = best.root.problem._replace(ranked=ranked._replace(**capped))
    node = best.root._replace(problem=problem)
    if not problem.undecided.any() or not best.cost:
        return
    with suppress(OutOfTime):
        projection = _Projection(node, best.cost, solver, deadline)
        while True:
            slack = TOLERANCE * projection.scale
            gap = max(best.margin - slack, slack / 5) / 2
            is_open, bound, ended = projection.solve(best.is_open, gap)
            if is_open is not None:
                best.offer(is_open)
            best.raise_bound(bound - slack)
            progress()
            if is_open is None or not ended or not projection.add_tight_rows(is_open):
                return


class _Projection:
    """Its variables are y for each undecided facility, then each w_j less the r_j nearest costs.

    `scale` is what is left of a known solution's cost after that shift, and sets the model's unit.
    """

    def __init__(self, node: Node, known_cost: float, solver: str, deadline: float) -> None:
        self._ranked, self._fixed, self._deadline = node.ranked, node.problem.fixed, deadline
        self._undecided = node.problem.undecided
        self._column = self._undecided.cumsum() - 1
        self._clients: list[int] = np.flatnonzero(self._ranked.requirement).tolist()
        self._levels: set[tuple[int, float]] = set()
        self._floor = self._service_costs(self._undecided)
        self._constant = node.spent + float(self._floor.sum())
        opening_cost = self._ranked.opening_cost[self._undecided]
        self.scale = max(known_cost - self._constant, 1e-9 * known_cost)
        self._unit = float(2 ** np.ceil(np.log2(self.scale))) / _UNITS
        self._integers = len(opening_cost)
        cost = np.append(opening_cost / self._unit, np.ones(self._ranked.clients))
        upper = np.append(np.ones(self._integers), np.full(self._ranked.clients, np.inf))
        self._model = Model(solver, cost, upper, self._integers, deadline)
        if node.problem.is_limited:
            every_y = np.arange(self._integers)
            self._add([(every_y, -np.ones(self._integers), -float(node.problem.budget))])
        for j in self._clients:
            self._add([*self._cover(j), *self._rows(j, self._near(j, node.estimate.alpha[j]))])

    def solve(self, start: Mask, gap: float) -> tuple[Mask | None, float, bool]:
        """The best solution found, a bound on the node, and whether the search ended."""
        excess = (self._service_costs(start) - self._floor).clip(0)
        guess = np.append(start[self._undecided], excess / self._unit)
        values, bound, ended = self._model.solve_integer(self._deadline, guess, gap / self._unit)
        is_open = None
        if values is not None:
            is_open = self._fixed.copy()
            is_open[self._undecided] = values[: self._integers] > 0.5
        return is_open, self._constant + bound * self._unit, ended

    def add_tight_rows(self, is_open: Mask) -> bool:
        """Add the rows that give this solution its true cost. False if all are there already."""
        positions = self._ranked.opening(is_open).positions
        farthest = self._ranked.cost[
            positions[self._ranked.requirement.cumsum()[self._clients] - 1]
        ]
        pairs = zip(self._clients, farthest.tolist(), strict=True)
        rows = [row for j, level in pairs for row in self._rows(j, [level])]
        self._add(rows)
        return bool(rows)

    def _with_fixed(self, is_open: Mask) -> Mask:
        with_them: Mask = is_open | self._fixed
        return with_them

    def _service_costs(self, is_open: Mask) -> Floats:
        positions = self._ranked.opening(self._with_fixed(is_open)).positions
        _, client = self._ranked.pairs_at(positions)
        return np.bincount(client, self._ranked.cost[positions], self._ranked.clients).astype(float)

    def _list(self, j: int) -> tuple[Indices, Floats, int]:
        own = slice(self._ranked.start[j], self._ranked.start[j + 1])
        return self._ranked.facility[own], self._ranked.cost[own], self._ranked.requirement[j]

    def _near(self, j: int, alpha: float) -> Iterable[float]:
        _, cost, requirement = self._list(j)
        levels = np.unique(cost[requirement - 1 :])
        middle = int(levels.searchsorted(alpha))
        return map(float, levels[max(middle - _NEARBY, 0) : middle + _NEARBY])

    def _cover(self, j: int) -> Iterator[_Row]:
        """Σ y ≥ r_j, unless the facilities that are open already see to that."""
        facility, _, requirement = self._list(j)
        undecided = facility[self._undecided[facility]]
        if (lack := requirement - (len(facility) - len(undecided))) > 0:
            yield self._column[undecided], np.ones(len(undecided)), float(lack)

    def _rows(self, j: int, levels: Iterable[float]) -> Iterator[_Row]:
        facility, cost, requirement = self._list(j)
        undecided = self._undecided[facility]
        for level in levels:
            saving = (level - cost).clip(0)
            least = requirement * level - saving[~undecided].sum() - self._floor[j]
            terms = undecided & (saving > 0)
            if terms.any() and (j, level) not in self._levels:
                self._levels.add((j, level))
                variables = np.append(self._column[facility[terms]], self._integers + j)
                yield variables, np.append(saving[terms] / self._unit, 1.0), least / self._unit

    def _add(self, rows: list[_Row]) -> None:
        if rows:
            variables, values, least = zip(*rows, strict=True)
            start = np.cumsum([0, *map(len, variables)])
            flat = np.concatenate(variables), np.concatenate(values)
            self._model.add(Rows(start, *flat, np.array(least)))
