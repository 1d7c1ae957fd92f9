"""The side of a sweep that runs on the cluster: batches go in, and records come out.

`batch.py` defines what a worker is sent. Start with `run_batch` in `supervisor.py`, which is the
Dask task. It has `solver.py` draw and evaluate the instances in a subprocess that can be killed,
and `reporter.py` sends the events of that work back to it. `recorder.py` turns them into records.
While a batch is slow, `liaison.py` reports them to the driver, and hands work back.
"""
