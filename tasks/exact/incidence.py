"""Other views of ranked lists: the client of each pair, and the pairs of each facility."""

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.model.ranked import Ranked


def client_of_pair(ranked: Ranked) -> Ints:
    return np.repeat(np.arange(ranked.clients), np.diff(ranked.start))


def pairs_by_facility(ranked: Ranked) -> tuple[Ints, Ints]:
    """Where each facility's pairs start, and the positions of all pairs in that order."""
    counts = np.bincount(ranked.facility, minlength=ranked.facilities)
    return np.append(0, counts.cumsum()), ranked.facility.argsort(kind="stable")


def surplus(ranked: Ranked, y: Floats) -> Floats:
    """By how much the y of each client's list exceed its requirement."""
    listed = np.bincount(client_of_pair(ranked), y[ranked.facility], ranked.clients)
    return (listed - ranked.requirement).astype(np.float64)


def unmet_by(ranked: Ranked, fixed: Mask) -> Ranked:
    """The lists without the fixed facilities, for what clients require beyond those."""
    client = client_of_pair(ranked)[fixed[ranked.facility]]
    lacking = ranked.requirement - np.bincount(client, minlength=ranked.clients)
    return ranked.restricted(~fixed, lacking.clip(0))
