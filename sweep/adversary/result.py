"""What `sweep.worst_case` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tasks import Instance, Relaxation, Result


@dataclass(frozen=True, eq=False, repr=False)
class WorstCase:
    """The worst instance that a search found, verified after saving it and reading it back."""

    algorithm: str
    """Its label, or "gap" in a search for the greatest integrality gap."""
    step: float | None
    """The algorithm's step, if it takes one."""
    instance: "Instance"
    cost: float
    """The algorithm's cost, as a mean if it is randomised. For "gap", the optimum."""
    optimum: "Result"
    answer: "Result | None" = None
    """The algorithm's solution, or the most expensive of its draws. None for "gap"."""
    relaxation: "Relaxation | None" = None
    """The solution of the LP that the algorithm was given, if it asks for one."""
    draws: int = 1
    """The number of runs over which `cost` is averaged."""
    margin: float = 0.0
    """Half the 95% confidence interval of a randomised algorithm's ratio."""
    tie_free: bool = False
    """Whether a deterministic algorithm was seen to do no better with ties broken otherwise."""
    evaluations: int = 0
    """The number of instances that the search tried."""
    failures: int = 0
    """The number of those on which the algorithm failed."""
    failure: str = ""
    """The message of one of the failed runs."""
    failing_instance: "Instance | None" = None
    """The instance of that run."""
    interrupted: bool = False
    """Whether Ctrl-C ended the search early."""

    @property
    def ratio(self) -> float:
        """`cost` over the optimum; for "gap", the optimum over the LP's value."""
        return self.cost / (self.optimum.cost if self.answer else self.optimum.lp_bound)

    def __repr__(self) -> str:
        return f"<WorstCase of {self.algorithm}: ratio {self.ratio:.4f} on {self.instance!r}>"
