"""Running calls on a Dask client, so that each has one outcome though workers come and go.

Start with `Pool` in `pool.py`, which runs in the caller's thread. On the client's event loop,
`roster.py` knows which workers are usable, `dispatcher.py` submits and retries the calls,
`courier.py` exchanges messages with them, `fairness.py` leaves other pools their share, and
`monitor.py` polls the scheduler for them all, through the connection in `link.py`. On a worker,
`admission.py` runs the trial, `envelope.py` unpacks and makes a call, `messages.py` lets the call
speak and listen, and `shared.py` fetches large values once.
"""
