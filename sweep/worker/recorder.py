"""On the Dask worker: the events of a batch, turned into records."""

import math
import time

import numpy as np

from sweep.cube.format.variables import OPTIONAL, RUN_RESULTS, SOLVE_RESULTS
from sweep.cube.storage.notes import solution_key, solution_line
from sweep.cube.writing.records import Records
from sweep.worker.batch import (
    Batch,
    BatchEvent,
    Compiling,
    InstanceBegun,
    InstanceEnded,
    SweepSettings,
    Warned,
)
from tasks.arrays import Floats
from tasks.evaluation.measures import BY_ALGORITHMS, OURS
from tasks.evaluation.protocol import (
    Answered,
    Improved,
    Kept,
    Measured,
    Ran,
    Run,
    Solved,
    Stage,
    Started,
    Status,
)

_COLUMNS = {name: column for column, name in enumerate(SOLVE_RESULTS)}
_LONGEST_MESSAGE = 10_000


class EventRecorder:
    """Turns the events of a batch into records, and knows which stage is under way."""

    def __init__(self, settings: SweepSettings, batch: Batch) -> None:
        self.records = Records(len(batch), len(settings.runs))
        self.position: int | None = None
        self.compiling = False
        self._settings = settings
        self._batch = batch
        self._columns = {run: column for column, run in enumerate(settings.runs)}
        self.stage: Stage | None = None
        self.stage_began = 0.0
        self.spent: dict[Stage | None, float] = {}
        """The seconds of each earlier stage of the instance under way. None is its start."""
        self._begun = 0.0
        self._fingerprint = 0
        self._best: Improved | None = None
        self._answered: Ran | Solved | None = None
        self._spare: Kept | None = None
        self._improvements: list[tuple[float, float]] = []  # seconds and cost, of the run under way

    @property
    def limit(self) -> float:
        """The time limit of the stage under way."""
        return self._settings.limit(self.stage)

    @property
    def bounds(self) -> tuple[float, float]:
        """The best cost of the stage under way, and the instance's lower bound. Each may be NaN."""
        values = self.records.solve_values[self.position]
        bound = np.fmax(values[_COLUMNS["lower_bound"]], self._batch.lower_bound[self.position])
        if isinstance(self.stage, Run):
            return self._best.values["cost"] if self._best else math.nan, float(bound)
        return float(values[_COLUMNS["best_cost"]]), float(bound)

    @property
    def awaits_relaxation(self) -> bool:
        """Whether the LP of the instance under way is being solved, or is yet to be."""
        lacks_it = np.isnan(self.records.solve_values[self.position, _COLUMNS["lp_bound"]])
        return self.stage == "relaxation" or bool(self._batch.solve[self.position] and lacks_it)

    def enter(self, events: list[BatchEvent]) -> None:
        for event in events:
            match event:
                case Started():
                    self._start(event.stage)
                    self._best = self._answered = self._spare = None
                    self._improvements = []
                case Ran():
                    self._ran(event)
                case Measured():
                    self._measured(event)
                case Improved():
                    self._best = event
                    self._improvements.append((event.values["best_seconds"], event.values["cost"]))
                case Kept(is_spare=True):
                    self._spare = event
                case Kept():
                    self._kept(event)
                case Answered():
                    self._answered = event.result
                case Solved():
                    self._solved(event)
                case Compiling():
                    self.compiling = event.begun
                case Warned():
                    self.records.warnings.add(event.message)
                case InstanceBegun():
                    self.position = event.position
                    self._best = self._answered = self._spare = None
                    self._begun = event.time
                    self.stage, self.stage_began, self.spent = None, event.time, {}
                    self.records.memory_before[self.position] = event.memory
                case InstanceEnded():
                    self.records.seconds[self.position] = event.seconds
                    self.note_memory(event.peak_memory)
                    if event.error:
                        self.fail_rest(Status.FAILED, event.error)

    def note_memory(self, held: int) -> None:
        """Record that the process has held this many bytes on the instance under way."""
        if held:
            peaks = self.records.values_of("peak_memory", "")
            if not peaks[self.position] >= held:
                peaks[self.position] = held

    def record_death(self, status: Status, message: str) -> None:
        """Record that the process died in the stage under way, and fail what depends on that stage.

        An anytime run that was killed at its time limit is done, with its best answer. A stage
        whose solution was being measured has its result, and the measure is left to its own stage.
        """
        self.records.seconds[self.position] = time.monotonic() - self._begun
        solving, runs = self.unsettled()
        if self._spare:
            self._kept(self._spare)
        if isinstance(self._answered, Ran) and self._answered.run in runs:
            self._ran(self._answered)
        elif isinstance(self._answered, Solved) and solving:
            self._solved(self._answered)
        elif self._best and self._best.run in runs and status == Status.TIME_LIMIT:
            self._ran(Ran(self._best.run, Status.DONE, self._best.values | {"seconds": math.inf}))
        elif isinstance(self.stage, Run) and self.stage in runs:
            self._ran(Ran(self.stage, status, {}, message))
        elif self.stage == "exact" and solving:
            self._solved(Solved(status, message))
        elif self.stage == "relaxation" and (solving or self._settings.relaxed.intersection(runs)):
            if solving:
                self._solved(Solved(status, message))
            for run in self._settings.relaxed.intersection(runs):
                self._ran(
                    Ran(run, status, {}, f"It needs the relaxation, which stopped. {message}")
                )
        else:
            self.fail_rest(status, message)

    def fail_rest(self, status: Status, message: str) -> None:
        """Give a status to all that is unfinished of the instance under way."""
        solving, runs = self.unsettled()
        if solving:
            self._solved(Solved(status, message))
        for run in runs:
            self._ran(Ran(run, status, {}, message))

    def _start(self, stage: Stage) -> None:
        now = time.monotonic()
        self.spent[self.stage] = self.spent.get(self.stage, 0.0) + now - self.stage_began
        self.stage, self.stage_began = stage, now

    def unsettled(self) -> tuple[bool, list[Run]]:
        """Whether the solve of the instance under way lacks a status, and the runs that do."""
        at = self.position
        solving = self._batch.solve[at] and not self.records.status[at]
        columns = np.flatnonzero(self._batch.wanted[at] & (self.records.run_status[at] == 0))
        return bool(solving), [self._settings.runs[column] for column in columns]

    def _solved(self, event: Solved) -> None:
        self.records.status[self.position] = event.status
        self._keep_message(None, event)

    def _ran(self, event: Ran) -> None:
        assert self.position is not None
        cell = self.position, self._columns[event.run]
        self.records.run_status[cell] = event.status
        values = event.values
        if event.status != Status.DONE:  # The cube has no cost for its answers so far.
            self.records.solutions.pop((self.position, event.run), None)
        elif "best_seconds" in values:
            self.records.improvements[cell] = np.array(self._improvements)
            # What an anytime run does past its limit counts for nothing, whether it ends by
            # itself or is killed. Only an answer that was accepted just after the limit does.
            latest = max(event.run.limit(self._settings.time_limit), values["best_seconds"])
            values = values | {"seconds": min(values["seconds"], latest)}
        self.records.run_values[cell] = [values.get(name, np.nan) for name in RUN_RESULTS]
        for name in values.keys() - RUN_RESULTS.keys():
            measured_by = "" if name in OPTIONAL else BY_ALGORITHMS
            self._values_of(name, measured_by)[cell] = values[name]
        self._keep_message(event.run, event)

    def _measured(self, event: Measured) -> None:
        self._fingerprint = int(event.values.get("fingerprint", self._fingerprint))
        for name, value in event.values.items():
            if name in _COLUMNS:
                self.records.solve_values[self.position, _COLUMNS[name]] = value
            elif event.run:
                cell = self.position, self._columns[event.run]
                self._values_of(name, event.measured_by, "run")[cell] = value
            else:
                solution = "optimum" if event.of_solution else ""
                self._values_of(name, event.measured_by, solution)[self.position] = value

    def _values_of(self, key: str, measured_by: str, solution: str = "") -> Floats:
        if key.startswith(OURS):
            return self.records.values_of(key.removeprefix(OURS), "")
        return self.records.values_of(key, measured_by, solution)

    def _kept(self, event: Kept) -> None:
        assert self.position is not None
        _, seed = self._batch.draw(self.position, self._settings)
        key = solution_key(self._fingerprint, seed, event.run)
        self.records.solutions[self.position, event.run] = solution_line(
            key, event.cost, event.text
        )

    def _keep_message(self, run: Run | None, event: Solved | Ran) -> None:
        if event.status != Status.DONE:
            assert self.position is not None
            message = event.message
            if len(message) > _LONGEST_MESSAGE:
                half = _LONGEST_MESSAGE // 2
                message = f"{message[:half]}\n[…]\n{message[-half:]}"
            self.records.messages[self.position, run] = message
