"""Speed targets, each measured beside a peer. Run them with `make bench`.

Start with `__main__.py`, which lists the benchmarks. Each is a module that prints Markdown tables,
and `support` holds what they share. `soak` tests crashes and not speed.
"""
