"""What the tree did at a node, as steps that the checker can follow.

The checker knows one rule, the bound by α and λ. The tree also reasons by counting: it opens the
facilities that a row cannot do without, closes all others once the limit is reached, and drops a
node that has no solution. Each of these is the same rule with a huge α or λ.
"""

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.certificates.certificate import Bound
from tasks.certificates.checker import Rows
from tasks.compiled import kernel
from tasks.exact.form import SolverForm
from tasks.exact.problem import Problem
from tasks.exact.search.tree.bounding import CLOSED, OPEN, UNDECIDED, States
from tasks.instance import Instance, question_of
from tasks.model.ranked import Ranked

_JUST_BELOW = 1 - 2e-15
"""A factor that outweighs the rounding with which the checker chooses the pairs below α."""


class Duals:
    """States the nodes of a tree over the solver's form in terms of the instance."""

    def __init__(
        self, instance: Instance, form: SolverForm, costless: Mask, problem: Problem, cost: float
    ) -> None:
        """The form must not be renumbered. `costless` is of its lists, and `cost` of a solution."""
        self._problem, self._facilities = problem, instance.facilities
        ranked = problem.ranked
        self._huge = 2 * (cost + ranked.cost.max(initial=0) + ranked.opening_cost.max())
        self._rows = _RowMap(instance, form, costless)
        # Any number of facilities beyond a list may tie with its end, and `reach` counts none.
        last_cost = form.ranked.cost[form.ranked.start[1:] - 1]
        self._highest = np.where(form.cut_short, _JUST_BELOW * last_cost, np.inf)
        self.reach = np.zeros(ranked.clients, np.int64)
        """For each row, the most pairs that any α has paid for."""
        self.payments = 0
        """The pairs that were paid for, summed over all steps."""

    def steps(self, before: States, alpha: Floats, multiplier: float, after: States) -> list[Bound]:
        """Steps that bound a node at least as well as α and λ did, and that make its fixings."""
        state, steps, problem = before.copy(), [], self._problem
        zeros = np.zeros(len(alpha))

        def add(alpha: Floats, multiplier: float, decided: States) -> None:
            alpha = np.minimum(alpha, self._highest)
            self.payments += _count_payments(problem.ranked, state, alpha, self.reach)
            is_new = (state == UNDECIDED) & (decided != UNDECIDED)
            opened, closed = (np.flatnonzero(is_new & (decided == each)) for each in (OPEN, CLOSED))
            steps.append(Bound(self._rows.spread(alpha), multiplier, opened, closed))
            state[is_new] = decided[is_new]

        spare, forced = _spare_facilities(problem.ranked, state)
        if spare.min() == 0 and (forced != state).any():
            add(np.where(spare == 0, self._huge, 0), 0.0, forced)
        room = problem.budget - problem.count(state == OPEN)
        if room < 0 or (room == 0 and (state == UNDECIDED).any()):
            add(zeros, self._huge, np.where(state == UNDECIDED, CLOSED, state))
            spare, _ = _spare_facilities(problem.ranked, state)
        if spare.min() < 0:
            add(np.where(spare < 0, self._huge, 0), 0.0, state)
        elif room >= 0:
            is_slack = room == 0 or room >= np.count_nonzero(state == UNDECIDED)
            add(_clipped(problem.ranked, state, alpha), 0.0 if is_slack else multiplier, after)
        return steps


class _RowMap:
    """Where the α of the form's rows go among the checker's rows.

    The form has one row for all those of a rank that every facility serves at no cost. Its α is
    shared among them, up to what each may have under its penalty.
    """

    def __init__(self, instance: Instance, form: SolverForm, costless: Mask) -> None:
        rows = Rows.of(instance)
        ranks = int(rows.need.max()) + 1
        keys = rows.client * ranks + rows.need
        self._place = keys.searchsorted(form.client * ranks + form.ranked.requirement)
        drop = rows.weight - rows.next_weight
        self._most = np.full(len(keys), np.inf)
        if (penalty := question_of(instance).penalty) is not None:
            has_penalty = penalty[rows.client] < np.inf
            self._most[has_penalty] = drop[has_penalty] * penalty[rows.client[has_penalty]]
        self._merged: list[tuple[int, Ints]] = []
        if len(self._place) < len(keys):
            is_missing = ~np.isin(np.arange(len(keys)), self._place)
            is_free = ((drop == 0) | costless[rows.client])[self._place]
            lists_all = np.diff(form.ranked.start) >= instance.facilities
            for row in self._place[is_free & lists_all].tolist():
                others = np.flatnonzero(is_missing & (rows.need == rows.need[row]))
                self._merged.append((row, np.append(row, others)))

    def spread(self, alpha: Floats) -> Floats:
        placed = np.zeros(len(self._most))
        placed[self._place] = alpha
        for row, alike in self._merged:
            placed[alike] = np.diff(np.minimum(self._most[alike].cumsum(), placed[row]), prepend=0)
        return placed


@kernel
def _spare_facilities(ranked: Ranked, state: States) -> tuple[Ints, States]:
    """For each row, how many facilities it could do without, counted up to 1.

    Also the states with every facility opened that some row cannot do without.
    """
    spare, forced = -ranked.requirement, state.copy()
    for j in range(len(spare)):
        p = ranked.start[j]
        while p < ranked.start[j + 1] and spare[j] < 1:
            spare[j] += state[ranked.facility[p]] != CLOSED
            p += 1
        if spare[j] == 0:
            for q in range(ranked.start[j], p):
                if state[ranked.facility[q]] == UNDECIDED:
                    forced[ranked.facility[q]] = OPEN
    return spare, forced


@kernel
def _clipped(ranked: Ranked, state: States, alpha: Floats) -> Floats:
    """Each α between the costs of its row's r-th facility that is not closed and r-th open one.

    This lowers no bound. It gives the right α to the rows that the tree has settled, and keeps α
    from passing the stand-ins, which the checker does not know.
    """
    clipped = alpha.copy()
    for j in range(len(alpha)):
        usable = opened = 0
        for p in range(ranked.start[j], ranked.start[j + 1]):
            if usable >= ranked.requirement[j] and ranked.cost[p] >= clipped[j]:
                break
            usable += state[ranked.facility[p]] != CLOSED
            opened += state[ranked.facility[p]] == OPEN
            if usable == ranked.requirement[j] and state[ranked.facility[p]] != CLOSED:
                clipped[j] = max(clipped[j], ranked.cost[p])
            if opened == ranked.requirement[j]:
                clipped[j] = ranked.cost[p]
                break
    return clipped


@kernel
def _count_payments(ranked: Ranked, state: States, alpha: Floats, reach: Ints) -> int:
    """The pairs below α whose facility is not closed. It also raises each row's `reach`."""
    count = 0
    for j in range(len(alpha)):
        p = ranked.start[j]
        while p < ranked.start[j + 1] and ranked.cost[p] <= alpha[j]:
            count += state[ranked.facility[p]] != CLOSED
            p += 1
        reach[j] = max(reach[j], p - ranked.start[j])
    return count
