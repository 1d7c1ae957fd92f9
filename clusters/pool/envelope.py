"""How a call travels to a worker, and its reports and its outcome back.

All go as plain bytes. The scheduler unpickles every task it is given, so this way it needs
nothing but Dask, and Dask does not search the arguments for keys and futures.
"""

import pickle
import sys
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import cloudpickle
from distributed import get_worker

from clusters.isolation.child import portable
from clusters.pool import messages
from clusters.pool.admission import is_admitted

KEPT_BYTES = 32 * 2**20

Identity = Callable[[], object]
Reply = tuple[str, bytes]
"""The address of the worker that made a call, and the pickled (value, error)."""


def describe(identity: Identity) -> str:
    """The text by which a worker's code is compared with the driver's."""
    # Functions pickled by value load only in the Python that pickled them.
    return f"{identity()} on Python {sys.version_info.major}.{sys.version_info.minor}"


class HandedBack(Exception):
    """Dask gave a call to a worker that has not earned the pool's work. It holds the address."""


class _RecentReplies:
    """The replies of the latest calls that this process has finished.

    A scheduler forgets the tasks of a client that is cut off. When the pool is back, it submits
    each call to the worker that has it, so nothing is computed twice.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._replies: OrderedDict[tuple[str, int], bytes] = OrderedDict()
        self._size = 0

    def numbers(self, owner: str) -> list[int]:
        with self._lock:
            return [number for whose, number in self._replies if whose == owner]

    def get(self, call: tuple[str, int]) -> bytes | None:
        return self._replies.get(call)

    def keep(self, call: tuple[str, int], reply: bytes) -> None:
        with self._lock:
            self._size += len(reply) - len(self._replies.get(call, b""))
            self._replies[call] = reply
            while self._size > KEPT_BYTES:
                self._size -= len(self._replies.popitem(last=False)[1])


_recent = _RecentReplies()


def calls_held(owner: str) -> list[int]:
    """On a worker: the numbers of a pool's calls that it is running, or has a reply for."""
    return [call.number for call in messages.calls_running(owner)] + _recent.numbers(owner)


def pack_call(owner: str, number: int, keep: bool, *call: Any) -> bytes:
    """Bytes that, given to `pickle.loads` on a worker, make the call and give its `Reply`.

    With `keep`, the worker keeps the reply for a while, in case it is asked again.
    """
    return bytes(cloudpickle.dumps(_Envelope((owner, number, keep, cloudpickle.dumps(call)))))


class _Envelope(tuple[Any, ...]):
    """The arguments of `_perform`. Unpickling it calls that function."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _perform, tuple(self)


def _perform(owner: str, number: int, keep: bool, call: bytes) -> Reply:
    worker = get_worker()
    if not is_admitted(owner, worker.address):
        raise HandedBack(worker.address)

    def send(kind: messages.Kind, content: object) -> None:
        worker.log_event(messages.TOPIC, (owner, kind.value, number, worker.address, content))

    if kept := _recent.get((owner, number)):
        return worker.address, kept
    try:
        task = str(worker.get_current_task())
        with messages.running(messages.RunningCall(owner, number, task, send)):
            function, args = pickle.loads(call)
            reply = bytes(cloudpickle.dumps((function(*args), None)))
    except BaseException as error:  # SystemExit in a task would end the worker
        return worker.address, pickle.dumps((None, portable(error)))
    if keep:
        _recent.keep((owner, number), reply)
    return worker.address, reply
