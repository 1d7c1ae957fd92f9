"""Changing an instance so that its LP keeps the same solution, and need not be solved again.

The LP takes most of the time of an evaluation, and most random changes would make it integral.
"""

from typing import NamedTuple, Self

import numpy as np

from tasks.arrays import Floats
from tasks.exact.lp.ascent import Estimate
from tasks.exact.problem import Problem
from tasks.instance import Instance
from tasks.relaxation import Relaxation
from tasks.tolerances import LP_ZERO


class Certificate(NamedTuple):
    """An optimal solution of the LP, y and then x in each row, and the α that proves it optimal."""

    solution: Floats
    alpha: Floats

    @classmethod
    def of(cls, relaxation: Relaxation) -> Self:
        return cls(np.column_stack([relaxation.y, relaxation.x]), relaxation.alpha)

    def fitted(self, costs: Floats, margin: float) -> tuple[Floats, Self] | None:
        """New opening costs and α that meet complementary slackness, by `margin` where they can.

        None if, at these service costs, some client would rather use other facilities.
        """
        y, x = self.solution[:, 0], self.solution[:, 1:]
        opening, service = costs[:, 0], costs[:, 1:]

        # A client's α must lie between the farthest facility that it uses and the nearest one
        # that it could use more of.
        farthest_used = np.where(x > 0, service, 0).max(axis=0)
        nearest_spare = np.where(x < y[:, None] - LP_ZERO, service, np.inf).min(axis=0)
        room = nearest_spare - farthest_used
        if room.min() < 0:
            return None
        inset = np.where(room >= 2 * margin, margin, 0)
        alpha = self.alpha.clip(farthest_used + inset, nearest_spare - inset)

        # The clients' payments must fall short of a closed facility's opening cost, meet that of
        # a partly open one, and exceed that of an open one.
        paid = np.maximum(alpha - service, 0).sum(axis=1)
        is_closed, is_open = y == 0, y == 1
        least = np.select([is_closed, is_open], [paid + margin, 0], paid)
        most = np.select([is_closed, is_open], [np.inf, np.maximum(paid - margin, 0)], paid)
        fitted = np.column_stack([opening.clip(least, most), service])
        return fitted, self._replace(alpha=alpha)

    def relaxation(self, instance: Instance) -> Relaxation:
        """This solution as the relaxation of an instance whose costs it has been fitted to."""
        ranked, y = instance.ranked, self.solution[:, 0].copy()
        dual = Estimate.at(Problem.of(ranked), self.alpha.copy(), y)
        return Relaxation(
            dual.bound, dual.alpha, dual.reduced_cost, ranked, ranked.fill(y), "highs"
        )
