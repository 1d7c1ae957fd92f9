"""Calls on a Dask cluster, for a caller that submits and collects from one thread."""

import pickle
import queue
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple, Self, cast

from clusters.errors import ClusterError
from clusters.pool import shared
from clusters.pool.messages import Report
from clusters.pool.worker import Worker

if TYPE_CHECKING:
    from distributed import Client

    from clusters.pool.envelope import Reply

CALLS_PER_THREAD = 2  # one running and one waiting, so that no thread waits for the network
ADAPTIVE_CALLS_PER_THREAD = 24  # Dask asks for a thread for each 5 s of work that it can see
RECHECK_SECONDS = 0.05  # how often `collect` checks for new workers while it waits
_RECHECK_SECONDS_WITHOUT_WORKERS = 0.01
CLOSE_SECONDS = 2.0
_SLOW_TRIAL_SECONDS = 5.0  # A worker that is still on trial after this is named at the end.
_USUAL, _WITHIN_SHARE, _URGENT = range(3)  # Dask's priorities


class _OutcomeFields(NamedTuple):
    tag: Any
    value: Any
    error: Exception | None


class Outcome(_OutcomeFields):
    """What a call returned, or else what it raised.

    Beside its three fields it has `worker`: the `Worker` that made the call, or None if none did.

    Parameters
    ----------
    tag : object
        As given to `Pool.submit`.
    value : object
        What the call returned, or None.
    error : Exception or None
        What it raised, or `WorkersDied` or `WorkerLost`.

    Examples
    --------
    >>> tag, value, error = clusters.Outcome("first", 3, None)
    >>> value
    3
    """

    worker: Worker | None = None


class Pool:
    """Runs calls as Dask tasks, on the workers that have earned them.

    A worker must have the same code as this machine, and pass a trial. Workers may join, leave and
    die: each call has exactly one outcome all the same. Leaving the block cancels what is in
    flight and ends the subprocesses that the calls started.

    Parameters
    ----------
    client : distributed.Client
        It stays open afterwards.
    identity : callable
        A worker is refused unless `identity()` gives there what it gives here.
    notify : callable, optional
        Given a sentence, during `collect`, on a worker that is left out or a lost scheduler.
    trial : callable, optional
        Called on each worker before it gets any work. If it raises, the worker is left out with the
        error's text as the reason, and tried again every minute. A trial that takes minutes must
        `report` words that can follow "waiting for", or it counts as hung.
    wait_for_scheduler : float, optional
        Seconds to wait for a lost scheduler. If it comes back, the calls go on.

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
        *,
        trial: Callable[[], object] = lambda: None,
        wait_for_scheduler: float = 0.0,
    ) -> None:
        from uuid import uuid4

        from clusters.pool import courier, dispatcher, link, monitor, roster

        if client.status != "running" or client.asynchronous:
            raise ClusterError("The Dask client must be open, and not an asynchronous one.")
        self._client = cast(Any, client)
        if self._client.scheduler.address.startswith("inproc:"):
            identity = str  # the workers are in this very process
        self._notify = notify
        self._submitted = 0
        self._tags: dict[int, Any] = {}  # of the calls submitted and not yet collected, by number
        self._notices: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[tuple[int, Reply | Exception]] = queue.SimpleQueue()
        self._reported_from: dict[int, str] = {}  # by call, the address of its latest report
        self._shared: list[shared.Shared] = []
        self._reports_announced = 0  # how many were waiting when `collect` last returned
        self._link = link.Link(client, uuid4().hex)
        self._roster = roster.Roster(self._link, identity, trial, self._notices.put)
        self._dispatcher = dispatcher.Dispatcher(self._link, self._roster)
        self._courier = courier.Courier(self._link, self._dispatcher)
        self._reports = self._courier.reports
        self._monitor = monitor.ClusterMonitor(
            self._link, self._roster, self._dispatcher, wait_for_scheduler, self._notices.put
        )

    def __enter__(self) -> Self:
        self._client.loop.add_callback(self._link.listen, self._courier.receive)
        self._client.loop.add_callback(self._monitor.start)
        return self

    def __exit__(self, error_type: object, *details: object) -> None:
        with suppress(RuntimeError, TimeoutError):  # the client's loop has stopped
            self._client.sync(self._monitor.close, callback_timeout=CLOSE_SECONDS)
        for handle in self._shared:
            del shared.originals[handle]
        if error_type is None:
            self._roster.name_the_unready(_SLOW_TRIAL_SECONDS)
            self._pass_on_notices()

    @property
    def pending(self) -> int:
        """How many calls have been submitted and not yet collected."""
        return len(self._tags)

    @property
    def workers(self) -> list[Worker]:
        """The workers that can be given calls now."""
        return list(self._roster.usable.values())

    @property
    def left_out(self) -> dict[Worker, str]:
        """The workers that get no work, each with the reason."""
        return dict(self._roster.left_out)

    @property
    def threads(self) -> int:
        """How many calls can run at once, now."""
        return self._roster.threads

    @property
    def vacancies(self) -> int:
        """How many more calls to submit now, to keep threads busy and let a cluster grow."""
        if self._monitor.own_cluster:
            return max(0, CALLS_PER_THREAD * self.threads - self.pending)
        if (share := self._monitor.fair_share.allowance(self.threads)) is not None:
            return max(0, share - self.pending)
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
        return {worker.host for worker in self._roster.admitted.values()}

    @property
    def waiting_for(self) -> str | None:
        """With no usable worker or no scheduler, words to follow "waiting for"."""
        if self._monitor.no_answer:
            return f"the scheduler at {self._link.address}"
        return None if self.threads else self._monitor.waiting_for or "a worker"

    def submit(
        self,
        tag: Any,
        function: Callable[..., Any],
        *args: Any,
        name: str = "",
        on: Collection[Worker] = (),
        avoid: Collection[Worker] = (),
        urgent: bool = False,
    ) -> None:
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
        on : collection of Worker, optional
            The only workers that may make the call. Once none of them is usable, its outcome is
            the error `WorkerLost`.
        avoid : collection of Worker, optional
            Workers that get the call only if no other is usable.
        urgent : bool, optional
            Whether it goes ahead of the calls that are waiting.

        Examples
        --------
        >>> with clusters.connect(workers=1) as client, clusters.Pool(client, str) as pool:
        ...     pool.submit("first", pow, 2, 10, name="power")
        ...     pool.pending
        1
        """
        from clusters.pool.dispatcher import RemoteCall
        from clusters.pool.envelope import pack_call

        number = self._submitted
        # A pool that shares the scheduler must not queue behind what the other had submitted alone.
        sharing = self._monitor.fair_share.allowance(self.threads) is not None
        priority = _WITHIN_SHARE if sharing else _USUAL
        may_be_cut_off = self._monitor.own_cluster is None
        call = RemoteCall(
            number,
            name or getattr(function, "__name__", "call"),
            _URGENT if urgent else priority,
            pack_call(self._link.owner, number, may_be_cut_off, function, args),
            lambda reply: self._replies.put((number, reply)),
            on=frozenset(worker.address for worker in on),
            avoid=frozenset(worker.address for worker in avoid),
        )
        self._submitted += 1
        self._tags[number] = tag
        self._monitor.fair_share.count_in_flight(self.pending)
        self._client.loop.add_callback(self._dispatcher.submit, call)

    def collect(self, timeout: float) -> list[Outcome]:
        """The outcomes so far.

        Parameters
        ----------
        timeout : float
            Seconds to wait for an outcome, a report or new workers.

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
        self._pass_on_notices()
        self._reports_announced = self._reports.qsize()
        if not replies and self._monitor.failure:
            raise self._monitor.failure
        return [
            self._outcome(self._forget(number), reply)
            for number, reply in replies
            if number in self._tags  # or it was cancelled
        ]

    def reports(self) -> list[Report]:
        """What the pending calls have given to `report` since this was last asked, in order.

        A call whose worker is lost begins again on another, so its reports can repeat.

        Examples
        --------
        >>> with clusters.connect(workers=1) as client, clusters.Pool(client, str) as pool:
        ...     pool.reports()
        []
        """
        reports = []
        while not self._reports.empty():
            number, address, value = self._reports.get()
            worker = self._roster.admitted.get(address)
            if number in self._tags and worker and worker not in self._roster.left_out:
                self._reported_from[number] = address
                reports.append(Report(self._tags[number], worker, pickle.loads(value)))
        self._reports_announced = 0
        return reports

    def tell(self, tag: Any, value: object) -> None:
        """Send a value to a call that has reported, which gets it from `received`. It may be lost.

        Parameters
        ----------
        tag : object
            The very object that was given to `submit`.
        value : object
            Pickled.

        Examples
        --------
        >>> with clusters.connect(workers=1) as client, clusters.Pool(client, str) as pool:
        ...     pool.tell("a call that has ended", "is not heard")
        """
        for number in self._numbers(tag):
            if address := self._reported_from.get(number):
                pickled = pickle.dumps(value)
                self._client.loop.add_callback(self._courier.tell, number, address, pickled)

    def cancel(self, tag: Any) -> None:
        """Give up a call, which then has no outcome. If it has begun, `received` raises there.

        Parameters
        ----------
        tag : object
            The very object that was given to `submit`.

        Examples
        --------
        >>> with clusters.connect(workers=1) as client, clusters.Pool(client, str) as pool:
        ...     pool.submit(tag := object(), abs, -3)
        ...     pool.cancel(tag)
        ...     pool.pending
        0
        """
        for number in self._numbers(tag):
            self._forget(number)
            self._client.loop.add_callback(self._courier.cancel, number)

    def share(self, value: object) -> shared.Shared:
        """A handle by which calls can get a large value, which then travels to each worker once.

        Parameters
        ----------
        value : object
            Kept until the pool closes, and pickled with cloudpickle when a worker asks for it.

        Examples
        --------
        >>> with clusters.connect(workers=1) as client, clusters.Pool(client, str) as pool:
        ...     pool.submit("size", lambda handle: len(handle.get()), pool.share(bytes(10**6)))
        ...     while pool.pending:
        ...         outcomes = pool.collect(1)
        >>> outcomes[0].value
        1000000
        """
        handle = shared.Shared(self._link.owner, len(self._shared))
        self._shared.append(handle)
        shared.originals[handle] = value
        return handle

    def leave_out(self, worker: Worker, reason: str) -> None:
        """Give a worker no more work, name it to `notify`, and move its calls to others.

        Parameters
        ----------
        worker : Worker
            One of `workers`.
        reason : str
            Words to follow "gets no work:".

        Examples
        --------
        >>> with clusters.connect(workers=1) as client, clusters.Pool(client, str) as pool:
        ...     while not pool.workers:
        ...         _ = pool.collect(1)
        ...     pool.leave_out(pool.workers[0], "it is too slow.")
        ...     pool.workers
        []
        """
        self._client.sync(self._roster.leave_out, worker, reason)

    def _numbers(self, tag: Any) -> list[int]:
        return [number for number, given in self._tags.items() if given is tag]

    def _forget(self, number: int) -> Any:
        """Count a call as pending no more, and return its tag."""
        tag = self._tags.pop(number)
        self._reported_from.pop(number, None)
        self._monitor.fair_share.count_in_flight(self.pending)
        return tag

    def _pass_on_notices(self) -> None:
        while not self._notices.empty():
            self._notify(self._notices.get())

    def _wait(self, deadline: float) -> "list[tuple[int, Reply | Exception]]":
        """Wait for one reply. The list is empty if other news or the deadline comes first."""
        threads = self.threads
        recheck = RECHECK_SECONDS if threads else _RECHECK_SECONDS_WITHOUT_WORKERS
        while self.threads <= threads and not self._monitor.failure:
            left = deadline - time.monotonic()
            if left <= 0 or self._reports.qsize() > self._reports_announced:
                break
            with suppress(queue.Empty):
                return [self._replies.get(timeout=min(left, recheck))]
        return []

    def _outcome(self, tag: Any, reply: "Reply | Exception") -> Outcome:
        if isinstance(reply, Exception):
            return Outcome(tag, None, reply)
        address, pickled = reply
        try:
            outcome = Outcome(tag, *pickle.loads(pickled))
        except Exception as error:
            outcome = Outcome(tag, None, error)
        outcome.worker = self._roster.admitted[address]
        return outcome
