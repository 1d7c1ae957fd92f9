"""The integer model in python-mip, with x projected out.

Client j's service cost w_j obeys w_j ≥ r_j a − Σ_i max(0, a − c_ij) y_i for every level a, and the
row is tight at the cost where the client's y add up to r_j. The model starts with the levels near
α_j, and gains those that its solutions show to be missing.
"""

from collections.abc import Iterator

import numpy as np

from tasks.arrays import Floats, Mask
from tasks.exact.backend import Model, Rows
from tasks.exact.node import Node

_NEARBY = 3
"""Levels to start with on each side of α_j."""


def solve_projected(
    node: Node, start: Mask, gap: float, solver: str, deadline: float
) -> Iterator[tuple[Mask | None, float]]:
    """Solutions of the node, each with a lower bound; the last is within `gap`, given the time."""
    projection = _Projection(node, solver)
    while True:
        is_open, bound, finished = projection.solve(start, gap, deadline)
        yield is_open, bound
        if is_open is None or not finished or not projection.add_tight_rows(is_open):
            return


class _Projection:
    """Variables: y for each free facility, then w for each client, less its r_j nearest costs."""

    def __init__(self, node: Node, solver: str) -> None:
        self._ranked = ranked = node.ranked
        self._free = node.free
        self._column = self._free.cumsum() - 1
        self._clients = np.flatnonzero(ranked.requirement).tolist()
        self._floor = {
            j: float(ranked.cost[ranked.start[j] :][: ranked.requirement[j]].sum())
            for j in self._clients
        }
        self._constant = node.spent + sum(self._floor.values())
        self._unit = 2.0 ** np.ceil(np.log2(ranked.opening_cost[self._free].max())) / 1024
        self._levels: set[tuple[int, float]] = set()
        self._count = count = int(self._free.sum())
        cost = np.append(ranked.opening_cost[self._free] / self._unit, np.ones(ranked.clients))
        upper = np.append(np.ones(count), np.full(ranked.clients, np.inf))
        self._model = Model(solver, cost, upper, integers=count)
        self._add([row for j in self._clients for row in self._first_rows(j, node.estimate.alpha)])

    def solve(self, start: Mask, gap: float, deadline: float) -> tuple[Mask | None, float, bool]:
        values, bound, finished = self._model.solve_integer(
            deadline, self._values(start), gap / self._unit
        )
        is_open = None
        if values is not None:
            is_open = self._ranked.opening_cost == 0
            is_open[self._free] = values[: self._count] > 0.5
        return is_open, self._constant + bound * self._unit, finished

    def add_tight_rows(self, is_open: Mask) -> bool:
        """Add the rows that give this solution its true cost. False if all are there already."""
        ranked = self._ranked
        positions = ranked.fill(is_open.astype(np.float64)).positions
        farthest = ranked.cost[positions[ranked.requirement.cumsum()[self._clients] - 1]]
        rows = [r for j, a in zip(self._clients, farthest, strict=True) for r in self._level(j, a)]
        self._add(rows)
        return bool(rows)

    def _values(self, is_open: Mask) -> Floats | None:
        ranked = self._ranked
        service = ranked.fill((is_open | (ranked.opening_cost == 0)).astype(np.float64))
        if service.cost == np.inf:
            return None
        _, client = ranked.pairs_at(service.positions)
        cost = np.bincount(client, ranked.cost[service.positions], ranked.clients)
        cost[self._clients] -= list(self._floor.values())
        return np.append(is_open[self._free], cost.clip(0) / self._unit)

    def _first_rows(self, j, alpha):
        ranked = self._ranked
        own = slice(ranked.start[j], ranked.start[j + 1])
        facility, cost, need = ranked.facility[own], ranked.cost[own], ranked.requirement[j]
        free = self._free[facility]
        if (lack := need - (~free).sum()) > 0:
            yield self._column[facility[free]], np.ones(free.sum()), float(lack)
        levels = np.unique(cost[need - 1 :])[1:]
        near = levels.searchsorted(alpha[j])
        for level in levels[max(near - _NEARBY, 0) : near + _NEARBY]:
            yield from self._level(j, level)

    def _level(self, j, level):
        if (j, level) in self._levels:
            return
        self._levels.add((j, level))
        ranked = self._ranked
        own = slice(ranked.start[j], ranked.start[j + 1])
        saving = level - ranked.cost[own]
        nearer, free = saving > 0, self._free[ranked.facility[own]]
        least = ranked.requirement[j] * level - saving[nearer & ~free].sum() - self._floor[j]
        yield (
            np.append(self._column[ranked.facility[own][nearer & free]], self._count + j),
            np.append(saving[nearer & free] / self._unit, 1.0),
            least / self._unit,
        )

    def _add(self, rows):
        if rows:
            variables, values, least = zip(*rows, strict=True)
            start = np.cumsum([0, *map(len, variables)])
            self._model.add(
                Rows(start, np.concatenate(variables), np.concatenate(values), np.array(least))
            )
