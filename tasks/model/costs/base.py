"""What solvers, algorithms and writers may ask about the costs of an instance."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from copy import deepcopy
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import Digest, Floats, Indices, Ints, Mask, frozen, row_blocks
from tasks.model.limits import MAX_PAIRS, check_matrix_size
from tasks.model.question import Question
from tasks.solution import UnweightedCosts

if TYPE_CHECKING:  # These load numba, which a program that only builds instances does not need.
    from tasks.model.lists import ShortLists
    from tasks.model.ranked import Ranked


class Costs:
    """The opening and service costs of an instance. It prices pairs and gives ranked lists.

    Each kind stores the service costs in its own way, and builds no matrix unless one is asked
    for. The numbers have been checked already, and are read-only.
    """

    stores_matrix = False
    """Whether `matrix` is at hand. If not, asking for it builds it."""
    has_whole_lists = True
    """Whether `short_lists` gives every usable pair, however short a length is asked for."""
    unweighted: UnweightedCosts | None = None
    """The reader of a file sets this, if some client has a demand of 0."""
    _rebuilt_after_pickling: tuple[str, ...] = ("matrix", "usable_counts", "_ranked")
    _ranked: "tuple[Ints, Ranked] | None" = None

    def __init__(self, opening_cost: Floats, clients: int) -> None:
        self.opening_cost = opening_cost
        self.facilities, self.clients = len(opening_cost), clients

    @property
    def depends_on_processor(self) -> bool:
        """Whether the costs' last digits, and so the fingerprint, can differ between machines."""
        return False

    @abstractmethod
    def of(self, facility: Ints, client: Ints) -> Floats:
        """The service cost of each given pair; inf where it is forbidden."""

    @property
    @abstractmethod
    def mean(self) -> float:
        """The mean service cost of the pairs that are not forbidden."""

    @property
    @abstractmethod
    def usable_counts(self) -> Ints:
        """For each client, the number of facilities that may serve it."""

    @abstractmethod
    def arguments(self) -> dict[str, Any]:
        """The arguments that give these costs to the constructor of their kind of instance."""

    @abstractmethod
    def _sorted_pairs(self) -> tuple[Ints, Indices, Floats]:
        """The fields `start`, `facility` and `cost` of whole ranked lists."""

    @cached_property
    def matrix(self) -> Floats:
        """The service costs, of shape (facilities, clients); inf where a pair is forbidden."""
        return self._built_matrix()

    @property
    def size_as_given(self) -> tuple[int, int]:
        """The facilities and the clients, as the user counts them."""
        return self.facilities, self.clients

    def ranked(self, question: Question) -> "Ranked":
        """For each client, all its usable facilities by rising cost. They are sorted once."""
        if self._ranked is None or self._ranked[0] is not question.requirement:
            from tasks.model.ranked import Ranked

            # Kernels are compiled for writable arrays.
            ranked = Ranked(
                self.opening_cost.copy(), question.requirement.copy(), *self._sorted_pairs()
            )
            self._ranked = question.requirement, ranked
        return self._ranked[1]

    def prepare(self, question: Question) -> None:
        """Build what all runs share, so that the first run's time does not include it."""
        self.ranked(question)

    def short_lists(
        self,
        question: Question,
        length: Ints,
        among: Mask | None = None,
        *,
        ties_in_order: bool = True,
    ) -> "ShortLists":
        """Lists of at least these lengths. They may leave out the facilities not `among` these."""
        from tasks.model.lists import ShortLists

        return ShortLists(self.ranked(question))

    def expected_pairs(self, question: Question) -> int:
        """About how many pairs the solver will hold."""
        return int(self.usable_counts.sum())

    def nearest(self, question: Question, count: int, clients: Ints) -> tuple[Ints, Floats]:
        """The `count` nearest facilities of these clients and their costs, one row for each."""
        return self.ranked(question).heads(count, clients)

    def nearest_open(self, question: Question, is_open: Mask) -> tuple[Ints, Ints]:
        """The facility and the client of each pair that joins a client to its r_j nearest open."""
        ranked = self.ranked(question)
        return ranked.pairs_at(ranked.opening(is_open).positions)

    def nearest_open_without_demand(
        self, question: Question, is_open: Mask
    ) -> tuple[Ints, Ints] | None:
        """The same for the clients of demand 0 alone, by distance. None if there are none."""
        if self.unweighted is None:
            return None
        return self.unweighted.nearest_open(is_open, question.requirement)

    def worth_opening(self, question: Question) -> Mask | None:
        """Facilities that are enough for an optimal solution, if some are known to be needless."""
        return None

    def orders_for_speed(self) -> tuple[Ints, Ints] | None:
        """Orders of the facilities and of the clients that keep neighbours together, if known."""
        return None

    def distance_rounding(self) -> float | None:
        """If costs are known to be metric, the most by which rounding puts one above a detour."""
        return None

    def add_to(self, state: Digest, question: Question) -> None:
        """Hash the costs, with the requirement and the facilities that must be open.

        Costs that fit in a matrix are hashed as that matrix, whatever their kind. A facility that
        must be open then counts as a further client that it alone can serve, at no cost. Cubes
        have stored the fingerprints of instances that said it in that way.
        """
        requirement, must_open = question.requirement, question.must_open
        state.add(self.opening_cost)
        if self.facilities * self.clients > MAX_PAIRS:
            state.add(*self._stored_arrays(), requirement, must_open)
            return
        blocks = self._matrix_in_blocks()
        if len(must_open):
            blocks = _with_anchors(blocks, must_open)
            requirement = np.append(requirement, np.ones(len(must_open), np.int64))
        state.add_in_blocks((self.facilities, len(requirement)), blocks)
        state.add(requirement)

    def _stored_arrays(self) -> list[NDArray[Any]]:
        """The arrays that determine the service costs."""
        return [self.matrix]

    def _matrix_in_blocks(self) -> Iterator[Floats]:
        """The matrix of service costs, some rows at a time."""
        for rows in row_blocks(self.facilities, self.clients):
            yield self.of(np.arange(rows.start, rows.stop)[:, None], np.arange(self.clients))

    def _built_matrix(self) -> Floats:
        check_matrix_size(self.facilities, self.clients)
        matrix, row = np.empty((self.facilities, self.clients)), 0
        for block in self._matrix_in_blocks():
            matrix[row : row + len(block)] = block
            row += len(block)
        return frozen(matrix)

    def __getstate__(self) -> dict[str, Any]:
        left_out = self._rebuilt_after_pickling
        return {name: value for name, value in vars(self).items() if name not in left_out}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for value in state.values():
            if isinstance(value, np.ndarray):
                frozen(value)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A copy keeps the ranked lists, so that a user's algorithm is not timed for sorting."""
        copy = object.__new__(type(self))
        copy.__setstate__(deepcopy(self.__getstate__() | {"_ranked": self._ranked}, memo))
        return copy


def _with_anchors(blocks: Iterable[Floats], must_open: Ints) -> Iterator[Floats]:
    row = 0
    for block in blocks:
        is_own = np.arange(row, row + len(block))[:, None] == must_open
        yield np.hstack([block, np.where(is_own, 0, np.inf)])
        row += len(block)
