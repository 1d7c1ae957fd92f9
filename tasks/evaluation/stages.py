"""The stages of work on one instance, shared by `solve` and by sweeps."""

from collections.abc import Callable
from math import nan

import numpy as np

from tasks.arrays import Mask
from tasks.evaluation.verify import Verified, verify
from tasks.exact.lp.ascent import Estimate
from tasks.exact.lp.linear import Unfinished, relax
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.projected import prove_by_mip
from tasks.exact.search.proof import prove
from tasks.instance import Instance
from tasks.relaxation import Relaxation
from tasks.tolerances import PROOF_GAP


class Stages:
    """What has been established about an instance so far."""

    def __init__(self, instance: Instance, solver: str, proof: str = "auto") -> None:
        self.instance, self._solver, self._proof = instance, solver, proof
        self.relaxation: Relaxation | None = None
        self.best: Verified | None = None
        self.lower_bound = 0.0
        self.proven = False

    @property
    def lp_bound(self) -> float:
        """The value of the LP. Where it meets the best cost, rounding cannot put it above."""
        if self.relaxation is None:
            return nan
        if self.best is not None and not self.relaxation.fractional:
            return self.best.cost
        return min(self.relaxation.bound, self.best.cost if self.best else np.inf)

    def relax(self, deadline: float) -> None:
        """Solve the LP. If the time runs out there is no `relaxation`, but still a bound."""
        try:
            self.relaxation = relax(self.instance.ranked, self._solver, deadline)
            self._estimate = Estimate.of(self.relaxation)
        except Unfinished as stop:
            self._estimate = stop.estimate
        self.lower_bound = max(self._estimate.bound, 0.0)

    def optimise(self, deadline: float, progress: Callable[[], None] | None = None) -> None:
        """Find the best solution that the time allows, calling `progress` as it improves."""
        if self.relaxation is not None and not self.relaxation.fractional and self._proof == "auto":
            self._keep(self.relaxation.y > 0, self.lower_bound)
            if self.proven:
                return
        incumbent = Incumbent(self.instance.ranked, self._estimate)

        def keep() -> None:
            self._keep(incumbent.is_open, incumbent.lower_bound)

        def tell() -> None:
            if progress:
                keep()
                progress()

        if self._proof == "mip":
            tell()
            prove_by_mip(incumbent, self._solver, deadline, tell)
        prove(incumbent, self._solver, deadline, tell)
        keep()

    def _keep(self, is_open: Mask, lower_bound: float) -> None:
        """Verify a solution. Every proof ends here: the verified cost must meet the bound."""
        lower_bound = max(lower_bound, self.lower_bound)
        if self.best is None or not np.array_equal(self.best.open, is_open.nonzero()[0]):
            self.best = verify(self.instance, is_open, lower_bound)
        self.proven = self.best.cost <= lower_bound * (1 + PROOF_GAP)
        self.lower_bound = self.best.cost if self.proven else lower_bound
