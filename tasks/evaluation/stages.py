"""The stages of work on one instance, shared by `solve` and by sweeps."""

from collections.abc import Callable
from math import inf, nan
from typing import Any

import numpy as np

from tasks import clock
from tasks.algorithms import Algorithm, load
from tasks.arrays import Mask
from tasks.evaluation.verify import verify
from tasks.exact.bounds import within_cost
from tasks.exact.choosing import solver_for
from tasks.exact.settings import SearchSettings
from tasks.exact.sites.placing import Guide
from tasks.exact.sites.solver import FewSitesSolver
from tasks.instance import Instance
from tasks.relaxation import Relaxation
from tasks.result import StepStatistics
from tasks.tolerances import PROOF_GAP

_SHARE_FOR_REPORTS = 0.05
"""Verifying a huge solution is slow, so reports of progress take at most this share of the time."""


class Stages:
    """What has been established about an instance so far: first its LP, and then its optimum.

    Each solution is verified on the instance as given, and is called optimal only if that cost
    meets the solver's bound. The bound itself is only checked against the solutions that are found.
    """

    def __init__(
        self,
        instance: Instance,
        solver: str,
        proof: str = "auto",
        settings: SearchSettings | None = None,
        start: Any = None,
    ) -> None:
        """`start` gives the open facilities of a solution. `best` will never cost more."""
        self.instance, self._solver_name, self._proof = instance, solver, proof
        self._settings = settings or SearchSettings()
        self._start = None if start is None else verify(instance, start)
        self.relaxation: Relaxation | None = None
        self._guide: Guide | None = None
        self.best = self._start
        self.lower_bound = 0.0
        self.proven = False

    @property
    def lp_bound(self) -> float:
        """The value of the LP. Where it meets the best cost, rounding cannot put it above."""
        if self.relaxation is None:
            return nan
        if self.best is None:
            return self.relaxation.bound
        if self.proven and not self.relaxation.fractional:
            return self.best.cost
        return within_cost(self.relaxation.bound, self.best.cost)

    @property
    def rests_on_mip(self) -> bool:
        """Whether `lower_bound` relies on the MIP solver's word."""
        return self._solver.rests_on_mip

    @property
    def statistics(self) -> tuple[StepStatistics, ...]:
        """What each step of the search has spent and gained."""
        return self._solver.statistics

    @property
    def out_of_memory(self) -> bool:
        """Whether it was memory, and not time, that kept the LP or the proof from ending."""
        return self._solver.outgrown

    @property
    def lp_failure(self) -> str:
        """Why there is no relaxation, if it was for lack of precision."""
        return self._solver.lp_failure

    def relax(
        self, deadline: float, progress: Callable[[], None] | None = None, last_digits: float = inf
    ) -> None:
        """Solve the LP. If the time runs out there is no `relaxation`, but still a bound.

        Under a limit, it also stops once its last digits have taken `last_digits` seconds.
        """
        start = None
        if self._start is not None:
            start = np.isin(np.arange(self.instance.facilities), self._start.open)
        self._solver = solver_for(self.instance, self._solver_name, deadline, start, self._settings)
        self.relaxation = self._solver.relax(self._reporter(progress, in_lp=True), last_digits)
        self.lower_bound = self._solver.lower_bound
        if isinstance(self._solver, FewSitesSolver):
            self._guide = self._solver.guide

    def finish_relaxation(self) -> None:
        """Spend the time that a proof has left on an LP whose last digits were put off."""
        if self.proven and self.relaxation is None and not self.lp_failure:
            self.relaxation = self._solver.relax()

    def relaxation_for(self, algorithm: Algorithm) -> Relaxation | Guide | None:
        """What an algorithm gets as its relaxation. Only `local` can do with an estimate."""
        if self.relaxation is None and self._guide is not None and algorithm is load("local"):
            return self._guide
        return self.relaxation

    def optimise(self, deadline: float, progress: Callable[[], None] | None = None) -> None:
        """Find the best solution that the time allows, calling `progress` about once a second."""
        if self.relaxation is not None and not self.relaxation.fractional and self._proof == "auto":
            self._keep(self.relaxation.y > 0)
            if self.proven:
                return
        self._solver.search(deadline, self._reporter(progress), by_mip=self._proof == "mip")
        self._keep(self._solver.is_open)

    def _reporter(
        self, progress: Callable[[], None] | None, in_lp: bool = False
    ) -> Callable[[], None]:
        """A function for the solver to call often. It tells `progress` about once a second.

        While the LP is under way, the solution to tell of is rounded from the LP's estimate.
        """
        next_report = clock.now() + 1.0 if in_lp and progress else -inf

        def tell() -> None:
            nonlocal next_report
            if progress is None:
                return
            if (began := clock.now()) >= next_report:
                if in_lp:
                    self._solver.round_estimate()
                self._keep(self._solver.is_open)
                progress()
                next_report = began + max((clock.now() - began) / _SHARE_FOR_REPORTS, 1.0)
            elif in_lp:
                self.lower_bound = max(self.lower_bound, self._solver.lower_bound)
                progress()

        return tell

    def _keep(self, is_open: Mask) -> None:
        """Verify a solution. Every proof ends here: the verified cost must meet the bound."""
        lower_bound = self._solver.lower_bound
        if self.best is None or not np.array_equal(self.best.open, is_open.nonzero()[0]):
            found = verify(self.instance, is_open, lower_bound)
            # With short lists, the solver's best need not be the instance's best so far.
            if self.best is None or found.cost <= self.best.cost * (1 + PROOF_GAP):
                self.best = found
        if self._start is not None and self._start.cost < self.best.cost:
            self.best = self._start
        lower_bound = within_cost(lower_bound, self.best.cost)
        self.proven = self.best.cost <= lower_bound * (1 + PROOF_GAP)
        self.lower_bound = self.best.cost if self.proven else lower_bound
