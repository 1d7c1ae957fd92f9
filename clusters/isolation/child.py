"""The subprocess's side: take jobs from the parent, one at a time, and report back."""

import faulthandler
import math
import os
import pickle
import select
import signal
import struct
import sys
import traceback
from enum import IntEnum
from typing import Any, Final

from clusters.isolation.guard import Pulse
from clusters.isolation.memory import MemoryUse, own_memory
from clusters.isolation.output import CapturedOutput

HEADER: Final = struct.Struct("<BQ")  # a frame's kind, and the length of the pickle that follows

SHOW_STACK: Final = signal.SIGUSR1
IDLE_SECONDS: Final = 600.0  # frees a shared worker's memory after a driver has vanished


class Frame(IntEnum):
    """The kinds of thing that a subprocess writes to its parent."""

    MESSAGE = 0
    TIME_LIMIT = 1
    MEMORY_LIMIT = 2
    MEMORY_PEAK = 3
    RETURNED = 4
    RAISED = 5
    PROCESSOR_CLOCK = 6


class Order(IntEnum):
    """The kinds of thing that a parent writes to its subprocess."""

    JOB = 0
    MESSAGE = 1


class Channel:
    """What an isolated function uses to send messages to its caller, and to set its own limits.

    Each message goes straight into a pipe, so it survives a crash. The parent does not watch that
    pipe, or it would wake for each message. It empties it on a timer, and when a byte on a second
    pipe wakes it: at the end of a job, or when the first pipe is full.
    """

    def __init__(
        self, orders: int, frames: int, wake_up: int, output: CapturedOutput, pulse: Pulse
    ) -> None:
        self.output = output
        self.awake = pulse.awake
        """Like `time.monotonic`, less the time in which the whole job was suspended."""
        self._frames = frames
        self._wake_up = wake_up
        self._orders = orders
        self._watch = select.poll()
        self._watch.register(orders, select.POLLIN)
        self._peak = 0
        os.set_blocking(frames, False)

    def send(self, message: object) -> None:
        """Deliver `message` to the caller's `on_message`."""
        self._write(Frame.MESSAGE, message)

    def received(self) -> list[Any]:
        """What the caller's `on_tick` has told this job since the last look."""
        messages = []
        while self._watch.poll(0) and (order := _read_order(self._orders)):
            messages.append(order[1])
        return messages

    def limit(self, seconds: float | None) -> None:
        """Have this process killed in `seconds`, unless called again. None lifts the limit."""
        self._write(Frame.TIME_LIMIT, math.inf if seconds is None else float(seconds))

    def count_processor_time(self) -> None:
        """For the rest of this job, `limit` counts processor time, and not the time `awake`."""
        self._write(Frame.PROCESSOR_CLOCK, None)

    def limit_memory(self, size: int | None) -> None:
        """Have this process killed if it, with what it starts, holds more than `size` bytes."""
        self._recent_memory()  # Reading the peak resets it, so that earlier work does not count.
        self._write(Frame.MEMORY_LIMIT, math.inf if size is None else size)

    def check_memory(self) -> None:
        """Hold a peak since the last check against the limit too, however brief it was."""
        self._write(Frame.MEMORY_PEAK, self._recent_memory().peak)

    def memory_use(self) -> MemoryUse:
        """This process's memory, with its peak since the last call."""
        use = MemoryUse(self._recent_memory().held, self._peak)
        self._peak = 0
        return use

    def _recent_memory(self) -> MemoryUse:
        use = own_memory()
        self._peak = max(self._peak, use.peak)
        return use

    def _run(self, job: bytes) -> None:
        self.output.clear()
        try:
            function, args = pickle.loads(job)
            self._write(Frame.RETURNED, function(self, *args))
        except Exception as error:
            self._write(Frame.RAISED, portable(error))
        self._wake_parent()

    def _write(self, kind: Frame, content: object) -> None:
        body = pickle.dumps(content, pickle.HIGHEST_PROTOCOL)
        rest = memoryview(HEADER.pack(kind, len(body)) + body)
        while rest:
            try:
                rest = rest[os.write(self._frames, rest) :]
            except BlockingIOError:
                self._wake_parent()
                select.select([], [self._frames], [])

    def _wake_parent(self) -> None:
        os.write(self._wake_up, b".")


def portable(error: BaseException) -> Exception:
    """`error`, or a stand-in if it would not survive pickling, with its traceback as a note."""
    try:
        copy: Any = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = None
    if not isinstance(copy, Exception):
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    result: Exception = copy
    result.add_note("".join(traceback.format_exception(error)).rstrip())
    return result


def serve(frames: int, output: int, pulse: int) -> None:
    """Run jobs until the parent has no more."""
    jobs, wake_up, faults = _take_standard_streams(output)
    # A low number, since select() cannot watch a high one, and not inherited by users' programs.
    channel = Channel(jobs, os.dup(frames), wake_up, CapturedOutput(output), Pulse(pulse))
    os.close(frames)
    os.close(pulse)
    os.set_blocking(faults, False)
    faulthandler.enable(faults, all_threads=False)
    faulthandler.register(SHOW_STACK, faults, all_threads=False, chain=True)
    while select.select([jobs], [], [], IDLE_SECONDS)[0] and (order := _read_order(jobs)):
        kind, content = order
        if kind == Order.JOB:  # A message that is read here came too late for its job.
            path, job = content
            sys.path += [folder for folder in path if folder not in sys.path]
            channel._run(job)


def _read_order(pipe: int) -> tuple[int, Any] | None:
    """The next order's kind and content, or None if the parent has closed the pipe."""
    try:
        kind, length = HEADER.unpack(_read_exactly(pipe, HEADER.size))
        return kind, pickle.loads(_read_exactly(pipe, length))
    except EOFError:
        return None


def _read_exactly(pipe: int, length: int) -> bytearray:
    data = bytearray()
    while len(data) < length:
        if not (piece := os.read(pipe, min(length - len(data), 1 << 20))):
            raise EOFError
        data += piece
    return data


def _take_standard_streams(output: int) -> list[int]:
    """Move the three pipes to the parent off the standard streams, and return them.

    From then on, jobs read nothing and print into `output`.
    """
    private = [os.dup(stream) for stream in range(3)]
    void = os.open(os.devnull, os.O_RDONLY)
    for stream, file in enumerate([void, output, output]):
        os.dup2(file, stream)
    os.close(void)
    return private
