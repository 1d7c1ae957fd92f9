"""The results that a worker returns for one batch."""

import numpy as np

from sweep.cube.format.variables import RUN_RESULTS, SOLVE_RESULTS, Variable, measure
from tasks.arrays import Floats
from tasks.evaluation.protocol import Run, Status


class Records:
    """The results that one Dask task returns, in arrays with a row for each instance of its batch.

    A solve or a run that the task did not reach has status 0. The columns for runs follow the
    sweep's list of runs.
    """

    def __init__(self, instances: int, runs: int) -> None:
        self.status = np.zeros(instances, np.int8)
        self.solve_values = np.full((instances, len(SOLVE_RESULTS)), np.nan)
        self.run_status = np.zeros((instances, runs), np.int8)
        self.run_values = np.full((instances, runs, len(RUN_RESULTS)), np.nan)
        self.seconds = np.zeros(instances)
        """All the time that each instance took."""
        self.messages: dict[tuple[int, Run | None], str] = {}
        """Why something failed, by the instance's row and the run. None stands for the solve."""
        self.further: dict[tuple[str, Variable], Floats] = {}
        """Users' measures and our optional variables, by instance or by instance and run."""
        self.improvements: dict[tuple[int, int], Floats] = {}
        """By row and column of an anytime run, the seconds and cost of each better answer."""
        self.solutions: dict[tuple[int, Run | None], str] = {}
        """The solutions to keep, each as its line in the cube's notes."""
        self.warnings: set[str] = set()
        """What the user should hear of, though nothing failed."""

    @property
    def failures(self) -> int:
        return int((self.status == Status.FAILED).sum() + (self.run_status > Status.DONE).sum())

    def values_of(self, name: str, measured_by: str) -> Floats:
        """The array for a further variable, made when it is first wanted."""
        variable = measure(name, measured_by)
        if (name, variable) not in self.further:
            like = self.run_status if variable.per_run else self.status
            self.further[name, variable] = np.full(like.shape, np.nan)
        return self.further[name, variable]
