"""Commands that make one cube out of others, and compute nothing.

`merging.py` is `sweep merge`, and the place to start. `agreement.py` checks that the cubes belong
together, and `overlap.py` decides which result stands where several have one. `dropping.py` is
`sweep drop`.
"""
