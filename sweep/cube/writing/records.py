"""The results that a worker returns for one batch."""

from collections.abc import Sequence

import numpy as np

from sweep.cube.format.variables import RUN_RESULTS, SOLVE_RESULTS, Array, Variable, measure
from tasks.arrays import Floats, Ints, Mask
from tasks.evaluation.protocol import Run, Status

_FIRST_OF_A_SOLVE = list(SOLVE_RESULTS).index("mean_opening_cost")
_BESIDES_FINGERPRINT = np.array([name != "fingerprint" for name in SOLVE_RESULTS])


class Records:
    """The results that one Dask task returns, in arrays with a row for each instance of its batch.

    A solve or a run that the task did not reach has status 0. The columns for runs follow the
    sweep's list of runs. A mask of *stages* has a column for the solve, and then one for each run.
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
        self.killed = np.zeros((instances, 1 + runs), bool)
        """The stages that failed because their process was killed, and that may be innocent."""
        self.past_memory_limit = False
        """Whether it was killed for passing the study's own limit, and not from outside."""
        self.memory_before = np.zeros(instances)
        """The bytes that the process held as each instance began, or 0 if that is not known."""

    @property
    def statuses(self) -> Array:
        """The status of each stage."""
        return np.concatenate([self.status[:, None], self.run_status], axis=1)

    @property
    def has_solve(self) -> Mask:
        """Which rows have values of a solve, which may still be under way."""
        found: Mask = (self.status != 0) | ~np.isnan(self.solve_values[:, _FIRST_OF_A_SOLVE])
        return found

    @property
    def failures(self) -> int:
        return int((self.status == Status.FAILED).sum() + (self.run_status > Status.DONE).sum())

    def values_of(self, name: str, measured_by: str, solution: str = "") -> Floats:
        """The array for a further variable, made when it is first wanted."""
        variable = measure(name, measured_by, solution)
        if (name, variable) not in self.further:
            like = self.run_status if variable.per_run else self.status
            self.further[name, variable] = np.full(like.shape, np.nan)
        return self.further[name, variable]

    def part(self, rows: Ints, stages: Mask, runs: Sequence[Run]) -> "Records":
        """A copy of some rows, in which only the chosen stages of those rows have been reached."""
        part = Records(len(rows), len(runs))
        part.status = self.status[rows] * stages[:, 0]
        part.run_status = self.run_status[rows] * stages[:, 1:]
        part.killed = self.killed[rows] & stages
        part.solve_values = self.solve_values[rows]
        part.forget_solve_values(~stages[:, 0])
        part.run_values = self.run_values[rows]
        part.seconds = self.seconds[rows]
        part.memory_before = self.memory_before[rows]
        part.further = {name: values[rows] for name, values in self.further.items()}
        part.warnings = set(self.warnings)
        part.past_memory_limit = self.past_memory_limit

        new_row = {old: new for new, old in enumerate(rows.tolist())}
        stage_of: dict[Run | None, int] = {run: stage for stage, run in enumerate([None, *runs])}

        def chosen(texts: dict[tuple[int, Run | None], str]) -> dict[tuple[int, Run | None], str]:
            return {
                (new_row[row], run): text
                for (row, run), text in texts.items()
                if row in new_row and stages[new_row[row], stage_of[run]]
            }

        part.messages, part.solutions = chosen(self.messages), chosen(self.solutions)
        part.improvements = {
            (new_row[row], column): values
            for (row, column), values in self.improvements.items()
            if row in new_row and stages[new_row[row], 1 + column]
        }
        return part

    def forget_solve_values(self, rows: Mask) -> None:
        """Drop what the solves of some rows have found. The fingerprints stay, to be checked."""
        self.solve_values[np.ix_(rows, _BESIDES_FINGERPRINT)] = np.nan

    def forget_measures_of_solutions(self, stages: Mask) -> None:
        """Drop the measures of some stages' solutions, which need not be the stored solutions."""
        for (_, variable), values in self.further.items():
            if variable.of_solutions:
                values[stages[:, 1:] if variable.per_run else stages[:, 0]] = np.nan

    def withhold_failures(self, stages: Mask, runs: Sequence[Run]) -> None:
        """Make some failed stages unreached. What a solve had found until then stays."""
        self.status[stages[:, 0]] = Status.NOT_REQUESTED
        self.run_status[stages[:, 1:]] = Status.NOT_REQUESTED
        for row, stage in np.argwhere(stages).tolist():
            self.messages.pop((row, runs[stage - 1] if stage else None), None)
