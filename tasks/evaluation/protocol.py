"""What a sweep asks of one instance, and the events that answer it."""

from collections.abc import Callable, Mapping
from enum import IntEnum
from math import nan
from types import MappingProxyType
from typing import TYPE_CHECKING, Literal, NamedTuple

from tasks.algorithms.variant import parse_label
from tasks.arrays import Ints
from tasks.parameter import Value
from tasks.result import Result

if TYPE_CHECKING:
    from tasks.evaluation.measures import Names
    from tasks.evaluation.proven import ProvenOptima
    from tasks.evaluation.solved import SolvedProblems


class Status(IntEnum):
    """The state of a solve or a run, as the cube stores it."""

    NOT_REQUESTED = 0
    PENDING = 1
    DONE = 2
    TIME_LIMIT = 3
    FAILED = 4


class Run(NamedTuple):
    """An algorithm, by its label, at one step; `step` is None if it takes none.

    A function that measures the instance is scheduled like a run, under its own name.
    """

    algorithm: str
    step: float | None

    @property
    def base(self) -> str:
        return parse_label(self.algorithm).base

    def limit(self, usual: float) -> float:
        """Its time limit: a variant may have one of its own."""
        return float(parse_label(self.algorithm).parameters.get("time_limit", usual))


class Unmeasured(NamedTuple):
    """A solution that lacks a measure: that of a run or, with no run, the optimum's."""

    measure: str
    run: Run | None
    text: str
    """As `kept.encode` gave it. It is empty if the solution was not kept."""


ProblemKey = tuple[int, float, float]
"""The fields of a `solved.Problem`, for the driver, which does not load the solver."""


class Known(NamedTuple):
    """What a cube already holds about an instance, where that bears on the work to come."""

    claimed: float = nan
    """A stored optimum, which the solve is to check."""
    start: str = ""
    """The best solution of an earlier solve that proved nothing, as `kept.encode` gave it."""
    unmeasured: tuple[Unmeasured, ...] = ()
    optimum: float = nan
    """A stored optimum that stands, so that the solve is only to finish the LP."""


class Request(NamedTuple):
    """The work wanted on an instance.

    Without `solve`, the instance's own variables are stored already: only the runs are made, and
    checked against the stored `lower_bound`. Without `exact`, solving stops at the relaxation.
    """

    runs: tuple[Run, ...]
    seed: int
    time_limit: float
    solver: str
    exact: bool
    solve: bool
    lower_bound: float = nan
    proof: str = "auto"
    keep_solutions: bool = False
    measures: frozenset[str] = frozenset()
    """Which of the runs are measures."""
    of_solutions: tuple[str, ...] = ()
    """The study's measures of solutions. They apply to each new solution, whatever `runs` has."""
    names: "Names | None" = None
    solved: "SolvedProblems | None" = None
    """Earlier solves, so that no problem is solved twice."""
    solved_elsewhere: "Mapping[ProblemKey, SolvedProblem]" = MappingProxyType({})
    """Slow solves that the sweep's other processes have made."""
    optima: "ProvenOptima | None" = None
    """Optima from other cubes, which are taken and not proven again."""
    axes: Mapping[str, Value | None] = MappingProxyType({})
    """The instance's value on each axis, for a user's function that asks for one by name."""
    still_wants: Callable[[Run], bool] = lambda run: True
    """Asked before each run, since a sweep may have given it to another worker meanwhile."""
    known: Known = Known()
    threads: int = 1
    proof_time_limit: float | None = None
    """For the exact solve, in place of `time_limit`."""


Stage = Literal["draw", "relaxation", "exact"] | Run


class Started(NamedTuple):
    """A stage begins, with a time limit of its own. A crash or a hang from here on is its fault."""

    stage: Stage


class Measured(NamedTuple):
    """Variables of the instance, by their names in the cube. Later values replace earlier ones."""

    values: dict[str, float]
    measured_by: str = ""
    """Whose measures they are, if not our own."""
    of_solution: bool = False
    """Whether they measure a solution: that of `run` or, with no run, the optimum's."""
    run: Run | None = None


class Solved(NamedTuple):
    """The solve has ended."""

    status: Status
    message: str = ""


class SolvedProblem(NamedTuple):
    """How a solve ended, with its values by their names in a cube, and its best solution."""

    values: dict[str, float]
    ended: Solved
    open: Ints | None
    result: Result | None = None
    """What `tasks.solve` returned, except for the assignment, if that made the solve."""
    threads: int = 1


class Ran(NamedTuple):
    """A run has ended."""

    run: Run
    status: Status
    values: dict[str, float]
    message: str = ""


class Improved(NamedTuple):
    """The best answer so far of an anytime algorithm. It stands if the run has to be killed."""

    run: Run
    values: dict[str, float]


class Kept(NamedTuple):
    """The best solution so far of a run or, with no run, of the solve."""

    run: Run | None
    cost: float
    text: str
    is_spare: bool = False
    """Whether it is to be stored only if the process dies in this stage, to be measured later."""


class Answered(NamedTuple):
    """A stage has its result, which stands if the process dies while the solution is measured."""

    result: Ran | Solved


Event = Started | Measured | Solved | Ran | Improved | Kept | Answered
Report = Callable[[Event], None]
