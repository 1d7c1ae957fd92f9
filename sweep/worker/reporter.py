"""Inside the killable subprocess: say what is under way, and keep its limits armed."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from sweep.worker.batch import (
    BatchEvent,
    Compiling,
    HandBack,
    InstanceBegun,
    InstanceEnded,
    SweepSettings,
    Warned,
)
from sweep.worker.kill_timer import KillTimer
from tasks import clock
from tasks.evaluation.protocol import (
    Answered,
    Event,
    Improved,
    Measured,
    Ran,
    Run,
    Solved,
    Started,
    Status,
)

if TYPE_CHECKING:
    from clusters.isolation import Channel


class Reporter:
    """Sends a batch's events to the supervisor, and tells it when to kill each stage.

    Events are held back until something risky begins, since each message costs a system call.
    """

    def __init__(self, channel: "Channel", settings: SweepSettings) -> None:
        self._channel = channel
        self._settings = settings
        self._held: list[BatchEvent] = []
        self._begun = 0.0  # the instance under way
        self._source = clock.processor_time if settings.clock == "cpu" else channel.awake
        self._timer = KillTimer(channel, self._source)
        self._memory = channel.memory_use()
        self._is_last = False
        self._handed_back: set[Run] = set()

    @contextmanager
    def keeping_time(self) -> Iterator[None]:
        """Within the block, limits and measured times go by the study's clock."""
        from tasks import compiled  # Only the subprocess needs numba.

        if self._settings.clock == "cpu":
            self._channel.count_processor_time()
        self._clock_stopped(False)
        with (
            clock.following(self._source),
            clock.watched(self._clock_stopped),
            compiled.watched(lambda begun: self._channel.send([Compiling(begun)])),
        ):
            yield

    def still_wants(self, run: Run) -> bool:
        """Whether a run of the instance under way is still this batch's to make."""
        self._listen()
        return run not in self._handed_back

    def goes_on(self) -> bool:
        """Whether the batch's next instance is still its own."""
        self._listen()
        return not self._is_last

    def begin(self, position: int) -> None:
        self._begun = self._wall_time()
        self._held.append(InstanceBegun(position, time.monotonic(), self._memory.held))
        self.send()
        self._arm(None)

    def report(self, event: Event | Warned) -> None:
        match event:
            case Started():
                self._start_stage(event)
                return
            case Ran() | Solved() if event.status != Status.DONE:
                event = event._replace(message=self._channel.output.after(event.message))
        self._held.append(event)
        if isinstance(event, Measured | Improved):
            self.send()
        elif isinstance(event, Answered):  # A measure begins, with a time limit of its own.
            self.send()
            self._arm(self._settings.time_limit)

    def loading(self, stage: Started) -> None:
        """Announce the import of a user's code, so that a crash in it is laid on `stage`."""
        self._held.append(stage)
        self.send()
        self._arm(self._settings.time_limit)

    def _clock_stopped(self, stopped: bool) -> None:
        """While code is compiled or imported, the stage's limits wait."""
        self._timer.clock_stopped(stopped)
        if self._settings.memory_limit:
            self._channel.limit_memory(None if stopped else self._settings.memory_limit)

    def end(self, error: str = "") -> None:
        if error:
            error = self._channel.output.after(error)
        self._memory = self._channel.memory_use()
        self._held.append(InstanceEnded(self._wall_time() - self._begun, error, self._memory.peak))

    def send(self) -> None:
        if self._settings.memory_limit:
            self._channel.check_memory()  # first, so that a stage past the limit has no result
        self._channel.send(self._held)
        self._held = []

    def _listen(self) -> None:
        message: HandBack
        for message in self._channel.received():
            self._is_last = True
            self._handed_back.update(message.runs)

    def _start_stage(self, event: Started) -> None:
        self._held.append(event)
        self.send()
        self._arm(self._settings.limit(event.stage))

    def _arm(self, limit: float | None) -> None:
        self._timer.arm(limit)
        self._channel.output.clear()

    def _wall_time(self) -> float:
        """The time by which the driver learns how long instances take."""
        return self._channel.awake() if self._settings.clock == "cpu" else clock.now()
