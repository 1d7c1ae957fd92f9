"""The guard of a subprocess: a tiny program that ends it with its parent, and notices suspensions.

It leads the subprocess's process group. When its input closes, as it does however the parent dies,
it kills the group: the subprocess, even one stuck in native code, and whatever that has started.

Meanwhile it notes the time twenty times a second, in memory that it shares with both. It does
nothing else, so a long silence means that the whole job was suspended, whether by a signal, a
frozen cgroup or a paused virtual machine. A thread could not tell that from waiting for the GIL.

This file is run as a script, and imports nothing of the project.
"""

import mmap
import os
import select
import signal
import struct
import sys
from time import monotonic

_BEAT_SECONDS = 0.05
_SILENCE_SECONDS = 0.5
"""A longer silence is a suspension. A busy machine wakes a sleeping process much sooner."""
_RECORD = struct.Struct("dd")
"""The time of the last beat, and the length of all suspensions before it."""


class Pulse:
    """The guard's record of suspensions, in a file that the three processes map."""

    def __init__(self, descriptor: int) -> None:
        is_new = not os.fstat(descriptor).st_size
        if is_new:
            os.ftruncate(descriptor, _RECORD.size)
        self._memory = mmap.mmap(descriptor, _RECORD.size)
        self._latest = 0.0
        if is_new:
            self._memory[:] = _RECORD.pack(monotonic(), 0.0)

    def awake(self) -> float:
        """Like `time.monotonic`, less the time in which the job was suspended."""
        now, suspended = self._read()
        self._latest = max(self._latest, now - suspended)  # it never runs backwards
        return self._latest

    def beat(self) -> None:
        self._memory[:] = _RECORD.pack(*self._read())

    def close(self) -> None:
        self._memory.close()

    def _read(self) -> tuple[float, float]:
        """The time, and all suspensions until then. The guard may not have noted the last yet."""
        now = monotonic()
        beat, suspended = _RECORD.unpack_from(self._memory)
        return now, suspended + (now - beat if now - beat > _SILENCE_SECONDS else 0.0)


def _guard(descriptor: int) -> None:
    try:
        pulse = Pulse(descriptor)
        while not select.select([sys.stdin], [], [], _BEAT_SECONDS)[0]:
            pulse.beat()
    finally:
        os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    _guard(int(sys.argv[1]))
