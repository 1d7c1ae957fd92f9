"""How a call travels to a worker, and its outcome back.

Both go as plain bytes. The scheduler unpickles every task it is given, so this way it needs
nothing but Dask, and Dask does not search the arguments for keys and futures.
"""

import pickle
import sys
from collections.abc import Callable
from typing import Any

import cloudpickle

from clusters.isolation import reserve
from clusters.isolation.child import portable

Identity = Callable[[], object]


def describe(identity: Identity) -> str:
    """The text by which a worker's code is compared with the driver's."""
    # Functions pickled by value load only in the Python that pickled them.
    return f"{identity()} on Python {sys.version_info.major}.{sys.version_info.minor}"


def pack_call(owner: str, identity: Identity, expected: str, *call: Any) -> bytes:
    """Bytes that, given to `pickle.loads`, make the call and give its pickled (value, error)."""
    return bytes(cloudpickle.dumps(_Envelope((owner, identity, expected, cloudpickle.dumps(call)))))


class _Envelope(tuple[Any, ...]):
    """The arguments of `_perform`. Unpickling it calls that function."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _perform, tuple(self)


def _perform(owner: str, identity: Identity, expected: str, call: bytes) -> bytes:
    if describe(identity) != expected:  # Dask may give a task to a worker before it is vetted
        raise RuntimeError(f"This worker lacks {expected}, and hands the task back.")
    previous = reserve.owner.set(owner)
    try:
        function, args = pickle.loads(call)
        return bytes(cloudpickle.dumps((function(*args), None)))
    except BaseException as error:  # SystemExit in a task would end the worker
        return pickle.dumps((None, portable(error)))
    finally:
        reserve.owner.reset(previous)
