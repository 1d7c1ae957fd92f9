"""An instance given as a list of the pairs that are allowed."""

from collections.abc import Iterable, Iterator, Sized
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tasks.arrays import (
    Floats,
    Ints,
    check_costs,
    checked_points,
    first,
    frozen,
    is_one_number,
    names,
    numbers,
    row_blocks,
)
from tasks.errors import InputError
from tasks.instance import Instance
from tasks.limits import MAX_PAIRS, check_size

if TYPE_CHECKING:
    from tasks.ranked import Ranked


class PairInstance(Instance):
    """An instance that stores only its allowed pairs. `Instance.from_pairs` makes it."""

    _stores_matrix = False

    def __init__(
        self,
        opening_cost: ArrayLike,
        facility: ArrayLike,
        client: ArrayLike,
        cost: ArrayLike,
        requirement: ArrayLike = 1,
        *,
        facility_names: Iterable[object] | None = None,
        client_names: Iterable[object] | None = None,
        facility_points: ArrayLike | None = None,
        client_points: ArrayLike | None = None,
        geographic: bool = False,
        **model: Any,
    ) -> None:
        self._opening_cost = numbers("opening_cost", opening_cost, 1)
        check_costs("opening_cost", self._opening_cost)
        if isinstance(cost, Sized) and not is_one_number(cost):
            check_size(len(cost))
        costs = numbers("cost", cost, 1)
        check_costs("cost", costs, infinity_means="to forbid the pair")
        client_names = None if client_names is None else list(client_names)
        stated = _stated_clients(requirement, client_names, client_points, model.get("penalty"))
        rows = _indices("facility", facility, len(costs), self.facilities)
        columns = _indices("client", client, len(costs), stated or MAX_PAIRS)
        clients = stated or _clients_by_index(columns)

        # A pair's key is its place in the matrix, read row by row.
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
        self._keys, self._cost = frozen(keys[order]), frozen(costs[order])

        self.facility_names = names("facility_names", facility_names, self.facilities)
        self.client_names = names("client_names", client_names, clients)
        self.facility_points = checked_points("facility_points", facility_points, self.facilities)
        self.client_points = checked_points("client_points", client_points, clients)
        self.geographic = bool(geographic)
        self._ask(requirement, np.bincount(columns[order], minlength=clients), **model)

    @cached_property
    def service_cost(self) -> Floats:
        """The matrix of facilities by clients, built on first use. The solver never asks for it."""
        return self._built_matrix()

    @property
    def mean_service_cost(self) -> float:
        """The mean over the pairs that are listed."""
        return float(self._cost.mean())

    @cached_property
    def ranked(self) -> "Ranked":
        """For each client, its usable facilities by rising cost."""
        from tasks.ranked import Ranked

        facility, client = np.divmod(self._keys, self.clients)
        order = np.lexsort((self._cost, client))  # it is stable, so ties stay in facility order
        start = np.append(0, self._usable_counts.cumsum())
        pairs = start, facility[order].astype(np.int32), self._cost[order]
        return Ranked(self.opening_cost.copy(), self.requirement.copy(), *pairs)

    @property
    def _usable_counts(self) -> Ints:
        """For each client, the number of facilities that may serve it."""
        return np.bincount(self._keys % self.clients, minlength=self.clients)

    def cost_of(self, facility: Ints, client: Ints) -> Floats:
        """The service cost of each given pair; inf where it is not listed."""
        row = _from_zero(facility, self.facilities)
        column = _from_zero(client, self.clients)
        keys = row * self.clients + column
        position = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
        return np.where(self._keys[position] == keys, self._cost[position], np.inf)

    def replace(self, **changes: Any) -> Instance:
        """As `Instance.replace`. Clients with no pair stay, unless `client` itself is changed."""
        if "client" not in changes and is_one_number(changes.get("requirement")):
            changes["requirement"] = np.full(self.clients, changes["requirement"])
        return super().replace(**changes)

    def _matrix_in_blocks(self) -> Iterator[Floats]:
        for rows in row_blocks(self.facilities, self.clients):
            begin, end = rows.start * self.clients, rows.stop * self.clients
            listed = slice(*self._keys.searchsorted([begin, end]))
            block = np.full(end - begin, np.inf)
            block[self._keys[listed] - begin] = self._cost[listed]
            yield block.reshape(-1, self.clients)

    def _source_of_costs(self) -> list[NDArray[Any]]:
        return [*np.divmod(self._keys, self.clients), self._cost]

    def _arguments(self) -> dict[str, Any]:
        facility, client = np.divmod(self._keys, self.clients)
        listed = {"facility": facility, "client": client, "cost": self._cost}
        return listed | self._arguments_beside_matrix()

    @classmethod
    def _from_arguments(cls, arguments: dict[str, Any]) -> "PairInstance":
        return PairInstance(**arguments)


def _stated_clients(*arguments: Any) -> int | None:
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
