"""The exact solver: the LP relaxation through python-mip, and the search for a proven optimum.

Start reading at `solver.py`, which takes an instance through both. It works on a `Problem`
(`problem.py`), which `growing.py` makes from the instance's lists. `lp` solves the relaxation,
`search` closes the gap, and `cuts` finds the cuts that it adds. Only `backend.py` and `stopping.py`
talk to python-mip.
"""

SOLVERS = ("highs", "cbc")
PROOFS = ("auto", "mip")
"""By this package's branch and bound, or by the MIP solver as a cross-check."""
