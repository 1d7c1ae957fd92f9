"""Speed targets, each measured beside a peer. Run them with `make bench`.

Start with `__main__.py`, which lists the benchmarks. Each is a module that prints Markdown tables.
They share `measure.py` for clocks and checks, `table.py` for printing, `peers.py` for the solvers
that ours is compared with, and `classes.py` for instances. `soak` tests crashes and not speed.
"""
