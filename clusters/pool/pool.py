"""Calls on a Dask cluster, for a caller that submits and collects from one thread."""

import pickle
import queue
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple, Self, cast

from clusters.errors import ClusterError

if TYPE_CHECKING:
    from distributed import Client

CALLS_PER_THREAD = 2  # one running and one waiting, so that no thread waits for the network
ADAPTIVE_CALLS_PER_THREAD = 24  # Dask asks for a thread for each 5 s of work that it can see
RECHECK_SECONDS = 0.05  # how often `collect` checks for new workers while it waits
_RECHECK_SECONDS_WITHOUT_WORKERS = 0.01
CLOSE_SECONDS = 2.0


class Outcome(NamedTuple):
    """What a call returned, or else what it raised.

    Parameters
    ----------
    tag : object
        As given to `Pool.submit`.
    value : object
        What the call returned, or None.
    error : Exception or None
        What it raised, or `WorkersDied`.

    Examples
    --------
    >>> tag, value, error = clusters.Outcome("first", 3, None)
    >>> value
    3
    """

    tag: Any
    value: Any
    error: Exception | None


class Pool:
    """Runs calls as Dask tasks, on the workers that have the same code as this machine.

    Workers may join, leave and die: each call has exactly one outcome all the same. Leaving the
    block cancels what is in flight and ends the subprocesses that the calls started.

    Parameters
    ----------
    client : distributed.Client
        It stays open afterwards.
    identity : callable
        A worker is refused unless `identity()` gives there what it gives here. It is asked
        before each call, so it should be quick.
    notify : callable, optional
        Given a sentence, during `collect`, on each worker that is refused.

    Examples
    --------
    >>> with clusters.connect(workers=1) as client, clusters.Pool(client, str) as pool:
    ...     pool.submit("first", abs, -3)
    ...     while pool.pending:
    ...         outcomes = pool.collect(1)
    >>> outcomes
    [Outcome(tag='first', value=3, error=None)]
    """

    def __init__(
        self,
        client: "Client",
        identity: Callable[[], object],
        notify: Callable[[str], object] = lambda message: None,
    ) -> None:
        from uuid import uuid4

        from clusters.pool import dispatcher, monitor, roster

        if client.status != "running" or client.asynchronous:
            raise ClusterError("The Dask client must be open, and not an asynchronous one.")
        self._client = cast(Any, client)
        if self._client.scheduler.address.startswith("inproc:"):
            identity = str  # the workers are in this very process
        self._owner = uuid4().hex  # marks the subprocesses that our calls start on the workers
        self._notify = notify
        self._submitted = 0
        self._notices: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[tuple[Any, bytes | Exception]] = queue.SimpleQueue()
        self._roster = roster.Roster(client, identity, self._notices.put)
        self._dispatcher = dispatcher.Dispatcher(client, self._roster)
        self._monitor = monitor.ClusterMonitor(client, self._roster, self._dispatcher)
        self.pending = 0  # calls submitted and not yet collected

    def __enter__(self) -> Self:
        self._client.loop.add_callback(self._monitor.start)
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(RuntimeError, TimeoutError):  # the client's loop has stopped
            self._client.sync(self._monitor.close, self._owner, callback_timeout=CLOSE_SECONDS)

    @property
    def threads(self) -> int:
        """How many calls can run at once, now."""
        return self._roster.threads

    @property
    def vacancies(self) -> int:
        """How many more calls to submit now, to keep threads busy and let a cluster grow."""
        if self._monitor.is_own_cluster:
            return max(0, CALLS_PER_THREAD * self.threads - self.pending)
        # A caller's cluster may be adaptive, and then it grows only if it sees calls queueing.
        threads = self.threads
        if not threads and self._monitor.waiting_for:
            threads = 1
        # The queue deepens with each outcome, as the caller learns how large to make its calls.
        collected = self._submitted - self.pending
        wanted = min(CALLS_PER_THREAD * threads + collected, ADAPTIVE_CALLS_PER_THREAD * threads)
        return max(0, wanted - self.pending)

    @property
    def hosts(self) -> set[str]:
        """The names of the machines whose workers have been accepted so far."""
        return set(self._roster.hosts)

    @property
    def waiting_for(self) -> str | None:
        """With no usable worker, words to follow "waiting for"."""
        return None if self.threads else self._monitor.waiting_for or "a worker"

    def submit(self, tag: Any, function: Callable[..., Any], *args: Any, name: str = "") -> None:
        """Have `function(*args)` run.

        Parameters
        ----------
        tag : object
            Stays on this machine, and comes back in the call's `Outcome`.
        function : callable
            Pickled with cloudpickle.
        *args : object
            Likewise.
        name : str, optional
            Begins the task's key in Dask's dashboard. By default, the function's name.

        Examples
        --------
        >>> with clusters.connect(workers=1) as client, clusters.Pool(client, str) as pool:
        ...     pool.submit("first", pow, 2, 10, name="power")
        ...     pool.pending
        1
        """
        from clusters.pool.dispatcher import RemoteCall
        from clusters.pool.envelope import pack_call

        name = name or getattr(function, "__name__", "call")
        envelope = pack_call(
            self._owner, self._roster.identity, self._roster.expected, function, args
        )
        call = RemoteCall(
            name, -self._submitted, envelope, lambda reply: self._replies.put((tag, reply))
        )
        self._submitted += 1
        self.pending += 1
        self._client.loop.add_callback(self._dispatcher.submit, call)

    def collect(self, timeout: float) -> list[Outcome]:
        """The outcomes so far.

        Parameters
        ----------
        timeout : float
            Seconds to wait for an outcome, or for new workers.

        Raises
        ------
        ClusterError
            Once all are collected, if no worker can come. `SchedulerLost` is one.

        Examples
        --------
        >>> with clusters.connect(workers=1) as client, clusters.Pool(client, str) as pool:
        ...     pool.collect(0)
        []
        """
        replies = self._wait(time.monotonic() + timeout)
        while not self._replies.empty():
            replies.append(self._replies.get())
        while not self._notices.empty():
            self._notify(self._notices.get())
        if not replies and self._monitor.failure:
            raise self._monitor.failure
        self.pending -= len(replies)
        return [_outcome(tag, reply) for tag, reply in replies]

    def _wait(self, deadline: float) -> list[tuple[Any, bytes | Exception]]:
        """Wait for one reply. The list is empty if new workers, a failure or the deadline come."""
        threads = self.threads
        recheck = RECHECK_SECONDS if threads else _RECHECK_SECONDS_WITHOUT_WORKERS
        while self.threads <= threads and not self._monitor.failure:
            if (left := deadline - time.monotonic()) <= 0:
                break
            with suppress(queue.Empty):
                return [self._replies.get(timeout=min(left, recheck))]
        return []


def _outcome(tag: Any, reply: bytes | Exception) -> Outcome:
    if isinstance(reply, Exception):
        return Outcome(tag, None, reply)
    try:
        return Outcome(tag, *pickle.loads(reply))
    except Exception as error:
        return Outcome(tag, None, error)
