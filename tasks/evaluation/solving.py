"""Solving one instance."""

import warnings
from collections.abc import Callable, Collection
from math import inf, isnan, nan
from numbers import Real

from tasks import clock
from tasks.algorithms import (
    BUILT_IN,
    Algorithm,
    check_keeps_to_a_limit,
    check_pairs_can_be_listed,
    load,
    wants,
)
from tasks.algorithms.form import check_call
from tasks.algorithms.variant import parse_label
from tasks.arrays import Mask
from tasks.compiled import interruptible
from tasks.duration import parse_duration
from tasks.errors import InputError, suggestion
from tasks.evaluation.runs import AlgorithmCall
from tasks.evaluation.solved import Problem, SolveKey, of_the_family, values_of_lp, values_of_search
from tasks.evaluation.stages import Stages
from tasks.evaluation.verify import Verified
from tasks.exact import PROOFS
from tasks.exact.backend import check_solver
from tasks.exact.bounds import within_cost
from tasks.exact.settings import SearchSettings
from tasks.instance import Instance, costs_of, question_of
from tasks.machine.threads import check_threads
from tasks.model.lists import ListsTooLong
from tasks.model.side_data import describe_ignored, ignored_attributes
from tasks.result import Result, Verdict
from tasks.solution import Solution, WrongAnswer
from tasks.tolerances import SAME_COST

_SHARE_AFTER_LP = 0.25
_SHARE_FOR_LAST_DIGITS = 0.25
"""Under a limit, the search begins once the LP's last digits have taken this share of the time."""


def solve(
    instance: Instance,
    time_limit: float | str = 60,
    *,
    solver: str = "highs",
    algorithm: str | Algorithm | None = None,
    step: float = 1.0,
    proof: str = "auto",
    threads: int = 1,
    start: Collection[int] | Mask | Solution | Result | None = None,
) -> Result:
    """The proven optimum or, at the time limit, the best solution and bound so far.

    Parameters
    ----------
    instance : Instance
        The problem, which may be a `PointInstance` or a `LeasingInstance`.
    time_limit : float or str
        Seconds, or text such as "10m". Compiling, and sorting the costs once, are not counted.
        The search returns within a tenth of the limit and a second after it. Points need
        about 4 s for each million, however short the limit.
    solver : {"highs", "cbc"}
        The solver that python-mip uses.
    algorithm : str or function, optional
        A built-in label such as "ss" or "local(effort=2)", or a function of your own. The result
        is then that algorithm's answer, beside the LP bound. The limit holds for the LP, and
        afresh for an algorithm that asks for `time_limit` or yields its answers.
    step : float
        For an algorithm that takes one, such as "jv".
    proof : {"auto", "mip"}
        "auto" is this package's branch and bound, which gives the MIP solver turns only if it
        stalls. With "mip" the MIP solver does the search, as a cross-check. Either way, that
        solver's bound is lowered by a millionth of the cost, and `Result.rests_on_mip` says
        whether the answer relies on it.
    threads : int
        The most threads that the search may use. An easy instance starts none. The optimal cost
        does not depend on their number, and a solve that ends in time repeats exactly for a given
        number.
    start : collection of int, Solution or Result, optional
        The open facilities of a solution to begin from. The result never costs more.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If no solution keeps to `max_open`, or none was found in time, or `start` is infeasible.

    Examples
    --------
    >>> instance = tasks.Instance([4, 4, 4], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])
    >>> result = tasks.solve(instance, time_limit="10s")
    >>> result.status, result.cost, result.lp_bound
    ('optimal', 8.0, 6.0)
    >>> tasks.solve(instance, algorithm="ss").cost
    13.0
    """
    check_threads(threads)
    return solve_reporting(
        instance,
        time_limit,
        solver=solver,
        algorithm=algorithm,
        step=step,
        proof=proof,
        settings=SearchSettings(threads=int(threads)),
        start=start,
    )


@interruptible()
def solve_reporting(
    instance: Instance,
    time_limit: float | str,
    *,
    solver: str,
    algorithm: str | Algorithm | None,
    step: float,
    proof: str,
    settings: SearchSettings | None = None,
    start: Collection[int] | Mask | Solution | Result | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Result:
    """`solve`, which now and then tells `progress` the best cost, or NaN, and the lower bound."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"solve needs a tasks.Instance, not {instance!r:.60}. tasks.read_instance reads a file."
        )
    if ignored := ignored_attributes(instance):
        # The caller of `solve` is four frames up, past this function's decorator.
        warnings.warn(describe_ignored(ignored), stacklevel=4)
    check_solver(solver)
    if proof not in PROOFS:
        raise InputError(f"There is no proof {proof!r}. {suggestion(str(proof), PROOFS)}")
    seconds = parse_duration(time_limit)
    if isinstance(step, bool) or not isinstance(step, Real):
        raise InputError(f"step must be a number, but is {step!r}.")
    if start is not None and algorithm is not None:
        raise InputError("start is for the search for the optimum. Give it or an algorithm.")
    call = None if algorithm is None else _call(algorithm, instance, step, seconds)
    shared = of_the_family.get() if call is None and start is None else None
    if shared:
        key = SolveKey(Problem.of(instance), solver, proof)
        if earlier := shared.result(key, instance, settings.threads):
            return earlier
    seconds -= _time_to_finish(instance)
    deadline = clock.now() + seconds
    opened = start.open if isinstance(start, Solution | Result) else start
    try:
        stages = Stages(instance, solver, proof, settings, opened)
    except WrongAnswer as error:
        raise InputError(f"start is not a solution of this instance. {error}") from None

    def tell() -> None:
        if progress:
            progress(stages.best.cost if stages.best else nan, stages.lower_bound)

    # Rounding an unfinished LP to a limit gives a poor solution, so local search keeps some time.
    kept_back = (
        _SHARE_AFTER_LP * seconds
        if call is None and question_of(instance).max_open is not None
        else 0
    )
    began = clock.now()
    last_digits = _SHARE_FOR_LAST_DIGITS * seconds if call is None else inf
    stages.relax(
        deadline - kept_back if seconds < inf else inf, tell if progress else None, last_digits
    )
    if stages.lp_failure:
        warnings.warn(f"lp_bound is NaN. {stages.lp_failure}", stacklevel=4)
    if call is not None:
        try:
            return _run(stages, call)
        except ListsTooLong as error:
            raise InputError(str(error)) from None
    relaxed = clock.now()
    values = values_of_lp(stages, relaxed - began) if shared and stages.relaxation else {}
    tell()
    stages.optimise(deadline, tell if progress else None)
    if clock.now() < deadline:
        stages.finish_relaxation()
    assert stages.best is not None
    result = _result("optimal" if stages.proven else "time_limit", stages.best, stages)
    if shared and stages.proven and values:
        values |= values_of_search(stages, clock.now() - relaxed)
        shared.remember_result(key, result, values, settings.threads)
    return result


def _time_to_finish(instance: Instance) -> float:
    """How early a huge instance must stop, to have a verified answer within a second of its limit.

    A first solution and its check were measured at 40 ns a pair and 10 µs a client.
    """
    costs_of(instance).prepare(question_of(instance))
    return max(
        40e-9 * costs_of(instance).expected_pairs(question_of(instance))
        + 10e-6 * instance.clients
        - 0.4,
        0.0,
    )


def _call(
    algorithm: str | Algorithm, instance: Instance, step: float, seconds: float
) -> AlgorithmCall:
    if callable(algorithm):
        check_call(algorithm)
        return AlgorithmCall(algorithm, step, 0, seconds, private=True)
    variant = parse_label(str(algorithm))
    function, known = load(variant.base), BUILT_IN[variant.base].parameters
    if unknown := sorted(variant.parameters.keys() - known.keys()):
        advice = suggestion(unknown[0], known) if known else "It takes none."
        raise InputError(f"{variant.base} has no parameter {unknown[0]!r}. {advice}")
    if question_of(instance).limit is not None:
        check_keeps_to_a_limit(variant.base)
    check_pairs_can_be_listed(variant.base, instance)
    values = {name: known[name].coerce(name, value) for name, value in variant.settings}
    return AlgorithmCall(function, step, variant.repeat, seconds, values)


def _run(stages: Stages, call: AlgorithmCall) -> Result:
    relaxation = stages.relaxation_for(call.function)
    if relaxation is None and "relaxation" in wants(call.function):
        late = "The time ran out on the LP, which this algorithm needs. Allow more time."
        raise InputError(stages.lp_failure or late)
    answer, _ = call.run(stages.instance, relaxation, stages.lower_bound, patient=True)
    meets = answer.found.cost <= stages.lower_bound * (1 + SAME_COST)
    return _result("optimal" if meets else "feasible", answer.found, stages)


def _result(status: Verdict, found: Verified, stages: Stages) -> Result:
    bound = found.cost if status == "optimal" else stages.lower_bound
    lp_bound = nan if isnan(stages.lp_bound) else within_cost(stages.lp_bound, bound)
    solution = found.open, found.assignment, found.schedule
    return Result(
        status, found.cost, bound, lp_bound, *solution, stages.rests_on_mip, stages.statistics
    )
