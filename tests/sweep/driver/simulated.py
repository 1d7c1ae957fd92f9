"""A pool of made-up workers on made-up hosts, which makes its calls in the test's own thread."""

import pickle
from contextlib import contextmanager

import clusters
import sweep
from clusters import Outcome, Worker

GB = 10**9


def worker(name, host=None, threads=1, memory=100 * GB):
    return Worker(f"tcp://{name}", name, host or name, "a processor", threads, memory)


class SimulatedPool:
    """Each `collect` is a round, in which every thread makes one call.

    `effect(worker, batch, records, together)` may change a call's records. `together` has the
    batches that its host runs in that round.
    """

    waiting_for = None

    def __init__(self, workers, effect):
        self.workers, self.left_out, self._effect = workers, {}, effect
        self.hosts = {each.host for each in workers}
        self.rounds = []
        """For each round, the worker, settings and batch of each call."""
        self._calls = {}

    @property
    def threads(self):
        return sum(each.threads for each in self.workers)

    @property
    def vacancies(self):
        return max(0, 2 * self.threads - len(self._calls))

    def submit(self, tag, function, *args, name, on, avoid, urgent):
        self._calls[tag] = function, pickle.loads(pickle.dumps(args)), on, avoid

    def cancel(self, tag):
        del self._calls[tag]

    def reports(self):
        return []

    def leave_out(self, worker, reason):
        self.workers.remove(worker)
        self.left_out[worker] = reason

    def collect(self, timeout):
        if not self.workers:
            raise clusters.ClusterError(" ".join(self.left_out.values()))
        free = [each for each in self.workers for _ in range(each.threads)]
        begun, outcomes = {}, []
        for tag, (_, args, on, avoid) in self._calls.items():
            allowed = on or [each for each in self.workers if each not in avoid] or self.workers
            if on and not set(on) & set(self.workers):
                outcomes.append(Outcome(tag, None, clusters.WorkerLost("It is left out.")))
            elif chosen := next((each for each in free if each in allowed), None):
                free.remove(chosen)
                begun[tag] = chosen, *args
        self.rounds.append(list(begun.values()))
        for tag, (chosen, settings, batch) in begun.items():
            together = [each for other, _, each in begun.values() if other.host == chosen.host]
            try:
                records = self._calls[tag][0](settings, batch)
                self._effect(chosen, batch, records, together)
                outcome = Outcome(tag, records, None)
            except OSError as error:
                outcome = Outcome(tag, None, error)
            outcome.worker = chosen
            outcomes.append(outcome)
        for outcome in outcomes:
            del self._calls[outcome.tag]
        return outcomes


def run_simulated(monkeypatch, study, workers, effect=lambda *args: None, path="out.zarr"):
    """The cube and the pool. Use it with the fixture `requests`."""
    pool = SimulatedPool(workers, effect)

    @contextmanager
    def simulated(*args, **options):
        yield pool

    with monkeypatch.context() as patch:
        patch.setattr("sweep.driver.running._pool", simulated)
        patch.setattr("sweep.driver.backlog.Backlog._batch_weight", lambda *args: 1)
        return sweep.run(study, path, client=object(), progress=False).load(), pool
