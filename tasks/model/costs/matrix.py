"""Service costs that are given as a matrix."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tasks.arrays import (
    Floats,
    Indices,
    Ints,
    check_costs,
    finite_mean,
    frozen,
    matrix_size,
    numbers,
    row_blocks,
)
from tasks.errors import InputError
from tasks.model.costs.base import Costs
from tasks.model.limits import check_size


class MatrixCosts(Costs):
    """A cost for every pair of a facility and a client, where inf forbids the pair."""

    stores_matrix = True
    _rebuilt_after_pickling = ("usable_counts", "_ranked")

    def __init__(self, opening_cost: Floats, matrix: Floats, anchors: int = 0) -> None:
        """The last `anchors` clients only force a facility open."""
        super().__init__(opening_cost, matrix.shape[1])
        self.matrix, self.anchors = matrix, anchors

    @classmethod
    def checked(cls, opening_cost: ArrayLike, service_cost: ArrayLike, anchors: int) -> Self:
        """A private copy of a user's costs."""
        opening = numbers("opening_cost", opening_cost, 1)
        check_size(matrix_size(service_cost))
        matrix = numbers("service_cost", service_cost, 2)
        if len(matrix) != len(opening):
            raise InputError(
                f"service_cost has {len(matrix)} rows, but opening_cost has {len(opening)} "
                "facilities. It needs a row for each facility and a column for each client."
            )
        check_costs("opening_cost", opening)
        check_costs("service_cost", matrix, infinity_means="to forbid the pair")
        return cls(opening, matrix, _checked_anchors(anchors, matrix))

    def of(self, facility: Ints, client: Ints) -> Floats:
        return self.matrix[facility, client]

    @property
    def mean(self) -> float:
        return finite_mean(self.matrix[:, : self.clients - self.anchors])

    @cached_property
    def usable_counts(self) -> Ints:
        if self.matrix.max() < np.inf:
            return frozen(np.full(self.clients, self.facilities))
        return frozen(np.isfinite(self.matrix).sum(axis=0))

    @property
    def size_as_given(self) -> tuple[int, int]:
        return self.facilities, self.clients - self.anchors

    def arguments(self) -> dict[str, Any]:
        return {"service_cost": self.matrix, "opening_cost": self.opening_cost}

    def _sorted_pairs(self) -> tuple[Ints, Indices, Floats]:
        from tasks.model.sorting import sorted_pairs

        return sorted_pairs(self.matrix)

    def _matrix_in_blocks(self) -> Iterator[Floats]:
        for rows in row_blocks(self.facilities, self.clients):
            yield self.matrix[rows]


def _checked_anchors(count: int, matrix: Floats) -> int:
    if not count:
        return 0
    if count in range(matrix.shape[1]):
        last = matrix[:, -int(count) :]
        if (np.isfinite(last).sum(axis=0) == 1).all() and not last.min(axis=0).any():
            return int(count)
    raise InputError(
        f"anchors is {count}, so that many last clients must each have one facility, at cost 0, "
        "and other clients must come before them."
    )
