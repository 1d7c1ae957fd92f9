"""What `solve` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tasks.arrays import Ints
from tasks.model.schedule import Booking

Verdict = Literal["optimal", "time_limit", "feasible"]


class StepStatistics(NamedTuple):
    """What one step of the search for the optimum spent and gained.

    A step that solves smaller problems, such as "parts", includes the searches of those.
    """

    step: str
    turns: int
    effort: int
    """The facility-client pairs visited. Of threads that work side by side, the busiest counts."""
    seconds: float
    bound_gain: float
    """By how much its turns raised the lower bound."""
    cost_gain: float
    """By how much its turns lowered the best cost."""


@dataclass(frozen=True, eq=False)
class Result:
    """A verified solution, and what is proven about it.

    Parameters
    ----------
    status : {"optimal", "time_limit", "feasible"}
        "feasible" is an algorithm's answer that does not meet the bound.
    cost : float
        Of opening and service together.
    lower_bound : float
        No solution costs less. It equals `cost` when the status is "optimal".
    lp_bound : float
        The value of the relaxation; NaN if the time ran out before that was solved, or if it could
        not be solved precisely, in which case a warning says so.
    open : array of int
        The indices of the open facilities, rising.
    assignment : sequence of arrays of int
        For each client, the facilities that serve it. A connection that is left unmade for a
        penalty is absent.
    schedule : tuple of Booking, optional
        For a leasing instance, the leases taken, by first day.
    rests_on_mip : bool
        Whether `lower_bound`, and so a status of "optimal", relies on a bound that HiGHS or CBC
        reported. Otherwise this package has summed every bound itself.
    statistics : tuple of named tuples
        For each step of the search that had a turn: its name as `step`, its `turns`, its `effort`
        in pairs visited, its `seconds`, and its `bound_gain` and `cost_gain`. It is empty if the
        LP alone gave the optimum, and for an algorithm's answer.

    Examples
    --------
    >>> result = tasks.solve(tasks.Instance([3, 6], [[1, 4], [2, 1]]))
    >>> result.status, result.cost, result.gap
    ('optimal', 8.0, 0.0)
    >>> result.open.tolist(), result.assignment[1].tolist()
    ([0], [0])
    """

    status: Verdict
    cost: float
    lower_bound: float
    lp_bound: float
    open: Ints
    assignment: Sequence[Ints] = field(repr=False)
    schedule: tuple[Booking, ...] | None = field(default=None, repr=False)
    rests_on_mip: bool = field(default=False, repr=False)
    statistics: tuple[StepStatistics, ...] = field(default=(), repr=False)

    @property
    def gap(self) -> float:
        """cost / lower_bound − 1: the most by which this solution can exceed the optimum."""
        if self.cost <= self.lower_bound:
            return 0.0
        return self.cost / self.lower_bound - 1 if self.lower_bound > 0 else float("inf")
