"""All the work of a sweep on one instance, told as events."""

import traceback
from collections.abc import Callable, Mapping
from math import isnan, nan
from types import MappingProxyType

from tasks import clock
from tasks.algorithms import Algorithm, load, wants
from tasks.algorithms.conditions import conditions
from tasks.evaluation.kept import decode, encode
from tasks.evaluation.measures import BY_ALGORITHMS, Names, ours
from tasks.evaluation.protocol import (
    Event,
    Improved,
    Kept,
    Measured,
    Ran,
    Request,
    Run,
    Solved,
    Started,
    Status,
)
from tasks.evaluation.runs import AlgorithmCall, TimedSolution, TimeSpent, TooSlow
from tasks.evaluation.stages import Stages
from tasks.evaluation.verify import Verified
from tasks.exact.settings import SearchSettings
from tasks.exact.solver import NoSolution
from tasks.families.seeding import seed_globals
from tasks.instance import Instance
from tasks.solution import WrongAnswer
from tasks.tolerances import BOUND_ROUNDING

Report = Callable[[Event], None]

FAULTS = (Exception, SystemExit, KeyboardInterrupt)
_MOST_REMEMBERED = 64
_HARD_SECONDS = 0.9
"""A search that is still unproven at its report after a second has its best solution kept."""
_OUT_OF_MEMORY = "The lists of nearest facilities outgrew the memory, so a gap remains."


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


def explained(error: BaseException) -> str:
    """The message for a failure, whose first line gives the cause.

    A traceback follows, unless the fault is in the answer or the limit.
    """
    if isinstance(error, WrongAnswer | NoSolution):
        return str(error)
    cause = traceback.format_exception_only(error)[0].splitlines()[0]
    return cause + "\n" + "".join(traceback.format_exception(error))


def _times(spent: TimeSpent) -> dict[str, float]:
    return {"seconds": spent.seconds, ours("cpu_seconds"): spent.cpu_seconds}


class _Evaluation:
    """The work on one instance while it is under way."""

    def __init__(
        self, instance: Instance, request: Request, report: Report, own: Mapping[str, Algorithm]
    ) -> None:
        start = decode(request.known.start)[0] if request.known.start else None
        self._search = SearchSettings(threads=request.threads)
        self._stages = Stages(instance, request.solver, request.proof, self._search, start)
        self._request, self._report, self._own = request, report, own
        self._names = request.names or Names({})
        self._relaxed: Solved | None = None
        self._kept: Verified | None = None  # the last solution of the solve that was sent

    def complete(self) -> None:
        stored = self._solve_once() if self._request.solve else self._request.lower_bound
        stages, functions = self._stages, list(map(self._function, self._request.runs))
        if self._relaxed is None and any("relaxation" in wants(each) for each in functions):
            self._relax(lambda event: None)
        if not isnan(stored):
            stages.lower_bound = stored
        for run, function in zip(self._request.runs, functions, strict=True):
            if not self._request.still_wants(run):
                continue
            if self._relaxed and stages.relaxation is None and "relaxation" in wants(function):
                status, message = self._relaxed
                self._report(Ran(run, status, {}, f"It needs the relaxation. {message}"))
            else:
                self._report(Started(run))
                self._report(self._attempt(run, function))

    def _function(self, run: Run) -> Algorithm:
        if run.base in self._own:
            return self._own[run.base]
        return conditions if run.algorithm in self._request.measures else load(run.base)

    def _solve_once(self) -> float:
        """Solve, or repeat what solving a copy gave. Returns the bound of that copy, or NaN."""
        instance, solved = self._stages.instance, self._request.solved
        fingerprint = instance.fingerprint
        if solved and fingerprint in solved:
            for event in solved[fingerprint]:
                self._report(event)
            told = [each.values for each in solved[fingerprint] if isinstance(each, Measured)]
            return told[-1]["lower_bound"]
        events: list[Event] = []

        def tell(event: Event) -> None:
            if isinstance(event, Kept):  # a solution may be large, and only the last one counts
                events[:] = [each for each in events if not isinstance(each, Kept)]
            events.append(event)
            self._report(event)

        values = {
            "fingerprint": fingerprint,
            "mean_opening_cost": float(instance.opening_cost.mean()),
            "mean_service_cost": instance.mean_service_cost,
        }
        tell(Measured(values))
        ended = self._relax(tell)
        if self._request.exact and ended.status != Status.FAILED:
            ended = self._optimise(ended, tell)
            if ended.status == Status.TIME_LIMIT and self._needs_second_opinion():
                self._stages = Stages(instance, self._request.solver, settings=self._search)
                if (ended := self._relax(tell)).status != Status.FAILED:
                    ended = self._optimise(ended, tell)
        tell(ended)
        if solved is not None and ended.status != Status.FAILED:
            if len(solved) >= _MOST_REMEMBERED:
                del solved[next(iter(solved))]
            solved[fingerprint] = events
        return nan

    def _needs_second_opinion(self) -> bool:
        """Whether the MIP solver has stopped without confirming or refuting a stored optimum.

        Our own search then gets a turn, since it finds good solutions much sooner.
        """
        best, request = self._stages.best, self._request
        assert best is not None
        return request.proof == "mip" and best.cost >= request.known.claimed * (1 - BOUND_ROUNDING)

    def _relax(self, tell: Report) -> Solved:
        stages, limit = self._stages, self._request.time_limit
        self._report(Started("relaxation"))
        began = clock.now()
        try:
            stages.relax(began + limit)
        except FAULTS as error:
            self._relaxed = Solved(Status.FAILED, explained(error))
            return self._relaxed
        values = {"lp_seconds": clock.now() - began, "lower_bound": stages.lower_bound}
        self._relaxed = Solved(Status.TIME_LIMIT, f"The LP reached the limit of {limit:g} s.")
        if stages.out_of_memory:
            self._relaxed = Solved(Status.TIME_LIMIT, _OUT_OF_MEMORY)
        if stages.lp_failure:
            self._relaxed = Solved(Status.TIME_LIMIT, stages.lp_failure)
        if (relaxation := stages.relaxation) is not None:
            values["lp_bound"] = relaxation.bound
            values["fractional"] = float(relaxation.fractional)
            values["distinct_x"] = relaxation.distinct_values
            self._relaxed = Solved(Status.DONE)
        tell(Measured(values))
        return self._relaxed

    def _optimise(self, relaxed: Solved, tell: Report) -> Solved:
        stages, request = self._stages, self._request
        limit = request.proof_time_limit or request.time_limit

        def progress(has_ended: bool = False) -> None:
            assert stages.best is not None
            cost, opened, assignment, _ = stages.best
            values = {
                "lp_bound": stages.lp_bound,
                "lower_bound": stages.lower_bound,
                "best_cost": cost,
                "exact_seconds": clock.now() - began,
            }
            if stages.proven:
                values["optimum"] = cost
                served = len(assignment.client) - stages.instance.anchors
                values["clients_per_facility"] = served / len(opened) if len(opened) else nan
            if stages.proven and stages.rests_on_mip:
                values[ours("rests_on_mip")] = 1.0
            # A later solve can start from an unproven one. Most are proven within a moment.
            is_hard = not stages.proven and (has_ended or values["exact_seconds"] >= _HARD_SECONDS)
            if (request.keep_solutions or is_hard) and stages.best is not self._kept:
                self._kept = stages.best
                tell(Kept(None, cost, encode(opened, assignment)))
            tell(Measured(values))

        self._report(Started("exact"))
        began = clock.now()
        try:
            # After an LP that used up the time, only a first solution is still wanted, unless the
            # proof was given more.
            has_other_cause = stages.out_of_memory or stages.lp_failure
            is_late = (
                relaxed.status != Status.DONE
                and not has_other_cause
                and limit <= request.time_limit
            )
            stages.optimise(began if is_late else began + limit, progress)
        except FAULTS as error:
            return Solved(Status.FAILED, explained(error))
        progress(has_ended=True)
        if stages.proven or relaxed.status != Status.DONE:
            return relaxed
        if stages.out_of_memory:
            return Solved(Status.TIME_LIMIT, _OUT_OF_MEMORY)
        return Solved(Status.TIME_LIMIT, f"The optimum was not proven within {limit:g} s.")

    def _attempt(self, run: Run, function: Algorithm) -> Ran:
        request = self._request
        call = AlgorithmCall.of(
            run, function, request.seed, request.time_limit, run.base in self._own, request.axes
        )
        if call.private:
            seed_globals(call.seed)
        try:
            work = self._measure if run.algorithm in request.measures else self._run
            return Ran(run, Status.DONE, work(run, call))
        except TooSlow as late:
            return Ran(run, Status.TIME_LIMIT, _times(late.spent), str(late))
        except FAULTS as error:
            return Ran(run, Status.FAILED, {}, explained(error))

    def _measure(self, run: Run, call: AlgorithmCall) -> dict[str, float]:
        instance, arguments = call.arguments(self._stages.instance, self._stages.relaxation)
        found = call.function(instance, **arguments)
        if call.private:
            named = found if isinstance(found, Mapping) else {run.algorithm: found}
            self._report(Measured(self._names.checked(named, run.algorithm), run.algorithm))
        else:
            self._report(Measured(found))
        return {}

    def _run(self, run: Run, call: AlgorithmCall) -> dict[str, float]:
        def on_better(answer: TimedSolution) -> None:
            values = self._values(answer)
            self._keep(run, answer.found)
            self._report(Improved(run, values))

        stages = self._stages
        best, spent = call.run(
            stages.instance,
            stages.relaxation,
            stages.lower_bound,
            on_better=on_better,
            killable=True,
        )
        values = self._values(best)
        self._keep(run, best.found)
        return values | _times(spent)

    def _values(self, answer: TimedSolution) -> dict[str, float]:
        values = {
            # They differ by rounding at the most.
            "cost": max(answer.found.cost, self._stages.lower_bound),
            "opened": len(answer.found.open),
            "rounds": nan if answer.rounds is None else float(answer.rounds),
        }
        if answer.number:
            values |= {"best_seconds": answer.seconds, "best_answer": answer.number}
        return values | self._names.checked(answer.measures, BY_ALGORITHMS)

    def _keep(self, run: Run, found: Verified) -> None:
        if self._request.keep_solutions:
            self._report(Kept(run, found.cost, encode(found.open, found.assignment)))
