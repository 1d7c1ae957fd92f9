"""Choosing workers for the calls that Dask cannot place, since it knows nothing of their needs."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

from clusters import Worker
from sweep.driver.faults import KILLS_BEFORE_ALONE
from sweep.driver.memory import HostMemory, MemoryNeeds
from sweep.driver.work import Call, Work


class Placer:
    """Knows what each call takes of a worker and its host, and where there is room for another.

    Most calls take one core and little memory, and Dask puts them anywhere. While any call is
    *demanding*, the driver must know where all of them are, so it places every one itself.
    """

    def __init__(self, needs: MemoryNeeds, solve_threads: int) -> None:
        self._needs = needs
        self._memory = HostMemory(needs)
        self._solve_threads = solve_threads
        self.survey((), ())

    def survey(self, workers: Iterable[Worker], calls: Collection[Call]) -> None:
        """Start a round of placing, with these workers and the calls that are out."""
        self._workers = workers
        self._calls = calls
        self._hosts: dict[str, list[Worker]] = {}
        self._rooms: dict[str, float] = {}
        self._cores: Counter[Worker] | None = None
        self._held: dict[str, float] = defaultdict(float)
        self._closed: set[str] = set()
        """The hosts that have a call to themselves, or are being emptied for one."""

    def is_demanding(self, work: Work) -> bool:
        """Whether it needs several cores, a host to itself, or more than a thread's memory."""
        if self._solve_threads > 1 or work.kills >= KILLS_BEFORE_ALONE:
            return True
        if not (need := self._needs.of(work.pending)):
            return False
        return any(
            need * sum(worker.threads for worker in workers) > self._room(host)
            for host, workers in self._by_host().items()
        )

    def cores(self, call: Call, worker: Worker) -> int:
        return min(self._solve_threads, worker.threads) if call.owed[:, 0].any() else 1

    def place(self, call: Call, avoid: Collection[Worker]) -> Worker | None:
        """A worker with room for the call, which is then counted there; or None if it must wait."""
        taken = self._taken_cores()
        workers = [each for each in self._workers if each not in avoid] or list(self._workers)
        workers = [each for each in workers if each.host not in self._closed]
        if call.work.kills >= KILLS_BEFORE_ALONE:
            workers = self._on_an_empty_host(workers)
        need = self._needs.of(call.work.pending)
        fitting = [
            worker
            for worker in workers
            if taken[worker] + self.cores(call, worker) <= worker.threads
            and self._has_memory(worker.host, need)
        ]
        if not fitting:
            return None
        chosen = max(
            fitting,
            key=lambda worker: (
                self.cores(call, worker),
                self._room(worker.host) - self._held[worker.host] if need else 0,
                worker.threads - taken[worker],
            ),
        )
        self._count(call, chosen)
        return chosen

    def idle_threads(self, work: Work) -> int:
        """How many more runs of this work could start now."""
        taken, need = self._taken_cores(), self._needs.of(work.pending)
        idle = 0
        for host, workers in self._by_host().items():
            free = sum(max(worker.threads - taken[worker], 0) for worker in workers)
            if need and self._held[host]:
                free = min(free, int(max(self._room(host) - self._held[host], 0) / need))
            idle += 0 if host in self._closed else free
        return idle

    def note_kill(self, call: Call, worker: Worker) -> None:
        """A call's process was killed. If it had taken up memory, its host had too much work."""
        if not self._needs.of(call.work.pending):
            return
        others = [each for each in self._calls if each.worker and each.worker.host == worker.host]
        # Calls that have not reported may be anywhere. The oldest are the likeliest to be running.
        others += [each for each in self._calls if not each.worker]
        threads = sum(each.threads for each in self._workers if each.host == worker.host)
        load = [call, *others][: max(threads, 1)]
        self._memory.note_kill(worker.host, [each.work.pending for each in load])

    def _on_an_empty_host(self, workers: list[Worker]) -> list[Worker]:
        """Those of the largest host, if it is empty. It gets no other work in this round."""
        if not workers:
            return []
        taken, hosts = self._taken_cores(), self._by_host()
        busy = {host: sum(taken[each] for each in hosts[host]) for host in hosts}
        # Hosts of one model differ a little in memory, so it is compared in whole gigabytes.
        host = max(workers, key=lambda each: (round(each.memory / 1e9), -busy[each.host])).host
        self._closed.add(host)
        return [] if busy[host] else [each for each in workers if each.host == host]

    def _has_memory(self, host: str, need: float) -> bool:
        """What fits on no host may still start on one where nothing else needs memory."""
        if not need or self._held[host] + need <= self._room(host):
            return True
        return not self._held[host] and all(need > self._room(each) for each in self._by_host())

    def _taken_cores(self) -> Counter[Worker]:
        if self._cores is None:
            self._cores = Counter()
            for call in self._calls:
                if call.worker:
                    self._count(call, call.worker)
        return self._cores

    def _count(self, call: Call, worker: Worker) -> None:
        self._taken_cores()[worker] += self.cores(call, worker)
        self._held[worker.host] += self._needs.of(call.work.pending)
        if call.work.kills >= KILLS_BEFORE_ALONE:
            self._closed.add(worker.host)

    def _by_host(self) -> dict[str, list[Worker]]:
        if not self._hosts:
            for worker in self._workers:
                self._hosts.setdefault(worker.host, []).append(worker)
        return self._hosts

    def _room(self, host: str) -> float:
        if host not in self._rooms:
            self._rooms[host] = self._memory.room(self._by_host()[host])
        return self._rooms[host]
