"""How the costs of an instance are read, whether they are a matrix, points, pairs or a calendar."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tasks.arrays import (
    Digest,
    Floats,
    Ints,
    Mask,
    Names,
    finite_mean,
    frozen,
    labels_or_numbers,
    row_blocks,
)
from tasks.errors import InputError
from tasks.limits import MAX_PAIRS, check_matrix_size, check_size
from tasks.model.question import Question

if TYPE_CHECKING:
    from tasks.lists import ShortLists
    from tasks.model.schedule import Booking, LeasingCalendar
    from tasks.ranked import Ranked
    from tasks.solution import Assignment, UnweightedCosts


class CostSource:
    """The base of `Instance`: what solvers, algorithms and writers may ask about its costs.

    The answers here are those for a matrix. Each other kind of instance overrides the ones that
    it can give without building one.
    """

    facility_names: Names = None
    client_names: Names = None
    anchors = 0
    """The number of last clients that only force a facility open. `must_open` replaces them."""
    _opening_cost: Floats
    _service_cost: Floats
    _requirement: Ints
    _question = Question()
    """This package reads the model here, since a user may overwrite `instance.penalty`."""
    _stores_matrix = True
    """Whether `service_cost` is at hand. If not, asking for it builds the matrix."""
    _unweighted: "UnweightedCosts | None" = None  # a file's reader sets it, if some demand is 0

    @property
    def opening_cost(self) -> Floats:
        """The cost of opening each facility."""
        return self._opening_cost

    @property
    def service_cost(self) -> Floats:
        """The costs, of shape (facilities, clients); inf where a pair is forbidden."""
        return self._service_cost

    @property
    def requirement(self) -> Ints:
        """How many different open facilities each client needs."""
        return self._requirement

    @property
    def facilities(self) -> int:
        """The number of facilities."""
        return len(self._opening_cost)

    @property
    def clients(self) -> int:
        """The number of clients, with any anchors."""
        return len(self._requirement)

    @property
    def mean_service_cost(self) -> float:
        """The mean over the pairs that are not forbidden, without anchors."""
        return finite_mean(self.service_cost[:, : self.clients - self.anchors])

    @cached_property
    def ranked(self) -> "Ranked":
        """For each client, its usable facilities by rising cost, as compiled code takes them."""
        from tasks.ranked import rank

        return rank(self.opening_cost, self.service_cost, self.requirement)

    def cost_of(self, facility: Ints, client: Ints) -> Floats:
        """The service cost of each given pair; inf where it is forbidden.

        Parameters
        ----------
        facility, client : array of int
            The indices of the pairs, which broadcast together.

        Examples
        --------
        >>> instance = tasks.Instance([10, 8], [[2, np.inf], [9, 1]])
        >>> instance.cost_of(np.array([0, 1]), np.array([1, 1])).tolist()
        [inf, 1.0]
        """
        return self.service_cost[facility, client]

    def nearest(self, count: int, clients: ArrayLike | None = None) -> tuple[Ints, Floats]:
        """The nearest facilities of clients, and their costs. It works at any size.

        Both arrays have a row for each client, by rising cost and then by index. A client with
        fewer usable facilities has its row filled up with −1 and inf. Among points, a client of
        demand 0 gets its facilities by distance.

        Parameters
        ----------
        count : int
            How many facilities to give for each client.
        clients : array of int, optional
            The indices of the clients; by default all.

        Examples
        --------
        >>> facility, cost = tasks.Instance([1, 1, 1], [[5, 2], [3, np.inf], [4, 7]]).nearest(2)
        >>> facility.tolist(), cost.tolist()
        ([[1, 2], [0, 2]], [[3.0, 4.0], [2.0, 7.0]])
        """
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"count is {count!r}. Ask for a whole number, 1 or more.")
        chosen = np.arange(self.clients)
        if clients is not None:
            chosen = np.atleast_1d(chosen[np.asarray(clients)] if np.size(clients) else chosen[:0])
        check_size(len(chosen) * count)
        facility, cost = self._nearest(min(count, self.facilities), chosen)
        if (missing := count - self.facilities) > 0:
            facility = np.pad(facility, ((0, 0), (0, missing)), constant_values=-1)
            cost = np.pad(cost, ((0, 0), (0, missing)), constant_values=np.inf)
        return facility, cost

    @property
    def _usable_counts(self) -> Ints:
        """For each client, the number of facilities that may serve it."""
        usable: Ints = np.isfinite(self._service_cost).sum(axis=0)
        return usable

    @property
    def _labels_of_facilities(self) -> Sequence[str]:
        """What files and answers call the facilities: their names, or else numbers from 1."""
        return labels_or_numbers(self.facility_names, self.facilities)

    @property
    def _labels_of_clients(self) -> Sequence[str]:
        """What files and answers call the clients: their names, or else numbers from 1."""
        return labels_or_numbers(self.client_names, self.clients)

    @property
    def _size_as_given(self) -> tuple[int, int]:
        """The facilities and the clients, as the user counts them."""
        return self.facilities, self.clients - self.anchors

    @property
    def _expected_pairs(self) -> int:
        """About how many pairs the solver will hold."""
        return int(self._usable_counts.sum())

    def _prepare(self) -> None:
        """Build what all runs share, so that the first run's time does not include it."""
        _ = self.ranked

    def _short_lists(
        self, length: Ints, among: Mask | None = None, *, ties_in_order: bool = True
    ) -> "ShortLists":
        """Lists of at least these lengths. They may leave out the facilities not `among` these."""
        from tasks.lists import ShortLists

        return ShortLists(self.ranked)

    def _worth_opening(self) -> Mask | None:
        """Facilities that are enough for an optimal solution, if some are known to be needless."""
        return None

    def _orders_for_speed(self) -> tuple[Ints, Ints] | None:
        """Orders of the facilities and of the clients that keep neighbours together, if known."""
        return None

    def _nearest(self, count: int, clients: Ints) -> tuple[Ints, Floats]:
        return self.ranked.heads(count, clients)

    def _nearest_open(self, is_open: Mask) -> tuple[Ints, Ints]:
        """The facility and the client of each pair that joins a client to its r_j nearest open."""
        return self.ranked.pairs_at(self.ranked.opening(is_open).positions)

    def _nearest_open_without_demand(self, is_open: Mask) -> tuple[Ints, Ints] | None:
        """The same for the clients of demand 0 alone, by distance. None if there are none."""
        if self._unweighted is None:
            return None
        return self._unweighted.nearest_open(is_open, self.requirement)

    def _distance_rounding(self) -> float | None:
        """If costs are known to be metric, the most by which rounding puts one above a detour."""
        return None

    def _leases(self) -> "LeasingCalendar | None":
        """The calendar, if the facilities are leases."""
        return None

    def _schedule(
        self, opened: Ints, assignment: "Assignment", cost: float
    ) -> "tuple[Booking, ...] | None":
        """A solution of this cost as a checked schedule, if the instance has a calendar."""
        return None

    def _hash_costs(self, state: Digest) -> None:
        """Only an instance that is too large for a matrix is hashed by its source of costs."""
        state.add(self.opening_cost)
        if self.facilities * self.clients > MAX_PAIRS:
            state.add(*self._source_of_costs(), self.requirement, self._question.must_open)
        else:
            blocks = self._matrix_in_blocks()
            _hash_matrix(state, self.facilities, blocks, self.requirement, self._question.must_open)

    def _source_of_costs(self) -> list[NDArray[Any]]:
        return [self.service_cost]

    def _matrix_in_blocks(self) -> Iterator[Floats]:
        """The matrix of service costs, some rows at a time."""
        for rows in row_blocks(self.facilities, self.clients):
            if self._stores_matrix:
                yield self.service_cost[rows]
            else:
                facilities = np.arange(rows.start, rows.stop)
                yield self.cost_of(facilities[:, None], np.arange(self.clients))

    def _built_matrix(self) -> Floats:
        check_matrix_size(self.facilities, self.clients)
        matrix, row = np.empty((self.facilities, self.clients)), 0
        for block in self._matrix_in_blocks():
            matrix[row : row + len(block)] = block
            row += len(block)
        return frozen(matrix)


def _hash_matrix(
    state: Digest, facilities: int, blocks: Iterable[Floats], requirement: Ints, must_open: Ints
) -> None:
    """Add the matrix, given in blocks of rows, and the requirement.

    A facility that must be open counts as a further client that it alone can serve, at no cost.
    Cubes have stored the fingerprints of instances that said it in that way.
    """
    shape = facilities, len(requirement) + len(must_open)
    state.add_in_blocks(shape, _with_anchors(blocks, must_open) if len(must_open) else blocks)
    state.add(np.append(requirement, np.ones(len(must_open))))


def _with_anchors(blocks: Iterable[Floats], must_open: Ints) -> Iterator[Floats]:
    row = 0
    for block in blocks:
        is_own = np.arange(row, row + len(block))[:, None] == must_open
        yield np.hstack([block, np.where(is_own, 0, np.inf)])
        row += len(block)
