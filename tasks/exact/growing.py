"""The solver's form of an instance, kept up to date while its lists of nearest facilities grow.

A client's list need only go as far as its dual value α reaches: over the pairs that cost at most α.
So lists start short, and grow as α nears their end. `tasks.exact.form` explains rows and stand-ins.
"""

import numpy as np

from tasks import clock
from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import kernel
from tasks.exact.form import SolverForm
from tasks.exact.lp.ascent import Estimate
from tasks.exact.problem import Problem
from tasks.instance import Instance, costs_of, question_of
from tasks.model.limits import MAX_PAIRS, free_memory
from tasks.model.ranked import Ranked

FIRST_SPARE = 10
"""A list starts with this many facilities more than its client seems to need."""
SPARE_SHARE = 0.5
"""A list that has to grow gets this share more facilities than its client's α reaches."""
_BYTES_PER_PAIR = 12
"""What one copy of a pair takes: its facility and its cost."""
_COPIES_OF_FORM = 6
"""About how many copies of the form's pairs the LP or the search holds at once."""
_SECONDS_PER_PAIR = 120e-9
"""The work on each of the form's pairs that no deadline interrupts: building the form, one sweep of
the ascent, and a first solution. It was measured on one core of a server."""
_FEW_CLIENTS = 100_000
"""Up to this many clients, lists get spare pairs for the search, which beats starting it again."""
_LEAST_RENUMBERED = 2000
"""From this many clients on, neighbours are numbered together, for the processor's cache."""
_SURE_TO_FIT = 1_000_000
"""For fewer pairs, the free memory is not looked up."""
_QUICK_TO_LIST = 1_000_000
"""Lists of fewer pairs are made even after the deadline, which takes a fraction of a second."""
_LONG_LIST = 200
"""First lists that are longer on average may not be ready in time, so short ones are made first."""


class GrowingForm:
    """Lengthens an instance's short lists as needed, and keeps `form` and `problem` up to date.

    An instance that stores its pairs has whole lists from the start, and then nothing changes.
    """

    def __init__(
        self,
        instance: Instance,
        deadline: float,
        among: Mask | None = None,
        length: Ints | None = None,
    ) -> None:
        """The lists hold only facilities `among` these, and start at this `length`, if given."""
        costs, question = costs_of(instance), question_of(instance)
        self._instance = instance
        self.deadline = deadline
        """Once this has passed, the lists of a large instance stop growing."""
        self._orders: tuple[Ints, Ints] | None = None
        if instance.clients >= _LEAST_RENUMBERED:
            self._orders = costs.orders_for_speed()
        self.outgrown = False
        """Whether the lists should have grown, but could not for lack of memory."""
        self.was_late = False
        """Whether the lists should have grown, but could not before the deadline."""
        if costs.has_whole_lists:
            self.lists = costs.short_lists(question, question.requirement)
            self._rebuild()
            return
        length = first_length(instance) if length is None else length
        rows = _most_rows(instance)
        while (length > instance.requirement).any() and not fits_in_memory(length, rows, held=0):
            length = np.maximum(length // 2, instance.requirement)
        are_long = length.mean() > _LONG_LIST
        at_once = np.minimum(length, instance.requirement + FIRST_SPARE) if are_long else length
        among = costs.worth_opening(question) if among is None else among
        self.lists = costs.short_lists(question, at_once, among, ties_in_order=False)
        if are_long:
            # Lists that are only a part of what is wanted still give a better bound and solution.
            while not self._lengthen_in_time(length, rows) and clock.now() < deadline:
                length //= 2
        self._rebuild()

    @property
    def can_grow(self) -> bool:
        """Whether some list is cut short, and memory has not run out."""
        return bool(self.form.cut_short.any()) and not self.outgrown

    def share_at_end(self, alpha: Floats) -> float:
        """The share of the rows whose α has reached the end of a list that could be longer."""
        if not self.can_grow:
            return 0.0
        at_end = _pairs_reached(self.form.ranked, alpha) >= self.lists.length[self.form.client]
        return float((at_end & self.form.cut_short).mean())

    def grow_around(self, alpha: Floats) -> bool:
        """Lengthen the lists whose end α has reached or is near. True if any grew."""
        if not self.can_grow:
            return False
        reach = _pairs_reached(self.form.ranked, alpha)
        length = self.lists.length[self.form.client]
        wanted = np.ceil(reach * (1 + SPARE_SHARE)).astype(np.int64) + FIRST_SPARE // 2
        at_end = reach >= length
        wanted[at_end] = 2 * length[at_end]
        # A list is near its end if it has less than half of the spare pairs that are wanted.
        near_end = reach * (1 + SPARE_SHARE / 2) + FIRST_SPARE // 4 > length
        return self._grow(near_end | at_end, wanted)

    def grow_for_search(self, alpha: Floats) -> None:
        """Make room for whole solutions, which stray further from α than those of the LP."""
        self.grow_around(alpha)
        has_few_clients = self.problem.ranked.clients <= _FEW_CLIENTS
        if self.can_grow and self.problem.is_limited and has_few_clients:
            wanted = _pairs_reached(self.form.ranked, alpha) + 3 * FIRST_SPARE
            self._grow(wanted > self.lists.length[self.form.client], wanted)

    def grow_for(self, y: Floats) -> bool:
        """Double the lists that are too short for this solution. True if any grew."""
        if not self.can_grow:
            return False
        return self._grow(self.form.rows_left_short(y), 2 * self.lists.length[self.form.client])

    def carried_over(self, estimate: Estimate) -> Estimate:
        """An estimate from before the lists grew, for the present problem.

        The rows and the real facilities are the same. Only the number of stand-ins can differ.
        """
        y = self.form.from_instance(estimate.y[self.form.number], 1.0)
        carried = Estimate.at(self.problem, estimate.alpha, y, estimate.multiplier)
        return carried._replace(multiplier=estimate.multiplier)

    def _grow(self, rows: Mask, wanted: Ints) -> bool:
        """Give these rows' clients lists of the `wanted` lengths. True if any grew."""
        rows = rows & self.form.cut_short
        if not rows.any():
            return False
        length = self.lists.length
        np.maximum.at(length, self.form.client[rows], wanted[rows])
        rows_of_each = np.bincount(self.form.client, minlength=len(length))
        held = len(self.lists.ranked.cost) + len(self.form.ranked.cost)
        if not fits_in_memory(self.lists.length_after(length), rows_of_each, held):
            self.outgrown = True
            return False
        try:
            if not self._lengthen_in_time(length, rows_of_each):
                return False
            self._rebuild()
        except MemoryError:
            self.outgrown = True
        return not self.outgrown

    def _lengthen_in_time(self, length: Ints, rows: Ints) -> bool:
        """Give the lists these lengths. False if that would leave no time to use them.

        `rows` counts the rows of each client.
        """
        pairs = int(length @ rows)
        deadline = np.inf if pairs < _QUICK_TO_LIST else self.deadline - _SECONDS_PER_PAIR * pairs
        try:
            self.lists.lengthen(length, deadline)
        except TimeoutError:
            self.was_late = True
            return False
        return True

    def _rebuild(self) -> None:
        form = SolverForm.of(self._instance, self.lists, self._orders)
        self.form, self.problem = form, Problem.of(form.ranked, form.fixed, form.budget)


def first_length(instance: Instance) -> Ints:
    """The length at which each client's list starts.

    With k of m facilities open, a client's r-th nearest open one is near place r m / k in its list.
    Without a limit, the guess is that every second facility opens.
    """
    places_per_open = 2.0
    if max_open := question_of(instance).max_open:
        places_per_open = max(instance.facilities / max_open, 1.0)
    length: Ints = np.ceil(instance.requirement * places_per_open).astype(np.int64) + FIRST_SPARE
    return length.clip(max=instance.facilities)


def _most_rows(instance: Instance) -> Ints:
    """How many rows each client can have: under weights, one for each rank."""
    if question_of(instance).rank_weights is None:
        return np.ones(instance.clients, np.int64)
    return instance.requirement


def seconds_to_list(pairs: int) -> float:
    """About how long it takes to find this many pairs, and to get a first answer from them."""
    return 0.0 if pairs < _QUICK_TO_LIST else 4 * _SECONDS_PER_PAIR * pairs


def fits_in_memory(length: Ints, rows: Ints, held: int) -> bool:
    """Whether lists of these lengths fit, with their rows, once `held` pairs are let go."""
    in_lists, in_form = int(length.sum()), int(length @ rows)
    if in_form < _SURE_TO_FIT:
        return True
    needed = _BYTES_PER_PAIR * (in_lists + _COPIES_OF_FORM * in_form - held)
    return in_form <= 0.8 * MAX_PAIRS and needed <= free_memory()


@kernel
def _pairs_reached(ranked: Ranked, alpha: Floats) -> Ints:
    """For each row, the number of its pairs that cost at most α."""
    reach = np.zeros(len(alpha), np.int64)
    for j in range(len(alpha)):
        p = ranked.start[j]
        while p < ranked.start[j + 1] and ranked.cost[p] <= alpha[j]:
            p += 1
        reach[j] = p - ranked.start[j]
    return reach
