"""Run a function in a long-lived subprocess that can be killed.

Dask cannot stop a running task, and a crash in native code takes the whole worker with it.
A subprocess gives hard time limits, blame for a crash, and silence, on any cluster.

Start with `call` in `reserve.py`, which keeps subprocesses between calls. `process.py` is the
parent's side of one subprocess, and `child.py` is the other side. `guard.py` ends it with its
parent, and notices when the whole job is suspended. `memory.py` and `processor.py` measure what it
uses, and `output.py` keeps what it prints.
"""

from clusters.isolation.child import Channel
from clusters.isolation.process import Crashed, Stopped, TimedOut
from clusters.isolation.reserve import call, warmed

__all__ = ["Channel", "Crashed", "Stopped", "TimedOut", "call", "warmed"]
