"""The integer model for the MIP solver, with x projected out, and the proof by that solver alone.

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
from tasks.exact.node import Node
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.stopping import Turn
from tasks.model.ranked import Ranked

TOLERANCE = 1e-6
"""The share of the cost by which a MIP solver's bound is lowered. In the model's unit that is about
0.1: a thousand times the absolute tolerances of HiGHS and CBC, or more."""
_UNITS = 2**17
"""The size of the model's objective. A power of two, so that scaling rounds nothing."""
_NEARBY = 3
"""Levels to start with on each side of α_j."""
_SURCHARGE = 1.5
"""What `set_aside` adds to a solution's cost, as a multiple of the model's `slack`. It must exceed
the slack and the solver's gap together."""

_Row = tuple[Ints, Floats, float]
"""The variables of a row, their coefficients, and the least that their sum may be."""


def prove_by_mip(
    best: Incumbent, solver: str, deadline: float, progress: Callable[[], None]
) -> None:
    """Give the incumbent the MIP solver's solutions, and its bound less the tolerance.

    No facility is fixed beforehand, so the proof owes nothing to this package's own bounds.
    """
    if not best.root.problem.undecided.any() or not best.cost:
        return
    with suppress(OutOfTime):
        model = ProjectedModel(best.root, best, solver, deadline)
        while True:
            is_open, ended = model.solve(best.is_open)
            progress()
            if is_open is None or not ended or not model.add_tight_rows(is_open):
                return


class ProjectedModel:
    """The integer model of a node, which reports its solutions and bounds to the incumbent.

    Its variables are y for each undecided facility, then each w_j less the r_j nearest costs, and
    last a surcharge on the solutions that are set aside.
    """

    def __init__(self, node: Node, best: Incumbent, solver: str, deadline: float) -> None:
        self._best, self._deadline = best, deadline
        self._ranked, self._fixed = _capped(node.ranked, 2 * best.cost), node.problem.fixed
        self._undecided = node.problem.undecided
        self._column = self._undecided.cumsum() - 1
        """The variable of each undecided facility."""
        self._clients: list[int] = np.flatnonzero(self._ranked.requirement).tolist()
        self._levels: set[tuple[int, float]] = set()
        """The client and the level of each Benders cut in the model."""
        self._set_aside: set[bytes] = set()
        self._least_service = self._service_costs(self._undecided)
        self._constant = node.spent + float(self._least_service.sum())
        """The cost that the model's objective leaves out."""
        scale = max(best.cost - self._constant, 1e-9 * best.cost)
        self.slack = TOLERANCE * scale
        """What is taken off the solver's bound."""
        self._unit = float(2 ** np.ceil(np.log2(scale))) / _UNITS
        """The cost that counts as 1 in the model."""
        opening_cost = self._ranked.opening_cost[self._undecided]
        self._y_count, clients = len(opening_cost), self._ranked.clients
        surcharge = _SURCHARGE * self.slack / self._unit
        cost = np.concatenate([opening_cost / self._unit, np.ones(clients), [surcharge]])
        upper = np.concatenate([np.ones(self._y_count), np.full(clients, np.inf), [1]])
        self._model = Model(solver, cost, upper, self._y_count, deadline)
        if node.problem.is_limited:
            every_y = np.arange(self._y_count)
            self._add([(every_y, -np.ones(self._y_count), -float(node.problem.budget))])
        for j in self._clients:
            levels = self._levels_near(j, node.estimate.alpha[j])
            self._add([*self._covering_row(j), *self._benders_rows(j, levels)])

    def solve(self, start: Mask, turn: Turn | None = None) -> tuple[Mask | None, bool]:
        """From a feasible `start`, the best solution found and whether the search ended."""
        excess = (self._service_costs(start) - self._least_service).clip(0)
        y = start[self._undecided]
        surcharged = float(y.tobytes() in self._set_aside)
        guess = np.concatenate([y.astype(np.float64), excess / self._unit, [surcharged]])
        # The solver may stop at half the gap that, with the slack, would still prove the best.
        enough = max(self._best.margin - self.slack, self.slack / 5)
        gap = enough / 2 / self._unit
        values, bound, ended = self._model.solve_integer(self._deadline, guess, gap, turn)
        is_open = None
        if values is not None:
            is_open = self._fixed.copy()
            is_open[self._undecided] = values[: self._y_count] > 0.5
            self._best.offer(is_open)
        # The model holds an optimal solution, perhaps with a surcharge. A higher bound is false.
        surcharge = _SURCHARGE * self.slack if self._set_aside else 0.0
        bound = self._constant + bound * self._unit - self.slack
        if bound > self._best.cost + surcharge:
            return is_open, False
        self._best.bound_better_solutions(bound, by_mip=True)
        return is_open, ended

    def objective(self, cost: float) -> float:
        """A cost in the model's own terms."""
        return (cost - self._constant) / self._unit

    def set_aside(self, is_open: Mask) -> bool:
        """Surcharge a solution that the incumbent has seen. False if that was done already.

        The solver's bound is then one on all other solutions. If their cost is higher by more than
        its tolerance, the bound proves the best solution exactly.
        """
        y = is_open[self._undecided]
        if y.tobytes() in self._set_aside:
            return False
        self._set_aside.add(y.tobytes())
        # The y that differ from this solution, and the surcharge, add up to 1 or more.
        variables = np.append(np.arange(self._y_count), self._y_count + self._ranked.clients)
        coefficients = np.append(np.where(y, -1.0, 1.0), 1.0)
        self._add([(variables, coefficients, 1.0 - int(y.sum()))])
        return True

    def add_tight_rows(self, is_open: Mask) -> bool:
        """Add the rows that give this solution its true cost. False if all are there already."""
        positions = self._ranked.opening(is_open).positions
        last_connection = self._ranked.requirement.cumsum()[self._clients] - 1
        farthest = self._ranked.cost[positions[last_connection]]
        pairs = zip(self._clients, farthest.tolist(), strict=True)
        rows = [row for j, level in pairs for row in self._benders_rows(j, [level])]
        self._add(rows)
        return bool(rows)

    def _service_costs(self, is_open: Mask) -> Floats:
        """What each client pays for its nearest open facilities."""
        positions = self._ranked.opening(is_open | self._fixed).positions
        _, client = self._ranked.pairs_at(positions)
        return np.bincount(client, self._ranked.cost[positions], self._ranked.clients).astype(float)

    def _list(self, j: int) -> tuple[Indices, Floats, int]:
        """The client's facilities, their costs, and its requirement."""
        own = slice(self._ranked.start[j], self._ranked.start[j + 1])
        return self._ranked.facility[own], self._ranked.cost[own], self._ranked.requirement[j]

    def _levels_near(self, j: int, alpha: float) -> Iterable[float]:
        """The client's levels that are nearest to α_j."""
        _, cost, requirement = self._list(j)
        levels = np.unique(cost[requirement - 1 :])
        middle = int(levels.searchsorted(alpha))
        return map(float, levels[max(middle - _NEARBY, 0) : middle + _NEARBY])

    def _covering_row(self, j: int) -> Iterator[_Row]:
        """Σ y ≥ r_j, unless the facilities that are open already see to that."""
        facility, _, requirement = self._list(j)
        undecided = facility[self._undecided[facility]]
        if (lack := requirement - (len(facility) - len(undecided))) > 0:
            yield self._column[undecided], np.ones(len(undecided)), float(lack)

    def _benders_rows(self, j: int, levels: Iterable[float]) -> Iterator[_Row]:
        """The client's Benders cuts at those of these levels that the model lacks."""
        facility, cost, requirement = self._list(j)
        undecided = self._undecided[facility]
        for level in levels:
            saving = (level - cost).clip(0)
            least = requirement * level - saving[~undecided].sum() - self._least_service[j]
            terms = undecided & (saving > 0)
            if terms.any() and (j, level) not in self._levels:
                self._levels.add((j, level))
                variables = np.append(self._column[facility[terms]], self._y_count + j)
                yield variables, np.append(saving[terms] / self._unit, 1.0), least / self._unit

    def _add(self, rows: list[_Row]) -> None:
        if rows:
            variables, values, least = zip(*rows, strict=True)
            start = np.cumsum([0, *map(len, variables)])
            flat = np.concatenate(variables), np.concatenate(values)
            self._model.add(Rows(start, *flat, np.array(least)))


def _capped(ranked: Ranked, most: float) -> Ranked:
    """No cost above `most`, which is still too costly to use. A huge one would swamp tolerances."""
    opening_cost, cost = ranked.opening_cost.clip(max=most), ranked.cost.clip(max=most)
    return ranked._replace(opening_cost=opening_cost, cost=cost)
