"""All the work of a sweep on one instance, told as events."""

from collections.abc import Mapping
from math import isnan, nan
from types import MappingProxyType

from tasks.algorithms import Algorithm, load, wants
from tasks.algorithms.conditions import conditions
from tasks.evaluation.faults import FAULTS, explained
from tasks.evaluation.kept import encode
from tasks.evaluation.measures import BREAKDOWN, BY_ALGORITHMS, Names, ours
from tasks.evaluation.of_solutions import SolutionMeasures
from tasks.evaluation.optimum import ReportedSolve
from tasks.evaluation.prices import breakdown
from tasks.evaluation.protocol import (
    Improved,
    Kept,
    Measured,
    Ran,
    Report,
    Request,
    Run,
    Started,
    Status,
)
from tasks.evaluation.runs import AlgorithmCall, TimedSolution, TimeSpent, TooSlow
from tasks.evaluation.verify import Verified
from tasks.families.seeding import seed_globals
from tasks.instance import Instance
from tasks.relaxation import Relaxation

_BUILT_IN_MEASURES: dict[str, Algorithm] = {"conditions": conditions, BREAKDOWN: breakdown}


def evaluate(
    instance: Instance,
    request: Request,
    report: Report,
    functions: Mapping[str, Algorithm] = MappingProxyType({}),
) -> None:
    """Solve the instance once, then make each run. `functions` are the users', by name.

    An exception or a wrong answer costs only its own stage. Crashes and hangs are for the caller
    to catch, which `Started` lets it do.
    """
    _Evaluation(instance, request, report, functions).complete()


class _Evaluation:
    """The work on one instance while it is under way."""

    def __init__(
        self, instance: Instance, request: Request, report: Report, own: Mapping[str, Algorithm]
    ) -> None:
        self._instance, self._request, self._report, self._own = instance, request, report, own
        self._names = request.names or Names({})
        self._solve = ReportedSolve(instance, request, report)
        self._of_solutions = SolutionMeasures(
            instance,
            {name: self._call(Run(name, None)) for name in request.of_solutions},
            request.known.unmeasured,
            lambda: self._relaxation,
            self._names,
            report,
        )

    def complete(self) -> None:
        if self._request.solve:
            self._solve_and_measure()
        calls = {run: self._call(run) for run in self._request.runs}
        if calls:
            self._relax_for([*calls.values(), *self._of_solutions.calls.values()])
        for run, call in calls.items():
            if not self._request.still_wants(run):
                continue
            relaxed = self._solve.relaxed
            relaxation = self._solve.stages.relaxation_for(call.function)
            if relaxed and relaxation is None and "relaxation" in wants(call.function):
                message = f"It needs the relaxation. {relaxed.message}"
                self._report(Ran(run, relaxed.status, {}, message))
            else:
                self._report(Started(run))
                self._report(self._attempt(run, call))

    @property
    def _relaxation(self) -> Relaxation | None:
        return self._solve.stages.relaxation

    @property
    def _lower_bound(self) -> float:
        """The bound against which answers are checked: this solve's, or else the stored one."""
        stored = nan if self._request.solve else self._request.lower_bound
        bound = self._solve.values.get("lower_bound", stored)
        return self._solve.stages.lower_bound if isnan(bound) else bound

    def _solve_and_measure(self) -> None:
        solve = self._solve
        ended = solve.solve()
        if self._request.of_solutions and "optimum" in solve.values and solve.kept:
            self._relax_for(list(self._of_solutions.calls.values()))
            self._of_solutions.measure_new(ended, solve.kept)
        self._report(ended)

    def _relax_for(self, calls: list[AlgorithmCall]) -> None:
        """Solve the LP again, if it was solved elsewhere and one of these needs its solution."""
        if not self._solve.relaxed and any("relaxation" in wants(each.function) for each in calls):
            self._solve.relax()

    def _call(self, run: Run) -> AlgorithmCall:
        request, is_users = self._request, run.base in self._own
        if is_users:
            function = self._own[run.base]
        elif run.algorithm in request.measures:
            function = _BUILT_IN_MEASURES[run.algorithm]
        else:
            function = load(run.base)
        return AlgorithmCall.of(
            run, function, request.seed, request.time_limit, is_users, request.axes
        )

    def _attempt(self, run: Run, call: AlgorithmCall) -> Ran:
        if call.private:
            seed_globals(call.seed)
        try:
            if run.algorithm not in self._request.measures:
                return self._run(run, call)
            if run.algorithm in self._request.of_solutions:
                self._of_solutions.catch_up(run.algorithm)
            else:
                self._measure(run, call)
        except TooSlow as late:
            return Ran(run, Status.TIME_LIMIT, _times(late.spent), str(late))
        except FAULTS as error:
            return Ran(run, Status.FAILED, {}, explained(error))
        return Ran(run, Status.DONE, {})

    def _measure(self, run: Run, call: AlgorithmCall) -> None:
        instance, arguments = call.arguments(self._instance, self._relaxation)
        found = call.function(instance, **arguments)
        if call.private:
            named = found if isinstance(found, Mapping) else {run.algorithm: found}
            self._report(Measured(self._names.checked(named, run.algorithm), run.algorithm))
        else:
            self._report(Measured(found))

    def _run(self, run: Run, call: AlgorithmCall) -> Ran:
        request = self._request

        def on_better(answer: TimedSolution) -> None:
            values = self._values(answer)
            if request.keep_solutions or request.of_solutions:  # in case the run has to be killed
                self._keep(run, answer.found, is_spare=not request.keep_solutions)
            self._report(Improved(run, values))

        relaxation = self._solve.stages.relaxation_for(call.function)
        best, spent = call.run(
            self._instance,
            relaxation,
            self._lower_bound,
            on_better=on_better,
            killable=True,
            known=self._solve.stages.best,
        )
        ran = Ran(run, Status.DONE, self._values(best) | _times(spent))
        if request.keep_solutions:
            self._keep(run, best.found)
        if request.of_solutions:
            self._of_solutions.measure_new(ran, best.found)
        return ran

    def _values(self, answer: TimedSolution) -> dict[str, float]:
        values = {
            # They differ by rounding at the most.
            "cost": max(answer.found.cost, self._lower_bound),
            "opened": len(answer.found.open),
            "rounds": nan if answer.rounds is None else float(answer.rounds),
        }
        if answer.number:
            values |= {"best_seconds": answer.seconds, "best_answer": answer.number}
        return values | self._names.checked(answer.measures, BY_ALGORITHMS)

    def _keep(self, run: Run, found: Verified, is_spare: bool = False) -> None:
        self._report(Kept(run, found.cost, encode(found.open, found.assignment), is_spare))


def _times(spent: TimeSpent) -> dict[str, float]:
    return {"seconds": spent.seconds, ours("cpu_seconds"): spent.cpu_seconds}
