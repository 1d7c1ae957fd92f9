"""The pairs of the ranked lists, by facility."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Indices, Ints
from tasks.compiled import kernel
from tasks.ranked import Ranked


class Columns(NamedTuple):
    """Facility i's pairs are from `start[i]` up to `start[i + 1]`, in the order of clients."""

    start: Ints
    client: Indices
    position: Indices
    """In the ranked lists."""


def by_facility(ranked: Ranked) -> Columns:
    return Columns(*_transpose(ranked))


@kernel
def _transpose(ranked: Ranked) -> tuple[Ints, Indices, Indices]:
    start = np.zeros(len(ranked.opening_cost) + 2, np.int64)
    for i in ranked.facility:
        start[i + 2] += 1
    for i in range(2, len(start)):
        start[i] += start[i - 1]
    client, position = np.empty_like(ranked.facility), np.empty_like(ranked.facility)
    for j in range(len(ranked.requirement)):
        for p in range(ranked.start[j], ranked.start[j + 1]):
            i = ranked.facility[p] + 1
            client[start[i]], position[start[i]] = j, p
            start[i] += 1
    return start[:-1], client, position
