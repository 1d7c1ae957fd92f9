"""Tabu search that opens or closes one facility at a time (Michel and Van Hentenryck, 2004)."""

import numpy as np

from tasks.arrays import Ints, Mask
from tasks.compiled import helper, kernel
from tasks.exact.search.heuristics.gains import Ledger, LedgerLists, draw, empty_ledger, flip, go_to
from tasks.ranked import Ranked

# Tuned on Körkel-Ghosh instances, where only a handful of facilities is open.
_CLOSED_FOR, _OPEN_FOR = (5, 15), (2, 6)
"""The range of the tabu tenure: the moves for which a facility must stay as it was just put."""
_PASSES = 20
"""Over all facilities, in the descent that comes first."""
_PATIENCE = 200
"""Moves without a better set, before the search goes back to the best."""
_KICK, _KICKED_FOR = 3, 20
"""It then closes about so many random facilities, for so many moves."""


def tabu_search(ranked: Ranked, start: Mask, seed: int, moves: int, work: int) -> tuple[Mask, int]:
    """The best set found in so many moves or pairs visited, and the pairs visited.

    The set may leave a client short. Every facility should have pairs, or it wastes moves.
    """
    best, barred = start.copy(), np.zeros(ranked.facilities, np.int64)
    return best, _search(*empty_ledger(ranked), best, barred, seed, moves, work)


@kernel
def _search(
    lists: LedgerLists,
    ledger: Ledger,
    best: Mask,
    barred: Ints,
    seed: int,
    moves: int,
    most_work: int,
) -> int:
    """Make the best move that is not barred; when that stalls, go back near the best set."""
    is_open, gain, loss = ledger.is_open, ledger.gain, ledger.loss
    work = 3 * len(lists.column_pair)  # for filling the ledger
    work += go_to(lists, ledger, best, most_work)
    if work > most_work:  # as with requirements in the hundreds
        return work
    work += _descend(lists, ledger, best, most_work)
    work += _swap(lists, ledger, best, most_work)
    excess, stalled = 0.0, 0  # by how much the present set costs more than the best, and how long
    for move in range(moves):
        if stalled > _PATIENCE:
            work += go_to(lists, ledger, best, most_work)
            excess, stalled, count = 0.0, 0, 0
            for i in range(len(best)):
                count += best[i]
            for i in range(len(best)):
                seed, drawn = draw(seed, count)
                if best[i] and drawn < _KICK:
                    excess += loss[i]
                    work += flip(lists, ledger, i)
                    barred[i] = move + _KICKED_FOR
        chosen, saving = -1, -np.inf
        for i in range(len(best)):
            own = -loss[i] if is_open[i] else gain[i]
            if own > saving and (barred[i] <= move or own > excess + 1e-9 * abs(own)):
                chosen, saving = i, own
        work += len(best)
        if work > most_work:
            break
        if chosen < 0:
            continue
        least, most = _CLOSED_FOR if is_open[chosen] else _OPEN_FOR
        seed, drawn = draw(seed, most - least)
        barred[chosen] = move + least + drawn
        work += flip(lists, ledger, chosen)
        excess, stalled = excess - saving, stalled + 1
        if excess < -1e-9 * abs(saving):
            excess, stalled = 0.0, 0
            for i in range(len(best)):
                best[i] = is_open[i]
    return work


@helper
def _descend(lists: LedgerLists, ledger: Ledger, best: Mask, most_work: int) -> int:
    """Make many moves in each pass, since a large problem needs thousands: the best ones first."""
    work, enough = 0, np.inf
    for _ in range(_PASSES):
        greatest = 0.0
        for i in range(len(best)):
            saving = -ledger.loss[i] if best[i] else ledger.gain[i]
            greatest = max(greatest, saving)
            if saving > enough and work <= most_work:
                work += flip(lists, ledger, i)
                best[i] = not best[i]
        enough = 0.7 * min(greatest, enough)  # so the passes span savings of 1,000 to 1
    return work


@helper
def _swap(lists: LedgerLists, ledger: Ledger, best: Mask, most_work: int) -> int:
    """Close each open facility in turn, and open the best other one if that saves anything."""
    work = 0
    for i in range(len(best)):
        if best[i] and work < most_work // 2:
            work += flip(lists, ledger, i) + len(best)
            best[i], chosen = False, i
            for other in range(len(best)):
                if ledger.gain[other] > ledger.gain[chosen] and not best[other]:
                    chosen = other
            if ledger.gain[chosen] > 0:
                work += flip(lists, ledger, chosen)
                best[chosen] = True
    return work
