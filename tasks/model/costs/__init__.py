"""Where the costs of an instance come from: a `matrix`, `pairs`, `points` or a `calendar`.

Start reading at `base`, which says what may be asked of any of them.
"""
