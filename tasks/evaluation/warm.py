"""Loading what every instance needs, before a worker's first batch."""

import math
from functools import cache

from tasks.exact.lp.linear import relax
from tasks.instance import Instance


@cache
def warm_up(solver: str) -> None:
    """Load the solver and the kernels of the LP, and check them on a tiny instance.

    All other kernels compile on first use.
    """
    triangle = Instance([4, 4, 4], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])
    bound = relax(triangle.ranked, solver).bound
    if not math.isclose(bound, 6, rel_tol=1e-6):  # Each of the three facilities is half open.
        raise ArithmeticError(f"The LP's optimum is 6, but the solver finds {bound}.")
