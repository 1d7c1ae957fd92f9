"""What passes between the driver and a worker."""

from dataclasses import dataclass
from typing import NamedTuple

from sweep.user_code import PackedFunction
from tasks.arrays import Floats, Ints, Mask
from tasks.evaluation.protocol import Run
from tasks.families import Family

BATCH_SECONDS = 0.5
LONGEST_BATCH_SECONDS = 1.0
"""What a batch is worth on a large cluster, where Dask's cost for each call limits the driver."""


@dataclass(frozen=True)
class SweepSettings:
    """What all batches of a sweep share."""

    seed: int
    time_limit: float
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


@dataclass(frozen=True)
class Batch:
    """Instances, as parameters and never as matrices. Each array has an entry for each."""

    families: list[Family]
    family: Ints  # which of the families
    replicate: Ints
    solve: Mask
    wanted: Mask  # by run of the sweep
    lower_bound: Floats  # as stored
    names: dict[str, str]  # who uses each name in the cube

    def __len__(self) -> int:
        return len(self.replicate)

    def draw(self, position: int, settings: SweepSettings) -> tuple[Family, int]:
        """An instance's family, and its seed."""
        family = self.families[self.family[position]]
        return family, family.seed(settings.seed, int(self.replicate[position]), settings.paired)


class Begun(NamedTuple):
    """The subprocess turns to an instance of the batch, at this time on the monotonic clock."""

    position: int
    time: float


class Ended(NamedTuple):
    """It leaves that instance, after so many seconds. An error is one that ends all its stages."""

    seconds: float
    error: str = ""
