"""Raising a bound past the costs that no number of open facilities can have."""

import numpy as np

from tasks.exact.problem import Problem
from tasks.tolerances import SAME_RATIO


def rounded_up_by_count(problem: Problem, bound: float) -> float:
    """A bound on the optimum, raised past the costs that no number of facilities can have.

    That matters where one facility costs more than all service could.
    """
    ranked, needy = problem.ranked, problem.ranked.requirement > 0
    requirement = ranked.requirement[needy]
    least_service = (requirement * ranked.cost[ranked.start[:-1][needy]]).sum()
    most_service = (requirement * ranked.cost[ranked.start[1:][needy] - 1]).sum()
    # The least and the most that a solution can cost, for each number of facilities from 0 up.
    prices = np.sort(ranked.opening_cost[problem.undecided])
    least = np.append(0, prices.cumsum()) + least_service
    most = np.append(0, prices[::-1].cumsum()) + most_service
    possible = least[most >= bound * (1 - SAME_RATIO)]
    return max(bound, float(possible[0]) * (1 - SAME_RATIO)) if len(possible) else bound
