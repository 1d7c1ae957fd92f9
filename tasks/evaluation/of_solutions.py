"""Measures of solutions: each run's, and the optimum's.

A solution is measured as soon as it is found, wherever that is. If the measure fails, the run still
stands and its solution is kept. The measure's own stage then catches up on the solutions that lack
a value, and that stage is the one whose status says what went wrong.
"""

from collections.abc import Callable, Mapping
from math import isnan

import numpy as np

from tasks.algorithms import wants
from tasks.evaluation.faults import FAULTS
from tasks.evaluation.kept import decode, encode
from tasks.evaluation.measures import OF_OPTIMUM, Names, ours, undefined_mark
from tasks.evaluation.protocol import (
    Answered,
    Kept,
    Measured,
    Ran,
    Report,
    Run,
    Solved,
    Started,
    Unmeasured,
)
from tasks.evaluation.runs import AlgorithmCall
from tasks.evaluation.verify import Verified
from tasks.families.seeding import seed_globals
from tasks.instance import Instance
from tasks.relaxation import Relaxation
from tasks.solution import Solution, WrongAnswer


class SolutionMeasures:
    """Applies a study's measures of solutions to those of one instance."""

    def __init__(
        self,
        instance: Instance,
        calls: Mapping[str, AlgorithmCall],
        stored: tuple[Unmeasured, ...],
        relaxation: Callable[[], Relaxation | None],
        names: Names,
        report: Report,
    ) -> None:
        self.calls = calls
        self._instance, self._relaxation = instance, relaxation
        self._names, self._report = names, report
        self._unmeasured = list(stored)

    def measure_new(self, result: Ran | Solved, found: Verified) -> None:
        """Measure the solution of a stage, whose `result` the caller reports afterwards."""
        run = result.run if isinstance(result, Ran) else None
        text = encode(found.open, found.assignment)
        for name, call in self.calls.items():
            if call.private:
                self._report(Kept(run, found.cost, text, is_spare=True))
                self._report(Answered(result))
            try:
                self._measure(name, run, text)
            except FAULTS:
                self._report(Kept(run, found.cost, text))
                self._unmeasured.append(Unmeasured(name, run, text))

    def catch_up(self, name: str) -> None:
        """Measure the solutions that lack this measure. Raises the first fault, at the end."""
        faults = []
        for measure, run, text in self._unmeasured:
            if measure == name:
                self._report(Started(Run(name, None)))  # each has the whole time limit
                try:
                    self._measure(name, run, text)
                except FAULTS as error:
                    error.add_note(f"It was measuring the solution of {_whose(run)}.")
                    faults.append(error)
        if faults:
            raise faults[0]

    def _measure(self, name: str, run: Run | None, text: str) -> None:
        if not text:
            redo = run.base if run else "optimum"
            raise WrongAnswer(f"The solution of {_whose(run)} was not kept. Add --redo {redo}.")
        call, solution = self.calls[name], Solution(*decode(text))
        if call.private:
            values, measured_by = self._users_values(name, solution), name
        else:
            values, measured_by = call.function(self._instance, solution), ""
            if run is None:  # a run has `opened` already
                values["opened"] = np.size(solution.open)
        if run is None:
            values = {OF_OPTIMUM + key: value for key, value in values.items()}
        if call.private:
            self._names.checked(values, name)
        else:
            values = {ours(key): value for key, value in values.items()}
        self._report(Measured(values, measured_by, of_solution=True, run=run))

    def _users_values(self, name: str, solution: Solution) -> dict[str, float]:
        call, relaxation = self.calls[name], self._relaxation()
        if relaxation is None and "relaxation" in wants(call.function):
            raise WrongAnswer("It needs the relaxation, which was not solved.")
        instance, arguments = call.arguments(self._instance, relaxation)
        seed_globals(call.seed)
        found = call.function(instance, **arguments | {"solution": solution})
        values = self._names.checked(found if isinstance(found, Mapping) else {name: found}, name)
        # Otherwise the cube could not tell this solution from one that is still to be measured.
        return values | {undefined_mark(name): 1.0} if all(map(isnan, values.values())) else values


def _whose(run: Run | None) -> str:
    return run.algorithm if run else "the optimum"
