"""A restriction of a problem, searched like a problem of its own."""

import numpy as np

from tasks.arrays import Mask
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.node import Node


class Subproblem(Incumbent):
    """The incumbent of one node: a bound of its own, and the best solution of the whole problem.

    That solution need not lie in the node, which may hold none at all. Costs here leave out what
    the node has spent.
    """

    def __init__(self, whole: Incumbent, node: Node) -> None:
        self._whole, self._spent = whole, node.spent
        self.root = node._replace(spent=0.0)
        self._bound = self._own_bound = self.root.bound
        self._discount = 0.0
        self.cost_unit = 0.0
        self.catch_up()

    @property
    def margin(self) -> float:
        return self._whole.margin

    @property
    def bound_in_whole(self) -> float:
        """A bound on the node's solutions that beat the best one; inf if there is none."""
        return np.inf if self.proven else self._bound + self._spent

    def raise_bound(self, bound: float, *, by_mip: bool = False) -> None:
        super().raise_bound(min(bound, self.cutoff), by_mip=by_mip)

    def _check(self, bound: float, cost: float) -> None:
        """A node need not hold the best solution, so no bound on it is impossible."""

    def catch_up(self) -> None:
        """Take over the best solution, which may have been found elsewhere."""
        self.is_open, self.cost = self._whole.is_open, self._whole.cost - self._spent

    def offer(self, is_open: Mask) -> bool:
        better = self._whole.offer(is_open | self.root.problem.fixed)
        self.catch_up()
        return better
