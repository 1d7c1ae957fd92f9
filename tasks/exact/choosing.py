"""Which way the exact solver takes: by lists from the start, or by first ruling out sites."""

from functools import partial

import numpy as np

from tasks import clock
from tasks.arrays import Mask
from tasks.errors import InputError
from tasks.exact.settings import SearchSettings
from tasks.exact.sites.first import demand_of, first_solution, likely_open
from tasks.exact.sites.solver import FewSitesSolver
from tasks.exact.solver import ExactSolver
from tasks.instance import Instance, costs_of, question_of
from tasks.model.costs.points import PointCosts
from tasks.relaxation import Relaxation

LONG_LIST, MANY_PAIRS = 50, 2_500_000
"""Lists are avoided if there are this many sites for each open one, and this many pairs in all."""
_FEW_OPEN, _MANY_PAIRS_IF_MANY_OPEN = 500, 40_000_000
"""With more sites open, the search on lists finds better solutions, so it gets more pairs."""
_MANY_CLIENTS = 50_000
"""With this many clients, no lists are made if the time is up already. The answer is then a first
solution, which takes a quarter of the time."""


def solver_for(
    instance: Instance,
    solver: str,
    deadline: float,
    start: Mask | None = None,
    settings: SearchSettings | None = None,
) -> ExactSolver:
    """The solver that suits an instance. The arguments are those of `ExactSolver`."""
    if _has_many_pairs_of_points(instance):
        opened = likely_open(instance)
        places = instance.facilities / opened
        many_pairs = MANY_PAIRS if opened <= _FEW_OPEN else _MANY_PAIRS_IF_MANY_OPEN
        are_long = places >= LONG_LIST and places * instance.requirement.sum() >= many_pairs
        if are_long or (instance.clients >= _MANY_CLIENTS and clock.now() >= deadline):
            return FewSitesSolver(instance, solver, deadline, start, settings, opened)
        by_lists = ExactSolver(instance, solver, deadline, start, settings)
        by_lists.guess = partial(first_solution, instance, opened)
        return by_lists
    return ExactSolver(instance, solver, deadline, start, settings)


def relax_instance(instance: Instance, solver: str) -> Relaxation:
    """The relaxation of any instance, however long it takes."""
    exact = solver_for(instance, solver, np.inf)
    relaxation = exact.relax()
    if exact.lp_failure:
        raise InputError(exact.lp_failure)
    if relaxation is None:
        raise MemoryError("The lists of nearest facilities that the LP needs do not fit in memory.")
    return relaxation


def _has_many_pairs_of_points(instance: Instance) -> bool:
    """Whether this is a large instance of points, in which not every pair costs nothing."""
    costs = costs_of(instance)
    if not isinstance(costs, PointCosts):
        return False
    if instance.facilities * instance.requirement.sum() < MANY_PAIRS:
        return False
    return bool((demand_of(costs) * question_of(instance).weights[0]).any())
