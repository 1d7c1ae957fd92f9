"""What a sweep has learned about memory: how much its instances need, and how much hosts have.

A need is what an instance adds to a solver process, which holds some memory even when it is idle.
"""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from clusters import Worker
from sweep.cube.format.layout import Key
from sweep.cube.format.variables import YIELDING
from sweep.cube.writing.records import Records
from sweep.planning.plan import PendingRows
from tasks.arrays import Ints

_NEGLIGIBLE_BYTES = 64e6
"""A smaller need counts as none. Loading a few more kernels takes this much."""
_FIRST_BYTES_FOR_A_PAIR = 40
"""The guess until an instance has been measured: its cost, its ranked lists, and their copies."""
_USABLE_SHARE = 0.9
_FIRST_CAUTION_SECONDS = 600.0


class MemoryNeeds:
    """Predicts the bytes that an instance needs, from the most that its like have needed.

    Its like are the other replicates of its point, or else the instances of the nearest weight.
    """

    def __init__(self, replicates_in_block: int) -> None:
        self._replicates = replicates_in_block
        self._by_point: dict[tuple[Key, int], float] = {}
        self._by_weight: dict[float, float] = {}
        self._measured_weight = 0.0
        """Until a need has mattered: the greatest weight that is known to need nothing."""
        self.idle_process = 0.0
        """The least that a solver process has held."""

    def of(self, pending: PendingRows) -> float:
        """The need of a batch, which is that of its most demanding instance."""
        if self._by_weight:
            need = max(self._of_point(*each) for each in self._points(pending)[0])
        else:
            weight = float(pending.weights.max())
            need = _FIRST_BYTES_FOR_A_PAIR * weight if weight > self._measured_weight else 0.0
        return need if need >= _NEGLIGIBLE_BYTES else 0.0

    def learn(self, pending: PendingRows, records: Records) -> None:
        """Take in what some instances have needed. One that was cut short may need more."""
        peaks = records.further.get(("peak_memory", YIELDING["peak_memory"]))
        if peaks is None or not (known := (peaks > 0) & (records.memory_before > 0)).any():
            return
        least = float(records.memory_before[known].min())
        self.idle_process = min(self.idle_process or least, least)
        needs = np.where(known, peaks - records.memory_before, 0.0)
        ended = known & (records.seconds > 0) & ~records.killed.any(axis=1)
        if not self._by_weight and needs.max() < _NEGLIGIBLE_BYTES:
            self._measured_weight = pending.weights.max(where=ended, initial=self._measured_weight)
            return
        points, which = self._points(pending)
        for number, (point, weight) in enumerate(points):
            need = float(needs[which == number].max())
            if ended[which == number].any() or need > self._of_point(point, weight):
                self._by_point[point] = max(need, self._by_point.get(point, 0.0))
                self._by_weight[weight] = max(need, self._by_weight.get(weight, 0.0))

    def _points(self, pending: PendingRows) -> tuple[list[tuple[tuple[Key, int], float]], Ints]:
        """The distinct points of some rows, with their weights, and which of them each row has."""
        numbers, first, which = np.unique(
            pending.rows // self._replicates, return_index=True, return_inverse=True
        )
        points = [(pending.key[:-1], number) for number in numbers.tolist()]
        return list(zip(points, pending.weights[first].tolist(), strict=True)), which

    def _of_point(self, point: tuple[Key, int], weight: float) -> float:
        if point in self._by_point:
            return self._by_point[point]
        if weight in self._by_weight:
            return self._by_weight[weight]
        if not self._by_weight:
            return _FIRST_BYTES_FOR_A_PAIR * weight
        nearest = min(self._by_weight, key=lambda known: abs(math.log(known / weight)))
        return self._by_weight[nearest] * weight / nearest


class _Kill(NamedTuple):
    """The latest kill on a host: the work that was too much, and for how long to heed that."""

    load: Sequence[PendingRows]
    time: float
    caution_seconds: float


class HostMemory:
    """How many bytes of needs each host has room for.

    A host may have less than it declares, as when it is shared. A kill shows that, but the cause
    may pass. So the room shrinks for ten minutes, and for twice as long each time that it recurs.
    """

    def __init__(self, needs: MemoryNeeds) -> None:
        self._needs = needs
        self._kills: dict[str, _Kill] = {}

    def room(self, workers: Sequence[Worker]) -> float:
        """The room on the host of these workers, which are all that it has."""
        idle = sum(worker.threads for worker in workers) * self._needs.idle_process
        room = _USABLE_SHARE * max(worker.memory for worker in workers) - idle
        if kill := self._recent_kill(workers[0].host):
            # The needs are looked up now, since those of a killed batch are learned only later.
            room = min(room, _USABLE_SHARE * sum(map(self._needs.of, kill.load)))
        return max(room, 0.0)

    def note_kill(self, host: str, load: Sequence[PendingRows]) -> None:
        """A process was killed while the host had this work."""
        seconds = _FIRST_CAUTION_SECONDS
        if earlier := self._kills.get(host):
            seconds = earlier.caution_seconds * (1 if self._recent_kill(host) else 2)
        self._kills[host] = _Kill(load, time.monotonic(), seconds)

    def _recent_kill(self, host: str) -> _Kill | None:
        kill = self._kills.get(host)
        return kill if kill and time.monotonic() < kill.time + kill.caution_seconds else None
