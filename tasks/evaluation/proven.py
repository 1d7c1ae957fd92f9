"""A table of optima that were proven elsewhere, in a form that is cheap to send and to search."""

import pickle
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.tolerances import BOUND_ROUNDING, SAME_RATIO


class ProvenOptimum(NamedTuple):
    """One row of the table. Each field has the name of a cube's variable."""

    fingerprint: float
    mean_opening_cost: float
    mean_service_cost: float
    optimum: float
    clients_per_facility: float
    rests_on_mip: float


class ProvenOptima:
    """Optima by the fingerprint of their problem. Each may have the facilities that it opens."""

    def __init__(self, packed: bytes) -> None:
        self._columns: Floats
        self._spans: Ints
        self._opened: Ints
        self._columns, self._spans, self._opened = pickle.loads(packed)

    @staticmethod
    def pack(rows: Floats, opened: Sequence[Ints | None]) -> bytes:
        """From rows in the order of `ProvenOptimum`, and the open facilities of each, if known."""
        lengths = np.array([-1 if each is None else len(each) for each in opened], np.int64)
        starts = lengths.clip(0).cumsum() - lengths.clip(0)
        known = [each for each in opened if each is not None]
        order = rows[:, 0].argsort(kind="stable")
        spans = np.column_stack([starts, lengths])[order]
        facilities = np.concatenate([np.zeros(0), *known]).astype(np.int32)
        return pickle.dumps((rows[order].T.copy(), spans, facilities))

    def find(
        self, fingerprint: int, mean_opening_cost: float, mean_service_cost: float
    ) -> tuple[ProvenOptimum, Ints | None] | None:
        """The optimum of a problem, unless there is none or the sources disagree on it."""
        first, end = self._columns[0].searchsorted([fingerprint, fingerprint + 1])
        means = [mean_opening_cost, mean_service_cost]
        same = np.isclose(self._columns[1:3, first:end].T, means, rtol=SAME_RATIO, atol=0)
        if not len(rows := first + np.flatnonzero(same.all(axis=1))):
            return None
        if np.ptp(optima := self._columns[3, rows]) > BOUND_ROUNDING * optima.max():
            return None
        row = rows[self._spans[rows, 1].argmax()]  # one with a solution, if any has
        start, length = self._spans[row]
        opened = None if length < 0 else self._opened[start : start + length].astype(np.int64)
        return ProvenOptimum(*self._columns[:, row].tolist()), opened
