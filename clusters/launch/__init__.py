"""Starting or joining a cluster: on this machine, at an address, over SSH or on SLURM.

Start with `kinds.py`, which picks the kind. `local.py` starts a cluster in this process, and
`remote.py` joins a running one. For the other kinds, `deployment.py` starts a scheduler here and a
`Launcher` keeps workers running for it: see `ssh.py` and `slurm.py`.
"""
