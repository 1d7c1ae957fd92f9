"""The process that runs a sweep: it sends batches to workers, and stores their results.

Start with `running.py`, which plans the work, has `preparing.py` create or grow the cube, and then
hands over to the loop in `dispatch.py`. `backlog.py` cuts the work into batches, `duplicates.py`
lets copies of one instance share a solve, and `progress.py` shows how far the sweep is.
"""
