"""The check that a lower bound is not above the cost of a solution."""

from tasks.tolerances import BOUND_ROUNDING


class ImpossibleBound(RuntimeError):
    """A lower bound exceeds the cost of a solution. That is a fault of the solver, not a proof."""

    def __str__(self) -> str:
        bound, cost = self.args
        return (
            f"The solver found a lower bound of {bound!r}, but also a solution that costs "
            f"{cost!r}. This is a bug in ftfl-sweep. Please report it with the instance."
        )


def within_cost(bound: float, cost: float) -> float:
    """The bound, lowered to the cost of a solution if rounding has put it above.

    Raises `ImpossibleBound` if it is further above, or NaN.
    """
    if not bound <= cost * (1 + BOUND_ROUNDING):
        raise ImpossibleBound(float(bound), float(cost))
    return min(bound, cost)
