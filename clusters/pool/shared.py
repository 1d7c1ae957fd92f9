"""Large values that many calls need, and that travel to each worker only once."""

import pickle
import threading
from collections import OrderedDict
from typing import Any, NamedTuple

from clusters.pool import messages

KEPT_BYTES = 512 * 2**20  # Beyond this, a worker forgets the values that it used longest ago.
ASK_AGAIN_SECONDS = 2.0  # A request is lost if the pool is cut off just then.

originals: dict["Shared", Any] = {}
"""In the process of a pool: the values that it shares, until it closes."""

_copies: OrderedDict["Shared", tuple[Any, int]] = OrderedDict()  # with their sizes
_arrival = threading.Condition()


class Shared(NamedTuple):
    """A small handle from `Pool.share`, to put in a call's arguments in place of a large value.

    Parameters
    ----------
    owner : str
        The id of the pool.
    number : int
        Which of that pool's values it stands for.

    Examples
    --------
    >>> with clusters.connect(workers=1) as client, clusters.Pool(client, str) as pool:
    ...     pool.share([1, 2, 3]).get()
    [1, 2, 3]
    """

    owner: str
    number: int

    def get(self) -> Any:
        """The value, which all calls on a worker share. Ask for it in the call's own thread.

        Examples
        --------
        >>> with clusters.connect(workers=1) as client, clusters.Pool(client, str) as pool:
        ...     pool.share("text").get()
        'text'
        """
        if self in originals:
            return originals[self]
        if (call := messages.current.get()) is None:
            raise RuntimeError("A shared value can be fetched only by a call of its pool.")
        with _arrival:
            while self not in _copies:
                call.raise_if_cancelled()
                call.send(messages.Kind.REQUEST, self.number)
                _arrival.wait_for(lambda: self in _copies, ASK_AGAIN_SECONDS)
            _copies.move_to_end(self)
            return _copies[self][0]


def keep_copy(handle: Shared, pickled: bytes) -> None:
    """On a worker: take in a value that a call has asked for."""
    value = pickle.loads(pickled)
    with _arrival:
        while _copies and sum(size for _, size in _copies.values()) + len(pickled) > KEPT_BYTES:
            _copies.popitem(last=False)
        _copies[handle] = value, len(pickled)
        _arrival.notify_all()


def drop_copies(owner: str) -> None:
    """On a worker: forget the values of a pool."""
    with _arrival:
        for handle in [handle for handle in _copies if handle.owner == owner]:
            del _copies[handle]
