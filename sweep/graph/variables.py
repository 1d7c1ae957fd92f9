"""Which variables a study's cube will have, said before anything has run.

A stored cube gains a variable when the first value for it arrives. A Dataset of Dask arrays must
know them all, and their dimensions, from the start.
"""

from collections.abc import Iterable
from dataclasses import replace

from sweep.cube.format.layout import CubeLayout
from sweep.cube.format.variables import OPTIONAL, Variable, measure
from sweep.planning.experiment import Experiment
from sweep.planning.fit import check_names
from sweep.wording import notify
from tasks.algorithms.conditions import CONDITIONS
from tasks.errors import InputError
from tasks.evaluation.measures import BY_ALGORITHMS, BY_THE_FAMILY, Names


def layout_with_measures(experiment: Experiment, measures: Iterable[str]) -> CubeLayout:
    """The study's layout, with the optional variables that it will fill and the measures named."""
    layout = experiment.layout()
    variables = dict(layout.variables)
    if "conditions" in experiment.settings.measures:
        variables |= {name: OPTIONAL[name] for name in CONDITIONS}
    if experiment.anytime:
        variables |= {name: OPTIONAL[name] for name in ("best_seconds", "best_answer")}
    names = [measures] if isinstance(measures, str) else measures
    no_names_yet = Names({})  # so only the form of each name is judged, whoever reports it
    for name in names:
        if fault := no_names_yet.fault(name, BY_ALGORITHMS):
            raise InputError(
                f"measures takes the names of variables. {fault} "
                "A function that measures belongs under the study's own `measures`."
            )
        if name not in variables:
            variables[name] = OPTIONAL.get(name) or _users_measure(experiment, name)
    layout = replace(layout, variables=variables)
    check_names(layout, foreign=())
    return layout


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
