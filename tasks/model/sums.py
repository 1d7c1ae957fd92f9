"""Long sums in kernels, which stay within the tolerances however many terms they have.

A plain sum of 20,000 equal decimals, such as 0.1, rounds the same way at each step and drifts past
`SAME_COST`. So a kernel that sums a cost or a bound keeps the rounding errors beside its total:

    total = error = 0.0
    for term in terms:
        total, error = add(total, error, term)
    return corrected(total, error)

Outside kernels, use `math.fsum`, or NumPy's `sum`, which adds in pairs. A dot product, `cumsum`
and `bincount` all drift.

Never use `@` or `np.dot` on floats. They call BLAS, whose order of addition depends on the
processor. The last digits can decide between equally good solutions, so workers would disagree.
"""

import numpy as np

from tasks.arrays import Floats
from tasks.compiled import helper
from tasks.tolerances import LAST_DIGITS


@helper
def add(total: float, error: float, term: float) -> tuple[float, float]:
    """The new total, and all that rounding has taken from it so far (Knuth's two-sum)."""
    new = total + term
    taken = new - total
    return new, error + ((total - (new - taken)) + (term - taken))


@helper
def corrected(total: float, error: float, size: float = 0.0) -> float:
    """The total with its error put back. `size` is that of the terms, if they nearly cancel.

    An error in the last digits is left out. Short sums then keep their plain value, on which the
    choice between equally good solutions depends. An infinite total, whose error is NaN, stays.
    """
    return total + error if abs(error) > LAST_DIGITS * max(abs(total), size) else total


def dot_in_order(a: Floats, b: Floats) -> float:
    """The dot product, added from left to right. It can drift, so it is not for costs or bounds.

    The LP sizes its steps with it. Another order would choose another of the LP's optimal
    solutions on some instances with ties, and so change the results of the rounding algorithms.
    """
    return float(np.cumsum(a * b)[-1]) if len(a) else 0.0
