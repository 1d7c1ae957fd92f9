"""What an algorithm returns, and the assignment of clients to facilities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from tasks.arrays import Floats, Ints, Mask


class WrongAnswer(Exception):
    """An answer is not a feasible solution, or a measure that comes with it is not valid."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The facilities to open and, if the algorithm chose them, those that serve each client.

    Parameters
    ----------
    open : array_like
        The indices of the facilities to open, or a boolean for each facility. Those in
        `instance.must_open` are open whether or not they are listed.
    assignment : sequence of array_like, optional
        The facilities of each client. Without it, each client takes its nearest open ones.
    rounds : int, optional
        The algorithm's own count of its iterations, which the cube keeps.
    measures : mapping of str to float, optional
        Whatever else to record of this run. Each becomes a variable of the cube.

    Examples
    --------
    >>> def cheapest(instance):
    ...     return tasks.Solution([instance.opening_cost.argmin()], measures={"tries": 1})
    >>> tasks.solve(tasks.Instance([5, 3], [[1], [2]]), algorithm=cheapest).cost
    5.0
    """

    open: ArrayLike
    assignment: Sequence[ArrayLike] | None = None
    rounds: int | None = None
    measures: Mapping[str, float] | None = None


class Assignment(Sequence[Ints]):
    """The facilities of each client, kept as two flat arrays of pairs in client order."""

    def __init__(self, facility: Ints, client: Ints, clients: int, in_order: bool = False) -> None:
        """Pairs that are known to be `in_order` are kept as they are."""
        if not in_order:
            order = client.argsort(kind="stable")
            facility, client = facility[order], client[order]
        self.facility, self.client, self._clients = facility, client, clients

    def __len__(self) -> int:
        return self._clients

    @overload
    def __getitem__(self, index: int) -> Ints: ...
    @overload
    def __getitem__(self, index: slice) -> list[Ints]: ...
    def __getitem__(self, index: Any) -> Any:
        client = range(self._clients)[index]
        if isinstance(client, range):
            return [self[j] for j in client]
        first, end = self.client.searchsorted([client, client + 1])
        return self.facility[first:end]

    def __repr__(self) -> str:
        shown = [str(facilities.tolist()) for facilities in self[:6]]
        if len(self) > len(shown):
            shown.append("...")
        return f"[{', '.join(shown)}]"


class UnweightedCosts(NamedTuple):
    """The allowed pairs of the clients of demand 0, with their costs before that multiplied them.

    Such a client pays nothing anywhere, so only these can tell which facilities are nearest to it.
    """

    facility: Ints
    client: Ints
    cost: Floats

    def nearest_open(self, is_open: Mask, requirement: Ints) -> tuple[Ints, Ints]:
        """The facility and the client of each pair that joins a client to its r_j nearest open."""
        order = np.lexsort((self.facility, self.cost, self.client))
        order = order[is_open[self.facility[order]]]
        facility, client = self.facility[order], self.client[order]
        rank = np.arange(len(client)) - client.searchsorted(client)
        needed = rank < requirement[client]
        return facility[needed], client[needed]
