"""The parent's side of one subprocess: start it, read its messages, and end it."""

import math
import os
import pickle
import resource
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import IO, Any, cast

from clusters.isolation import guard
from clusters.isolation.child import HEADER, SHOW_STACK, Frame, Order
from clusters.isolation.memory import MemoryGauge
from clusters.isolation.output import CapturedOutput, nameless_file
from clusters.isolation.processor import ProcessorClock

TICK_SECONDS = 0.1
STACK_SECONDS = 0.4
"""How long a subprocess past its limit has to print its stack, before it is killed."""
OPEN_FILES = 10_000
FROM_OUTSIDE = {signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP}
ENVIRONMENT = {
    "PYTHONHASHSEED": "0",  # sets are in the same order on every worker
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
}
BOOTSTRAP = """\
import sys
if sys.argv[1] not in sys.path: sys.path.insert(0, sys.argv[1])
from clusters.isolation.child import serve
serve(*map(int, sys.argv[2:]))"""


class TimedOut(Exception):
    """The function overran its `channel.limit`. The message shows where it was."""


class Crashed(Exception):
    """The subprocess died. `killed` says that it was from outside, or for the memory it held."""

    def __init__(self, message: str, killed: bool = False) -> None:
        super().__init__(message)
        self.killed = killed


class PastMemoryLimit(Crashed):
    """The subprocess was killed for passing its `channel.limit_memory`."""


class Stopped(Exception):
    """The pool that made this call has closed, and wants no answer."""


class Subprocess:
    """A Python subprocess that runs one job at a time."""

    def __init__(self) -> None:
        _allow_many_pipes()
        pulse = nameless_file()
        self._pulse = guard.Pulse(pulse)
        # The guard leads a process group, out of reach of the terminal's Ctrl-C.
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", guard.__file__, str(pulse)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[pulse],
            process_group=0,
        )
        frames, far_end = os.pipe()
        self._output = CapturedOutput()
        shared = [far_end, self._output.descriptor, pulse]
        package_root = str(Path(__file__).parents[2])
        self._child = subprocess.Popen(
            # -P, or a user's own tasks.py in the working folder would hide our package.
            # -u, or a crash would lose the last of what was printed.
            [sys.executable, "-P", "-u", "-c", BOOTSTRAP, package_root, *map(str, shared)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            pass_fds=shared,
            process_group=self._guard.pid,
            env=os.environ | ENVIRONMENT,
        )
        os.close(far_end)
        os.close(pulse)
        self._frames = os.fdopen(frames, "rb", buffering=0)
        self._jobs = cast(IO[bytes], self._child.stdin)
        self._wake_up = cast(IO[bytes], self._child.stdout)
        self._faults = cast(IO[bytes], self._child.stderr)
        for pipe in (self._frames, self._wake_up, self._faults):
            os.set_blocking(pipe.fileno(), False)
        self._unread = bytearray()
        self._killing = threading.Lock()
        self.busy = False
        self.idle_since = time.monotonic()

    @property
    def alive(self) -> bool:
        if self._has_lost_its_guard():  # without which its clock would stand still
            self.kill()
        return self._child.poll() is None

    def begin(self, job: bytes) -> None:
        """Hand over a pickled function and its arguments."""
        self.busy = True
        self._write(Order.JOB, ([str(Path(folder).absolute()) for folder in sys.path], job))

    def tell(self, message: object) -> None:
        """Send the job a short message, which it finds in `Channel.received`."""
        self._write(Order.MESSAGE, message)

    def memory(self, *, with_programs: bool) -> int:
        """The bytes that the subprocess holds now. Finding the programs it has started is slow."""
        return self._memory.read(with_programs)

    def finish(
        self,
        on_message: Callable[[Any], object],
        on_tick: Callable[["Subprocess"], object] | None = None,
    ) -> Any:
        """Pass on the job's messages until it returns, raises, overruns or dies."""
        deadline = memory_limit = math.inf
        read_clock = self._pulse.awake
        while True:
            self._wait_for_wake_up()
            # Look first and read after, so that a verdict rests on all that was sent before it.
            now = read_clock()
            alive = self.alive
            held = self._memory.read() if memory_limit < math.inf else 0
            for kind, content in self._read_frames():
                if kind == Frame.MESSAGE:
                    on_message(content)
                elif kind == Frame.TIME_LIMIT:
                    # From when we read it: while we were paused, a full pipe paused the job too.
                    deadline = now + content
                elif kind == Frame.PROCESSOR_CLOCK:
                    read_clock = ProcessorClock(self._child.pid, self._pulse.awake).read
                    now = read_clock()
                elif kind == Frame.MEMORY_LIMIT:
                    memory_limit = content
                elif kind == Frame.MEMORY_PEAK:
                    self._check_memory(content, memory_limit)
                else:
                    self.busy = False
                    self.idle_since = time.monotonic()
                    if kind == Frame.RAISED:
                        raise content
                    return content
            if not alive:
                raise self._crash()
            if now > deadline:
                raise self._overrun()
            self._check_memory(held, memory_limit)
            self._output.trim()
            if on_tick:
                on_tick(self)

    def kill(self) -> None:
        """End the subprocess and all that it started. Any thread may call this."""
        with self._killing:
            if self._guard.returncode is None:  # not yet reaped, so the group's id is still ours
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._guard.pid, signal.SIGKILL)
                self._child.kill()
                self._guard.wait()
                self._child.wait()

    def close(self) -> None:
        """Kill, and release the pipes. Only for the thread that is using this process."""
        self.kill()
        guard_input = cast(IO[bytes], self._guard.stdin)
        for pipe in (self._frames, self._jobs, self._wake_up, self._faults, guard_input):
            with suppress(BrokenPipeError):
                pipe.close()
        self._output.close()
        self._pulse.close()

    @cached_property
    def _memory(self) -> MemoryGauge:
        return MemoryGauge(self._child.pid)

    def _has_lost_its_guard(self) -> bool:
        """A pipe shows that, where waiting for the guard would give up the group's id."""
        guard_input = cast(IO[bytes], self._guard.stdin)
        if guard_input.closed:
            return False
        watch = select.poll()
        watch.register(guard_input, select.POLLERR)
        return bool(watch.poll(0))

    def _write(self, kind: Order, content: object) -> None:
        body = pickle.dumps(content, pickle.HIGHEST_PROTOCOL)
        with suppress(BrokenPipeError):  # `finish` will tell how it died
            self._jobs.write(HEADER.pack(kind, len(body)) + body)
            self._jobs.flush()

    def _check_memory(self, held: int, memory_limit: float) -> None:
        if held > memory_limit:
            self.kill()
            limit = f"the memory limit of {memory_limit / 1e6:,.0f} MB"
            message = f"The process held {held / 1e6:,.0f} MB, past {limit}."
            raise PastMemoryLimit(self._output.after(message), killed=True)

    def _wait_for_wake_up(self) -> None:
        watch = select.poll()
        watch.register(self._wake_up, select.POLLIN)
        if watch.poll(TICK_SECONDS * 1000) and not self._wake_up.read():
            self._wait_for_exit(TICK_SECONDS)

    def _wait_for_exit(self, seconds: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(seconds)

    def _read_frames(self) -> Iterator[tuple[int, Any]]:
        unread = self._unread
        unread += self._frames.read(1 << 20) or b""  # more than a pipe holds
        while len(unread) >= HEADER.size:
            kind, length = HEADER.unpack_from(unread)
            end = HEADER.size + length
            if len(unread) < end:
                return
            body = unread[HEADER.size : end]
            del unread[:end]
            yield kind, pickle.loads(body)

    def _crash(self) -> Crashed:
        code = self._child.returncode
        if code >= 0:
            return Crashed(self._with_stack(f"The process exited with code {code}."))
        name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
        message = f"The process was ended by {name} ({signal.strsignal(-code)})."
        return Crashed(self._with_stack(message), killed=-code in FROM_OUTSIDE)

    def _overrun(self) -> TimedOut:
        self._child.send_signal(SHOW_STACK)
        self._wait_for_exit(STACK_SECONDS)
        return TimedOut(self._with_stack("The process was stopped at its time limit."))

    def _with_stack(self, message: str) -> str:
        stack = (self._faults.read() or b"").decode(errors="replace")
        return self._output.after(f"{message}\n{stack}".strip())


@cache
def _allow_many_pipes() -> None:
    """Raise the limit on open files.

    Each subprocess takes seven, and the usual limits are 1,024 on Linux and 256 on macOS.
    """
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
