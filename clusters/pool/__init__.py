"""Running calls on a Dask client, so that each has one outcome though workers come and go.

Start with `Pool` in `pool.py`, which runs in the caller's thread. On the client's event loop,
`roster.py` knows which workers are usable, `dispatcher.py` submits and retries the calls, and
`monitor.py` polls the scheduler for both. `envelope.py` packs a call for its trip to a worker.
"""
