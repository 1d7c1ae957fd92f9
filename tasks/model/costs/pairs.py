"""Service costs that are given as a list of the pairs that are allowed."""

from collections.abc import Iterator, Sized
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tasks.arrays import (
    Floats,
    Indices,
    Ints,
    check_costs,
    first,
    frozen,
    is_one_number,
    numbers,
    row_blocks,
)
from tasks.errors import InputError
from tasks.model.costs.base import Costs
from tasks.model.limits import MAX_PAIRS, check_size


class PairCosts(Costs):
    """Only the listed pairs are stored, and all others are forbidden."""

    def __init__(self, opening_cost: Floats, clients: int, keys: Ints, cost: Floats) -> None:
        """A pair's key is its place in the matrix, read row by row. The `keys` rise."""
        super().__init__(opening_cost, clients)
        self._keys, self._cost = keys, cost

    @classmethod
    def checked(
        cls,
        opening_cost: ArrayLike,
        facility: ArrayLike,
        client: ArrayLike,
        cost: ArrayLike,
        clients: int | None,
    ) -> Self:
        """A private copy of a user's pairs. Without `clients`, their indices give that number."""
        opening = numbers("opening_cost", opening_cost, 1)
        check_costs("opening_cost", opening)
        if isinstance(cost, Sized) and not is_one_number(cost):
            check_size(len(cost))
        costs = numbers("cost", cost, 1)
        check_costs("cost", costs, infinity_means="to forbid the pair")
        rows = _indices("facility", facility, len(costs), len(opening))
        columns = _indices("client", client, len(costs), clients or MAX_PAIRS)
        clients = clients or _clients_by_index(columns)

        keys = rows * clients + columns
        order = keys.argsort(kind="stable")
        if (k := first(keys[order[1:]] == keys[order[:-1]])) is not None:
            raise InputError(
                f"Facility {rows[order[k]]} and client {columns[order[k]]} are listed as a pair "
                f"twice, at positions {order[k]} and {order[k + 1]}. Keep one of the two."
            )
        order = order[costs[order] < np.inf]
        if not len(order):
            raise InputError("Every cost is inf, so no pair is allowed. Give some pair a cost.")
        return cls(opening, clients, frozen(keys[order]), frozen(costs[order]))

    def of(self, facility: Ints, client: Ints) -> Floats:
        row = _from_zero(facility, self.facilities)
        column = _from_zero(client, self.clients)
        keys = row * self.clients + column
        position = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
        return np.where(self._keys[position] == keys, self._cost[position], np.inf)

    @property
    def mean(self) -> float:
        return float(self._cost.mean())

    @cached_property
    def usable_counts(self) -> Ints:
        return frozen(np.bincount(self._keys % self.clients, minlength=self.clients))

    def arguments(self) -> dict[str, Any]:
        listed = dict(zip(("facility", "client", "cost"), self._stored_arrays(), strict=True))
        return listed | {"opening_cost": self.opening_cost}

    def _sorted_pairs(self) -> tuple[Ints, Indices, Floats]:
        facility, client = np.divmod(self._keys, self.clients)
        order = np.lexsort((self._cost, client))  # it is stable, so ties stay in facility order
        start = np.append(0, self.usable_counts.cumsum())
        return start, facility[order].astype(np.int32), self._cost[order]

    def _matrix_in_blocks(self) -> Iterator[Floats]:
        for rows in row_blocks(self.facilities, self.clients):
            begin, end = rows.start * self.clients, rows.stop * self.clients
            listed = slice(*self._keys.searchsorted([begin, end]))
            block = np.full(end - begin, np.inf)
            block[self._keys[listed] - begin] = self._cost[listed]
            yield block.reshape(-1, self.clients)

    def _stored_arrays(self) -> list[NDArray[Any]]:
        return [*np.divmod(self._keys, self.clients), self._cost]


def stated_clients(*arguments: Any) -> int | None:
    """The number of clients, if some argument has an entry for each of them."""
    for argument in arguments:
        if isinstance(argument, Sized) and not is_one_number(argument):
            return len(argument)
    return None


def _clients_by_index(client: Ints) -> int:
    """The number of clients, going by the greatest index. Serial numbers are refused."""
    clients = int(client.max()) + 1
    if clients > len(client):
        raise InputError(
            f"The greatest index in client is {clients - 1:,}, but there are only {len(client):,} "
            "pairs. Number the clients from 0. If some have no pair, give a requirement for each."
        )
    return clients


def _from_zero(index: ArrayLike, count: int) -> Ints:
    """Indices as an array takes them: negative ones count from the end, and none may lie beyond."""
    index = np.asarray(index, np.int64)
    if ((index < -count) | (index >= count)).any():
        raise IndexError(f"An index is out of bounds for size {count}.")
    from_zero: Ints = index % count
    return from_zero


def _indices(name: str, given: ArrayLike, pairs: int, count: int) -> Ints:
    values = numbers(name, given, 1)
    if len(values) != pairs:
        raise InputError(
            f"{name} has {len(values)} entries, but cost has {pairs}. Give a facility, a client "
            "and a cost for each pair."
        )
    if (k := first(np.clip(np.floor(values), 0, count - 1) != values)) is not None:
        raise InputError(f"{name}[{k}] is {values[k]:g}. Give an index from 0 to {count - 1}.")
    return values.astype(np.int64)
