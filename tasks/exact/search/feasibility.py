"""Finding some solution within the limit. With forbidden pairs, that is a set cover problem."""

import numpy as np

from tasks.arrays import Mask
from tasks.exact.lp.linear import Uncertified, Unfinished, solve_lp
from tasks.exact.problem import Problem
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.proof import ExactSearch


class LimitTooLow(Exception):
    """Every solution opens more facilities than the budget allows."""

    def __init__(self, fewest: int) -> None:
        self.fewest = fewest
        """No solution opens fewer facilities than this, beside the fixed ones."""


def solution_within_limit(problem: Problem, search: ExactSearch) -> Mask | None:
    """Facilities that serve every client within the budget; None if the time runs out first."""
    ranked = problem.ranked
    counted = ~problem.fixed
    _, clients_of_fixed = ranked.pairs_at(np.flatnonzero(problem.fixed[ranked.facility]))
    fixed_in_list = np.bincount(clients_of_fixed, minlength=ranked.clients)
    need = np.maximum(ranked.requirement - fixed_in_list, 0)
    if need.max() > problem.budget:
        raise LimitTooLow(int(need.max()))

    can_use_all = np.diff(ranked.start) - fixed_in_list == counted.sum()
    if can_use_all[need > 0].all():  # so any facilities will do
        first_few: Mask = problem.fixed | (counted.cumsum() <= need.max())
        return first_few

    # Search for the fewest facilities that serve all: each costs 1, and service costs nothing.
    lists = ranked.restricted(counted, need)
    cover = Problem.of(
        lists._replace(opening_cost=counted.astype(float), cost=np.zeros_like(lists.cost))
    )
    try:
        relaxed = solve_lp(cover, search.solver, search.deadline)
    except (Unfinished, Uncertified) as stop:
        relaxed = stop.estimate
    best = Incumbent(cover, relaxed)
    most = problem.budget + 0.5
    search.improve_until(best, lambda: best.original_cost < most or best.lower_bound > most)
    if best.original_cost < most:
        return best.is_open | problem.fixed
    if best.lower_bound > most:
        raise LimitTooLow(round(best.lower_bound))
    return None
