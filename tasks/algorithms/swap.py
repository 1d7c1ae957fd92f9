"""The interchange heuristic of Teitz and Bart (1968), for the whole model."""

import numpy as np

from tasks.algorithms.steps.swap_search import SwapSearch, check_found
from tasks.arrays import Mask
from tasks.instance import Instance, question_of
from tasks.solution import Solution


def swap(instance: Instance) -> Solution:
    """Exchange an open facility for a closed one until no exchange, opening or closing helps.

    It starts with as many facilities as may be open. It needs no LP, and always gives the same
    answer. `rounds` counts the passes through the facilities.
    """
    question = question_of(instance)
    limit = instance.facilities if question.max_open is None else question.max_open
    search = SwapSearch(instance, likely_open=limit)
    is_open, cost = search.improve(_spread(instance.facilities, limit))
    check_found(instance, cost)
    return Solution(is_open.nonzero()[0], rounds=search.rounds)


def _spread(facilities: int, count: int) -> Mask:
    """This many facilities, or all, at even intervals of their index."""
    chosen = np.zeros(facilities, dtype=bool)
    count = min(count, facilities)
    chosen[np.arange(count) * facilities // max(count, 1)] = True
    return chosen
