"""Solving each problem once: what a process remembers of its solves."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from math import nan
from typing import TYPE_CHECKING, NamedTuple, Self

from tasks.evaluation.measures import ours
from tasks.evaluation.protocol import Solved, SolvedProblem, Status
from tasks.evaluation.verify import verify
from tasks.instance import Instance, problem_fingerprint
from tasks.result import Result

if TYPE_CHECKING:
    from tasks.evaluation.stages import Stages

_ROOM = 1_000_000
_ROOM_OF_AN_ENTRY = 200
"""What is remembered is counted in numbers: this many for a solve, and its open facilities."""


class Problem(NamedTuple):
    """What tells an instance, without its `data`, from all others.

    A fingerprint has 48 bits, which a large study can exhaust, so the mean costs count too.
    """

    fingerprint: int
    mean_opening_cost: float
    mean_service_cost: float

    @classmethod
    def of(cls, instance: Instance) -> Self:
        opening_cost = float(instance.opening_cost.mean())
        return cls(problem_fingerprint(instance), opening_cost, instance.mean_service_cost)


class SolveKey(NamedTuple):
    """Solves are shared only where the same methods would give the same values."""

    problem: Problem
    solver: str
    proof: str


class SolvedProblems:
    """The latest solves of one sweep in this process."""

    def __init__(self) -> None:
        self._solves: dict[SolveKey, SolvedProblem] = {}
        self._used = 0

    def get(self, key: SolveKey) -> SolvedProblem | None:
        return self._solves.get(key)

    def remember(self, key: SolveKey, solved: SolvedProblem) -> None:
        if key in self._solves:
            self._used -= _room(self._solves.pop(key))
        while self._solves and self._used + _room(solved) > _ROOM:
            self._used -= _room(self._solves.pop(next(iter(self._solves))))
        self._solves[key] = solved
        self._used += _room(solved)

    @contextmanager
    def shared_with_family(self) -> Iterator[None]:
        """Within the block, `tasks.solve` uses these solves and adds its own.

        That is only for drawing. An algorithm's own solves are timed, so they are always made.
        """
        before = of_the_family.set(self)
        try:
            yield
        finally:
            of_the_family.reset(before)

    def result(self, key: SolveKey, instance: Instance, threads: int) -> Result | None:
        """What `tasks.solve` would return again.

        A sweep's solve will not do: it may have reached another of several optimal solutions.
        """
        solved = self.get(key)
        if solved is None or solved.result is None or solved.threads != threads:
            return None
        _, opened, assignment, schedule = verify(instance, solved.open)
        return replace(solved.result, open=opened, assignment=assignment, schedule=schedule)

    def remember_result(
        self, key: SolveKey, result: Result, values: dict[str, float], threads: int
    ) -> None:
        """Remember an optimum that `tasks.solve` has proven."""
        opened = result.open.copy()  # the caller may alter its own
        bare = replace(result, open=opened, assignment=(), schedule=None)
        self.remember(key, SolvedProblem(values, Solved(Status.DONE), opened, bare, threads))


of_the_family: ContextVar[SolvedProblems | None] = ContextVar("of_the_family", default=None)
"""The solves that `tasks.solve` may share, while a sweep draws an instance of a user's family."""


def values_of_lp(stages: "Stages", seconds: float) -> dict[str, float]:
    """What a cube stores once the LP has ended."""
    values = {"lp_seconds": seconds, "lower_bound": stages.lower_bound}
    if (relaxation := stages.relaxation) is not None:
        values["lp_bound"] = relaxation.bound
        values["fractional"] = float(relaxation.fractional)
        values["distinct_x"] = relaxation.distinct_values
    return values


def values_of_search(stages: "Stages", seconds: float) -> dict[str, float]:
    """What a cube stores of the search for the optimum, which may still be under way."""
    assert stages.best is not None
    cost, opened, assignment, _ = stages.best
    values = {
        "lp_bound": stages.lp_bound,
        "lower_bound": stages.lower_bound,
        "best_cost": cost,
        "exact_seconds": seconds,
    }
    if stages.proven:
        served = len(assignment.client) - stages.instance.anchors
        values["optimum"] = cost
        values["clients_per_facility"] = served / len(opened) if len(opened) else nan
        if stages.rests_on_mip:
            values[ours("rests_on_mip")] = 1.0
    return values


def _room(solved: SolvedProblem) -> int:
    return _ROOM_OF_AN_ENTRY + (0 if solved.open is None else len(solved.open))
