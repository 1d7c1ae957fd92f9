"""Inside the killable subprocess: say what is under way, and keep its limits armed."""

import time
from typing import TYPE_CHECKING

from sweep.worker.batch import (
    BatchEvent,
    HandBack,
    InstanceBegun,
    InstanceEnded,
    SweepSettings,
    Warned,
)
from tasks import clock
from tasks.evaluation.protocol import Event, Improved, Measured, Ran, Run, Solved, Started, Status

if TYPE_CHECKING:
    from clusters.isolation import Channel

_ONE_OFF_SECONDS = 300.0
"""What a stage may spend in all on compiling and importing, beyond its limit."""


class Reporter:
    """Sends a batch's events to the supervisor, and tells it when to kill each stage.

    Events are held back until something risky begins, since each message costs a system call.
    """

    def __init__(self, channel: "Channel", settings: SweepSettings) -> None:
        self._channel = channel
        self._settings = settings
        self._held: list[BatchEvent] = []
        self._begun = clock.now()  # the instance under way
        self._deadlines: tuple[float, float] | None = None  # by tasks.clock, and by the wall
        self._memory = channel.memory_use()
        self._is_last = False
        self._handed_back: set[Run] = set()

    def still_wants(self, run: Run) -> bool:
        """Whether a run of the instance under way is still this batch's to make."""
        self._listen()
        return run not in self._handed_back

    def goes_on(self) -> bool:
        """Whether the batch's next instance is still its own."""
        self._listen()
        return not self._is_last

    def begin(self, position: int) -> None:
        self._begun = clock.now()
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

    def loading(self, stage: Started) -> None:
        """Announce the import of a user's code, so that a crash in it is laid on `stage`."""
        self._held.append(stage)
        self.send()
        self._arm(self._settings.time_limit)

    def clock_stopped(self, stopped: bool) -> None:
        """While code is compiled or imported, the stage's limits wait."""
        if self._deadlines:
            own, wall = self._deadlines
            latest = wall + _ONE_OFF_SECONDS - time.monotonic()
            self._channel.limit(latest if stopped else min(own - clock.now(), latest))
        if self._settings.memory_limit:
            self._channel.limit_memory(None if stopped else self._settings.memory_limit)

    def end(self, error: str = "") -> None:
        if error:
            error = self._channel.output.after(error)
        self._memory = self._channel.memory_use()
        self._held.append(InstanceEnded(clock.now() - self._begun, error, self._memory.peak))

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
        limit = self._settings.time_limit
        self._arm(event.stage.limit(limit) if isinstance(event.stage, Run) else limit)

    def _arm(self, limit: float | None) -> None:
        """Have the process killed if the stage that begins now far outlasts its limit."""
        # Late enough for a solver to stop by itself, and within the promised 10% + 2 s.
        seconds = None if limit is None else 1.1 * limit + 1.3
        self._deadlines = (
            None if seconds is None else (clock.now() + seconds, time.monotonic() + seconds)
        )
        self._channel.limit(seconds)
        self._channel.output.clear()
