"""Which variables a study's cube will have, said before anything has run.

A stored cube gains a variable when the first value for it arrives. A Dataset of Dask arrays must
know them all, and their dimensions, from the start.
"""

from collections.abc import Iterable
from dataclasses import replace

from sweep.cube.format.layout import CubeLayout
from sweep.cube.format.variables import OF_BREAKDOWN, OPTIONAL, YIELDING, Variable, measure
from sweep.planning.experiment import Experiment
from sweep.planning.fit import check_names
from sweep.wording import notify
from tasks.algorithms.conditions import CONDITIONS
from tasks.errors import InputError
from tasks.evaluation.measures import BREAKDOWN, BY_ALGORITHMS, BY_THE_FAMILY, OF_OPTIMUM, Names


def layout_with_measures(experiment: Experiment, measures: Iterable[str]) -> CubeLayout:
    """The study's layout, with the optional variables that it will fill and the measures named."""
    layout = experiment.layout()
    variables = dict(layout.variables)
    if "conditions" in experiment.settings.measures:
        variables |= {name: OPTIONAL[name] for name in CONDITIONS}
    if experiment.anytime:
        variables |= {name: OPTIONAL[name] for name in ("best_seconds", "best_answer")}
    ours: dict[str, Variable] = {}  # each stays out if the user has taken its name
    if not _is_mentioned(experiment, "cpu_seconds"):
        ours["cpu_seconds"] = YIELDING["cpu_seconds"]
    if experiment.study.measures.get(BREAKDOWN) == BREAKDOWN:
        ours |= OF_BREAKDOWN
    if experiment.study.optima_from:
        ours["optimum_taken"] = YIELDING["optimum_taken"]
    names = [measures] if isinstance(measures, str) else measures
    no_names_yet = Names({})  # so only the form of each name is judged, whoever reports it
    for name in names:
        if fault := no_names_yet.fault(name, BY_ALGORITHMS):
            raise InputError(
                f"measures takes the names of variables. {fault} "
                "A function that measures belongs under the study's own `measures`."
            )
        if name in YIELDING and not _is_mentioned(experiment, name):
            ours[name] = YIELDING[name]
        elif name not in variables:
            variables |= {name: OPTIONAL[name]} if name in OPTIONAL else _users(experiment, name)
    layout = replace(layout, variables=variables)
    variables |= {name: each for name, each in ours.items() if not layout.user_has(name)}
    check_names(layout, foreign=())
    return layout


def _is_mentioned(experiment: Experiment, name: str) -> bool:
    functions = experiment.user_functions
    return name in functions or any(packed.mentions(name) for packed in functions.values())


def _users(experiment: Experiment, name: str) -> dict[str, Variable]:
    """The variable for a user's measure. One of solutions has two, and either name gives both."""
    functions, plain = experiment.user_functions, name.removeprefix(OF_OPTIMUM)
    for function in filter(functions.__contains__, experiment.settings.of_solutions):
        if function == plain or (plain not in functions and functions[function].mentions(plain)):
            return {
                plain: measure(plain, function, "run"),
                OF_OPTIMUM + plain: measure(OF_OPTIMUM + plain, function, "optimum"),
            }
    return {name: _users_measure(experiment, name)}


def _users_measure(experiment: Experiment, name: str) -> Variable:
    """The variable for a measure, judged by which of the user's functions has its name in it.

    Where that leaves doubt, it gets the dimensions of the runs, which can hold any measure.
    """
    study, functions = experiment.study, experiment.user_functions
    if not functions:
        raise InputError(
            f"There is no measure {name!r}: the study has no family, algorithm or measure of yours."
        )
    if name in study.measures:
        return measure(name, name)
    candidates = [function for function, packed in functions.items() if packed.mentions(name)]
    if not candidates:
        notify(f"Warning: {name!r} does not occur in your code. If nothing reports it, it is NaN.")
        candidates = list(functions)
    if any(function in study.algorithms for function in candidates):
        return measure(name, BY_ALGORITHMS)
    # It comes from the family or from a measuring function, and so has one value an instance.
    if candidates[0] == study.family:
        return measure(name, BY_THE_FAMILY)
    return measure(name, candidates[0])
