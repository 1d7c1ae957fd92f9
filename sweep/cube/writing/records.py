"""Results on their way into a cube."""

import numpy as np

from sweep.cube.format.variables import MEASURED, RAN, Variable, measure
from tasks.arrays import Floats
from tasks.evaluation.protocol import Run, Status


class Records:
    """Results, for each instance of a batch. What was not reached has status 0."""

    def __init__(self, instances: int, runs: int) -> None:
        self.status = np.zeros(instances, np.int8)
        self.measured = np.full((instances, len(MEASURED)), np.nan)
        self.run_status = np.zeros((instances, runs), np.int8)
        self.ran = np.full((instances, runs, len(RAN)), np.nan)
        self.seconds = np.zeros(instances)
        self.messages: dict[tuple[int, Run | None], str] = {}
        self.further: dict[tuple[str, Variable], Floats] = {}
        """Users' measures and our optional variables, by instance or by instance and run."""
        self.solutions: dict[tuple[int, Run | None], str] = {}
        """Each as its line in the cube."""

    @property
    def failures(self) -> int:
        return int((self.status == Status.FAILED).sum() + (self.run_status > Status.DONE).sum())

    def values_of(self, name: str, user: str) -> Floats:
        """The array for a further variable, made when it is first wanted."""
        variable = measure(name, user)
        if (name, variable) not in self.further:
            like = self.run_status if variable.per_run else self.status
            self.further[name, variable] = np.full(like.shape, np.nan)
        return self.further[name, variable]
