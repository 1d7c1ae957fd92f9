"""What passes between the driver and a worker."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Protocol, Self

from sweep.cube.writing.records import Records
from sweep.user_code import PackedFunction
from tasks.arrays import Floats, Ints, Mask
from tasks.evaluation.protocol import Event, Known, ProblemKey, Run, SolvedProblem, Stage
from tasks.families import Family
from tasks.families.files import Files

BATCH_SECONDS = 0.5
LONGEST_BATCH_SECONDS = 1.0
"""How long a batch may take on a large cluster, where Dask's cost for each call is the limit."""
REPORT_SECONDS = 1.5
"""The time between a task's reports. It is longer than a batch should take."""
_SMALL_FILE_BYTES = 2**14
"""An instance of this size costs less to send with each batch than to fetch."""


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
    threads: int = 1
    """How many of its worker's cores a solve takes."""
    of_solutions: tuple[str, ...] = ()
    """The measures that take a solution."""

    def __reduce__(self) -> tuple[Any, ...]:
        """They go with every batch, so they are pickled only once."""
        return _unpickled_settings, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        import cloudpickle

        return bytes(cloudpickle.dumps([getattr(self, each.name) for each in fields(self)]))

    def limit(self, stage: Stage | None) -> float:
        """The time limit of a stage."""
        if isinstance(stage, Run):
            return stage.limit(self.time_limit)
        return self.proof_time_limit if stage == "exact" else self.time_limit


@lru_cache(maxsize=4)
def _unpickled_settings(pickled: bytes) -> SweepSettings:
    settings = SweepSettings(*pickle.loads(pickled))
    vars(settings)["_pickled"] = pickled  # for the trip on to the solver process
    return settings


class SharedFile(Protocol):
    """The packed instance of a file, which a worker fetches once: see `clusters.Pool.share`."""

    def get(self) -> bytes: ...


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
    files: dict[str, SharedFile] = field(default_factory=dict)
    """By name, the files whose instances were taken out of `families` for the journey."""
    optima: "bytes | SharedFile" = b""
    """The table of optima from other cubes, as `ProvenOptima.pack` gave it."""
    solved: dict[ProblemKey, SolvedProblem] = field(default_factory=dict)
    """The sweep's latest slow solves of instances with `data`."""

    def __len__(self) -> int:
        return len(self.replicate)

    def draw(self, position: int, settings: SweepSettings) -> tuple[Family, int]:
        """An instance's family, and its seed."""
        family = self.families[self.family[position]]
        return family, family.seed(settings.seed, int(self.replicate[position]), settings.paired)

    def without_files(self, share: Callable[[str, bytes], SharedFile]) -> Self:
        """The batch as it travels. `share` is given the name and the data of each large file."""
        files = {}
        families: list[Family] = []
        for family in self.families:
            content = family.content if isinstance(family, Files) else None
            if isinstance(family, Files) and content and len(content.data) > _SMALL_FILE_BYTES:
                files[family.file] = share(family.file, content.data)
                families.append(_with_data(family, b""))
            else:
                families.append(family)
        optima = self.optima
        if isinstance(optima, bytes) and len(optima) > _SMALL_FILE_BYTES:
            optima = share("", optima)  # no file has that name
        return replace(self, families=families, files=files, optima=optima)

    def with_files(self) -> Self:
        """On the worker, the batch as it was before `without_files`."""
        optima = self.optima if isinstance(self.optima, bytes) else self.optima.get()
        families = [
            _with_data(family, self.files[family.file].get())
            if isinstance(family, Files) and family.file in self.files
            else family
            for family in self.families
        ]
        return replace(self, families=families, files={}, optima=optima)


def _with_data(family: Files, data: bytes) -> Files:
    assert family.content
    return replace(family, content=family.content._replace(data=data))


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


class Compiling(NamedTuple):
    """The event that the process has begun to compile a part of the solver, or has finished."""

    begun: bool


BatchEvent = Event | InstanceBegun | InstanceEnded | Warned | Compiling
"""All that the subprocess tells its supervisor."""


class HandBack(NamedTuple):
    """The supervisor's order to begin no further instance, and to skip some runs of this one."""

    runs: tuple[Run, ...]


class StageUnderWay(NamedTuple):
    """The stage that a slow batch is at, its seconds so far and at most, and what it has found."""

    stage: Stage
    seconds: float
    limit: float
    best_cost: float
    lower_bound: float
    compiling: bool = False


class BatchReport(NamedTuple):
    """What a slow batch tells the driver while it runs.

    The driver may answer with a number of idle threads, for which the batch is to hand back runs.
    """

    positions: Ints
    """The instances with news. The last is under way, and the batch will begin no later one."""
    records: Records
    """Their results since the last report, with the bounds of a solve under way."""
    under_way: StageUnderWay
    handed_back: Mask
    """The runs of the instance under way that the batch will not make."""
    shares: int
    """For how many threads they were last asked for."""
    helpers: int
    """How many idle threads could usefully take over runs of that instance."""
