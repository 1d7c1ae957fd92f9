"""The pairs of the ranked lists, by facility."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Indices, Ints
from tasks.compiled import kernel
from tasks.model.ranked import Ranked


class PairsByFacility(NamedTuple):
    """An index of the ranked lists, for the steps that go through one facility's clients.

    Facility i's pairs are from `start[i]` up to `start[i + 1]`, in the order of clients.
    """

    start: Ints
    client: Indices
    position: Indices
    """Where each pair is in the ranked lists."""


def by_facility(ranked: Ranked) -> PairsByFacility:
    return PairsByFacility(*_transpose(ranked))


@kernel
def _transpose(ranked: Ranked) -> tuple[Ints, Indices, Indices]:
    """A counting sort. While it fills, `start[i + 1]` is where facility i's next pair goes."""
    start = np.zeros(len(ranked.opening_cost) + 2, np.int64)
    for i in ranked.facility:
        start[i + 2] += 1
    for i in range(2, len(start)):
        start[i] += start[i - 1]
    client = np.empty_like(ranked.facility)
    position = np.empty_like(ranked.facility)
    for j in range(len(ranked.requirement)):
        for p in range(ranked.start[j], ranked.start[j + 1]):
            i = ranked.facility[p]
            client[start[i + 1]] = j
            position[start[i + 1]] = p
            start[i + 1] += 1
    return start[:-1], client, position
