"""The tolerances by which the project compares numbers, each with its reason.

All but `LP_ZERO` are shares of the numbers compared, so the unit of cost does not matter.
"""

LAST_DIGITS = 1e-14
"""A cube stores a cost that is within this share of its lower bound as that bound.

Equally good solutions are sums of different numbers, which can differ in their last digits. Their
errors are then exactly 0. It is far below `SAME_COST`, since it changes a stored number.
"""

SAME_COST = 1e-12
"""Two costs that differ by less than this share are equal.

Sums of float64 in different orders differ by less. It cannot be much larger: where every cost has
an offset of a million, the costs of different solutions come as close as 4e-11.
"""

PROOF_GAP = 4 * SAME_COST
"""A solution is optimal if its verified cost exceeds a lower bound by at most this share.

The search ends within `SAME_COST` of its bound, and so may each of the parts that it adds up.
"""

BOUND_ROUNDING = 1e-11
"""The share by which rounding alone can put a cost below its lower bound.

A bound is a difference of long sums, so it is less exact than a cost. A stored cost is never below
its bound, so it can differ by this much from the same solution's cost when that is summed again.
"""

SAME_RATIO = 1e-9
"""Two ratios of costs that differ by less than this are equal.

A ratio that passes a proven guarantee by less is rounding, not a counterexample.
"""

SAME_LP_BOUND = 1e-6
"""Two solves of one LP give bounds that differ by less than this share.

CBC's can be 2e-7 too low.
"""

NEAR_TIE = 1e-6
"""Two distances that differ by less than this share may come in either order from a k-d tree.

The tree sums other numbers than a distance rule does: on the globe, those of a chord. A generous
value only makes it look at more neighbours.
"""

LP_ZERO = 1e-7
"""A value of x or y in an LP solution that is smaller than this counts as 0.

It is the feasibility tolerance of HiGHS and CBC.
"""
