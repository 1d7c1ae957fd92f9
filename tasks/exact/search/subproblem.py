"""A node that holds an optimal solution, searched in place of the whole problem."""

from tasks.arrays import Mask
from tasks.exact.node import Node
from tasks.exact.search.incumbent import Incumbent


class Subproblem(Incumbent):
    """The incumbent of such a node, which passes solutions and bounds on to the whole problem's.

    The best solution need not lie in the node. Costs here leave out what the node has spent.
    """

    def __init__(self, whole: Incumbent, node: Node) -> None:
        self._whole, self._spent = whole, node.spent
        self.root = node._replace(spent=0.0)
        self._bound = self.root.bound
        self.cost_unit = 0.0
        self._catch_up()

    @property
    def margin(self) -> float:
        return self._whole.margin

    def raise_bound(self, bound: float, *, by_mip: bool = False) -> None:
        self._whole.raise_bound(bound + self._spent, by_mip=by_mip)
        self._catch_up()
        self._bound = max(self._bound, bound)
        if bound >= self.cutoff:  # which rounding must not hide from the whole problem
            self._whole.raise_bound(self._whole.cutoff, by_mip=by_mip)

    def offer(self, is_open: Mask) -> bool:
        is_better = self._whole.offer(is_open | self.root.problem.fixed)
        self._catch_up()
        return is_better

    def _catch_up(self) -> None:
        """Take over the best solution, which may have been found elsewhere."""
        self.is_open, self.cost = self._whole.is_open, self._whole.cost - self._spent
