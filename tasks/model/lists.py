"""Ranked lists that start short, and grow for the clients that need more."""

from typing import Protocol

import numpy as np

from tasks import clock
from tasks.arrays import Floats, Ints, Mask, row_blocks
from tasks.compiled import kernel
from tasks.model.limits import MAX_PAIRS
from tasks.model.ranked import Ranked


class NearestFacilities(Protocol):
    """What short lists are filled from."""

    count: int
    """The length of a whole list."""
    costless: Mask
    """The clients to whom every facility costs 0."""
    client_order: Ints
    """The order in which clients are best asked for."""

    def of(self, clients: Ints, count: int) -> tuple[Ints, Floats]:
        """The `count` nearest facilities of each client and their rising costs, a row for each."""


class ListsTooLong(MemoryError):
    """Lists would have to grow past `MAX_PAIRS` pairs."""


class ShortLists:
    """Each client's nearest facilities, and the least cost of any facility that was left out.

    Every pair that costs less than a client's `horizon` is in its list. The horizon of a whole list
    is inf. An instance that stores its pairs gives whole lists at once, so code that is written for
    short lists works on every instance. `Costs.short_lists` makes these.
    """

    def __init__(self, ranked: Ranked, source: "NearestFacilities | None" = None) -> None:
        """Whole lists, or else empty ones that are filled from the `source` as they lengthen."""
        self.ranked, self._source = ranked, source
        self.horizon: Floats = np.full(ranked.clients, 0.0 if source else np.inf)
        self.costless: Mask = source.costless if source else np.zeros(ranked.clients, dtype=bool)
        """The clients whose lists are cut short although every facility costs them 0."""

    @property
    def are_whole(self) -> bool:
        """Whether every list holds all the facilities that its client may use."""
        return self._source is None or (self.horizon.min() == np.inf and not self.costless.any())

    @property
    def length(self) -> Ints:
        """The length of each client's list."""
        return np.diff(self.ranked.start)

    def length_after(self, wanted: Ints) -> Ints:
        """The lengths that `lengthen` would give, which may be a little more than is wanted."""
        length = self.length
        if self._source is not None:
            growing = np.minimum(wanted, self._source.count) > length
            length[growing] = np.minimum(_rounded_up(wanted[growing]), self._source.count)
        return length

    def lengthen(self, wanted: Ints, deadline: float = np.inf) -> None:
        """Make each list at least as long as `wanted`, or whole. `ranked` is then a new object.

        Raises `TimeoutError` at the deadline, and the lists then stay as they were.
        """
        if (source := self._source) is None:
            return
        old, length = self.ranked, self.length_after(wanted)
        growing = length > self.length
        if not growing.any():
            return
        if length.sum() > MAX_PAIRS:
            raise ListsTooLong(
                f"The lists of nearest facilities would need {length.sum():,} pairs, and the limit "
                f"is {MAX_PAIRS:,}. Lists are long where few of many facilities open: give fewer "
                "facilities to choose from, or merge clients that are near each other."
            )
        start = np.append(0, length.cumsum())
        new = old._replace(
            start=start, facility=np.empty(start[-1], np.int32), cost=np.empty(start[-1])
        )
        _copy_lists(old, new)
        horizon = self.horizon.copy()
        for count in np.unique(length[growing]).tolist():
            chosen = growing & (length == count)
            clients = source.client_order[chosen[source.client_order]]
            for rows in row_blocks(len(clients), count):
                if clock.now() >= deadline:
                    raise TimeoutError
                block = clients[rows]
                facility, cost = source.of(block, min(count + 1, source.count))
                positions = start[block, None] + np.arange(count)
                new.facility[positions], new.cost[positions] = facility[:, :count], cost[:, :count]
                horizon[block] = cost[:, count] if count < source.count else np.inf
        self.ranked, self.horizon = new, horizon


def _rounded_up(length: Ints) -> Ints:
    """Lengths rounded up to three binary digits, so that a few queries serve all clients."""
    unit = 2 ** np.maximum(np.log2(length).astype(np.int64) - 2, 0)
    rounded: Ints = -(-length // unit) * unit  # the negations make the division round up
    return rounded


@kernel
def _copy_lists(old: Ranked, new: Ranked) -> None:
    """Copy each old list to the head of the new one."""
    for j in range(len(old.requirement)):
        shift = new.start[j] - old.start[j]
        for p in range(old.start[j], old.start[j + 1]):
            new.facility[p + shift] = old.facility[p]
            new.cost[p + shift] = old.cost[p]
