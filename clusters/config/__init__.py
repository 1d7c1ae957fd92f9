"""What a user says about a cluster, and what this machine allows.

Start with `settings.py`, which lists the keys of a cluster.toml. `spec.py` reads such a file or an
address into those settings. `addresses.py` and `keys.py` handle hosts and TLS keys, and
`allowance.py` counts the cores and memory that a process may use.
"""
