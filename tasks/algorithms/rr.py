"""Repeated relaxation (Sigalas 2013, §3.4)."""

import numpy as np

from tasks.algorithms.steps.partial import PartialSolution
from tasks.exact.lp.linear import relax
from tasks.instance import Instance
from tasks.relaxation import Relaxation
from tasks.solution import Solution


def rr(instance: Instance, relaxation: Relaxation) -> Solution:
    """Open the facilities that the LP opens most, and solve the LP of what remains.

    `rounds` counts the LPs, the shared one included.
    """
    partial, remaining, rounds = PartialSolution(instance), instance.ranked, 1
    while True:
        _open_greatest(partial, relaxation)
        if not partial.need.any():
            return partial.solution(rounds)
        remaining = remaining.restricted(~partial.is_open, partial.need.copy())
        relaxation = relax(remaining, relaxation._solver)
        rounds += 1


def _open_greatest(partial: PartialSolution, relaxation: Relaxation) -> None:
    greatest = relaxation.y.max()
    if greatest == 1:
        partial.open_whole(relaxation)
        return
    facility, client, _ = relaxation.support
    tied = np.flatnonzero(relaxation.y >= greatest - 1e-9).tolist()
    users = {i: client[facility == i] for i in tied}
    for i in sorted(tied, key=lambda i: -len(users[i])):
        if partial.need[users[i]].any():
            partial.serve(i, users[i])
