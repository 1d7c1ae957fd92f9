"""The way of new results into a cube.

A worker returns `Records` (`records.py`). The `Writer` (`writer.py`, the place to start) enters
them into blocks that a `Buffer` (`buffer.py`) holds in memory, and saves those every few seconds.
"""
