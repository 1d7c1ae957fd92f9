"""The solver's form of an instance, kept up to date while its lists of nearest facilities grow.

A client's list need only go as far as its dual value α reaches: over the pairs that cost at most α.
So lists start short, and grow as α nears their end. `tasks.form` explains rows and stand-ins.
"""

import numpy as np
import psutil

from tasks.arrays import Floats, Ints, Mask
from tasks.compiled import kernel
from tasks.exact.lp.ascent import Estimate
from tasks.exact.problem import Problem
from tasks.form import SolverForm
from tasks.instance import Instance
from tasks.limits import MAX_PAIRS
from tasks.lists import ListsTooLong
from tasks.ranked import Ranked

FIRST_SPARE = 10
"""A list starts with this many facilities more than its client seems to need."""
SPARE_SHARE = 0.5
"""A list that has to grow gets this share more facilities than its client's α reaches."""
_BYTES_PER_PAIR = 60
"""About what the lists, the form and the search take together for each pair."""
_FEW_CLIENTS = 100_000
"""Up to so many clients, lists get spare pairs for the search, which beats starting it again."""
_LEAST_RENUMBERED = 2000
"""From so many clients on, neighbours are numbered together, for the processor's cache."""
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

    def __init__(self, instance: Instance, deadline: float) -> None:
        self._instance = instance
        self.deadline = deadline
        """Once this has passed, the lists of a large instance stop growing."""
        self._orders: tuple[Ints, Ints] | None = None
        if instance.clients >= _LEAST_RENUMBERED:
            self._orders = instance._orders_for_speed()
        self.outgrown = False
        """Whether the lists should have grown, but could not for lack of memory."""
        self.was_late = False
        """Whether the lists should have grown, but could not before the deadline."""
        length = first_length(instance)
        while (length > instance.requirement).any() and not _fits_in_memory(int(length.sum())):
            length = np.maximum(length // 2, instance.requirement)
        are_long = length.mean() > _LONG_LIST
        at_once = np.minimum(length, instance.requirement + FIRST_SPARE) if are_long else length
        self.lists = instance._short_lists(at_once, instance._worth_opening(), ties_in_order=False)
        if are_long:
            self._lengthen_in_time(length)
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
        try:
            if not _fits_in_memory(int(length[self.form.client].sum())):
                raise ListsTooLong
            if not self._lengthen_in_time(length):
                return False
            self._rebuild()
        except MemoryError:
            self.outgrown = True
        return not self.outgrown

    def _lengthen_in_time(self, length: Ints) -> bool:
        """Give the lists these lengths. False if the deadline came first."""
        try:
            self.lists.lengthen(length, np.inf if length.sum() < _QUICK_TO_LIST else self.deadline)
        except TimeoutError:
            self.was_late = True
            return False
        return True

    def _rebuild(self) -> None:
        form = SolverForm.of(self._instance, self.lists, self._orders)
        self.form = form
        self.problem = Problem.of(form.ranked, form.fixed, form.budget)


def first_length(instance: Instance) -> Ints:
    """The length at which each client's list starts.

    With k of m facilities open, a client's r-th nearest open one is near place r m / k in its list.
    Without a limit, the guess is that every second facility opens.
    """
    places_per_open = 2.0
    if instance._question.max_open:
        places_per_open = max(instance.facilities / instance._question.max_open, 1.0)
    length: Ints = np.ceil(instance.requirement * places_per_open).astype(np.int64) + FIRST_SPARE
    return length.clip(max=instance.facilities)


def _fits_in_memory(pairs: int) -> bool:
    if pairs < _SURE_TO_FIT:
        return True
    memory = psutil.virtual_memory().available + psutil.Process().memory_info().rss
    return pairs <= min(memory / _BYTES_PER_PAIR, 0.8 * MAX_PAIRS)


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
