"""The hybrid of `ss` and `jv` (Sigalas 2013, §3.3)."""

import numpy as np

from tasks.algorithms.jv import checked_rules, complete
from tasks.algorithms.steps.partial import PartialSolution, already_whole
from tasks.algorithms.steps.reduction import Reduction
from tasks.arrays import Floats
from tasks.instance import Instance
from tasks.relaxation import Relaxation
from tasks.solution import Solution


def ssjv(instance: Instance, relaxation: Relaxation, step: float = 1.0) -> Solution:
    """The first phase of `ss`, then `jv` on what remains, with the opened facilities free.

    `rounds` counts the rounds of `jv`.
    """
    rules = checked_rules(step, as_in_2013=False)
    if solution := already_whole(instance, relaxation, rounds=0):
        return solution
    reduction = Reduction.of_near_pairs(instance)

    def both_phases() -> tuple[Solution, Floats]:
        """The solution on the present lists, and how far each row had to look along its list."""
        relaxed = reduction.relaxed(relaxation)
        partial = PartialSolution.first_phase(reduction.ranked, relaxed)
        facility, _, _ = relaxed.support
        # The LP's connections to the facilities now open, as positions in the ranked lists.
        used = relaxed._service.positions[np.flatnonzero(partial.is_open[facility])]
        return complete(reduction, partial, used, rules)

    # On a large instance the lists are cut short. If they prove too short, both phases run again.
    return reduction.until_long_enough(both_phases)
