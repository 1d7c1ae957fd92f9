"""The process that runs a sweep: it sends batches to workers, and stores their results.

Start with `running.py`, which plans the work, has `preparing.py` create or grow the cube, and then
hands over to the loop in `dispatch.py`. `backlog.py` cuts the work (`work.py`) into batches, and
`duplicates.py` lets copies of one instance share a solve. `placing.py` finds room for the batches
that need several cores or much memory, which `memory.py` learns. `intake.py` takes in what comes
back, and `faults.py` decides which failures to try again. `progress.py` shows how far the sweep is.
"""
