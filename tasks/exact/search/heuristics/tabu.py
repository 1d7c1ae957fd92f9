"""Tabu search that opens or closes one facility at a time (Michel and Van Hentenryck, 2004)."""

import numpy as np

from tasks.arrays import Ints, Mask
from tasks.compiled import helper, kernel
from tasks.exact.search.heuristics.gains import GainLists, GainTable, empty_table, flip, go_to
from tasks.exact.search.heuristics.random_numbers import draw
from tasks.model.ranked import Ranked

# Tuned on Körkel-Ghosh instances, where only a handful of facilities is open.
_CLOSED_FOR = (5, 15)
"""The range of the tabu tenure after a closing: the moves for which the facility stays closed."""
_OPEN_FOR = (2, 6)
"""The same after an opening."""
_PASSES = 20
"""The passes over all facilities in the descent that comes first."""
_PATIENCE = 200
"""Moves without a better set, before the search goes back to the best."""
_KICK = 3
"""It then closes about this many random facilities."""
_KICKED_FOR = 20
"""Those stay closed for this many moves."""


def tabu_search(ranked: Ranked, start: Mask, seed: int, moves: int, work: int) -> tuple[Mask, int]:
    """The best set found in this many moves or pairs visited, and the pairs visited.

    The set may leave a client short. Every facility should have pairs, or it wastes moves.
    """
    best = start.copy()
    tabu_until = np.zeros(ranked.facilities, np.int64)
    lists, table = empty_table(ranked)
    visited = _search(lists, table, best, tabu_until, seed, moves, work)
    return best, visited


@kernel
def _search(
    lists: GainLists,
    table: GainTable,
    best: Mask,
    tabu_until: Ints,
    seed: int,
    moves: int,
    most_work: int,
) -> int:
    """Make the best move that is not tabu; when that stalls, go back near the best set."""
    is_open, gain, loss = table.is_open, table.gain, table.loss
    work = 3 * len(lists.column_pair)  # for filling the table
    work += go_to(lists, table, best, most_work)
    if work > most_work:  # as with requirements in the hundreds
        return work
    work += _descend(lists, table, best, most_work)
    work += _swap(lists, table, best, most_work)
    excess = 0.0  # by how much the present set costs more than the best
    stalled = 0  # the moves since the best set was found
    for move in range(moves):
        if stalled > _PATIENCE:
            work += go_to(lists, table, best, most_work)
            excess, stalled, count = 0.0, 0, 0
            for i in range(len(best)):
                count += best[i]
            for i in range(len(best)):
                seed, drawn = draw(seed, count)
                if best[i] and drawn < _KICK:
                    excess += loss[i]
                    work += flip(lists, table, i)
                    tabu_until[i] = move + _KICKED_FOR
        chosen, saving = -1, -np.inf
        for i in range(len(best)):
            own = -loss[i] if is_open[i] else gain[i]
            # A tabu move is allowed if it leads to a set that is better than the best.
            if own > saving and (tabu_until[i] <= move or own > excess + 1e-9 * abs(own)):
                chosen, saving = i, own
        work += len(best)
        if work > most_work:
            break
        if chosen < 0:
            continue
        least, most = _CLOSED_FOR if is_open[chosen] else _OPEN_FOR
        seed, drawn = draw(seed, most - least)
        tabu_until[chosen] = move + least + drawn
        work += flip(lists, table, chosen)
        excess, stalled = excess - saving, stalled + 1
        if excess < -1e-9 * abs(saving):
            excess, stalled = 0.0, 0
            for i in range(len(best)):
                best[i] = is_open[i]
    return work


@helper
def _descend(lists: GainLists, table: GainTable, best: Mask, most_work: int) -> int:
    """Make every move that saves `enough`, and lower that from pass to pass.

    A large problem needs thousands of moves, so a pass for each would be too slow.
    """
    work, enough = 0, np.inf
    for _ in range(_PASSES):
        greatest = 0.0
        for i in range(len(best)):
            saving = -table.loss[i] if best[i] else table.gain[i]
            greatest = max(greatest, saving)
            if saving > enough and work <= most_work:
                work += flip(lists, table, i)
                best[i] = not best[i]
        enough = 0.7 * min(greatest, enough)  # so the passes span savings of 1,000 to 1
    return work


@helper
def _swap(lists: GainLists, table: GainTable, best: Mask, most_work: int) -> int:
    """Close each open facility in turn, and open the best other one if that saves anything."""
    work = 0
    for i in range(len(best)):
        if best[i] and work < most_work // 2:
            work += flip(lists, table, i) + len(best)
            best[i], chosen = False, i
            for other in range(len(best)):
                if table.gain[other] > table.gain[chosen] and not best[other]:
                    chosen = other
            if table.gain[chosen] > 0:
                work += flip(lists, table, chosen)
                best[chosen] = True
    return work
