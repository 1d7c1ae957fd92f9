"""Proofs of optimality that can be checked without trusting the solver.

`checker.py` states the model and sums the bounds. It is all that must be right. `certificate.py`
says what a certificate holds, and reads and writes its file. `certifying.py` makes one with the
plain branch and bound, and `duals.py` states each of that tree's nodes in the checker's terms.
"""
