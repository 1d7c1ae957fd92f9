"""Other views of ranked lists: the client of each pair, and the pairs of each facility."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Indices, Ints, Mask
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


def client_of_pair(ranked: Ranked) -> Ints:
    return np.repeat(np.arange(ranked.clients), np.diff(ranked.start))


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


def surplus(ranked: Ranked, y: Floats) -> Floats:
    """By how much the y of each client's list exceed its requirement."""
    listed = np.bincount(client_of_pair(ranked), y[ranked.facility], ranked.clients)
    return (listed - ranked.requirement).astype(np.float64)


def unmet_by(ranked: Ranked, fixed: Mask) -> Ranked:
    """The lists without the fixed facilities, for what clients require beyond those."""
    client = client_of_pair(ranked)[fixed[ranked.facility]]
    lacking = ranked.requirement - np.bincount(client, minlength=ranked.clients)
    return ranked.restricted(~fixed, lacking.clip(0))
