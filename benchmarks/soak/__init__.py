"""Kill a sweep's processes at seeded moments, and compare every cell with an undisturbed one's.

Start with `lane.py`, which does the killing and the comparing. `victims.py` has the studies and the
processes that are killed. `__main__.py` runs several lanes side by side, and prints their totals.
"""
