"""Running a method for plain facility location on any instance.

The method works on the solver's form (`tasks.exact.form`), whose clients are rows. The lists of a
large instance of points are cut short, and the method runs again if they prove too short.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.exact.form import SolverForm
from tasks.instance import Instance, costs_of, question_of
from tasks.model.limits import MAX_PAIRS
from tasks.model.lists import ShortLists
from tasks.relaxation import Relaxation
from tasks.solution import Assignment, Solution

_FIRST_LENGTH = 12
"""Lists start with this many facilities for each that a client requires, and this many more."""
_NEARLY = 0.75
"""A list of which a method used this share, by cost, is lengthened along with those too short."""


class Reduction:
    """An instance as plain ranked lists, and the way back from a solution of those.

    Weights, penalties and the facilities that must open are built into `ranked`. A limit is not.
    """

    def __init__(self, instance: Instance, lists: ShortLists) -> None:
        self.instance, self.lists = instance, lists
        self._build()

    @classmethod
    def of_every_pair(cls, instance: Instance) -> Self:
        """With whole lists. An instance that is too large for them refuses."""
        return cls(instance, ShortLists(instance.ranked))

    @classmethod
    def of_near_pairs(cls, instance: Instance) -> Self:
        """With lists that may be cut short."""
        costs, question = costs_of(instance), question_of(instance)
        if costs.has_whole_lists:
            return cls(instance, ShortLists(costs.ranked(question)))
        length = _FIRST_LENGTH * (question.requirement + 1)
        return cls(instance, costs.short_lists(question, length))

    def keep_costless_clients(self) -> None:
        """Give clients of no demand their whole lists, as a matrix would, if there could be one.

        They add nothing to the cost, but they do influence a primal-dual method.
        """
        instance, lists = self.instance, self.lists
        if (
            not lists.are_whole
            and lists.costless.any()
            and instance.facilities * instance.clients <= MAX_PAIRS
        ):
            lists.lengthen(np.where(lists.costless, instance.facilities, 0))
            lists.costless = np.zeros(instance.clients, dtype=bool)
            self._build()

    def relaxed(self, relaxation: Relaxation) -> Relaxation:
        """The instance's relaxation, as one of `ranked`. The lists grow as far as it needs."""
        if relaxation._ranked is self.ranked:
            return relaxation
        while True:
            y = np.maximum(self.form.from_instance(relaxation.y, 1.0), self.form.fixed)
            if not self.form.cut_short.any() or not (short := self.form.rows_left_short(y)).any():
                break
            self._lengthen(short)
        service = self.ranked.fill(y)
        return replace(
            relaxation,
            bound=relaxation.bound - self.form.spent,
            alpha=relaxation.alpha if relaxation._row_alpha is None else relaxation._row_alpha,
            reduced_cost=self.form.from_instance(relaxation.reduced_cost, 0.0),
            _ranked=self.ranked,
            _service=service._replace(y=np.maximum(service.y, self.form.fixed)),
        )

    def until_long_enough(self, method: Callable[[], tuple[Solution, Floats]]) -> Solution:
        """Run a method until its answer is the one that whole lists would give.

        The method returns its solution, and for each row the greatest cost that mattered to it.
        """
        while True:
            solution, reach = method()
            if self.lists.are_whole or not (cut_short := self.form.cut_short).any():
                return solution
            horizon = self.ranked.cost[self.ranked.start[1:] - 1]  # the cost of a row's stand-ins
            if not (cut_short & (reach >= horizon)).any():
                return solution
            self._lengthen(cut_short & (reach >= _NEARLY * horizon))

    def can_serve(self, facility: int, rows: Ints) -> Mask:
        """Which of these rows may be sent to a facility, whether their lists hold it or not."""
        allowed: Mask = self.instance.cost_of(np.array(facility), self.form.client[rows]) < np.inf
        return allowed

    def solution(
        self, is_open: Mask, rounds: int, pairs: tuple[Ints, Ints] | None = None
    ) -> Solution:
        """The instance's solution, from the facilities open here and the pairs of facility and row.

        Without pairs, clients use their nearest open facilities. So does a client that has several
        rows or none, since no single row represents it.
        """
        instance = self.instance
        is_open = (is_open | self.form.fixed)[: instance.facilities]
        if pairs is None:
            return Solution(is_open.nonzero()[0], rounds=rounds)
        facility, row = pairs
        client = self.form.client[row]
        if self.ranked is not self.lists.ranked:
            keeps_its_own = self._has_one_row()
            own = keeps_its_own[client] & (facility < instance.facilities)
            facility, client = facility[own], client[own]
            if not keeps_its_own.all():
                nearest, served = costs_of(instance).nearest_open(question_of(instance), is_open)
                facility = np.append(facility, nearest[~keeps_its_own[served]])
                client = np.append(client, served[~keeps_its_own[served]])
        return Solution(
            is_open.nonzero()[0], Assignment(facility, client, instance.clients), rounds
        )

    def _has_one_row(self) -> Mask:
        """The clients that have one row, with their own requirement, and have costs."""
        client, clients = self.form.client, self.instance.clients
        rows = np.bincount(client, minlength=clients)
        required = np.bincount(client, self.ranked.requirement, minlength=clients)
        has_one: Mask = (rows == 1) & (required == self.instance.requirement)
        return has_one & ~self.lists.costless

    def _lengthen(self, rows: Mask) -> None:
        wanted = self.lists.length
        wanted[self.form.client[rows]] *= 3
        self.lists.lengthen(wanted)
        self._build()

    def _build(self) -> None:
        self.form = SolverForm.of(self.instance, self.lists)
        self.ranked = self.form.ranked
