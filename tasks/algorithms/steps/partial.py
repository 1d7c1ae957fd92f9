"""A solution in the making, for the algorithms that round a relaxation."""

import numpy as np

from tasks.arrays import Ints
from tasks.instance import Instance, costs_of, question_of
from tasks.model.ranked import Ranked
from tasks.relaxation import Relaxation
from tasks.solution import Assignment, Solution

_NONE = np.zeros(0, np.int64)


def already_whole(instance: Instance, relaxation: Relaxation, rounds: int) -> Solution | None:
    """The relaxation itself, if it is a solution that every rounding would leave as it is."""
    is_its_own_form = question_of(instance).is_plain and costs_of(instance).has_whole_lists
    if relaxation.fractional or not is_its_own_form:
        return None
    facility, client, _ = relaxation.support
    return Solution(
        relaxation.y.nonzero()[0],
        Assignment(facility, client, instance.clients, in_order=True),
        rounds,
    )


class PartialSolution:
    """The facilities opened so far, the connections made, and what each client still needs."""

    def __init__(self, ranked: Ranked) -> None:
        self.ranked = ranked
        self.is_open = np.zeros(ranked.facilities, dtype=bool)
        self.need = ranked.requirement.copy()
        self._facility: list[Ints] = [_NONE]
        self._client: list[Ints] = [_NONE]

    @classmethod
    def first_phase(cls, ranked: Ranked, relaxation: Relaxation) -> "PartialSolution":
        """The solution that holds just what the relaxation opens fully."""
        partial = cls(ranked)
        partial.open_whole(relaxation)
        return partial

    def open_whole(self, relaxation: Relaxation) -> None:
        """Open every facility with y_i = 1, and connect each client with x_ij > 0 to it."""
        facility, client, _ = relaxation.support
        whole = relaxation.y[facility] == 1
        self.connect(facility[whole], client[whole])

    def serve(self, facility: int, clients: Ints) -> None:
        """Open a facility, and connect those of the clients that are still in need."""
        self.is_open[facility] = True
        needy = clients[self.need[clients] > 0]
        self.connect(np.full(len(needy), facility), needy)

    def connect(self, facility: Ints, client: Ints) -> None:
        """Make these pairs, opening the facilities."""
        self.is_open[facility] = True
        np.subtract.at(self.need, client, 1)
        self.record(facility, client)

    def record(self, facility: Ints, client: Ints) -> None:
        """Note pairs for which `is_open` and `need` have been updated already."""
        self._facility.append(facility)
        self._client.append(client)

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        """The facility and the client of each connection."""
        return np.concatenate(self._facility), np.concatenate(self._client)


class Users:
    """The clients that use each facility in a relaxation."""

    def __init__(self, relaxation: Relaxation) -> None:
        facility, client, _ = relaxation.support
        order = facility.argsort(stable=True)
        self._facility, self._client = facility[order], client[order]

    def of(self, facility: int) -> Ints:
        first, end = self._facility.searchsorted([facility, facility + 1])
        return self._client[first:end]
