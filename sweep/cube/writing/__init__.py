"""The way of new results into a cube.

A worker returns `Records` (`records.py`). The `Writer` (`writer.py`, the place to start) has
`entering.py` put them into blocks, which a `BlockBuffer` (`buffer.py`) holds in memory and saves
every few seconds. `rechecking.py` takes back what a second solve of an instance refutes.
"""
