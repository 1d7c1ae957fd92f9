"""The variables of a cube."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tasks.algorithms.conditions import CONDITIONS
from tasks.evaluation.measures import BREAKDOWN, BY_ALGORITHMS, OF_OPTIMUM
from tasks.evaluation.protocol import Status

Array = NDArray[Any]

FOREIGN = "another program"
"""The `measured_by` of an array that another program has added to the cube."""


class Caption(NamedTuple):
    """How tables and figures show a variable: a value v as (v − origin) × factor, in `unit`."""

    title: str
    unit: str = ""
    factor: float = 1.0
    origin: float = 0.0

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


class Variable(NamedTuple):
    """The description of one array of a cube. It holds floats, or else statuses."""

    long_name: str
    caption: Caption
    units: str | None = None
    per_run: bool = False
    """Whether it has the dimensions `algorithm` and `step`, besides those of the instances."""
    is_status: bool = False
    measured_by: str = ""
    """For a user's measure or its status, what reports it: a function's name, `BY_THE_FAMILY` or
    `BY_ALGORITHMS`. It is empty for our own variables."""
    per_checkpoint: bool = False
    """Whether it has the dimension `checkpoint`, after those of the runs."""
    of_solutions: str = ""
    """The measure of solutions to which it belongs, whether built in or a user's. A variable of
    the instance then holds the value for the optimum, unless it is the measure's status."""

    def broadcastable(self, runs: Array) -> Array:
        """An array along `algorithm` and `step`, made to broadcast against this variable."""
        return runs[..., None] if self.per_checkpoint else runs

    @property
    def fill(self) -> np.generic:
        """The value of a cell that holds nothing."""
        return np.int8(Status.NOT_REQUESTED) if self.is_status else np.float64(np.nan)

    @property
    def attributes(self) -> dict[str, Any]:
        """The attributes that we store with the array."""
        if self.measured_by == FOREIGN:
            return {}
        found: dict[str, Any] = {"long_name": self.long_name}
        if self.units:
            found["units"] = self.units
        if self.measured_by:
            found["measured_by"] = self.measured_by
        if self.measured_by and not self.is_status:
            found["measure"] = "run" if self.per_run else "instance"
        if self.of_solutions:
            found["of_solutions"] = self.of_solutions
        if self.is_status:
            found["flag_values"] = [status.value for status in Status]
            found["flag_meanings"] = " ".join(status.name.lower() for status in Status)
        return found


SOLVE_RESULTS = {
    "lp_bound": Variable("LP bound", Caption("LP bound", "cost units")),
    "lower_bound": Variable("proven lower bound", Caption("Lower bound", "cost units")),
    "best_cost": Variable("cost of the best known solution", Caption("Best cost", "cost units")),
    "optimum": Variable("proven optimum", Caption("Optimum", "cost units")),
    "fractional": Variable(
        "LP solution is fractional", Caption("Fractional LP solutions", "%", 100), "1"
    ),
    "distinct_x": Variable(
        "distinct values in the LP's x", Caption("Distinct values in the LP's x"), "1"
    ),
    "clients_per_facility": Variable(
        "connections for each open facility", Caption("Connections per open facility"), "1"
    ),
    "mean_opening_cost": Variable("mean opening cost", Caption("Mean opening cost", "cost units")),
    "mean_service_cost": Variable("mean service cost", Caption("Mean service cost", "cost units")),
    "fingerprint": Variable("fingerprint of the instance", Caption("Fingerprint")),
    "lp_seconds": Variable("time for the LP", Caption("Time for the LP", "s"), "s"),
    "exact_seconds": Variable("time for the optimum", Caption("Time from LP to optimum", "s"), "s"),
}
"""What solving an instance reports."""

RUN_RESULTS = {
    "cost": Variable(
        "cost of the algorithm's solution", Caption("Cost", "cost units"), per_run=True
    ),
    "seconds": Variable(
        "time for the algorithm, without the LP",
        Caption("Time, LP included", "s"),
        "s",
        per_run=True,
    ),
    "opened": Variable("open facilities", Caption("Open facilities"), "1", per_run=True),
    "rounds": Variable("rounds", Caption("Rounds"), "1", per_run=True),
}
"""What a run reports."""

VARIABLES = {
    **SOLVE_RESULTS,
    **RUN_RESULTS,
    "task_seconds": Variable(
        "time for all work on the instance", Caption("Time for the whole task", "s"), "s"
    ),
    "integrality_gap": Variable(
        "integrality gap", Caption("Integrality gap − 1", "%", 100, origin=1), "1"
    ),
    "error": Variable(
        "relative error", Caption("Error over the optimum", "%", 100), "1", per_run=True
    ),
    "error_bound": Variable(
        "upper bound on the relative error",
        Caption("Error over the lower bound", "%", 100),
        "1",
        per_run=True,
    ),
    "run_status": Variable("status of the run", Caption("Status"), per_run=True, is_status=True),
    "status": Variable("status of the solve", Caption("Status"), is_status=True),
}
"""The variables that every cube has."""

OPTIONAL = {
    "best_seconds": Variable(
        "time until the best answer", Caption("Time to the best answer", "s"), "s", per_run=True
    ),
    "best_answer": Variable(
        "number of the best answer", Caption("Number of the best answer"), "1", per_run=True
    ),
    **{
        name: Variable(meaning, Caption(meaning.capitalize()))
        for name, meaning in CONDITIONS.items()
    },
    "facility_count": Variable("number of facilities", Caption("Facilities"), "1"),
    "client_count": Variable("number of clients", Caption("Clients"), "1"),
}
"""The built-in variables that a cube gains when it first has a value for them."""

_PARTS_OF_A_SOLUTION = {
    "opening_paid": Variable("opening cost paid", Caption("Opening cost", "cost units")),
    "service_paid": Variable("service cost paid", Caption("Service cost", "cost units")),
    "penalty_paid": Variable("penalties paid", Caption("Penalties", "cost units")),
    "served_share": Variable(
        "share of connections made", Caption("Connections made", "%", 100), "1"
    ),
}


def _of_optimum(variable: Variable) -> Variable:
    caption = variable.caption._replace(title=f"{variable.caption.title} in the optimum")
    long_name = f"{variable.long_name} in the optimum"
    return Variable(long_name, caption, variable.units, of_solutions=BREAKDOWN)


OF_BREAKDOWN = {
    **{
        k: v._replace(per_run=True, of_solutions=BREAKDOWN) for k, v in _PARTS_OF_A_SOLUTION.items()
    },
    **{OF_OPTIMUM + k: _of_optimum(v) for k, v in _PARTS_OF_A_SOLUTION.items()},
    OF_OPTIMUM + "opened": _of_optimum(RUN_RESULTS["opened"]),
}
"""What the built-in measure "breakdown" gives."""

YIELDING = {
    **OF_BREAKDOWN,
    "problem_fingerprint": Variable(
        "fingerprint of the instance without its data", Caption("Fingerprint of the problem")
    ),
    "optimum_taken": Variable(
        "the optimum was taken from another cube", Caption("Optimum taken from elsewhere"), "1"
    ),
    "worker": Variable("worker of the solve, as an index into `workers`", Caption("Worker")),
    "run_worker": Variable(
        "worker of the run, as an index into `workers`", Caption("Worker"), per_run=True
    ),
    "peak_memory": Variable(
        "most memory held by a process at work on the instance",
        Caption("Peak memory", "MB", 1e-6),
        "byte",
    ),
    "rests_on_mip": Variable(
        "the proof of the optimum rests on the MIP solver's word",
        Caption("Rests on the MIP solver"),
        "1",
    ),
    "cpu_seconds": Variable(
        "processor time of the run", Caption("Processor time", "s"), "s", per_run=True
    ),
}
"""Like `OPTIONAL`, but these names were free in earlier releases, so users may have taken them.

A cube with an axis, a parameter, a measure or an array of such a name goes without our variable.
"""

OF_THE_PROOF = ("rests_on_mip", "optimum_taken")
"""Marks that are 1 where they apply, and else NaN. A new solve of the instance replaces them."""
OF_WORKERS = ("worker", "run_worker")
OF_EVERY_SWEEP = (*OF_WORKERS, "peak_memory", "cpu_seconds")
"""A new cube starts with these, which is quicker than adding each with its first value."""

AT_CHECKPOINTS = {
    "cost_at": Variable(
        "cost of the best answer by the checkpoint",
        Caption("Cost", "cost units"),
        per_run=True,
        per_checkpoint=True,
    ),
    "error_at": Variable(
        "relative error by the checkpoint",
        Caption("Error over the optimum", "%", 100),
        "1",
        per_run=True,
        per_checkpoint=True,
    ),
}
"""The variables of a cube that has checkpoints. In any other cube, these names are free."""


def measure(name: str, measured_by: str, solution: str = "") -> Variable:
    """The variable that holds a user's measure, or else an optional one of ours.

    For a measure of solutions, `solution` is "run" or "optimum".
    """
    if not measured_by:
        return OPTIONAL.get(name) or YIELDING[name]
    return Variable(
        name,
        Caption(name),
        per_run=measured_by == BY_ALGORITHMS or solution == "run",
        measured_by=measured_by,
        of_solutions=measured_by if solution else "",
    )


def gives_way(name: str, variable: Variable) -> bool:
    """Whether this is a variable of ours that yields its name to a user."""
    return name in YIELDING and not variable.measured_by


def is_ours(name: object, attributes: Mapping[Any, Any]) -> bool:
    """Whether an array with these attributes is one of `YIELDING`, and not a user's namesake."""
    return name in YIELDING and attributes.get("long_name") == YIELDING[str(name)].long_name


def measure_status(function: str, of_solutions: bool = False) -> tuple[str, Variable]:
    """The name and the variable that say where a function has measured the instance."""
    status = Variable(
        f"status of {function}",
        Caption("Status"),
        is_status=True,
        measured_by=function,
        of_solutions=function if of_solutions else "",
    )
    return f"{function}_status", status
