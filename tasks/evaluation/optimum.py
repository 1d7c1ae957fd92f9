"""A sweep's solve of one instance, told as events: its LP, and then its optimum."""

from math import isclose, isnan

from tasks import clock
from tasks.arrays import Ints
from tasks.evaluation.faults import FAULTS, explained
from tasks.evaluation.kept import decode, encode
from tasks.evaluation.measures import ours
from tasks.evaluation.protocol import (
    Kept,
    Measured,
    Report,
    Request,
    Solved,
    SolvedProblem,
    Started,
    Status,
)
from tasks.evaluation.solved import (
    Problem,
    SolveKey,
    values_of_lp,
    values_of_search,
)
from tasks.evaluation.stages import Stages
from tasks.evaluation.verify import Verified, verify
from tasks.exact.settings import SearchSettings
from tasks.instance import Instance
from tasks.solution import WrongAnswer
from tasks.tolerances import BOUND_ROUNDING, SAME_LP_BOUND

_HARD_SECONDS = 0.9
"""A search that is still unproven at its report after a second has its best solution kept."""
_OUT_OF_MEMORY = "The lists of nearest facilities outgrew the memory, so a gap remains."


class ReportedSolve:
    """Solves an instance for a sweep, unless the sweep or another cube has done so already."""

    def __init__(self, instance: Instance, request: Request, report: Report) -> None:
        self._instance, self._request, self._report = instance, request, report
        self._settings = SearchSettings(threads=request.threads)
        start = decode(request.known.start)[0] if request.known.start else None
        self.stages = Stages(instance, request.solver, request.proof, self._settings, start=start)
        self.relaxed: Solved | None = None
        """How the LP ended, once it has been tried."""
        self.values: dict[str, float] = {}
        """All that has been reported of the solve."""
        self.kept: Verified | None = None
        """The last solution that was sent to be kept."""
        self._keeps_optimum = request.keep_solutions or bool(request.of_solutions)

    def solve(self) -> Solved:
        """Report the values and the solution. The caller reports how it ended."""
        request, problem = self._request, Problem.of(self._instance)
        identity: dict[str, float] = problem._asdict()
        if problem.fingerprint != self._instance.fingerprint:
            identity[ours("problem_fingerprint")] = problem.fingerprint
        self._report(Measured(identity | {"fingerprint": self._instance.fingerprint}))
        if not isnan(request.known.optimum):
            return self._finish_lp(request.known.optimum)

        key = SolveKey(problem, request.solver, request.proof)
        earlier = request.solved.get(key) if request.solved else None
        earlier = earlier or request.solved_elsewhere.get(problem)
        if earlier and (request.exact or "optimum" not in earlier.values):
            is_wanted = self._keeps_optimum or "optimum" not in earlier.values
            if is_wanted and earlier.open is not None:
                self._keep(verify(self._instance, earlier.open))
            self._tell(earlier.values)
            return earlier.ended
        ended = self._solve_anew(problem)
        if request.solved and ended.status != Status.FAILED:
            opened = self.kept.open if self.kept else None
            request.solved.remember(key, SolvedProblem(self.values, ended, opened))
        return ended

    def relax(self) -> dict[str, float]:
        """Solve the LP, and return its values without reporting them."""
        stages, limit = self.stages, self._request.time_limit
        self._report(Started("relaxation"))
        began = clock.now()
        try:
            stages.relax(began + limit)
        except FAULTS as error:
            self.relaxed = Solved(Status.FAILED, explained(error))
            return {}
        if stages.relaxation is not None:
            self.relaxed = Solved(Status.DONE)
        elif stages.lp_failure:
            self.relaxed = Solved(Status.TIME_LIMIT, stages.lp_failure)
        elif stages.out_of_memory:
            self.relaxed = Solved(Status.TIME_LIMIT, _OUT_OF_MEMORY)
        else:
            self.relaxed = Solved(Status.TIME_LIMIT, f"The LP reached the limit of {limit:g} s.")
        return values_of_lp(stages, clock.now() - began)

    def _finish_lp(self, optimum: float) -> Solved:
        values = self.relax()
        assert self.relaxed
        self._tell(values | {"lower_bound": optimum} | self._lp_bound_beside(optimum))
        return self.relaxed

    def _lp_bound_beside(self, optimum: float) -> dict[str, float]:
        """The LP's value, if it has one, which rounding must not put above a known optimum."""
        if (lp := self.stages.relaxation) is None:
            return {}
        meets = not lp.fractional and isclose(lp.bound, optimum, rel_tol=SAME_LP_BOUND)
        return {"lp_bound": optimum if meets else min(lp.bound, optimum)}

    def _solve_anew(self, problem: Problem) -> Solved:
        self._tell(self.relax())
        assert self.relaxed
        if not self._request.exact or self.relaxed.status == Status.FAILED:
            return self.relaxed
        if self._take_optimum(problem):
            return self.relaxed
        ended = self._optimise(self.relaxed)
        if ended.status == Status.TIME_LIMIT and self._needs_second_opinion():
            self.stages = Stages(self._instance, self._request.solver, settings=self._settings)
            self._tell(self.relax())
            if (ended := self.relaxed).status != Status.FAILED:
                ended = self._optimise(ended)
        return ended

    def _take_optimum(self, problem: Problem) -> bool:
        """Report an optimum from another cube, if there is one and nothing here contradicts it."""
        optima, is_a_check = self._request.optima, not isnan(self._request.known.claimed)
        if not optima or is_a_check:
            return False
        # An earlier release stored only the fingerprint that includes the instance's data.
        found = optima.find(*problem) or optima.find(self._instance.fingerprint, *problem[1:])
        if not found:
            return False
        proven, opened = found
        optimum = proven.optimum
        if self._contradicts(optimum):
            return False
        if self._keeps_optimum and not self._keep_if_it_costs(opened, optimum):
            return False
        values = dict.fromkeys(["optimum", "best_cost", "lower_bound"], optimum)
        values |= {"clients_per_facility": proven.clients_per_facility, ours("optimum_taken"): 1.0}
        if not isnan(proven.rests_on_mip):
            values[ours("rests_on_mip")] = 1.0
        self._tell(values | self._lp_bound_beside(optimum))
        return True

    def _contradicts(self, optimum: float) -> bool:
        """Whether the bound, the LP or the solution that a retry starts from rules it out."""
        stages, lp = self.stages, self.stages.relaxation
        if stages.lower_bound * (1 - BOUND_ROUNDING) > optimum:
            return True
        if stages.best is not None and stages.best.cost < optimum * (1 - BOUND_ROUNDING):
            return True
        if lp is None or lp.fractional:
            return False
        return not isclose(lp.bound, optimum, rel_tol=SAME_LP_BOUND)

    def _keep_if_it_costs(self, opened: Ints | None, cost: float) -> bool:
        try:
            found = None if opened is None else verify(self._instance, opened)
        except WrongAnswer:
            return False
        if found is None or not isclose(found.cost, cost, rel_tol=BOUND_ROUNDING):
            return False
        self._keep(found)
        return True

    def _needs_second_opinion(self) -> bool:
        """Whether the MIP solver has stopped without confirming or refuting a stored optimum.

        Our own search then gets a turn, since it finds good solutions much sooner.
        """
        best, request = self.stages.best, self._request
        assert best is not None
        return request.proof == "mip" and best.cost >= request.known.claimed * (1 - BOUND_ROUNDING)

    def _optimise(self, relaxed: Solved) -> Solved:
        stages, request = self.stages, self._request
        limit = request.proof_time_limit or request.time_limit

        def progress(has_ended: bool = False) -> None:
            assert stages.best is not None
            seconds = clock.now() - began
            # A later solve can start from an unproven one. Most are proven within a moment.
            is_hard = not stages.proven and (has_ended or seconds >= _HARD_SECONDS)
            if (self._keeps_optimum or is_hard) and stages.best is not self.kept:
                self._keep(stages.best)
            self._tell(values_of_search(stages, seconds))

        self._report(Started("exact"))
        began = clock.now()
        # After an LP that used up the time, only a first solution is still wanted, unless the
        # proof was given more.
        is_late = relaxed.status != Status.DONE and not (stages.out_of_memory or stages.lp_failure)
        allowed = 0.0 if is_late and limit <= request.time_limit else limit
        try:
            stages.optimise(began + allowed, progress)
        except FAULTS as error:
            return Solved(Status.FAILED, explained(error))
        progress(has_ended=True)
        if stages.proven or relaxed.status != Status.DONE:
            return relaxed
        if stages.out_of_memory:
            return Solved(Status.TIME_LIMIT, _OUT_OF_MEMORY)
        return Solved(Status.TIME_LIMIT, f"The optimum was not proven within {limit:g} s.")

    def _tell(self, values: dict[str, float]) -> None:
        self.values |= values
        self._report(Measured(values))

    def _keep(self, found: Verified) -> None:
        self.kept = found
        self._report(Kept(None, found.cost, encode(found.open, found.assignment)))
