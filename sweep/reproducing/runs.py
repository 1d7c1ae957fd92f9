"""`sweep.replay`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import tasks
from sweep.cube.format.header import Header
from sweep.cube.format.variables import measure_status
from sweep.history import name_when_run
from sweep.reproducing.code import GivenStudy, supplied
from sweep.reproducing.instances import drawable_family, redraw
from sweep.reproducing.solutions import kept_solutions
from sweep.reproducing.stored import Cube, StoredInstance
from sweep.user_code import Function
from sweep.wording import hash_order_advice, notify
from tasks.algorithms import BUILT_IN, load, wants
from tasks.evaluation.measures import BY_ALGORITHMS
from tasks.evaluation.protocol import Run
from tasks.evaluation.runs import AlgorithmCall
from tasks.evaluation.stages import Stages
from tasks.exact.choosing import solver_for
from tasks.exact.sites.placing import Guide
from tasks.exact.sites.solver import FewSitesSolver
from tasks.families import Family
from tasks.families.seeding import globals_restored, seed_globals
from tasks.instance import Instance
from tasks.relaxation import Relaxation
from tasks.result import Result, Verdict
from tasks.tolerances import BOUND_ROUNDING


def replay(
    path: Cube, /, algorithm: str | None = None, *, study: GivenStudy = None, **coordinates: Any
) -> Result:
    """Repeat a run in this process, with the same instance, stream, step and relaxation.

    It raises what the run raised. No time limit stops an algorithm that hangs, so you can debug it.
    An anytime algorithm runs up to the answer that the cube holds.

    Parameters
    ----------
    path : str, path or xarray.Dataset
        The cube, or a selection from it.
    algorithm : str, optional
        A label along `algorithm`. Without it, the one that a selection has picked; or else
        the instance is drawn and solved again.
    study : Study, str or path, optional
        Supplies the code of an algorithm or a family of your own.
    **coordinates
        A value for each axis that has several: those of the instance, `step` and `repeat`.

    Examples
    --------
    >>> where = {"clients": 20, "facilities": 10, "cost_ratio": 4, "replicate": 3}
    >>> result = sweep.replay("out.zarr", algorithm="local(effort=4)", **where)
    >>> result.cost == cube.cost.sel(algorithm="local(effort=4)", step=1, **where).item()
    True
    """
    return prepare_replay(StoredInstance(path, coordinates), algorithm, study)()


def prepare_replay(
    stored: StoredInstance, algorithm: str | None, study: GivenStudy
) -> Callable[[], Result]:
    """Check the request and load the code. The function returned draws the instance and runs.

    So an error from here is a mistake in the request, and one from there is the run's own.
    """
    if (run := stored.run(algorithm)) is None:
        return partial(_solve, stored, drawable_family(stored, study))
    name = name_when_run(stored.header.history, run.base)
    function = load(name) if name in BUILT_IN else supplied(run.base, study, stored.header)[1]
    return partial(_run, stored, drawable_family(stored, study), run, function)


def prepare_measure(stored: StoredInstance, name: str, study: GivenStudy) -> Callable[[], object]:
    """Like `prepare_replay`, for a user's measure. One of solutions gets each that was kept."""
    _, function = supplied(name, study, stored.header)
    return partial(_measure, stored, drawable_family(stored, study), name, function)


def _solve(stored: StoredInstance, family: Family) -> Result:
    key = stored.header.key
    instance = redraw(stored, family)
    return tasks.solve(
        instance,
        key("proof_time_limit") or key("time_limit"),
        solver=key("solver"),
        proof=key("proof") or "auto",
    )


def _run(stored: StoredInstance, family: Family, run: Run, function: Function) -> Result:
    instance = redraw(stored, family)
    cost = stored.value("cost", run)
    # A run's random stream follows from the name that its algorithm had at the time.
    name = name_when_run(stored.header.history, run.base)
    as_run = run._replace(algorithm=name + run.algorithm.removeprefix(run.base))
    for solver, time_limit in _possible_settings(stored.header, function):
        call = AlgorithmCall.of(
            as_run,
            function,
            stored.seed,
            time_limit,
            private=name not in BUILT_IN,
            axes=stored.axis_values,
        )
        result = _result(stored, run, call, instance, solver)
        if result.cost == cost or math.isnan(cost):
            return result
    notify(
        f"Warning: the cube holds a cost of {cost!r}, and the replay gives {result.cost!r}. "
        f"{run.base} has changed, or depends on more than its arguments, such as the clock."
        f"{hash_order_advice()}"
    )
    return result


def _possible_settings(header: Header, function: Function) -> list[tuple[str, float]]:
    """Each solver and time limit that a run may have had, those of the last study first.

    The run may come from any study that has added to the cube. Only what it asks for can matter.
    """
    asked = wants(function)
    found = []
    for study in [header.study, *(entry.get("study", {}) for entry in reversed(header.history))]:
        solver, time_limit = header.key("solver"), header.key("time_limit")
        if "relaxation" in asked:
            solver = study.get("solver", solver)
        if "time_limit" in asked:
            time_limit = study.get("time_limit", time_limit)
        if (solver, time_limit) not in found:
            found.append((solver, time_limit))
    return found


def _measure(stored: StoredInstance, family: Family, name: str, function: Function) -> object:
    instance = redraw(stored, family)
    call = AlgorithmCall.of(
        Run(name, None), function, stored.seed, math.inf, private=True, axes=stored.axis_values
    )
    relaxation = _relaxation(call, instance, stored.header.key("solver"))
    copy, arguments = call.arguments(instance, relaxation)

    def apply(**further: object) -> object:
        with globals_restored():
            seed_globals(call.seed)
            return call.function(copy, **arguments | further)

    status = stored.cell.get(measure_status(name)[0])
    if status is None or "of_solutions" not in status.attrs:
        return apply()
    return {_named(run): apply(solution=solution) for run, solution in kept_solutions(stored)}


def _named(run: Run | None) -> str:
    if run is None:
        return "optimum"
    return run.algorithm if run.step is None else f"{run.algorithm} step={run.step:g}"


def _result(
    stored: StoredInstance, run: Run, call: AlgorithmCall, instance: Instance, solver: str
) -> Result:
    bound = stored.value("lower_bound") if stored.value("lower_bound") > 0 else 0.0
    until = stored.value("best_answer", run)
    relaxation = _guide(stored, call, instance, solver) or _relaxation(call, instance, solver)
    with globals_restored():
        seed_globals(call.seed)
        best, _ = call.run(
            instance, relaxation, bound, until=until if until > 0 else None, patient=True
        )
    stored.names.checked(best.measures, BY_ALGORITHMS)
    cost, opened, assignment, schedule = best.found
    if math.isclose(cost, held := stored.value("cost", run), rel_tol=BOUND_ROUNDING):
        cost = held
    status: Verdict = "optimal" if cost <= bound else "feasible"
    return Result(
        status, cost, min(bound, cost), stored.value("lp_bound"), opened, assignment, schedule
    )


def _guide(
    stored: StoredInstance, call: AlgorithmCall, instance: Instance, solver: str
) -> Guide | None:
    """What `local` was given in place of the LP of few sites among many points, if it had no LP."""
    if call.function is load("local") and math.isnan(stored.value("lp_bound")):
        exact = solver_for(instance, solver, math.inf)
        return exact.first_guide() if isinstance(exact, FewSitesSolver) else None
    return None


def _relaxation(call: AlgorithmCall, instance: Instance, solver: str) -> Relaxation | None:
    stages = Stages(instance, solver)
    if "relaxation" in wants(call.function):
        stages.relax(math.inf)
    return stages.relaxation
