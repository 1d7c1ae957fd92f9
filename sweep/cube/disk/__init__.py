"""Files and folders that survive a kill or a power cut.

Start with `folder.py`, which locks a cube and replaces it in one step. `durable.py` has the writes
that it stands on, and `synced.py` makes Zarr use them.
"""
