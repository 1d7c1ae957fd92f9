"""What passes between the driver and a worker."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sweep.user_code import PackedFunction
from tasks.arrays import Floats, Ints, Mask
from tasks.evaluation.protocol import Event, Known, Run, Stage
from tasks.families import Family

BATCH_SECONDS = 0.5
LONGEST_BATCH_SECONDS = 1.0
"""How long a batch may take on a large cluster, where Dask's cost for each call is the limit."""
REPORT_SECONDS = 1.5
"""The time between a task's reports. It is longer than a batch should take."""


@dataclass(frozen=True)
class SweepSettings:
    """The settings that go to a worker with each batch, and are the same throughout a sweep."""

    seed: int
    time_limit: float
    proof_time_limit: float
    clock: str
    solver: str
    exact: bool
    runs: tuple[Run, ...]
    relaxed: frozenset[Run]  # the runs that need the relaxation
    user_functions: dict[str, PackedFunction]  # the user's family, algorithms and measures, by name
    measures: frozenset[str]  # the last few runs, which measure the instance
    paired: tuple[str, ...]
    proof: str
    keep_solutions: bool
    memory_limit: int | None
    records_size: bool
    token: str
    """Tells this sweep from others that a worker serves."""

    def limit(self, stage: Stage | None) -> float:
        """The time limit of a stage."""
        if isinstance(stage, Run):
            return stage.limit(self.time_limit)
        return self.proof_time_limit if stage == "exact" else self.time_limit


@dataclass(frozen=True)
class Batch:
    """The instances that one Dask task is to work on. Each array has an entry for each.

    They travel as parameters and seeds, and are drawn on the worker.
    """

    families: list[Family]
    family: Ints  # which of the families
    replicate: Ints
    solve: Mask
    wanted: Mask  # by run of the sweep
    lower_bound: Floats  # as stored
    names: dict[str, str]  # who uses each name in the cube
    known: dict[int, Known] = field(default_factory=dict)  # by position, for the few that have any

    def __len__(self) -> int:
        return len(self.replicate)

    def draw(self, position: int, settings: SweepSettings) -> tuple[Family, int]:
        """An instance's family, and its seed."""
        family = self.families[self.family[position]]
        return family, family.seed(settings.seed, int(self.replicate[position]), settings.paired)


class InstanceBegun(NamedTuple):
    """The event that work on an instance of the batch begins, at a time of `time.monotonic`."""

    position: int
    time: float
    memory: int = 0
    """The bytes that the process holds already."""


class InstanceEnded(NamedTuple):
    """The event that work on the instance has ended. With an error, the rest of it fails."""

    seconds: float
    error: str = ""
    peak_memory: int = 0


class Warned(NamedTuple):
    """The event that the user should hear of something, once in the sweep."""

    message: str


BatchEvent = Event | InstanceBegun | InstanceEnded | Warned
"""All that the subprocess tells its supervisor."""


class HandBack(NamedTuple):
    """The supervisor's order to begin no further instance, and to skip some runs of this one."""

    runs: tuple[Run, ...]
