"""On a worker: the trial by which it earns a pool's work.

The trial runs in a thread of its own and not as a task, so it never queues behind other work. The
pool asks after it every few seconds through the worker's own port, which is how results are
fetched too. So a worker that could not deliver a result never passes.
"""

import asyncio
import pickle
import threading
from concurrent.futures import Future
from typing import Any, NamedTuple

from clusters.isolation import reserve
from clusters.pool import messages, shared

ANSWER_SECONDS = 2.0
"""How long a question about a trial is held open, in case the trial ends."""
_TRIAL_NUMBER = -1  # A pool numbers its calls from 0.


class TrialNews(NamedTuple):
    """How a trial stands."""

    passed: bool = False
    failure: str = ""
    doing: str = ""  # what it has reported since the last question


class _Trial:
    """One run of a pool's trial function."""

    def __init__(self, owner: str, function: bytes) -> None:
        self.failure: Future[str] = Future()  # empty if it passes
        self.doing = ""
        threading.Thread(target=self._run, args=(owner, function), daemon=True).start()

    def _run(self, owner: str, function: bytes) -> None:
        try:
            with messages.running(messages.RunningCall(owner, _TRIAL_NUMBER, "trial", self._hear)):
                pickle.loads(function)()
        except BaseException as error:
            self.failure.set_result(str(error) or type(error).__name__)
        else:
            self.failure.set_result("")

    def _hear(self, kind: messages.Kind, report: bytes) -> None:
        self.doing = pickle.loads(report)


# Both go by the pool's id and the worker's address, since workers may share a process.
_trials: dict[tuple[str, str], _Trial] = {}
_admitted: set[tuple[str, str]] = set()


async def try_out(owner: str, function: bytes, dask_worker: Any) -> TrialNews:
    """Start the pickled trial `function` unless it is running, and say how it stands."""
    key = owner, dask_worker.address
    if key not in _trials:
        _trials[key] = _Trial(owner, function)
    trial = _trials[key]
    await asyncio.wait([asyncio.wrap_future(trial.failure)], timeout=ANSWER_SECONDS)
    if not trial.failure.done():
        doing, trial.doing = trial.doing, ""
        return TrialNews(doing=doing)
    _trials.pop(key, None)
    if failure := trial.failure.result():
        return TrialNews(failure=failure)
    _admitted.add(key)
    return TrialNews(passed=True)


def is_admitted(owner: str, address: str) -> bool:
    return (owner, address) in _admitted


def dismiss(owner: str, dask_worker: Any) -> None:
    """Take no more of a pool's calls, and end those under way and their subprocesses."""
    _admitted.discard((owner, dask_worker.address))
    _trials.pop((owner, dask_worker.address), None)
    messages.cancel_all(owner)
    shared.drop_copies(owner)
    reserve.dismiss(owner)
