"""A solution in the making, for the algorithms that round a relaxation."""

import numpy as np

from tasks.arrays import Ints
from tasks.instance import Instance
from tasks.relaxation import Relaxation
from tasks.solution import Assignment, Solution


class PartialSolution:
    """The facilities opened so far, the connections made, and what each client still needs."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.is_open = np.zeros(instance.facilities, dtype=bool)
        self.need = instance.requirement.copy()
        self._facility: list[Ints] = []
        self._client: list[Ints] = []

    @classmethod
    def first_phase(cls, instance: Instance, relaxation: Relaxation) -> "PartialSolution":
        """The solution that holds just what the relaxation opens fully."""
        partial = cls(instance)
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
        self._facility.append(facility)
        self._client.append(client)

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        """The facility and the client of each connection."""
        return np.concatenate(self._facility), np.concatenate(self._client)

    def solution(self, rounds: int) -> Solution:
        return Solution(self.is_open.nonzero()[0], Assignment(*self.pairs, len(self.need)), rounds)
